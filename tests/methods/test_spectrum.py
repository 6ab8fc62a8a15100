import numpy as np
import pandas as pd
import pytest

import fastcpd
from benchmarks import spectra
from fastcpd._core.input import Rows
from fastcpd._methods.spectrum.power import Resolution, bands, in_bands, powers


def naive_powers(x, frame, hop, cell):
    t = np.arange(frame)
    taper = np.sin(np.pi * (t + 0.5) / frame)
    each = []
    for start in range(0, len(x) - frame + 1, hop):
        part = (x[start : start + frame] - x[start : start + frame].mean()) * taper
        sums = [
            abs(part @ np.exp(2j * np.pi * k * t / frame)) ** 2 for k in range(1, frame // 2 + 1)
        ]
        each.append(np.array(sums) * np.r_[[2] * (frame // 2 - 1), 1] / (frame * taper @ taper))
    count = cell // hop
    return np.array(
        [np.mean(each[j : j + count], axis=0) for j in range(0, len(each) - count + 1, count)]
    )


@pytest.mark.parametrize("resolution", [(8, 4, 8), (16, 16, 48), (32, 16, 96)])
def test_the_powers_are_those_of_the_definition(resolution, rng):
    x = 50 + rng.standard_normal((2, 1003)).cumsum(axis=1)
    found = powers(Rows(x), Resolution(*resolution), 1)
    np.testing.assert_allclose(found, [naive_powers(row, *resolution) for row in x], rtol=1e-8)
    sums = [found[..., low:high].sum(axis=-1) for low, high in bands(found.shape[-1])]
    np.testing.assert_allclose(in_bands(found), np.stack(sums, axis=-1))


@pytest.mark.parametrize("hertz", [60, 1234.5, 3900])
def test_a_faint_tone_is_dated_and_named(hertz, rng):
    x = spectra.tone(200_000, 90_000, hertz / 8000, -20, rng)
    result = fastcpd.detect(x, "spectrum", rate=8000)
    (change,) = result.to_frame().itertuples()
    assert (
        abs(change.seconds - 11.25) <= 0.5 and change.band_lower - 8 < hertz < change.band_upper + 8
    )
    assert change.band_upper - change.band_lower < 70 and " Hz goes up by " in str(result)


def test_a_gain_is_measured_in_decibels_and_dated_to_a_few_samples(rng):
    result = fastcpd.detect(rng.normal(0, np.repeat([1, 0.25], [7777, 12_223])), "spectrum")
    assert result.changepoints == pytest.approx([7777], abs=8)
    assert result.size_intervals[0, 0] < -12.04 < result.size_intervals[0, 1] < -11.5
    assert result.to_dict()["bands"][0][1] == 0.5 and "cycles a sample" in str(result)


@pytest.mark.parametrize("quiet", [0, 1e-5, 0.03])
def test_every_edge_of_many_pauses_is_found_however_deep(quiet, rng):
    stays = rng.integers(900, 2500, 15)
    result = fastcpd.detect(rng.normal(0, np.resize([1, quiet], 15).repeat(stays)), "spectrum")
    assert result.changepoints == pytest.approx(stays.cumsum()[:-1], abs=30)


@pytest.mark.parametrize("noise", spectra.NOISES)
def test_steady_noise_seldom_changes(noise, rng):
    results = fastcpd.detect_many([spectra.NOISES[noise](3000, rng) for _ in range(40)], "spectrum")
    assert sum(len(result.changepoints) > 0 for result in results) <= 3


def test_the_joins_of_machines_are_found_and_each_is_a_state(rng):
    x, joins = spectra.machines(rng)
    result = fastcpd.detect(np.append(x, x[: joins[0]]), "spectrum")
    assert result.changepoints == pytest.approx([*joins, len(x)], abs=300)
    assert result.states.tolist() == [0, 1, 2, 3, 4, 5, 0]


def test_the_channel_that_moved_is_named_and_drawn(rng):
    table = pd.DataFrame(rng.standard_normal((30_000, 6)), columns=[*"abcdef"])
    table["e"] = spectra.tone(30_000, 12_000, 0.2, -6, rng)
    result = fastcpd.detect(table, "spectrum", rate=100, since="60s")
    assert result.channels == (("e",),) and abs(result.labels[0] - 120) < 3
    assert result.plot().axes[0].get_ylabel() == "e\nHz"


def test_threads_and_mapping_change_nothing_in_a_long_recording(tmp_path, rng):
    np.save(
        tmp_path / "x.npy", (99 * spectra.tone(5_000_000, 3_000_000, 0.3, -25, rng)).astype("i2")
    )
    x = np.load(tmp_path / "x.npy", mmap_mode="r")
    one, two = (fastcpd.detect(x, "spectrum", threads=count) for count in (1, 2))
    assert one.changepoints.tolist() == two.changepoints.tolist() == pytest.approx([3e6], abs=3e4)


def test_the_default_sees_a_change_of_one_band(rng):
    found = fastcpd.detect(spectra.tone(100_000, 60_000, 0.21, -3, rng), n_changes=1).changepoints
    assert abs(found[0] - 60_000) <= 200
