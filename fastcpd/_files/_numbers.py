"""Numbers and missing values as people write them."""

import contextlib
import re
from collections import Counter
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._core.advice import option
from ._table import Column, listed, quoted
from ._units import common_unit, duration, split_unit

_WORDS = "na n/a n.a. n.a nan -nan null none nil missing nd n.d. <na> nat \\n"
_SIGNS = ". .. ... … - -- --- – — ? : *"
MISSING = frozenset(["", *f"{_WORDS} {_SIGNS} #na #nv".split()])
_FLAGS = r"(?:[bcdefnpruz]|[bdepu]{2,3})"  # Statistical offices mark breaks and estimates so.
_FLAGGED = re.compile(rf"(.*\d)(?: ({_FLAGS})|(\*))")
_NO_VALUE = re.compile(rf"#N/.|#[^\s!?]+[!?]|##+|\*+|: ?{_FLAGS}")
_LOOKALIKES = str.maketrans("−–－０１２３４５６７８９．，", "---0123456789.,")
_SCALES = {"K": 1e3, "k": 1e3, "M": 1e6, "B": 1e9}
_GROUP = "[ '’\u00a0\u202f\u2009]"
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"


def _pattern(point: str, group: str) -> str:
    indian = rf"[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    whole = rf"[1-9]\d{{0,2}}(?:(?:{group}|{_GROUP})\d{{3}})+|{indian}|\d+"
    return (
        rf"[+-]?(?:(?:(?:{whole})(?:{point}\d*)?|{point}\d+){_EXPONENT}[KkMB]?|(?i:inf|infinity))"
    )


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_EITHER = re.compile("|".join(_PATTERNS.values()))
_DRESS = re.compile(r"^([+-]?)[$€£¥]\s*|\s*[%$€£¥]$")

BEYOND_A_LIMIT = re.compile(r"^[<>≤≥]=? ?(?=[\d.,+-])")


def is_missing(text: str) -> bool:
    return text.lower() in MISSING or (text[0] in "#*:" and bool(_NO_VALUE.fullmatch(text)))


def _bare(text: str) -> str:
    """Without signs of currency, percent and limits, and with every kind of minus in front."""
    text = BEYOND_A_LIMIT.sub("", text)
    if not text.isascii():
        text = text.translate(_LOOKALIKES)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return _DRESS.sub(lambda match: match[1] or "", text)


def is_number(text: str) -> bool:
    return len(text) < 400 and _EITHER.fullmatch(_bare(text)) is not None


def is_quantity(text: str) -> bool:
    """A number with a unit, or a duration."""
    number, unit = split_unit(text)
    return bool(unit and is_number(number)) or duration(text) is not None


def marks_allowed(texts: Any) -> set[str]:
    """The decimal marks under which all of these that are numbers can be read."""
    bare = [_bare(text) for text in texts if is_number(text)]
    return {
        mark for mark, pattern in _PATTERNS.items() if all(re.fullmatch(pattern, t) for t in bare)
    }


def _convert(text: str, mark: str) -> float:
    text = re.sub(_GROUP, "", _bare(text)).replace("," if mark == "." else ".", "")
    scale = _SCALES.get(text[-1])
    text = text[:-1] if scale else text
    return float(text.replace(",", ".").replace("d", "e").replace("D", "e")) * (scale or 1)


