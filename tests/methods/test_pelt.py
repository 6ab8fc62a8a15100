import numba
import numpy as np
import pandas as pd
import pytest
import ruptures
from hypothesis import given, settings
from hypothesis import strategies as st

import fastcpd
from tests.reference import segmentation as reference

COSTS = ["l2", "normal", "poisson", "linear", "rbf"]


def stepped(seed, n, channels, cost):
    rng = np.random.default_rng(seed)
    levels = rng.standard_normal((4, channels))[np.sort(rng.integers(4, size=n))]
    if cost == "poisson":
        return rng.poisson(np.exp(levels)).astype(float)
    return levels + rng.uniform(-2, 2, (n, channels))


@pytest.mark.parametrize("cost", COSTS)
@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(1, 2), st.integers(2, 4), st.floats(0.05, 6))
def test_it_equals_trying_every_segmentation(cost, seed, channels, min_size, penalty):
    x = stepped(seed, 17, channels, cost)
    result = fastcpd.detect(x, "pelt", cost=cost, penalty=penalty, min_size=min_size)
    own = reference.segment_cost(cost, x)

    def total(breaks):
        return reference.total_cost(own, breaks, 17) + penalty * len(breaks)

    best = min(map(total, reference.every_segmentation(17, result.settings["min_size"])))
    assert total(result.changepoints.tolist()) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("cost", COSTS)
@settings(max_examples=6)
@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(4, 12), st.floats(0.3, 12))
def test_ruling_out_blocks_loses_nothing(cost, seed, channels, min_size, penalty):
    x = stepped(seed, 110, channels, cost)
    own = reference.segment_cost(cost, x)
    least = reference.least_costs(own, 110, min_size)
    found = fastcpd.detect(x, "pelt", cost=cost, penalty=penalty, min_size=min_size).changepoints
    assert reference.total_cost(own, found, 110) + penalty * len(found) == pytest.approx(
        (least + penalty * np.arange(len(least))).min()
    )
    for count in (1, 2, 6):
        found = fastcpd.detect(x, "pelt", cost=cost, n_changes=count, min_size=min_size)
        assert reference.total_cost(own, found.changepoints, 110) == pytest.approx(least[count])


@pytest.mark.filterwarnings("ignore:New behaviour")
@pytest.mark.parametrize(
    ("cost", "channels", "penalty"),
    [
        ("l2", 1, 8),
        ("l2", 3, 14),
        ("normal", 1, 14),
        ("normal", 2, 25),
        ("linear", 3, 14),
        ("rbf", 2, 1.5),
    ],
)
def test_it_equals_ruptures(cost, channels, penalty):
    x = stepped(3, 120, channels, cost)
    options = {"model": cost, "min_size": 5, "jump": 1}
    ours = fastcpd.detect(x, "pelt", cost=cost, min_size=5, penalty=penalty)
    assert [*ours.changepoints, 120] == ruptures.Pelt(**options).fit(x).predict(penalty) != [120]
    ours = fastcpd.detect(x, "pelt", cost=cost, min_size=5, n_changes=3)
    assert [*ours.changepoints, 120] == ruptures.Dynp(**options).fit(x).predict(3)


@pytest.mark.parametrize("cost", COSTS)
def test_the_default_penalty_finds_plain_changes_and_no_others(cost, rng):
    x = rng.poisson(np.repeat([20, 45, 20], 300), (20, 900))
    results = fastcpd.detect_many(x, "pelt", cost=cost)
    assert np.mean([len(own.changepoints) == 2 for own in results]) >= 0.8


@numba.njit
def absolute_error(segment):
    return np.abs(segment - segment.sum() / len(segment)).sum()


def test_a_cost_of_ones_own_in_either_form():
    def squared_error(x, start, stop):
        return x[start:stop].var() * (stop - start)

    x = stepped(1, 300, 1, "l2")
    for options in ({"penalty": 5.0}, {"n_changes": 4}):
        own = fastcpd.detect(x, "pelt", cost=squared_error, **options)
        assert (
            own.changepoints.tolist() == fastcpd.detect(x, "pelt", **options).changepoints.tolist()
        )
    assert own.to_dict()["settings"]["cost"] == "squared_error" and not own.notes


def test_a_cost_that_a_split_can_raise_is_still_minimised():
    x = stepped(2, 90, 1, "l2")[:, 0] ** 3
    least = reference.least_costs(lambda a, b: absolute_error(x[a:b]), 90, 2)
    result = fastcpd.detect(x, "pelt", cost=absolute_error, n_changes=3)
    total = sum(map(absolute_error, np.split(x, result.changepoints)))
    assert total == pytest.approx(least[3]) and "every segment" in result.notes[0]


def test_a_wild_value_does_not_round_the_other_changes_away(rng):
    x = rng.standard_normal(3000) + 2 * (np.arange(3000) >= 2000)
    x[500] = 1e12
    found = fastcpd.detect(x, "pelt").changepoints
    assert len(found) == 3 and np.abs(found - [500, 501, 2000]).max() <= 3


def test_it_says_what_moved(rng):
    x = pd.DataFrame(rng.standard_normal((900, 3)), columns=list("abc"))
    x.loc[300:, "b"] += 3
    x.loc[600:, "c"] *= 4
    result = fastcpd.detect(x, "pelt", cost="normal")
    assert (result.kinds, result.channels) == (("level", "variance"), (("b",), ("c",)))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"cost": "l1"}, ValueError, "l2, normal, poisson, linear, rbf"),
        ({"penalty": -1}, ValueError, "negative"),
        ({"cost": "poisson"}, ValueError, "needs counts, but at 0 the value is -3"),
        ({"cost": lambda a, b: 0.0}, TypeError, r"\(segment\) or"),
        ({"cost": lambda segment: pd.Series(segment).var()}, TypeError, "cannot compile"),
        ({"cost": lambda segment: np.nan}, ValueError, "finite"),
    ],
)
def test_bad_options_are_named(options, error, message):
    with pytest.raises(error, match=message):
        fastcpd.detect(np.arange(40) - 3, "pelt", **options)


@pytest.mark.parametrize("rate", [0.02, 0.2])
def test_sparse_counts_get_a_penalty_on_their_own_scale(rate, rng):
    result = fastcpd.detect(rng.poisson(rate, 1000), "pelt", cost="linear")
    assert result.settings["penalty"] == pytest.approx(3 * rate * np.log(1000), rel=0.5)


def test_channels_in_very_different_units_get_a_note(rng):
    assert "rescale" in fastcpd.detect(rng.standard_normal((99, 2)) * [1, 50], "pelt").notes[-1]
