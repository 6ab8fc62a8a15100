"""The default's quick ways give the answers of its general one, and can be interrupted."""

import _thread
import threading

import numpy as np
import pytest

import fastcpd
from benchmarks.suites.common import HARD_SHAPES, decaying_shocks
from fastcpd._core.threads import map_chunks
from fastcpd._methods import auto


@pytest.mark.parametrize("n", [16, 40, 144, 499, 1100])
def test_short_series_that_pass_through_together_get_the_answers_of_the_stages(n, rng, monkeypatch):
    t, noise = np.arange(n), rng.standard_normal((6, 12, n))
    rows = np.concatenate(
        [
            noise[0] + rng.choice([0, 1, 4], (12, 1)) * (t > n // 3),
            noise[1].cumsum(axis=1) + 9 * (t > n // 2),
            noise[2] * np.where(t > n // 2, 3, 1) + rng.choice([0, 0.05], (12, 1)) * t,
            np.exp(noise[3] / 2 + (t > n // 2)),
            noise[4] ** 3 + 2 * np.sin(t) * rng.integers(2, size=(12, 1)),
            rng.poisson(5 + 3 * (t > n // 2), (12, n)),
            (2 * noise[5]).round() + 20 * (t == 9),
        ]
    )
    quick = fastcpd.detect_many(rows)
    monkeypatch.setattr(auto, "is_batched", lambda *_: False)
    assert list(map(str, quick)) == list(map(str, fastcpd.detect_many(rows)))


def test_shocks_that_die_away_are_transients_and_hide_no_step(rng):
    x = decaying_shocks(5000, rng) + 4 * (np.arange(5000) >= 3000)
    result = fastcpd.detect(x)
    assert len(result.changepoints) == 1 and abs(result.changepoints[0] - 3000) < 15
    assert len(result.transients) > 25


def test_only_a_jump_beyond_the_tail_of_a_walks_moves_is_a_change(rng):
    x = HARD_SHAPES["a walk of t(3) steps"](20_000, rng) + 900 * (np.arange(20_000) >= 7000)
    assert fastcpd.detect(x, describe=False).changepoints.tolist() == [7000]


def test_ctrl_c_reaches_threads_that_are_in_the_middle_of_their_work():
    started, ended = threading.Barrier(3), []

    def work(item):
        try:
            if started.wait() == 0:
                _thread.interrupt_main()
            while True:
                threading.Event().wait(0.001)
        finally:
            ended.append(item)

    with pytest.raises(KeyboardInterrupt):
        map_chunks(work, range(9), 3)
    assert sorted(ended) == [0, 1, 2]
