"""Leaves out the samples of holidays."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from .input import Rows, Signal

_ADVICE = "give a country's code, such as 'US', 'DE' or 'US-CA', or dates, such as ['2025-12-25']"


def _of_country(code: str, years: range) -> list[Any]:
    import holidays

    country, _, region = code.upper().partition("-")
    try:
        return list(holidays.country_holidays(country, subdiv=region or None, years=years))
    except (NotImplementedError, TypeError, AttributeError):
        raise ValueError(
            f"holidays={code!r} is no country or region that is known: {_ADVICE}"
        ) from None


def _days(given: Any, years: range) -> np.ndarray:
    import pandas as pd

    if type(given).__module__.startswith("holidays"):  # It fills in a year when asked of a day.
        _ = [f"{year}-01-01" in given for year in years]
    days = []
    for item in [given] if isinstance(given, str) or not hasattr(given, "__iter__") else given:
        if isinstance(item, str) and re.match("[A-Za-z]+(-[A-Za-z0-9]+)?$", item):
            days += _of_country(item, years)
            continue
        try:
            if isinstance(item, int | float | np.number) or pd.isna(date := pd.Timestamp(item)):
                raise ValueError
        except (ValueError, TypeError):
            raise ValueError(f"holidays holds {item!r}, which is no date: {_ADVICE}") from None
        days.append(date.date())
    return np.array(days, "M8[D]")


def without_holidays(signal: Signal, given: Any) -> Signal:
    index: Any = signal.index
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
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