def _pick_mark(column: Column, texts: Any, delimiter: str | None, elsewhere: set[str]) -> str:
    allowed = marks_allowed(texts)
    if not allowed:
        examples = [next(t for t in texts if marks_allowed([t]) == {mark}) for mark in ".,"]
        raise ValueError(
            f"column {quoted(column.name)} mixes decimal marks, as in {quoted(examples[0])} and "
            f"{quoted(examples[1])}"
        )
    marked = [text for text in texts if "." in text or "," in text]
    if len(allowed) == 1 or not marked:
        return max(allowed)
    own = "." if "." in marked[0] else ","
    other, bare = "." if own == "," else ",", len(marked) < len(texts)
    # Three decimals throughout is an ordinary way to print; three or none is how thousands look.
    hundreds = any(re.fullmatch(r"-?[1-9]\d\d", text) for text in texts)
    if elsewhere == {own} or (own == "." and delimiter != ";" and not (bare and hundreds)):
        return own
    if elsewhere == {other} and (delimiter == "," or own == "." or bare):
        return other
    if own == "," == delimiter and hundreds:
        return other
    raise ValueError(
        f"in column {quoted(column.name)}, {quoted(marked[0])} may be a decimal or a number in the "
        f"thousands; name the decimal mark with {option('decimal', '.')} or "
        + option("decimal", ",")
    )


def _refuse_cell(column: Column, text: str) -> NoReturn:
    raise ValueError(
        f"line {(column.cells == text).idxmax()}: {quoted(text)} in column {quoted(column.name)} "
        f"is not a number; if it marks a missing value, say so with {option('na_values')}; if the "
        f"table starts later, give its {option('header')} line"
    )


def _in_bytes(column: Column, texts: list[str]) -> list[tuple[str, float]]:
    """Sizes as ls and du write them, if the name says so or bytes lie closer than billions."""
    if not any(text[-1] == "B" for text in texts):
        return []
    matches = [re.fullmatch(r"(\d+(?:[.,]\d+)?) ?([BKMGT]?)", own, re.I) for own in texts]
    if len(parts := [(own[1], own[2].upper()) for own in matches if own]) < len(texts):
        return []
    sizes = [(number, 1024.0 ** "BKMGT".index(letter)) for number, letter in parts]
    values = np.array([float(number.replace(",", ".")) * factor for number, factor in sizes])
    marked = np.array([letter == "B" for _, letter in parts])[values > 0]
    logs = np.log10(values[values > 0])
    named = re.search(
        r"^size$|(?<![a-z])(?:bytes?|mem|memory|rss|disk|file.?size)(?![a-z])", column.name, re.I
    )
    closer = marked.any() and not marked.all() and np.ptp(logs) < np.ptp(logs + 9 * marked)
    return sizes if named or closer else []


def _without_flags(texts: list[str], notices: list[str]) -> list[str]:
    """Letters after some of the numbers are flags, if those are of a size with the others."""
    matches = [_FLAGGED.fullmatch(text) for text in texts]
    bare = [own[1] if own else text for own, text in zip(matches, texts, strict=True)]
    flags, marked = sorted({own[2] or own[3] for own in matches if own}), np.array(matches, bool)
    if not flags or marked.all() or not all(map(is_number, bare)):
        return texts
    sizes = np.abs([_convert(text, max(marks_allowed([text]))) for text in bare])
    usual, flagged = sizes[~marked], np.median(sizes[marked])
    if not usual.min() / 30 <= flagged <= 30 * usual.max():
        return texts
    notices.append(f"{listed(flags)} after a number was read as a flag, and left out")
    return bare


