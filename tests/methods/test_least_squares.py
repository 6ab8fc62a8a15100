"""Bai-Perron, the tree and the trend method."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastcpd
from tests.helpers import series
from tests.reference import segmentation as reference


def test_the_nile_gives_strucchanges_numbers(nile):
    result = fastcpd.detect(nile, "bai-perron", min_size=15)
    assert result.changepoints.tolist() == [28] and result.intervals.tolist() == [[25, 32]]
    expected = [2835156.750, 1597457.194, 1552923.616, 1538096.513]
    np.testing.assert_allclose(result.details["rss"][:4], expected, atol=1e-3, rtol=0)
    assert result.details["bic"][1] == pytest.approx(1270.084, abs=1e-3)


def test_the_real_interest_rate_gives_strucchanges_numbers(data):
    rate = fastcpd.read_series(data / "classics/realint.csv")
    result = fastcpd.detect(rate, "bai-perron", min_size=15)
    assert result.changepoints.tolist() == [47, 79]
    assert result.intervals.tolist() == [[39, 49], [77, 81]]
    expected = [1214.9219, 644.9955, 455.9502, 445.1819]
    np.testing.assert_allclose(result.details["rss"][:4], expected, atol=1e-4, rtol=0)
    assert result.details["bic"][2] == pytest.approx(473.3381, abs=1e-4)
    assert fastcpd.detect(rate, "bai-perron", min_size=15, n_changes=3).changepoints.tolist() == [
        24,
        47,
        79,
    ]


@given(
    series(12, 18), st.integers(2, 3), st.integers(0, 3), st.sampled_from(["bai-perron", "trend"])
)
def test_a_fixed_number_of_breaks_equals_brute_force(x, min_size, count, method):
    degree = int(method == "trend")
    breaks = fastcpd.detect(x, method, min_size=min_size, n_changes=count).changepoints
    assert len(breaks) == count and np.diff([0, *breaks, len(x)]).min() >= min_size
    best = reference.brute_force(x, count, min_size, degree)
    assert reference.squared_error(x, breaks, degree) == pytest.approx(best, abs=1e-9)


@given(series(20, 600), st.integers(2, 9), st.floats(0.02, 3))
def test_the_penalised_trend_equals_the_full_recursion(x, min_size, penalty):
    cost = penalty * np.log(len(x)) * reference.squared_error(x, [], 1) / (len(x) - 2)
    breaks = fastcpd.detect(x, "trend", min_size=min_size, penalty=penalty).changepoints
    found = reference.squared_error(x, breaks, 1) + cost * len(breaks)
    assert found == pytest.approx(reference.penalised_lines(x, cost, min_size), rel=1e-7)


def test_max_changes_caps_the_count_and_says_so(rng):
    x = rng.standard_normal(600) + 5 * (np.arange(600) // 60 % 2)
    assert len(fastcpd.detect(x, "bai-perron", min_size=10).changepoints) == 9
    capped = fastcpd.detect(x, "bai-perron", min_size=10, max_changes=4)
    assert len(capped.changepoints) == 4 and "raise max_changes" in capped.notes[-1]


def test_the_tree_splits_best_first(rng):
    x = rng.standard_normal(80).cumsum()
    found = fastcpd.detect(x, "tree", min_size=4, n_changes=4).changepoints
    assert found.tolist() == reference.greedy_splits(x, 4, 4)


def test_pruning_keeps_a_weak_split_that_leads_to_a_strong_one(rng):
    x = rng.standard_normal(300) + 3 * (abs(np.arange(300) - 149.5) < 15)
    assert {135, 165} <= set(fastcpd.detect(x, "tree").changepoints)
    assert not len(fastcpd.detect(rng.standard_normal(300), "tree", min_gain=0.001).changepoints)


def test_a_kink_is_a_trend_break_without_a_pvalue(rng):
    result = fastcpd.detect(abs(np.arange(400) - 250) + rng.standard_normal(400), "trend")
    np.testing.assert_allclose(result.changepoints, [250], atol=3)
    assert np.isnan(result.pvalues).all()
    np.testing.assert_allclose(result.segments["slope"], [-1, 1], atol=0.02)
