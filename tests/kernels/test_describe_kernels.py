"""The describer's kernels, against their slow twins."""

import numpy as np
import pytest

from fastcpd._model.describe.marks import errors_with
from fastcpd._model.describe.views import views_of
from fastcpd_kernels._describe.ramps import best_ramp
from fastcpd_kernels._describe.spells import likeliest_states
from fastcpd_kernels._describe.views import LEVEL, LINE, fill_gains
from tests.reference import describe as reference


def sums_of(x):
    return views_of(lambda start, stop: x[None, start:stop], (1, len(x))).sums[0]


def test_the_gains_of_level_and_line_are_those_of_least_squares(rng):
    x, gains = 1e6 + rng.standard_normal(90).cumsum(), np.empty(4)
    fill_gains(sums_of(x), 1, 10, 35, 80, gains)
    part = ((x - x.mean()) / x.std())[10:80]
    assert gains[LEVEL] == pytest.approx(67.5 * reference.gain_of_a_fit(part, 25, 0, 0.06))
    assert gains[LINE] == pytest.approx(33 * reference.gain_of_a_fit(part, 25, 1, 0.12))


def test_a_cut_in_white_noise_gains_about_one_in_every_view(rng):
    sums, gains = sums_of(rng.standard_normal(4000)), np.empty((39, 7))
    for j, row in enumerate(gains):
        fill_gains(sums, 1, 100 * j, 100 * j + 100, 100 * j + 200, row)
    assert (gains.mean(axis=0) > 0.4).all() and (gains.mean(axis=0) < 4).all()


@pytest.mark.parametrize("ends", [(20, 20), (12, 31), (3, 9), (30, 55)])
def test_the_best_ramp_is_the_best_of_all(ends, rng):
    x = rng.normal(5 - 9 * reference.ramp(60, *ends), 0.3)
    start, end, before, after, *_ = best_ramp(x)
    assert (start, end) == reference.best_ramp(x)
    assert (before, after) == pytest.approx((5, -4), abs=0.6)


def test_the_likeliest_states_are_the_best_of_all_sequences(rng):
    for odds in rng.standard_normal((20, 9)):
        count = likeliest_states(odds, 0.8, path := np.empty(9))
        assert path.tolist() == reference.likeliest_states(odds, 0.8).tolist()
        assert count == np.count_nonzero(np.diff(path))


@pytest.mark.parametrize(("kind", "sloped"), [("level", False), ("level", True), ("trend", True)])
def test_the_errors_at_every_date_are_those_of_a_regression(kind, sloped, rng):
    x, t = rng.standard_normal(30).cumsum(), np.arange(30)
    for place in range(2, 28):
        shape = t >= place if kind == "level" else (t - place).clip(0)
        errors = np.linalg.lstsq(np.column_stack([t**0, shape, t][: 2 + sloped]), x, rcond=None)[1]
        assert errors_with(kind, x, sloped)[place - 1] == pytest.approx(errors[0])
