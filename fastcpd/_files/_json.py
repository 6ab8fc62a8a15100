"""JSON and JSON Lines: pandas' orientations, Prometheus' range queries, and plain lists."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from .._core.advice import option
from ._runs import read_run
from ._table import MAX_DEPTH, Column, Doubt, Table, check_shape, listed, plain_cells, quoted
from ._text import could_be_value, is_value

_OPENING = re.compile(r"^[ \t]*[\[{]", re.M)
_SURELY_JSON = re.compile(r"""\s*(?:\{\s*["']|\[\s*[\[{"])""")
_TABLE_BELOW = re.compile(r"[\w.+-][^\n\[\]{}]*\n[\w.+-]")
_BETWEEN = re.compile(r"[\s,]*")
_TITLES = 2000  # Characters that may stand above the data.
_TOO_DEEP = f"the JSON is nested over the limit of {MAX_DEPTH} deep"


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {quoted(key)} comes twice in one JSON object; remove one")
    return found


def _parsed(text: str, at: int) -> Any:
    """One value, or the list of several that follow each other."""
    decoder, values = json.JSONDecoder(object_pairs_hook=_object), []
    while (at := _BETWEEN.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, at = decoder.raw_decode(text, at)
        except RecursionError:
            raise ValueError(_TOO_DEEP) from None
        if not isinstance(value, dict | list):
            raise json.JSONDecodeError("a bare value", text, at)
        values.append(value)
    return values[0] if len(values) == 1 else values


def _by_name(value: Any) -> dict[str, Any] | None:
    """A list of objects that each give a name and a value, as one object."""
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        return None
    items = [{key.lower(): part for key, part in item.items()} for item in value]
    named = {
        str(name): item["value"]
        for item in items
        if "value" in item and (name := item.get("name", item.get("key"))) is not None
    }
    return named if len(named) == len(items) else None


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    if depth > MAX_DEPTH:
        raise ValueError(_TOO_DEEP)
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.", depth + 1)
        elif named := _by_name(value):
            yield from _flat(named, f"{prefix}{key}.", depth + 1)
        else:
            yield prefix + key, value


def _column(name: Any, values: list[Any], is_label: bool = False) -> Column:
    kinds = set(map(type, values)) - {type(None)}
    if kinds & {list, dict}:
        raise ValueError(f"{quoted(name)} holds nested lists, not one value for each sample")
    cells = pd.Series(values, pd.RangeIndex(1, len(values) + 1), None if kinds else object)
    return Column(str(name), plain_cells(cells), (str(name).rpartition(".")[2],), is_label=is_label)


def _of_records(records: list[dict[str, Any]], notices: list[str]) -> list[Column]:
    rows = [dict(_flat(own)) for own in records]
    names = dict.fromkeys(name for row in rows for name in row)
    check_shape(len(rows), len(names))
    cells = {name: [row.get(name) for row in rows] for name in names}
    if nested := [name for name, own in cells.items() if list in map(type, own)]:
        notices.append(Doubt(f"left out {listed(nested)}, which holds lists"))
    return [_column(name, own) for name, own in cells.items() if name not in nested]


def _of_cells(cells: list[tuple[Any, list[Any]]], notices: list[str]) -> list[Column]:
    """From each column's name and values. Nested ones are flattened or left out, as in records."""
    nested = [bool({list, dict} & {*map(type, values)}) for _, values in cells]
    return [
        column
        for (name, values), deep in zip(cells, nested, strict=True)
        for column in (
            _of_records([{str(name): value} for value in values], notices)
            if deep and not all(nested)
            else [_column(name, values)]
        )
    ]


def _of_rows(rows: list[list[Any]], names: list[Any] | None, notices: list[str]) -> list[Column]:
    if len(widths := set(map(len, rows))) > 1:
        raise ValueError(f"its lists differ in length, from {min(widths)} to {max(widths)}")
    if names is None and len(rows) < min(widths):  # Time is the longer side.
        return [_column(*own) for own in enumerate(rows)]
    if names is None and all(isinstance(own, str) and not could_be_value(own) for own in rows[0]):
        names, rows = rows[0], rows[1:]
    check_shape(len(rows), width := min(widths))
    if names is not None and len(names) != width:
        raise ValueError(f"it has {len(names)} column names, but rows of {width}")
    cells = [(name, [row[at] for row in rows]) for at, name in enumerate(names or range(width))]
    return _of_cells(cells, notices)


def _of_list(values: list[Any], names: list[Any] | None, notices: list[str]) -> list[Column]:
    kinds = set(map(type, values))
    if kinds == {dict}:
        return _of_records(values, notices)
    return (
        _of_rows(values, names, notices)
        if kinds == {list}
        else [_column((names or "0")[0], values)]
    )


def _of_prometheus(series: list[dict[str, Any]]) -> list[Column]:
    """A column for each series, named by the labels that tell them apart."""
    labels = [own["metric"] for own in series]
    keys = sorted({key for own in labels for key in own})
    keys = [key for key in keys if len({str(own.get(key)) for own in labels}) > 1]
    points = [dict(own["values"]) for own in series]
    times = sorted({time for own in points for time in own})
    check_shape(len(times), len(series))
    columns = [_column("time", times, True)]
    for own, values in zip(labels, points, strict=True):
        name = " / ".join(str(own[key]) for key in keys if key in own)
        # Its values are text only so that NaN can be written.
        numbers = [float(values.get(time, "nan")) for time in times]
        columns.append(_column(name or own.get("__name__", "value"), numbers))
    return columns


def _from_graphite(series: dict[str, Any]) -> dict[str, Any]:
    values = [(time, "nan" if own is None else own) for own, time in series["datapoints"]]
    return {"metric": {"__name__": series["target"]}, "values": values}


def _are_labels(keys: Any) -> bool:
    return all(map(is_value, list(keys)[:20]))


def _of_objects(table: dict[str, dict[str, Any]], notices: list[str]) -> list[Column]:
    """By column and then by row, or by row and then by column."""
    inner = list(dict.fromkeys(key for own in table.values() for key in own))
    if (_are_labels(table), len(table)) > (_are_labels(inner), len(inner)):
        return [_column("index", [*table], True), *_of_records([*table.values()], notices)]
    check_shape(len(inner), len(table))
    columns = _of_cells([(name, [*map(own.get, inner)]) for name, own in table.items()], notices)
    return [_column("index", inner, True), *columns]


def _holds_data(value: Any, depth: int) -> bool:
    if depth > MAX_DEPTH:
        raise ValueError(_TOO_DEEP)
    if isinstance(value, dict):
        keyed = len(value) > 1 and _are_labels(value)
        return keyed or any(_holds_data(own, depth + 1) for own in value.values())
    return isinstance(value, list) and any(
        not isinstance(own, str) or could_be_value(own) for own in value
    )


def _columns(value: Any, notices: list[str], depth: int = 0) -> list[Column]:
    if isinstance(value, list) and value:
        if all(isinstance(own, dict) and "metric" in own and "values" in own for own in value):
            return _of_prometheus(value)
        if all(isinstance(own, dict) and "target" in own and "datapoints" in own for own in value):
            return _of_prometheus(list(map(_from_graphite, value)))
        if list(map(type, value)) == [dict, list]:  # Facts about the data, and then the data.
            return _columns(value[1], notices, depth + 1)
        if len(value) == 1 and isinstance(value[0], dict):
            return _columns(value[0], notices, depth + 1)
        return _of_list(value, None, notices)
    if not isinstance(value, dict) or not value:
        raise ValueError("the JSON holds no data")
    if value.get("status") == "error":
        raise ValueError(f"it is the answer to a query that failed: {quoted(value.get('error'))}")
    if "status" in value and isinstance(remarks := value.get("warnings"), list):
        notices += (f"the server warned: {quoted(own)}" for own in remarks[:5])
        value = {key: own for key, own in value.items() if key != "warnings"}
    if value.get("resultType", "matrix") != "matrix":
        raise ValueError("it is Prometheus' answer for one instant; ask query_range for a series")
    if "columns" in value and "values" in value:  # As InfluxDB writes it.
        value = {"columns": value["columns"], "data": value["values"]}
    split = {"columns", "index"} & {*value} or {*value} == {"name", "data"}
    if isinstance(value.get("data"), list) and split:
        names = value.get("columns")
        names = names if isinstance(names, list) else None
        columns = _of_list(value["data"], names, notices)
        if names is None and len(columns) == 1:
            columns[0].name = str(value.get("name") or columns[0].name)
        index = value.get("index")
        return [_column("index", index, True), *columns] if isinstance(index, list) else columns
    if "schema" in value and isinstance(value.get("data"), list):
        return _columns(value["data"], notices, depth + 1)
    if _are_labels(value) and not any(isinstance(own, dict | list) for own in value.values()):
        return [_column("index", [*value], True), _column("value", [*value.values()])]
    if all(isinstance(own, dict) for own in value.values()) and (
        _are_labels(value) or all(own and _are_labels(own) for own in value.values())
    ):
        nested = all(dict in map(type, own.values()) for own in value.values())
        if _are_labels(value) or not nested:
            return _of_objects(value, notices)
    parts = {key: own for key, own in value.items() if _holds_data(own, depth + 1)}
    lists = {key: own for key, own in value.items() if isinstance(own, list)}
    lengths = {len(lists[key]) if key in lists else -1 for key in parts}
    flat = not any(isinstance(cell, dict | list) for own in parts.values() for cell in own)
    if flat and len(lengths) == 1 and -1 not in lengths:
        return [_column(key, own) for key, own in lists.items() if len(own) in lengths]
    if len(parts) > 1:
        raise ValueError(
            f"several parts of the JSON hold data: {listed(parts)}; pick one with {option('sheet')}"
        )
    return _columns(next(iter(parts.values()), None), notices, depth + 1)


def _part(value: Any, name: str) -> Any:
    """What is under the key `name`, at the top or within other objects."""
    objects = [value] if isinstance(value, dict) else []
    while objects:
        for own in objects:
            if name in own:
                return own[name] if isinstance(own[name], dict) else {name: own[name]}
        objects = [inner for own in objects for inner in own.values() if isinstance(inner, dict)]
    raise ValueError(f"the JSON has no part {quoted(name)}")


def read_json(text: str, part: str | None, notices: list[str]) -> Table | None:
    """None if the text is not JSON."""
    if not (opening := _OPENING.search(text, 0, _TITLES)):
        return None
    start = opening.start()
    try:
        value = _parsed(text.removesuffix("\n").removesuffix("```"), start)
    except json.JSONDecodeError as error:
        # A table may stand below a line of JSON, or have names in brackets.
        below = _TABLE_BELOW.match(text, text.find("\n", start) + 1) and error.lineno <= 3
        if not _SURELY_JSON.match(text) or below:
            return None
        raise ValueError(
            f"line {error.lineno}, column {error.colno}: the JSON is damaged or cut short "
            f"({error.msg}); mend it there"
        ) from None
    if text[:start].strip():
        if not _SURELY_JSON.match(text, start):
            return None
        notices.append("the lines above the JSON were taken as titles")
    try:
        if part is None and (run := read_run(value, lambda rows: _of_records(rows, notices))):
            return replace(run, notices=notices)
        columns = _columns(value if part is None else _part(value, part), notices)
    except (TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"the JSON is not a table in any known form ({error})") from None
    if len({len(own.cells) for own in columns}) != 1 or not len(columns[0].cells):
        raise ValueError("the JSON holds no data, or an index and data of different lengths")
    return Table(columns, None, notices)
