"""What every method owes its callers, whatever they pass."""

import gc
import json
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastcpd
from fastcpd._methods.registry import METHODS, typed_name

every_method = pytest.mark.parametrize("method", METHODS)
MEAN_METHODS = [method for method in METHODS if method not in ("ordinal", "shape", "spectrum")]


def signal(n=1200):
    """Whole numbers, with one change of level and of dynamics in the middle."""
    rng = np.random.default_rng(5)
    later = 4000 + 150 * np.sin(np.arange(n - n // 2) / 2) + 20 * rng.standard_normal(n - n // 2)
    return np.append(100 * rng.standard_normal(n // 2), later).round()


def points(x, method, **options):
    return fastcpd.detect(x, method, **options).changepoints.tolist()


@every_method
def test_the_result_is_whole(method):
    result = fastcpd.detect(signal(), method)
    count = len(result.changepoints)
    assert result.changepoints.dtype == np.int64 and np.abs(result.changepoints - 600).min() <= 10
    assert len(result.labels) == len(result.kinds) == len(result.to_frame()) == count
    assert result.pvalues.shape == (count,) and result.intervals.shape == (count, 2)
    assert result.segments["start"].tolist() == [0, *result.changepoints]
    assert not (result.pvalues > 0.05).any()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["n"] == 1200
    assert method in repr(result) and result.plot().axes
    typed = getattr(fastcpd, typed_name(method))(signal())
    assert typed.to_dict() == result.to_dict()


@every_method
def test_every_container_gives_the_same_answer(method, tmp_path):
    x = signal()
    frozen = x.copy()
    frozen.flags.writeable = False
    np.save(tmp_path / "x.npy", x)
    forms = [
        *(
            x.astype(kind)
            for kind in (np.int16, np.int64, np.float32, np.longdouble, ">f8", object)
        ),
        *(x.tolist(), tuple(x), frozen, np.repeat(x, 2)[::2], x[::-1].copy()[::-1], x[:, None]),
        *(np.ma.array(x), np.load(tmp_path / "x.npy", mmap_mode="r"), pl.Series(x)),
        *(pd.Series(x), pd.Series(x, dtype="Int64"), pd.DataFrame({"value": x})),
    ]
    expected = points(x, method)
    for form in forms:
        assert points(form, method) == expected
    np.testing.assert_array_equal(x, signal())


@every_method
def test_scale_and_offset_change_nothing(method):
    x = signal() / 100 + np.random.default_rng(0).random(1200) / 100
    for other in (10 * x, 1e-9 * x, 1e9 + x):
        assert points(other, method) == points(x, method)


@every_method
def test_int16_near_its_limits_does_not_overflow(method):
    x = np.where(np.arange(1200) < 600, signal() - 30_000, signal() + 26_000)
    assert points(x.astype(np.int16), method) == points(x, method) != []


@every_method
@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("position", [2, 1199])
def test_a_missing_value_is_named(method, bad, position):
    x = signal()
    x[position] = bad
    with pytest.raises(ValueError, match=f"position {position};"):
        fastcpd.detect(x, method)


@every_method
def test_dropped_values_keep_the_original_positions(method):
    x, expected = signal(), np.array(points(signal(), method)) + 50
    gappy = np.insert(x, [10] * 50, np.nan)
    masked = np.ma.array(np.nan_to_num(gappy), mask=np.isnan(gappy))
    for form in (
        gappy,
        masked,
        pd.Series(gappy, dtype="Int64"),
        pl.Series(gappy, nan_to_null=True),
    ):
        result = fastcpd.detect(form, method, missing="drop")
        assert result.changepoints.tolist() == expected.tolist() and result.n == 1250
        assert (
            not (result.intervals[:, 0] > expected).any()
            and not (result.intervals[:, 1] < expected).any()
        )


@every_method
def test_short_input_names_the_missing_value_or_the_length_needed(method):
    with pytest.raises(ValueError, match="position 2"):
        fastcpd.detect([0, 0, np.nan, 0, 5, 5, 5], method)
    for x in ([], [1, 2, 3, 4, 5]):
        with pytest.raises(ValueError, match=r"at least \d+ samples"):
            fastcpd.detect(x, method)


@pytest.mark.parametrize("method", ["auto", "level-shift", "bai-perron", "tree"])
def test_the_shortest_series(method):
    assert points([0, 0, np.nan, 0, 5, 5, 5], method, missing="drop") == [4]


@every_method
def test_degenerate_series_give_finite_answers(method, rng):
    for value in (0, 0.1, -1e9):
        assert points(np.full(300, value), method) == []
    for x in (
        np.arange(300),
        np.append(np.zeros(50), rng.standard_normal(250)),
        np.arange(300) % 2,
    ):
        result = fastcpd.detect(x, method)
        assert np.isfinite(result.segments).all(axis=None) and repr(result)
        assert result.trace is None or np.isfinite(result.trace.values).all()


@pytest.mark.parametrize("method", MEAN_METHODS)
def test_a_clean_step_is_placed_exactly(method):
    for low, high in ((0, 1), (0.1, 0.3), (1e9, 1e9 - 0.7)):
        assert points([low] * 22 + [high] * 13, method) == [22]


@pytest.mark.parametrize("method", ["auto", "level-shift"])
@pytest.mark.parametrize("period", range(2, 26))
def test_a_noise_free_sawtooth_is_no_change(method, period, request):
    if (method, period) == ("level-shift", 19):
        request.applymarker(pytest.mark.xfail(reason="it is cut into stairs", strict=True))
    assert points(np.arange(2000) % period, method) == []


@pytest.mark.parametrize("method", ["auto", "level-shift"])
def test_noise_free_cycles_and_blips_are_no_change(method):
    t = np.arange(2000)
    cycles = [np.sin(2 * np.pi * t / period).round(9) for period in range(3, 100)]
    for x in (*cycles, t == 100):
        assert points(x, method) == []
    assert points((t >= 500) + 1000 * (t == 100), method) == [500]


@every_method
def test_the_series_of_a_batch_do_not_affect_each_other(method):
    rows = np.stack([1e9 + signal()[::-1], 1e-9 * signal(), 1e80 * signal()])
    options = {"model": "ar(1)"} if method == "charn" else {}
    batch = fastcpd.detect_many(rows, method, threads=1, **options)
    assert [own.changepoints.tolist() for own in batch] == [
        points(x, method, **options) for x in rows
    ]


@pytest.mark.parametrize("method", ["auto", "ordinal", "wavelet-tsallis", "level-shift", "charn"])
@pytest.mark.parametrize("place", [0, 5, 300])
def test_one_wild_value_neither_makes_nor_hides_a_change(method, place, rng):
    x = rng.standard_normal(4000)
    x[2000:] = 2 + (x[2000:].cumsum() if method == "ordinal" else x[2000:])
    x[place] = 1e9
    np.testing.assert_allclose(points(x, method, alpha=0.01), [2000], atol=60)


@every_method
def test_labels_are_entries_of_an_irregular_index(method, rng):
    dates = pd.Timestamp("2001-01-01", tz="Europe/Madrid") + pd.to_timedelta(
        rng.integers(1, 9, 1200).cumsum(), "D"
    )
    result = fastcpd.detect(pd.Series(signal(), dates), method)
    assert result.labels.equals(dates[result.changepoints]) and result.plot().axes


@every_method
@pytest.mark.parametrize("count", [0, 1, 3])
def test_n_changes_is_met_with_or_without_a_change(method, count, rng):
    for x in (signal(), rng.standard_normal(1200)):
        found = points(x, method, n_changes=count)
        assert (
            len(set(found)) == count
            and found == sorted(found)
            and all(0 < at < 1200 for at in found)
        )
    with pytest.raises(ValueError, match="too many"):
        fastcpd.detect(signal(), method, n_changes=1000)


@every_method
def test_a_batch_equals_single_calls(method, rng):
    rows = np.stack(
        [
            signal(),
            rng.standard_normal(1200),
            np.roll(signal(), 200),
            np.ones(1200),
            rng.standard_normal(1200).cumsum(),
        ]
    )
    expected = [points(x, method) for x in rows]
    frame = pd.DataFrame(rows.T, index=np.arange(1200) + 7)
    for form, threads in (
        (rows, 1),
        (rows, 3),
        (rows.tolist(), 1),
        (frame, 2),
        (pl.DataFrame(rows.T), 1),
    ):
        assert [
            own.changepoints.tolist() for own in fastcpd.detect_many(form, method, threads=threads)
        ] == expected
    assert fastcpd.detect_many(frame, method)[0].labels.tolist() == [at + 7 for at in expected[0]]


def test_a_batch_may_be_ragged_or_have_gaps():
    rows = np.stack([signal(), signal()])
    rows[1, 3] = np.nan
    with pytest.raises(ValueError, match="position 3 of series 1"):
        fastcpd.detect_many(rows, "tree")
    assert [
        own.changepoints.tolist() for own in fastcpd.detect_many(rows, "tree", missing="drop")
    ] == [[600]] * 2
    assert [own.n for own in fastcpd.detect_many([signal(), signal(500)], "tree")] == [1200, 500]


@every_method
def test_memory_is_linear(method, rng):
    """Numba allocates through Python, so its arrays are traced too."""
    fastcpd.detect(signal(), method)
    x = rng.standard_normal(200_000)
    tracemalloc.start()
    fastcpd.detect(x, method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * x.nbytes


@every_method
def test_no_array_waits_for_the_cycle_collector(method, rng):
    x = np.tile(signal(), 17) + rng.standard_normal(17 * 1200)
    fastcpd.detect(x, method)
    gc.disable()
    tracemalloc.start()
    try:
        fastcpd.detect(x, method)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert held < x.nbytes


@every_method
def test_a_misspelt_option_lists_the_valid_ones(method):
    with pytest.raises(ValueError, match=r"'alpah'.*n_changes.*Did you mean 'alpha'"):
        fastcpd.detect(signal(), method, alpah=0.1)


@pytest.mark.parametrize(
    ("x", "options", "error", "message"),
    [
        (signal(), {"method": "binseg"}, ValueError, "auto, ordinal, wavelet-tsallis"),
        (signal(), {"alpha": 1}, ValueError, "alpha must be above .* and below 1"),
        (signal(), {"threads": 0}, ValueError, "threads must be at least 1"),
        (signal(), {"n_changes": 1.5}, TypeError, "whole number"),
        (signal(), {"missing": "fill"}, ValueError, "raise, drop"),
        (signal() * 1e200, {}, ValueError, "rescale"),
        (signal() * 1e-310, {}, ValueError, "rescale"),
        (signal() * 1j, {}, TypeError, "complex"),
        (np.zeros((4, 40, 2)), {}, ValueError, "detect_many"),
        (["a"] * 40, {"method": "tree"}, TypeError, "real numbers"),
        ([1.0, None, "x"], {}, TypeError, "position 2"),
        ("file.csv", {}, TypeError, "read_series"),
    ],
)
def test_bad_arguments_are_named(x, options, error, message):
    with pytest.raises(error, match=message):
        fastcpd.detect(x, **options)


def test_a_result_outlives_the_callers_buffer():
    x = signal()
    result = fastcpd.detect(x, "tree")
    x[:] = 0
    assert result.segments["mean"].iloc[1] > 3000