def _split_units(column: Column, texts: list[str], notices: list[str]) -> list[tuple[str, float]]:
    """Each text's number, and the factor that brings it to one unit, which the column then has."""
    if sizes := _in_bytes(column, texts):
        column.unit = "B"
        notices.append(f"column {quoted(column.name)} was read as bytes, 1,024 to a K")
        return sizes
    if not all(map(is_number, texts)):
        texts = _without_flags(texts, notices)
    if all(map(is_number, texts)):
        signs = {sign for text in texts[:100] for sign in "%$€£¥" if sign in text}
        column.unit = column.unit or (signs.pop() if len(signs) == 1 else "")
        if scaled := [text for text in texts if text[-1] in _SCALES]:
            factor = _SCALES[scaled[0][-1]]
            notices.append(f"letters were read as multipliers: {scaled[0][-1]} is {factor:,.0f}")
        return [(text, 1.0) for text in texts]
    seconds = list(map(duration, texts))
    parts = [
        split_unit(text) if own is None else ("1", "s")
        for text, own in zip(texts, seconds, strict=True)
    ]
    for text, (number, _) in zip(texts, parts, strict=True):
        if not is_number(number):
            _refuse_cell(column, text)
    if any(own is not None for own in seconds):  # As in 59.87 beside 1:01.20.
        parts = [(number, unit or "s") for number, unit in parts]
    # A zero needs no unit.
    units = Counter(unit for number, unit in parts if unit or number.strip("0.,"))
    if (common := common_unit(units)) is None:
        rarest = units.most_common()[-1][0]
        text = next(text for text, own in zip(texts, parts, strict=True) if own[1] == rarest)
        if units.most_common()[0][0] == "":
            _refuse_cell(column, next(text for text in texts if not is_number(text)))
        raise ValueError(
            f"line {(column.cells == text).idxmax()}: column {quoted(column.name)} mixes units "
            f"that cannot be converted ({listed(own or 'none' for own in units)}), as in "
            f"{quoted(text)}; write them in one unit"
        )
    column.unit, factors = common
    if any(own is not None for own in seconds):
        column.unit, factors = "s", {unit: own / factors["s"] for unit, own in factors.items()}
        if re.search(r"h:mm(?!:)", column.name, re.I):
            seconds = [own and 60 * own for own in seconds]
        elif all(text.count(":") == 1 for text in texts):
            notices.append(
                f"{quoted(texts[0])} was read as minutes and seconds; for hours and minutes, put "
                "(h:mm) in the column's name"
            )
    elif len({*factors.values()}) > 1:
        notices.append(
            f"column {quoted(column.name)} mixes {listed(own or 'none' for own in units)}; all "
            f"were brought to {quoted(column.unit or 'plain numbers')}"
        )
    return [
        (number, factors.get(unit, 1.0) if own is None else own)
        for (number, unit), own in zip(parts, seconds, strict=True)
    ]


def parse_numbers(
    column: Column,
    decimal: str | None,
    delimiter: str | None,
    elsewhere: set[str],
    notices: list[str],
) -> np.ndarray:
    """The column as float64. `elsewhere` holds the marks that the other columns allow."""
    cells = column.cells
    if cells.dtype.kind in "biuf":
        return cells.to_numpy(np.float64, na_value=np.nan)
    if cells.dtype.kind == "m":
        column.unit = "s"
        return cells.dt.total_seconds().to_numpy()
    texts = cells.to_numpy(object)
    with contextlib.suppress(ValueError, OverflowError):  # The usual cases need no second look.
        if decimal != "," and marks_allowed(texts[:200]) == {"."}:
            return texts.astype(np.float64)
        return texts.astype(np.int64).astype(np.float64)
    codes, distinct = pd.factorize(texts)
    present = np.flatnonzero([not is_missing(text) for text in distinct])
    if limits := [code for code in present if BEYOND_A_LIMIT.match(distinct[code])]:
        notices.append(
            f"{np.isin(codes, limits).sum():,} values in column {quoted(column.name)} lie beyond a "
            f"limit, such as {quoted(distinct[limits[0]])}; each was read as its limit"
        )
    stated = [BEYOND_A_LIMIT.sub("", text) for text in distinct[present]]
    parts = _split_units(column, stated, notices)
    # Beside 950 ms, 1.204 s is no number in the thousands.
    alike = {factor for number, factor in parts if "." in number or "," in number} or {1.0}
    numbers = [number for number, factor in parts if factor in alike]
    mark = decimal or _pick_mark(column, numbers, delimiter, elsewhere)
    pattern, values = re.compile(_PATTERNS[mark]), np.full(len(distinct), np.nan)
    for code, (number, factor) in zip(present, parts, strict=True):
        if not pattern.fullmatch(_bare(number)):
            _refuse_cell(column, distinct[code])
        value = _convert(number, mark)
        values[code] = value if factor == 1 else float(f"{value * factor:.15g}")
    return values[codes]
