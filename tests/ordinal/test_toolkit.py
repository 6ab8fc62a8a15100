"""Weighted, normalised and multiscale entropy, complexity, and arrays of any shape."""

import antropy
import numpy as np
import ordpy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastcpd import ordinal
from tests.helpers import series
from tests.reference import ordinal as reference

NAMES = [*ordinal.THESIS_ENTROPIES, "renyi:0", "renyi:100", "rcj:2,0.5"]
ORDERS = st.sampled_from([2, 3, 4, 5, 7, 9, 13])


@pytest.mark.parametrize(("order", "delay"), [(2, 1), (3, 1), (4, 2), (6, 1)])
def test_values_equal_those_of_ordpy_and_antropy(order, delay, rng):
    x = rng.standard_normal(5000).cumsum()
    ours = ordinal.permutation_entropy(x, order, weighted=True, normalize=True, delay=delay)
    assert ours == pytest.approx(
        ordpy.weighted_permutation_entropy(x, order, taux=delay), abs=1e-11
    )
    theirs = ordpy.complexity_entropy(x, order, taux=delay)
    assert ordinal.complexity(x, order, delay=delay) == pytest.approx(theirs, abs=1e-11)
    ours = ordinal.permutation_entropy(x, order, normalize=True, delay=delay)
    assert ours == pytest.approx(antropy.perm_entropy(x, order, delay, normalize=True), abs=1e-11)


@given(series(70, 200), ORDERS, st.integers(1, 3), st.sampled_from(NAMES))
def test_weighted_entropy_is_its_definition(x, order, delay, name):
    expected = reference.entropy(reference.weighted_shares(x, order, delay), name)
    found = ordinal.permutation_entropy(x, order, weighted=True, delay=delay, entropy=name)
    assert found == pytest.approx(expected, rel=1e-7, abs=1e-7)


@given(
    series(70, 200), ORDERS, st.integers(20, 70), st.sampled_from([1, 2, 5, 90]), st.integers(1, 3)
)
def test_weighted_profiles_are_their_definition(x, order, window, step, pattern_step):
    names = ["shannon", "tsallis:2", "renyi:100"]
    windows = [x[at : at + window] for at in range(0, len(x) - window + 1, step)]
    shares = [reference.weighted_shares(own, order, 1, pattern_step) for own in windows]
    profile = ordinal.entropy_profile(
        x,
        order,
        window=window,
        step=step,
        pattern_step=pattern_step,
        entropies=names,
        weighted=True,
    )
    expected = [[reference.entropy(p, name) for name in names] for p in shares]
    np.testing.assert_allclose(profile.values, expected, atol=1e-10)


@pytest.mark.parametrize("name", ["shannon", "tsallis:2"])
def test_a_huge_value_leaves_no_trace_and_a_long_profile_no_drift(name, rng):
    x = rng.standard_normal(600_000)
    settings = {"window": 200, "weighted": True, "entropies": name}
    clean = ordinal.entropy_profile(x, 3, **settings).values[:, 0]
    assert clean[-1] == pytest.approx(
        reference.entropy(reference.weighted_shares(x[-200:], 3), name), abs=1e-12
    )
    x[1077] = 1e9
    spiked = ordinal.entropy_profile(x, 3, **settings).values[:, 0]
    np.testing.assert_allclose(spiked[1078:], clean[1078:], atol=1e-12, rtol=0)


def test_a_constant_stretch_has_no_weight(rng):
    assert str(ordinal.permutation_entropy(np.full(50, 0.1), weighted=True)) == "0.0"
    assert ordinal.complexity(np.ones(50), weighted=True) == (0, 0)
    x = np.concatenate([rng.standard_normal(100), np.full(300, 0.1), rng.standard_normal(100)])
    profile = ordinal.entropy_profile(x, 3, window=50, weighted=True, entropies=NAMES)
    plain = ordinal.entropy_profile(x, 3, window=50, entropies=NAMES)
    np.testing.assert_allclose(profile.values[100:351], plain.values[100:351], atol=1e-12)
    assert np.isfinite(profile.values).all() and profile.values[-1, 0] > 1


def test_weights_do_not_depend_on_units_or_threads(rng):
    x = rng.standard_normal(2_200_000)
    value = ordinal.permutation_entropy(x, 4, weighted=True, threads=1)
    assert ordinal.permutation_entropy(x, 4, weighted=True, threads=2) == value
    for other in (1e-9 * x, 1e9 + x, x.astype("f4")):
        assert ordinal.permutation_entropy(other, 4, weighted=True) == pytest.approx(
            value, abs=1e-6
        )
    for factor in (1e200, 1e-200):
        with pytest.raises(ValueError, match="rescale"):
            ordinal.permutation_entropy(factor * x[:99], weighted=True)


@pytest.mark.parametrize("name", NAMES)
def test_even_patterns_normalise_to_one(name):
    assert ordinal.permutation_entropy([0, 1] * 50 + [0], 2, normalize=True, entropy=name) == (
        pytest.approx(1)
    )


