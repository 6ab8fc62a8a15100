"""`wbs`, `seeded`, `not` and `mosum` against their naive twins, and the path of penalties."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastcpd
from fastcpd._methods.intervals.search import random_intervals
from fastcpd_kernels._compiling.kernel import running_as
from fastcpd_kernels._intervals.candidates import seeded_intervals
from fastcpd_kernels._intervals.contrast import explained
from tests.helpers import alarm_rate
from tests.reference import intervals as reference


def steps(seed, n, lines=False):
    rng = np.random.default_rng(seed)
    levels = rng.normal(0, 3, 5)[np.sort(rng.integers(5, size=n))]
    return rng.standard_normal(n) + (levels.cumsum() / 2 if lines else levels)


def points(x, method, **options):
    found = fastcpd.detect(x, method, **options).changepoints.tolist()
    with running_as("python"):
        assert fastcpd.detect(x, method, **options).changepoints.tolist() == found
    return found


@settings(max_examples=25)
@given(
    st.integers(0, 999),
    st.integers(2, 3),
    st.sampled_from([("wbs", False), ("seeded", False), ("not", False), ("not", True)]),
)
def test_a_threshold_gives_the_changes_of_the_papers_recursion(seed, size, case):
    (method, lines), n = case, 36
    x, options = steps(seed, n, lines), {"threshold": 1.1, "min_size": size}
    if method == "seeded":
        intervals = seeded_intervals(n, 0.5**0.5, 6)
    else:
        intervals, options["intervals"] = random_intervals(n, 40, size, 0), 40
    threshold = 1.1**2 * 2 * np.log(n) * reference.noise_variance(x, lines)
    expected = reference.split(x, intervals.tolist(), threshold, size, lines, method == "not")
    assert points(x, method, **options, **({"contrast": "lines"} if lines else {})) == expected


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("method", "lines"), [("wbs", False), ("not", False), ("not", True)])
def test_no_threshold_has_a_clearly_better_criterion(seed, method, lines):
    x, options = steps(seed, 120, lines), {"contrast": "lines"} if lines else {}
    others = (fastcpd.detect(x, method, threshold=at, **options) for at in np.geomspace(0.6, 9, 30))
    best = min(reference.criterion(x, own.changepoints, lines) for own in others)
    found = fastcpd.detect(x, method, **options).changepoints
    assert reference.criterion(x, found, lines) <= best + (1.0 if method == "not" else 1e-9)


@pytest.mark.parametrize("lines", [False, True])
def test_the_fit_is_that_of_least_squares(lines):
    x, places = steps(1, 50), [2, 4, 30, 48]
    sums = np.pad(np.cumsum([x, x * np.arange(50)][: 1 + lines], axis=1), [(0, 0), (1, 0)])
    left = x @ x - explained(sums, np.array([0, *places, 50]))
    assert left == pytest.approx(reference.squared_error(x, places, lines))


def test_seeded_intervals_are_the_papers():
    assert seeded_intervals(10, 0.5, 5).tolist() == [[0, 10], [0, 5], [2, 8], [5, 10]]


@pytest.mark.parametrize("seed", range(8))
def test_moving_sums_equal_their_definition(seed):
    x = steps(seed, 300)
    assert points(x, "mosum") == reference.mosum(x, [10, 20, 30], 0.05)
    assert points(x, "mosum", bandwidth=40, alpha=0.2) == reference.mosum(x, [40], 0.2)


@pytest.mark.parametrize("method", ["wbs", "seeded", "not", "mosum"])
def test_white_noise_seldom_has_a_change(method, rng):
    assert alarm_rate(rng.standard_normal((200, 400)), method) <= 0.08


def test_joined_lines_have_their_corners_found(rng):
    x = np.interp(np.arange(900), [0, 300, 500, 899], [1e6, 1e6 + 30, 1e6 - 5, 1e6])
    assert points(x, "not", contrast="lines") == [300, 500]
    result = fastcpd.detect(rng.normal(x), "not", contrast="lines")
    assert result.kinds == ("trend", "trend") and abs(result.changepoints - [300, 500]).max() <= 12


@pytest.mark.parametrize(
    ("cost", "high"),
    [("l2", 900), ("normal", 200), ("poisson", 99), ("linear", 400), ("rbf", 30),
     (lambda segment: len(segment) * segment.var(), 900)],
)  # fmt: skip
def test_each_segmentation_on_a_path_is_pelts(cost, high):
    x = np.abs(steps(3, 200)).round(2)
    path = fastcpd.penalty_path(x, high / 300, high, cost=cost)
    assert [*path] == ["low", "high", "cost", "changepoints"] and len(path) >= 4
    assert (path["low"][0], path["high"].max()) == (high / 300, high)
    for row in path.itertuples():
        for share in (0.01, 0.5, 0.99):
            found = fastcpd.detect(
                x, "pelt", cost=cost, penalty=row.low + share * (row.high - row.low)
            )
            assert found.changepoints.tolist() == row.changepoints.tolist()
        if cost == "l2":
            assert row.cost == pytest.approx(reference.squared_error(x, row.changepoints, False))


def test_a_path_keeps_positions_draws_its_elbow_and_checks_its_range(tmp_path):
    x = np.insert(np.repeat([0.0, 5.0], 20), 3, np.nan)
    path = fastcpd.penalty_path(x, 1, 9, missing="drop", plot=tmp_path / "elbow.png")
    assert path["changepoints"][0].tolist() == [21] and (tmp_path / "elbow.png").stat().st_size
    with pytest.raises(ValueError, match="low <= high"):
        fastcpd.penalty_path(x, 9, 1)
