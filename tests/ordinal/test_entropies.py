import math

import antropy
import numpy as np
import ordpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastcpd import ordinal
from tests.helpers import series
from tests.reference import ordinal as reference

NAMES = [
    *ordinal.THESIS_ENTROPIES,
    *["renyi:0", "renyi:1", "renyi:1.05", "renyi:100", "renyi:1000", "tsallis:1", "tsallis:3"],
    *["wang:25", "rcj:2,0.5", "ferreira-machado:1"],
]
TABLE_19 = [
    (0.64348, 0.35866, 0.74931),
    (0.46190, 0.20165, 0.84417),
    (0.74613, 0.48376, 0.66420),
    (0.72916, 0.40175, 0.72099),
    (0.82368, 0.44402, 0.69730),
    (0.44805, 0.22659, 0.82775),
    (0.74117, 0.37283, 0.73036),
    (0.99010, 1.1151, 0.37123),
    (0.74454, 0.19042, 0.70317),
    (0.40676, 0.20207, 0.84318),
]


def test_table_19_of_the_thesis(ecg):
    profile = ordinal.entropy_profile(ecg, 5, step=100, entropies=ordinal.THESIS_ENTROPIES)
    np.testing.assert_allclose(
        profile.summary()[["jump", "cv", "mean"]], TABLE_19, atol=1e-4, rtol=0
    )


@given(
    series(70, 200),
    st.sampled_from([2, 3, 4, 5, 8, 9, 16]),
    st.integers(32, 70),
    st.sampled_from([1, 2, 3, 5, 7, 13, 30, 90]),
    st.integers(1, 4),
    st.integers(1, 2),
    st.one_of(st.just(NAMES), st.lists(st.sampled_from(NAMES), min_size=1, max_size=2)),
)
def test_the_profile_equals_the_reference(x, order, window, step, pattern_step, delay, names):
    options = {"step": step, "pattern_step": pattern_step, "delay": delay}
    profile = ordinal.entropy_profile(x, order, window=window, entropies=names, **options)
    expected = reference.profile(x, order, window, names, **options)
    np.testing.assert_allclose(profile.values, expected, rtol=1e-9)
    assert profile.starts.tolist() == list(range(0, len(x) - window + 1, step))


@given(series(50, 3000), st.integers(2, 20), st.integers(1, 2), st.sampled_from(NAMES))
def test_the_whole_series_entropy_equals_the_reference(x, order, delay, name):
    shares = reference.frequencies(x, order, delay)
    found = ordinal.permutation_entropy(x, order, delay=delay, entropy=name)
    assert found == pytest.approx(reference.entropy(shares, name), rel=1e-9, abs=0)
    assert ordinal.admissible_patterns(x, order, delay=delay) == len(shares)


def test_nothing_drifts_over_ten_million_samples(rng):
    x = rng.standard_normal(10**7).round(1)
    names = ["shannon", "renyi:1000", "wang:25", "machado:0.85"]
    for own in (names[:1], names):
        last = ordinal.entropy_profile(x, 5, entropies=own).values[-1]
        np.testing.assert_allclose(last, reference.profile(x[-600:], 5, 600, own)[0], rtol=1e-9)


@pytest.mark.parametrize("step", [1, 3, 50])
def test_threads_do_not_change_a_bit(rng, step):
    x = rng.standard_normal(700_000)
    options = {"step": step, "pattern_step": 2, "entropies": ["shannon", "wang:25"]}
    one, three = (ordinal.entropy_profile(x, threads=k, **options).values for k in (1, 3))
    assert np.array_equal(one, three)


@pytest.mark.parametrize("order", [3, 4, 5, 7])
def test_shannon_equals_antropy_and_ordpy(rng, order):
    x = rng.standard_normal(3000)
    ours = ordinal.permutation_entropy(x, order, delay=2)
    assert ours == pytest.approx(antropy.perm_entropy(x, order, 2) * math.log(2), rel=1e-12)
    theirs = ordpy.permutation_entropy(x, dx=order, taux=2, base="e", normalized=False)
    assert ours == pytest.approx(theirs, rel=1e-12)


