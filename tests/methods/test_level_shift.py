import numpy as np
import pytest

import fastcpd
from benchmarks.signals import NOISES
from fastcpd import simulate
from tests.helpers import alarm_rate, hit_rate

METHOD = "level-shift"


@pytest.mark.parametrize("n", [512, 4096])
@pytest.mark.parametrize(
    "noise", ["white", "fGn 0.2", "fGn 0.8", "fGn 0.9", "AR(1) 0.9", "Student-t(5)"]
)
def test_false_alarms_are_few(noise, n, rng):
    assert alarm_rate(NOISES[noise](n, 1000, rng), METHOD) <= 0.08


@pytest.mark.parametrize(
    ("hurst", "power", "rmse"), [(0.6, 0.97, 91), (0.7, 0.9, 436), (0.8, 0.5, 585)]
)
def test_a_weak_shift_is_found_and_placed(hurst, power, rmse, rng):
    rows = simulate.add_shifts(simulate.fgn(4096, hurst, size=400, seed=rng), {1500: 0.6})
    assert alarm_rate(rows, METHOD) >= power
    errors = [own.changepoints[0] - 1500 for own in fastcpd.detect_many(rows, METHOD, n_changes=1)]
    assert np.sqrt(np.mean(np.square(errors))) < rmse


def test_the_intervals_cover_the_date(rng):
    rows = simulate.add_shifts(simulate.fgn(4096, 0.7, size=400, seed=rng), {1500: 0.6})
    bounds = [own.intervals for own in fastcpd.detect_many(rows, METHOD) if len(own.changepoints)]
    assert np.mean([((own[:, 0] <= 1500) & (own[:, 1] >= 1500)).any() for own in bounds]) >= 0.9


def test_four_shifts_are_counted(rng):
    shifts = {3000: 1, 6500: -1, 9000: 1, 13_000: 1}
    rows = simulate.add_shifts(simulate.fgn(16_384, 0.7, size=100, seed=rng), shifts)
    assert (
        np.mean([len(own.changepoints) == 4 for own in fastcpd.detect_many(rows, METHOD)]) >= 0.85
    )


def test_many_shifts_are_not_taken_for_long_memory(rng):
    result = fastcpd.detect(rng.standard_normal(10**6) + np.arange(10**6) // 1000 % 2, METHOD)
    errors = fastcpd.metrics.location_error(range(1000, 10**6, 1000), result)
    assert (np.abs(errors) <= 100).sum() >= 990 and len(result.changepoints) <= 1002
    assert result.noise.name == "white"


@pytest.mark.parametrize(
    ("noise", "name", "parameter", "value"),
    [
        ("fGn 0.8", "long-memory", "hurst", 0.8),
        ("AR(1) 0.5", "autoregressive", "ar", 0.5),
        ("white", "white", "sd", 1),
    ],
)
def test_the_noise_is_identified_despite_a_large_shift(noise, name, parameter, value, rng):
    result = fastcpd.detect(simulate.add_shifts(NOISES[noise](8192, 1, rng)[0], {3000: 30}), METHOD)
    assert 3000 in result.changepoints and result.noise.name == name
    assert result.noise.parameters[parameter] == pytest.approx(value, abs=0.04)


def test_n_changes_keeps_the_strongest(rng):
    x = simulate.add_shifts(rng.standard_normal(2000), {400: 1, 900: 5, 1500: -3})
    np.testing.assert_allclose(
        fastcpd.detect(x, METHOD, n_changes=2).changepoints, [900, 1500], atol=2
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hurst", [0.5, 0.9])
def test_a_hurst_estimate_warns_of_a_series_that_is_not_stationary(hurst):
    with pytest.warns(UserWarning, match="not stationary.*differences"):
        fastcpd.estimate_hurst(simulate.fbm(1500, hurst, seed=3))
    assert fastcpd.estimate_hurst(simulate.fgn(1500, hurst, seed=3)).hurst == pytest.approx(
        hurst, 0.1
    )


def test_noise_that_nearly_cancels_gives_no_false_alarms_and_shows_a_faint_step(rng):
    rows = simulate.arfima(1000, ma=[-0.9], size=100, seed=rng)
    assert alarm_rate(rows, METHOD) <= 0.1
    assert hit_rate(simulate.add_shifts(rows, {500: 0.3}), METHOD, 500, 50) >= 0.85


def test_many_shifts_are_not_taken_for_slow_noise(rng):
    rows = NOISES["AR(1) 0.5"](2000, 60, rng)
    results = fastcpd.detect_many(rows / rows.std() + 1.5 * (np.arange(2000) // 125 % 2), METHOD)
    assert np.mean([len(own.changepoints) == 15 for own in results]) >= 0.6
