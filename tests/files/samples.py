"""One series that rises, and ways to write it."""

import io

import numpy as np
import pandas as pd

from fastcpd import read_series

VALUES = (20 + np.random.default_rng(4).standard_normal(48) + 10 * (np.arange(48) >= 24)).round(2)
DAYS = pd.date_range("2023-02-20", periods=48, name="date")
HOURS = pd.date_range("2023-02-20 01:00", periods=48, freq="h", name="time")
MONTHS = pd.date_range("2018-01-01", periods=48, freq="MS")
SERIES = pd.Series(VALUES, DAYS, name="flow")


def read(content, *arguments, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_series(io.BytesIO(content), *arguments, **options)


def rows(header, *columns, sep=","):
    lines = (sep.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header.replace(",", sep), *lines]) + "\n"


def is_the_series(series, index=DAYS):
    np.testing.assert_allclose(series, VALUES, rtol=1e-12)
    assert list(series.index) == list(index)


def notices(series):
    return " ".join(series.attrs["notices"])
