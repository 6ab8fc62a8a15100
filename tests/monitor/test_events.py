"""Streams of 0 and 1."""

import numpy as np
import pytest
from scipy.stats import chi2_contingency

from fastcpd import Monitor
from fastcpd_kernels._watch.rates import rate_gain


def events(rng, rates, each):
    return 1.0 * (rng.random(len(rates) * each) < np.repeat(rates, each))


def test_the_gain_is_that_of_the_likelihood_ratio_test():
    table = [[7, 13], [30, 470]]
    expected = chi2_contingency(table, False, "log-likelihood").statistic
    assert rate_gain(7.0, 20.0, 30.0, 500.0) == pytest.approx(expected)


@pytest.mark.parametrize("rate", [0.0005, 0.004, 0.1, 0.5, 0.999])
def test_a_steady_rate_keeps_the_run_length(rate, rng):
    alarms = [Monitor("auto", run_length=1e4).update(events(rng, [rate], 30_000)) for _ in range(8)]
    assert sum(map(len, alarms)) <= 36


def test_events_that_come_in_bunches_keep_it_too(rng):
    alarms = Monitor("auto", run_length=1e4).update(events(rng, [0.1], 40_000).repeat(4))
    assert len(alarms) <= 24


def test_each_doubling_is_one_alarm(rng):
    alarms = Monitor("auto", run_length=1e6).update(
        events(rng, [0.04, 0.08, 0.16, 0.32, 0.64], 3000)
    )
    assert [own.raised_at // 3000 for own in alarms] == [1, 2, 3, 4]
    assert {(own.kind, own.direction) for own in alarms} == {("level", "up")}


def test_rare_events_beside_other_channels(rng):
    x = np.column_stack([events(rng, [0.002, 0.002, 0.2], 9000), rng.normal(size=27_000)])
    (alarm,) = Monitor("auto", run_length=1e6).update(x)
    assert alarm.channels == (0,) and abs(alarm.changepoint - 18_000) < 50


@pytest.mark.parametrize("rate", [0, 0.3])
def test_a_stream_that_stops_being_events(rate, rng):
    x = np.append(events(rng, [rate], 2000), rng.normal(np.repeat([5, 9], 4000)))
    places = [own.changepoint for own in Monitor("auto", run_length=1e7).update(x)]
    assert abs(places[0] - 2000) <= 1 and abs(places[-1] - 6000) <= 2 and len(places) <= 3
