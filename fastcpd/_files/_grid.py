"""A row for each year and a column for each month, as one monthly series."""

import numpy as np
import pandas as pd

from ._months import month_readings, month_word
from ._table import Column, Table, listed


def by_month(table: Table) -> Table | None:
    """None if it is no such table."""
    years, months = table.columns[0], table.columns[1:13]
    if len(months) < 12 or not years.cells.map(str).str.fullmatch(r"[12]\d{3}(?:\.0+)?").all():
        return None
    words = [month_word(own.name) or "" for own in months]
    if not all(own.name.rstrip(".").isalpha() for own in months) or not all(words):
        return None
    if all([*map(own.get, words)] != [*range(1, 13)] for own in month_readings(words).values()):
        return None
    lines = years.cells.index.repeat(12)
    dates = [f"{str(year)[:4]}-{month:02}-01" for year in years.cells for month in range(1, 13)]
    values = np.column_stack([own.cells for own in months]).ravel()
    notices = [*table.notices, "the months of each year were joined into one series"]
    if others := table.columns[13:]:
        notices.append(f"left out {listed(own.name for own in others)}; see --column")
    columns = [
        Column("date", pd.Series(dates, lines, object)),
        Column("value", pd.Series(values, lines, values.dtype)),
    ]
    return Table(columns, table.delimiter, notices)
