"""The default sees what anyone can see, and says what is sure and what is not."""

import numpy as np
import pandas as pd
import pytest

import fastcpd
from benchmarks import plain_sight
from benchmarks.signals import NOISES

T = np.arange(200)


def first_line(x, **options):
    return repr(fastcpd.detect(x, **options)).splitlines()[0]


def with_pvalues(result):
    return result.changepoints[result.pvalues < 1]


@pytest.mark.parametrize("n", plain_sight.FAINT_STEPS)
def test_a_faint_step_is_marked_and_white_noise_is_not(n, rng):
    assert np.mean(plain_sight.faint_step_found(n, 150, rng)) >= 0.75
    assert np.mean(plain_sight.any_break(NOISES["white"](n, 300, rng))) <= 0.08


def test_autoregressive_noise_is_seldom_marked(rng):
    assert np.mean(plain_sight.any_break(NOISES["AR(1) 0.5"](100, 200, rng))) <= 0.2


def test_a_descriptive_break_has_an_interval_and_says_what_is_unsure(rng):
    results = fastcpd.detect_many(rng.normal(0.9 * (T[:100] >= 40), size=(100, 100)))
    marked = [own for own in results if own.kinds == ("level",) and np.isnan(own.pvalues[0])]
    assert len(marked) >= 50
    assert np.mean([own.intervals[0, 0] <= 40 <= own.intervals[0, 1] for own in marked]) >= 0.88
    assert all(repr(own).startswith("1 descriptive break, but no tested") for own in marked)
    assert all("a slow drift could look the same" in repr(own) for own in marked)


def test_a_rate_of_yearly_accidents_that_falls_to_a_third_is_dated(rng):
    counts = rng.poisson(np.repeat([3.1, 0.9], [40, 72]), (40, 112))
    results = fastcpd.detect_many(pd.DataFrame(counts.T, 1851 + T[:112]))
    assert np.mean([(abs(own.labels - 1891) <= 5).any() for own in results]) >= 0.85


def test_only_a_steady_level_is_called_no_change(rng):
    noise = rng.standard_normal(200)
    assert first_line(noise).startswith("No change in 200 samples")
    assert first_line(noise + 0.03 * T).startswith("A straight trend")
    assert first_line(np.exp(0.02 * T + 0.05 * noise)).startswith("Steady growth")
    assert first_line(noise.cumsum(), describe=False).startswith("No tested change")
    walks = fastcpd.detect_many(rng.standard_normal((60, 300)).cumsum(axis=1))
    assert sum(repr(own).startswith("No change") for own in walks) <= 6


@pytest.mark.parametrize("shape", [(30_000,), (3_000_000,), (500, 2)])
def test_a_straight_trend_is_named_by_every_route(shape, rng):
    x = rng.standard_normal(shape)
    assert first_line((x.T + np.linspace(0, 9, len(x))).T, alpha=0.01).startswith("A straight")


def test_one_kink_is_one_bend(rng):
    results = [fastcpd.detect(plain_sight.kink(rng)) for _ in range(100)]
    assert np.mean([own.kinds == ("trend",) for own in results]) >= 0.85
    assert np.median([own.changepoints[0] for own in results]) == pytest.approx(120, abs=3)


@pytest.mark.parametrize("case", plain_sight.ROUTE_CASES)
@pytest.mark.parametrize("route", ["1,000", "1,000 + noise", "1,000 among 8 with holes", "17,000"])
def test_the_route_does_not_decide_the_answer(case, route, rng):
    assert sum(plain_sight.right_by_route(case, route, rng) for _ in range(10)) >= 7


def test_a_step_with_one_sample_between_is_one_tested_step(rng):
    x = np.r_[[50.0] * 14, 74, [100.0] * 15]
    results = fastcpd.detect_many(np.vstack([x, rng.normal(x, 0.5, (40, 30))]))
    right = [with_pvalues(own).tolist() in ([14], [15]) for own in results]
    assert right[0] and np.mean(right) >= 0.9


@pytest.mark.parametrize("n", [200, 20_000])
@pytest.mark.parametrize(
    "rise",
    [lambda t: np.clip(t / 5, 0, 1), lambda t: 1 - 0.5 ** t.clip(0, 99)],
    ids=["ramp", "lag"],
)
def test_a_step_that_takes_a_few_samples_is_one_step(rise, n, rng):
    results = fastcpd.detect_many(rng.normal(30 * rise(np.arange(n) - 120), size=(12, n)))
    assert (
        sum(own.kinds == ("level",) and abs(own.changepoints[0] - 122) <= 2 for own in results)
        >= 10
    )


def test_a_short_rest_between_two_steps_is_a_level_of_its_own(rng):
    x = rng.normal(20 * (T >= 100) + 20 * (T >= 106))
    assert fastcpd.detect(x).changepoints.tolist() == [100, 106]
    assert fastcpd.detect(x + 3 * T).changepoints.tolist() == [100, 106]


def test_a_step_that_brings_more_noise_is_a_step(rng):
    results = fastcpd.detect_many(rng.normal(3 * (T >= 120), 1 + 3 * (T >= 120), (40, 200)))
    assert np.mean([own.kinds == ("level",) for own in results]) >= 0.8


@pytest.mark.parametrize("length", [1, 2, 3, 4])
@pytest.mark.parametrize("walk", [False, True])
def test_one_spike_is_never_a_level(length, walk, rng):
    noise = rng.standard_normal((30, 200))
    spike = 30 * np.isin(T, 100 + np.arange(length))
    results = fastcpd.detect_many((noise.cumsum(axis=1) if walk else noise) + spike)
    assert sum((abs(with_pvalues(own) - 102) <= 5).any() for own in results) <= 1
    assert all({*range(100, 100 + length)} <= {*own.transients} for own in results)


def test_a_value_at_which_counts_often_rest_is_no_outage(rng):
    rows = rng.poisson(np.repeat([2, 20], [6000, 4000]), (10, 10_000))
    assert sum(with_pvalues(own).tolist() == [6000] for own in fastcpd.detect_many(rows)) >= 8


def test_a_drift_across_a_coarse_grid_is_no_change_of_the_noise(rng):
    rows = np.round(rng.normal(np.linspace(30, 33, 1200), 0.2, (10, 1200)))
    assert not {"variance", "dynamics"} & {
        k for own in fastcpd.detect_many(rows) for k in own.kinds
    }