def test_of_two_equal_values_the_earlier_is_the_smaller():
    table = ordinal.pattern_frequencies([1, 1, 2, 2, 1, 1, 2])
    assert dict(zip(table["ranks"], table["count"], strict=True)) == {
        (0, 1, 2): 3,
        (1, 2, 0): 1,
        (2, 0, 1): 1,
    }
    assert table.index.tolist() == [0, 3, 4]
    assert table["frequency"].tolist() == [0.6, 0.2, 0.2]


@pytest.mark.parametrize("name", ["shannon", "renyi:2", "renyi:1000", "tsallis:2", "wang:3"])
@pytest.mark.parametrize("step", [1, 40])
def test_a_ramp_has_an_entropy_of_plus_zero(name, step):
    ramp = np.arange(400)
    profile = ordinal.entropy_profile(ramp, step=step, entropies=name)
    values = np.append(profile.values, ordinal.permutation_entropy(ramp, entropy=name))
    assert (values == 0).all() and not np.signbit(values).any()
    assert (profile.summary() == 0).all(axis=None)


def test_a_profile_with_no_positive_value_is_divided_by_its_minimum(rng):
    profile = ordinal.entropy_profile(rng.random(500), entropies="akimoto:0.01")
    assert profile.values.max() < 0
    np.testing.assert_array_equal(
        profile.normalized().values, profile.values / profile.values.min()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 21}, "from 2 to 20"),
        ({"order": 16}, "pass window="),
        ({"window": 3}, "at least 4|from 4"),
        ({"window": 301}, "at least 301 samples"),
        ({"step": 0}, "step must be at least 1"),
        ({"entropies": "shanon"}, "renyi:r.*Did you mean 'shannon'"),
        ({"entropies": "renyi"}, "renyi:r"),
        ({"entropies": "akimoto:1"}, "0 < alpha < 1"),
        ({"entropies": "wang:1/0"}, "wang:q"),
        ({"entropies": []}, "at least one"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ordinal.entropy_profile(np.arange(300), **options)


@pytest.mark.parametrize("position", [0, 130, 999])
@pytest.mark.parametrize("order", [3, 10])
def test_a_missing_value_is_named_even_where_no_window_reaches(rng, position, order):
    x = rng.random(1000)
    x[position] = np.nan
    with pytest.raises(ValueError, match=f"position {position};"):
        ordinal.entropy_profile(x, order, window=120, step=400)
    with pytest.raises(ValueError, match=f"position {position};"):
        ordinal.permutation_entropy(x, order)


@pytest.mark.parametrize("order", [2, 3, 4, 5, 6, 8, 9, 11, 13, 20])
@pytest.mark.parametrize("delay", [1, 70])
def test_long_recordings_of_each_type_are_counted_exactly(order, delay, rng):
    x = (rng.standard_normal(600_001 if order in (5, 13) else 70_001) * 300).round()
    x[1000:9000] = np.resize(x[:7], 8000)
    windows = np.lib.stride_tricks.sliding_window_view(x, (order - 1) * delay + 1)[:, ::delay]
    codes = sum(
        (windows[:, at + 1 :] < windows[:, at, None]).sum(axis=1) * math.factorial(order - 1 - at)
        for at in range(order)
    )
    shares = np.unique(codes, return_counts=True)[1] / len(codes)
    for own in (x, x.astype("i2"), x.astype(">f4"), (x + 40_000).astype("u2")):
        assert ordinal.admissible_patterns(own, order, delay=delay) == len(shares)
        found = ordinal.permutation_entropy(own, order, delay=delay)
        assert found == pytest.approx(-(shares * np.log(shares)).sum(), rel=1e-12)


@pytest.mark.parametrize("place", [0, 63, 4096, 69_990, 69_999])
@pytest.mark.parametrize("order", [3, 12])
def test_a_missing_value_anywhere_in_a_long_recording_is_named(place, order, rng):
    x = rng.standard_normal(70_000).astype("f4")
    x[place] = np.inf if place % 2 else np.nan
    with pytest.raises(ValueError, match=f"position {place};"):
        ordinal.permutation_entropy(x, order)
