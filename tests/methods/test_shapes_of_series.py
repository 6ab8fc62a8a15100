"""Smooth and noise-free series, on which a search could crawl or see things."""

import numpy as np
import pytest

import fastcpd
from benchmarks.suites.common import SHAPES
from fastcpd._methods.exact import slow
from fastcpd_kernels._level.search import PATIENT_ROUNDS, drop_weakest
from fastcpd_kernels._numerics.elementary import exp_in_place, log_in_place


@pytest.mark.parametrize("shape", ["line", "parabola", "sine", "square"])
@pytest.mark.parametrize("n", [10**5, 10**6, 3 * 10**6])
def test_auto_finds_no_tested_change(shape, n):
    assert np.isnan(fastcpd.detect(SHAPES[shape](n)).pvalues).all()


def test_a_step_on_a_clean_cycle_is_the_only_change():
    x = SHAPES["sine"](10**6) + (np.arange(10**6) >= 400_000)
    assert fastcpd.detect(x).changepoints.tolist() == [400_000]


def test_changes_that_weaken_in_turn_are_soon_dropped_by_halves():
    sizes = [
        drop_weakest(np.arange(1002.0), 0.0, np.arange(1002), 1002, 2, rounds)
        for rounds in (1, PATIENT_ROUNDS)
    ]
    assert sizes == [1001, 502]


@pytest.mark.parametrize(
    ("method", "n", "options"),
    [
        ("bai-perron", 20_000, {"max_changes": 1, "min_size": 5000}),
        ("pelt", 20_000, {"n_changes": 2}),
        ("pelt", 12_000, {"cost": "rbf", "penalty": 1e9}),
    ],
)
def test_a_long_exact_search_warns(method, n, options, monkeypatch):
    monkeypatch.setattr(slow, "_LONG", 1e-5)
    monkeypatch.setattr(slow, "_GLIMPSE", 0)
    with pytest.warns(UserWarning, match="this exact search may take") as warned:
        fastcpd.detect(SHAPES["line"](n), method, **options)
    assert len(warned) == 1


def test_the_work_foreseen_is_quadratic_on_a_trend_only():
    assert slow.monotone_steps(SHAPES["line"](10**4)) > 10**4
    assert slow.monotone_steps(SHAPES["noise"](10**4)) < 50


def test_vector_logarithms_and_exponentials(rng):
    powers = -700 * rng.random(1000)
    exp_in_place(values := powers.copy(), 0.0, 600.0)
    np.testing.assert_allclose(values, np.exp(powers) * (powers >= -600), rtol=1e-15)
    log_in_place(values := np.exp(350 + powers))
    np.testing.assert_allclose(values, np.log(np.exp(350 + powers)), rtol=1e-15)
