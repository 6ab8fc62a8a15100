"""Several channels: what every method that takes them owes, and what `auto` finds in them."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastcpd
from benchmarks import signals
from benchmarks.labelled import coverings
from fastcpd._methods.registry import METHODS, takes_channels

JOINT = list(filter(takes_channels, METHODS))
every_method = pytest.mark.parametrize("method", JOINT)
# The others are blind to a level, and other files give them a change that they see.
of_levels = pytest.mark.parametrize(
    "method", [own for own in JOINT if own not in ("ordinal", "shape", "spectrum")]
)
tested_methods = pytest.mark.parametrize("method", ["auto", "distribution"])


def table():
    x = np.random.default_rng(7).standard_normal((600, 3))
    x[250:, 1] += 4
    return (100 * x).round()


def points(x, method="auto", **options):
    return fastcpd.detect(x, method, **options).changepoints.tolist()


@of_levels
def test_the_result_is_whole(method):
    frame = pd.DataFrame(table(), pd.date_range("2024", periods=600), ["a", "b", "c"])
    result = fastcpd.detect(frame, method)
    assert result.labels.tolist() == [frame.index[250]] and result.channels == (("b",),)
    assert result.to_frame()[["channels", "lead"]].values.tolist() == [[("b",), "b"]]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["channels"] == [["b"]]
    assert np.diff(result.segments["mean[b]"]) == pytest.approx(400, abs=30)
    assert "of 3 channels" in repr(result) and "in channel b" in repr(result)
    assert [own.get_ylabel() for own in result.plot().axes] == ["a", "b", "c"]


@of_levels
def test_every_container_gives_the_same_answer(method, tmp_path):
    x = table()
    np.save(tmp_path / "x.npy", x)
    for form in (
        *(x.tolist(), x.astype(np.int16), x.astype(">f4"), np.asfortranarray(x), np.ma.array(x)),
        *(np.load(tmp_path / "x.npy", mmap_mode="r"), pl.DataFrame(x, orient="row")),
        *(pd.DataFrame(x).astype({0: "Int64"}), 1e-9 * x, 1e9 + x),
    ):
        assert points(form, method) == [250]
    np.testing.assert_array_equal(x, table())


@of_levels
def test_missing_values_are_named_or_dropped(method):
    frame = pd.DataFrame(table(), columns=list("abc"))
    frame.loc[[5, 9], "c"] = np.nan
    with pytest.raises(ValueError, match="position 5 of channel 'c'"):
        fastcpd.detect(frame, method)
    assert points(frame, method, missing="drop") == [250]
    with pytest.raises(ValueError, match="channel 'c' has only missing"):
        fastcpd.detect(frame.assign(c=np.nan), method, missing="drop")


@every_method
@pytest.mark.parametrize("count", [0, 1, 4])
def test_n_changes_is_met(method, count):
    result = fastcpd.detect(table(), method, n_changes=count)
    assert len(set(result.changepoints)) == len(result.channels) == count


@of_levels
def test_a_batch_of_tables_equals_single_calls(method):
    for form in (np.stack([table(), table()[::-1]]), [table(), table()[::-1]]):
        assert [own.changepoints.tolist() for own in fastcpd.detect_many(form, method)] == [
            [250],
            [350],
        ]


@of_levels
def test_constant_and_duplicated_channels(method):
    x = np.column_stack([np.full(600, 3.3), table(), table()[:, 1]])
    result = fastcpd.detect(x, method)
    assert result.changepoints.tolist() == [250] and result.channels == ((2, 4),)
    assert points(np.ones((100, 3)), method) == []


@of_levels
def test_memory_is_linear_and_threads_change_nothing(method, rng):
    fastcpd.detect(table(), method)
    x = rng.standard_normal((100_000, 4)) + (np.arange(100_000) >= 30_001)[:, None]
    tracemalloc.start()
    found = points(x, method, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * x.nbytes and found == points(x, method, threads=3)
    np.testing.assert_allclose(found, [30_001], atol=5)


@pytest.mark.parametrize("method", sorted({*METHODS} - {*JOINT}))
def test_a_method_for_one_channel_says_so(method):
    with pytest.raises(ValueError, match=f"'{method}' takes one channel.*detect_many.*auto"):
        fastcpd.detect(table(), method)


def test_an_array_that_looks_transposed_gets_a_hint(rng):
    with pytest.raises(ValueError, match=r"3 samples of 600 channels.*detect_many"):
        fastcpd.detect(table().T)
    wide = rng.standard_normal((40, 300))
    assert "detect_many" in fastcpd.detect(wide).notes[-1]
    assert not fastcpd.detect(pd.DataFrame(wide).add_prefix("gene")).notes


def test_bad_columns_are_named():
    with pytest.raises(TypeError, match="column 'when' holds datetime"):
        fastcpd.detect(pd.DataFrame(table()).assign(when=pd.Timestamp("2020")))
    with pytest.raises(ValueError, match="several columns are named 'a'"):
        fastcpd.detect(pd.DataFrame(table(), columns=list("aab")))
    with pytest.raises(ValueError, match="channel 0 is 0"):
        fastcpd.detect(table(), transform="log-returns")


def test_one_series_is_one_channel():
    assert fastcpd.detect(table()[:, 1]).channels == ((0,),)
    result = fastcpd.detect(pd.Series(table()[:, 1], name="b"))
    assert result.channels == (("b",),) and "channels" not in result.to_dict()


@tested_methods
def test_one_channel_of_forty_is_found_and_named_whatever_the_units(method, rng):
    hits = 0
    for channel in range(10):
        x = rng.standard_normal((1000, 40))
        x[400:, channel] += 1
        result = fastcpd.detect(x * np.geomspace(1e-6, 1e6, 40), method)
        hits += result.channels == ((channel,),) and abs(result.changepoints[0] - 400) <= 30
    assert hits >= 8
    assert [own.get_ylabel() for own in result.plot().axes] == ["9"]


@tested_methods
def test_a_faint_shift_in_more_channels_than_samples(method, rng):
    x = rng.standard_normal((120, 200)) + 0.3 * (np.arange(120) >= 50)[:, None]
    result = fastcpd.detect(x, method)
    np.testing.assert_allclose(result.changepoints, [50], atol=3)


@tested_methods
@pytest.mark.parametrize("count", [2, 30])
def test_a_change_of_correlation_names_its_pair(method, count, rng):
    x = rng.standard_normal((2000, count))
    x[900:, 1] = 0.8 * x[900:, 0] + 0.6 * x[900:, 1]
    result = fastcpd.detect(x, method, alpha=0.005)
    np.testing.assert_allclose(result.changepoints, [900], atol=40)
    assert result.channels == ((0, 1),) and result.to_frame()["measure"][0] == "correlation"


def test_a_shift_that_only_the_other_channels_reveal(rng):
    x = 5 * rng.standard_normal((1000, 1)) + 0.3 * rng.standard_normal((1000, 5))
    x[600:, 3] += 0.5
    result = fastcpd.detect(x)
    assert result.channels == ((3,),) and abs(result.changepoints[0] - 600) <= 10


def test_each_kind_is_told_apart_under_seasons_and_drift(rng):
    t, x = np.arange(3000), rng.standard_normal((3000, 5))
    x[:, 0] += 5 * np.sin(2 * np.pi * t / 24) + 1.5 * (t >= 500)
    x[1000:, 1] *= 2.5
    x[1500:, 2] = 0.6 * fastcpd.simulate.arfima(1500, ar=[-0.8], seed=rng)
    x[:, 3] = x[:, 3].cumsum() + 15 * (t >= 2000)
    x[:, 4] += 0.05 * np.maximum(t - 2500, 0)
    result = fastcpd.detect(x)
    np.testing.assert_allclose(result.changepoints, [500, 1000, 1500, 2000, 2500], atol=30)
    assert result.kinds == ("level", "variance", "dynamics", "level", "trend")
    assert result.channels == ((0,), (1,), (2,), (3,), (4,))
    np.testing.assert_allclose(points(x, kinds="variance")[0], 1000, atol=30)


def test_many_shifts_are_each_found_once(rng):
    levels = 3 * rng.standard_normal((60, 4))
    x = levels.repeat(777, axis=0) + rng.standard_normal((60 * 777, 4))
    np.testing.assert_allclose(points(x), 777 * np.arange(1, 60), atol=30)


@tested_methods
@pytest.mark.parametrize("noise", signals.CHANNEL_NOISES)
def test_false_alarms_are_rare(method, noise, rng):
    draws = [signals.mixed_channels(noise, 600, count, rng) for count in (2, 2, 2, 8) * 6]
    assert sum(bool(points(x, method)) for x in draws) <= 3


@pytest.mark.parametrize(
    "noise",
    ["0/1 events, 0.02", "held for 10", "two-mode timings", "exponential growth", "season of 7"],
)
def test_odd_channels_raise_few_alarms(noise, rng):
    draws = [signals.REAL_NOISES[noise][1](800, 3, rng).T for _ in range(12)]
    assert sum(bool(points(x)) for x in draws) <= 2


def test_the_pump_records(data):
    assert coverings(data / "labelled/skab", fastcpd.detect).mean() >= 0.66


def test_a_stuck_sensor_is_dated_exactly(rng):
    x = rng.standard_normal((1000, 3))
    x[600:750, 2] = 0
    result = fastcpd.detect(x)
    assert result.changepoints.tolist() == [600, 750] and result.channels == ((2,), (2,))