@pytest.mark.parametrize(("n", "order"), [(300, 3), (20_000, 4), (20_000, 6), (2000, 9)])
@pytest.mark.parametrize("weighted", [False, True])
def test_multiscale_entropy_is_that_of_block_means(n, order, weighted, rng):
    x, scales = rng.integers(-9, 9, n).cumsum(), [1, 2, 7, 3, 20]
    x[n // 2] = 10**9
    expected = [
        ordinal.permutation_entropy(reference.block_means(x, own), order, weighted)
        for own in scales
    ]
    found = ordinal.multiscale_entropy(x, order, scales, weighted=weighted)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    both = ordinal.multiscale_entropy([x, x], order, scales, weighted=weighted, axis=1)
    np.testing.assert_allclose(both, [expected] * 2, atol=1e-9)


def test_multiscale_entropy_across_chunks_and_its_refusals(rng):
    x = rng.standard_normal(2_300_003)
    means = [x[: len(x) // own * own].reshape(-1, own).mean(axis=1) for own in range(1, 21)]
    expected = [ordinal.permutation_entropy(own, delay=2) for own in means]
    np.testing.assert_allclose(ordinal.multiscale_entropy(x, delay=2), expected, atol=1e-13)
    with pytest.raises(ValueError, match=r"scale 20 .* needs at least 60 samples, but x has 59"):
        ordinal.multiscale_entropy(x[:59])
    for scales in ([], [0], [1.5], 0):
        with pytest.raises((ValueError, TypeError), match="scales"):
            ordinal.multiscale_entropy(x, 3, scales)
    with pytest.raises(ValueError, match=r"NaN.* position 100"):
        ordinal.multiscale_entropy(np.append(x[:100], np.nan), 3, [2])


@pytest.mark.parametrize("weighted", [False, True])
def test_complexity_and_its_profile_lie_within_their_bounds(weighted, rng):
    x = np.sin(np.arange(900) / 2) + np.linspace(0, 1, 900) * rng.standard_normal(900)
    shares = reference.weighted_shares if weighted else reference.frequencies
    expected = [reference.complexity(shares(x[at : at + 120], 4), 4) for at in range(0, 781, 3)]
    profile = ordinal.complexity_profile(x, 4, step=3, weighted=weighted)
    np.testing.assert_allclose(profile.values, expected, atol=1e-10)
    entropy, complexity = profile.values.T
    lower, upper = (np.interp(entropy, *bound.T) for bound in ordinal.complexity_bounds(4))
    assert (lower <= complexity + 1e-4).all() and (complexity <= upper + 1e-4).all()
    points = {"windows": profile, "whole": ordinal.complexity(x, 4)}
    assert len(ordinal.plot_complexity_plane(points, 4).axes[0].lines) == 2


def test_bounds_equal_those_of_ordpy():
    lower, upper = ordinal.complexity_bounds(4)
    pairs = (
        (ordpy.minimum_complexity_entropy(4), lower),
        (ordpy.maximum_complexity_entropy(4, m=9), upper),
    )
    for theirs, ours in pairs:
        np.testing.assert_allclose(np.interp(theirs[:, 0], *ours.T), theirs[:, 1], atol=1e-3)


@pytest.mark.parametrize("shape", [(3, 4, 70), (2, 5000), (2, 1, 70_000)])
@pytest.mark.parametrize(("order", "weighted"), [(3, False), (5, False), (9, False), (4, True)])
def test_any_axis_of_any_array(shape, order, weighted, rng):
    x = rng.standard_normal(shape).round(1)
    expected = np.apply_along_axis(ordinal.permutation_entropy, -1, x, order, weighted)
    for axis in range(-1, len(shape) - 1):
        moved = np.moveaxis(x, -1, axis).copy()
        found = ordinal.permutation_entropy(moved, order, weighted, axis=axis)
        np.testing.assert_allclose(found, expected, atol=1e-10)
    assert ordinal.complexity(x, order, axis=-1).complexity.shape == shape[:-1]


def test_arrays_that_cannot_be_measured_say_why(rng):
    x = rng.standard_normal((3, 4, 70))
    for table in (x, x[0]):
        with pytest.raises(ValueError, match="axis=-1"):
            ordinal.permutation_entropy(table)
    with pytest.raises(ValueError, match="axis"):
        ordinal.permutation_entropy(x, axis=3)
    with pytest.raises(ValueError, match="needs at least 5 samples, but x has 4 along"):
        ordinal.permutation_entropy(x, 5, axis=1)
    x[2, 1, 69] = np.nan
    with pytest.raises(ValueError, match=r"position 69 of channel \(2, 1\)"):
        ordinal.permutation_entropy(x, axis=-1)


def test_data_frames_keep_their_names(rng):
    frame = pd.DataFrame({"Fz": rng.standard_normal(400), "Cz": np.sin(np.arange(400) / 5)})
    values = ordinal.permutation_entropy(frame)
    assert values.to_dict() == pytest.approx(frame.apply(ordinal.permutation_entropy).to_dict())
    assert ordinal.permutation_entropy(frame.T, axis=1).equals(values)
    assert list(ordinal.complexity(frame).entropy.index) == ["Fz", "Cz"]
    assert ordinal.multiscale_entropy(frame, 3, 4).loc["Cz", 1] == values["Cz"]
    alone = ordinal.entropy_profiles(frame, 3, weighted=True)
    assert [own.name for own in alone] == ["Fz", "Cz"]
    together = ordinal.entropy_profile(frame, 3, weighted=True)
    assert together.names == ("shannon[Fz]", "shannon[Cz]") and together.plot().axes
    np.testing.assert_allclose(
        together.values, np.hstack([own.values for own in alone]), atol=1e-12
    )
