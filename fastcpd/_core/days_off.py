"""Leaves out the samples of holidays."""

import contextlib
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from .input import Rows, Signal
from .labels import year_first
from .timeline import as_dates

_ADVICE = "give a country's code, such as 'US', 'DE' or 'US-CA', or dates, such as ['2025-12-25']"


def _of_country(code: str) -> Any:
    import holidays

    country, _, region = code.partition("-")
    try:
        regions = holidays.country_holidays(country.upper()).subdivisions
        region = {name.upper(): name for name in regions}.get(region.upper(), region.upper())
        return holidays.country_holidays(country.upper(), subdiv=region or None)
    except (NotImplementedError, TypeError, AttributeError):
        raise ValueError(
            f"holidays={code!r} is no country or region that is known: {_ADVICE}"
        ) from None


def _is_calendar(given: Any) -> bool:
    return any(kind.__module__.partition(".")[0] == "holidays" for kind in type(given).__mro__)


def _of_calendar(calendar: Any, years: range) -> list[Any]:
    _ = [f"{year}-01-01" in calendar for year in years]  # It fills in a year when asked of a day.
    if unknown := sorted({*years} - {day.year for day in calendar}):
        span = f"{unknown[0]} to {unknown[-1]}" if unknown[1:] else unknown[0]
        warnings.warn(
            f"the calendar knows no holidays for {span}; give them as dates", stacklevel=2
        )
    return list(calendar)


def _spanned(item: Any) -> list[Any]:
    """The day of a date, or all those of a month or another period."""
    import pandas as pd

    label = year_first("holidays", item)
    with contextlib.suppress(ValueError, TypeError):
        if isinstance(label, pd.Period) or re.fullmatch(r"\d{4}-\d\d", str(label)):
            period = pd.Period(label)
            return [*pd.date_range(period.start_time.date(), period.end_time.date()).date]
        whole = not isinstance(label, str) or re.search(r"\d{4}.*\d|\d.*\d{4}", label)
        if whole and not isinstance(label, int | float | np.number) and not pd.isna(label):
            return [pd.Timestamp(label).date()]
    raise ValueError(f"holidays holds {item!r}, which is no date with a year: {_ADVICE}")


def _days(given: Any, years: range) -> np.ndarray:
    days, alone = [], isinstance(given, str) or _is_calendar(given)
    for item in [given] if alone or not hasattr(given, "__iter__") else given:
        coded = isinstance(item, str) and re.fullmatch(r"[A-Za-z]+(-\w[\w ]*)?", item)
        if coded or _is_calendar(item):
            days += _of_calendar(_of_country(item) if coded else item, years)
        else:
            days += _spanned(item)
    return np.array(days, "M8[D]")


def without_holidays(signal: Signal, given: Any) -> Signal:
    index = as_dates(signal.index)
    if index is None or index.dtype.kind != "M":
        raise ValueError("holidays need dates: pass a pandas series or table with an index of them")
    days = index.tz_localize(None).to_numpy().astype("M8[D]")
    if len(days) > 1 and np.abs(np.diff(days)).min() > np.timedelta64(1, "D"):
        raise ValueError("holidays need a sample a day or more, but these are further apart")
    positions = signal.positions(np.arange(signal.n))
    years = range(index.min().year, index.max().year + 1)
    working = ~np.isin(days[positions], _days(given, years))
    if not (count := signal.n - int(working.sum())):
        return signal
    rows = signal.rows
    array = rows.unchecked(0, rows.n)
    if not rows.holes and not np.isfinite(array[:, working]).all():
        Rows(np.where(working, array, 0.0), channels=rows.channels).refuse_missing()
    rows = replace(rows, array=array[:, working])
    return replace(signal, rows=rows, kept=positions[working], holidays=count)
