"""Daily business data: noisy weekends, runs of holidays, and lulls that return each year."""

import numpy as np
import pandas as pd
import pytest

import fastcpd

DAYS = pd.date_range("2021-03-01", periods=1095)
LULLS = {
    "none": DAYS.month == 0,
    "Christmas": ((DAYS.month == 12) & (DAYS.day >= 22)) | ((DAYS.month == 1) & (DAYS.day <= 2)),
    "August": DAYS.month == 8,
}


def visits(lull, rng):
    weekend = DAYS.day_of_week >= 5
    off = weekend | (rng.random(len(DAYS)) < 0.02)
    level = 1000 * np.where(off, 0.5, 1) * np.where(LULLS[lull], 0.65, 1)
    return pd.Series(level * rng.lognormal(0, np.where(weekend, 0.2, 0.04)), DAYS)


@pytest.mark.parametrize("lull", LULLS)
def test_days_off_neither_pass_for_a_step_nor_hide_one(lull, rng):
    quiet = [fastcpd.detect(visits(lull, rng)) for _ in range(10)]
    assert sum((own.pvalues < 1).any() for own in quiet) <= 1
    step = np.where(np.arange(len(DAYS)) >= 401, 1.1, 1)
    found = [fastcpd.detect(visits(lull, rng) * step) for _ in range(10)]
    dated = [own.pvalues[abs(own.changepoints - 401) <= 3] for own in found]
    assert sum(map(len, dated)) >= 9 and sum((own < 0.05).any() for own in dated) >= 6


def test_a_run_of_holidays_is_transient_but_a_longer_or_upward_spell_is_a_change(rng):
    x, t = visits("none", rng)[:365], np.arange(365)
    result = fastcpd.detect(x * np.where((t >= 140) & (t < 150), 0.5, 1))
    assert not result.kinds and {140, 141, 142, 143, 144, 147} <= {*result.transients}
    for stop, factor in ((182, 0.5), (150, 1.6)):
        found = fastcpd.detect(x * np.where((t >= 140) & (t < stop), factor, 1))
        np.testing.assert_allclose(found.changepoints, [140, stop], atol=2)


def test_min_size_makes_a_change_of_a_short_closure(rng):
    x, t = visits("none", rng)[:365], np.arange(365)
    found = fastcpd.detect(x * np.where((t >= 210) & (t < 220), 0.5, 1), min_size=5)
    np.testing.assert_allclose(found.changepoints, [210, 220], atol=2)


def test_a_fall_in_the_newest_days_is_no_holiday(rng):
    x = visits("none", rng)[:362] * np.where(np.arange(362) >= 352, 0.6, 1)
    np.testing.assert_allclose(fastcpd.detect(x).changepoints, [352], atol=1)


def test_a_step_on_a_weekend_is_dated_to_the_day(rng):
    x = visits("none", rng)[:365] * np.where(np.arange(365) >= 202, 3, 1)
    assert DAYS[202].day_name() == "Sunday" and fastcpd.detect(x).changepoints.tolist() == [202]


def test_a_change_in_the_weekends_alone_is_found(rng):
    fall = np.where((DAYS.day_of_week >= 5) & (np.arange(len(DAYS)) >= 600), 0.5, 1)
    results = [fastcpd.detect(visits("none", rng) * fall) for _ in range(8)]
    assert sum((abs(own.changepoints - 600) <= 30).any() for own in results) >= 7


def test_one_odd_day_in_a_daily_load_gives_no_steps_on_the_others():
    t = np.arange(14 * 288)
    load = np.where((t % 288 >= 108) & (t % 288 < 216) & (t // 288 != 10), 80.0, 20.0)
    dates = pd.date_range("2025-04-01", periods=len(t), freq="5min")
    for seed in (8, 17, 26):  # These once led the search into a sawtooth of steps.
        x = pd.Series(load * np.random.default_rng(seed).uniform(0.9, 1.1, len(t)), dates)
        assert fastcpd.detect(x).changepoints.tolist() == [2988, 3096]
