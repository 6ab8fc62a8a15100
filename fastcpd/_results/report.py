"""A detection in words, for a terminal or a notebook."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core.durations import seconds_in
from .._core.findings import UNSURE, Findings, Move
from .._core.input import Signal
from .._core.labels import count_from_end
from .html import page
from .states import main_kinds, state_figures
from .text import (
    NUMBERS,
    Size,
    counted,
    describe_move,
    describe_noise,
    listed,
    plain,
    printable,
    told_apart,
)

_MOST_MEASURED = 50  # Changes. The text of more has no intervals of size, as each takes a fit.
_MANY_RETURNS, _STRONGEST = 8, 5
_NEAR = 1 << 12  # Samples.


def label_text(label: Any) -> str:
    if isinstance(label, str) and re.fullmatch("[0-9a-f]{40}", label):
        return label[:10]  # A commit.
    return f"{label:.10g}" if isinstance(label, float) else printable(str(plain(label)))


def with_unit(name: str, unit: str) -> str:
    return printable(f"{name} ({unit})" if name and unit else name or unit)


def p_text(p: float) -> str:
    return "" if math.isnan(p) else "< 1e-12" if p < 1e-12 else f"{p:.2g}"


def _label(signal: Signal, position: int) -> str:
    """Empty if it says no more than the position."""
    if signal.in_seconds:
        digits = max(math.ceil(math.log10(signal.timed().timeline.rate or 1)), 3)
        return f"{label_text(round(float(signal.seconds(np.array([position]))[0]), digits))} s"
    if (index := signal.index) is None:
        return ""
    return "" if (text := label_text(index[position])) == str(position) else text


def subject(signal: Signal) -> str:
    """The columns that were used, and the period that they cover."""
    names = signal.rows.channels
    if names and names != tuple(range(len(names))):
        what = listed([with_unit(str(own), signal.units.get(str(own), "")) for own in names], 8)
    else:
        name = signal.name or ""
        what = with_unit(f"column {name}" if name == "0" else name, signal.unit)
    first, last = _label(signal, 0), _label(signal, signal.length - 1)
    return ", ".join(filter(None, [what, f"from {first or 0} to {last}" * bool(last)]))


class Entry(NamedTuple):
    """One change. A part that it does not have is empty."""

    position: str
    label: str
    what: str
    p: str
    interval: str
    labelled_interval: str

    def __str__(self) -> str:
        parts = [self.what]
        if self.p:
            parts.append(self.p if self.p.isalpha() else f"p {'= ' * (self.p[0] != '<')}{self.p}")
        if self.interval:
            parts.append(f"95% interval {with_unit(self.interval, self.labelled_interval)}")
        return f"  at {with_unit(self.position, self.label)}: {'; '.join(parts)}"


class Report(NamedTuple):
    signal: Signal
    found: Findings  # With its final kinds and p-values.
    rule: str
    move: Callable[[int], Move]
    jump: Callable[[int], Move | None]
    size_interval: Callable[[int], tuple[float, float]]
    states: Callable[[], np.ndarray]
    strengths: Callable[[], np.ndarray]
    skipped: int  # Samples that were missing.
    settings: dict[str, Any]

    @property
    def _pvalues(self) -> np.ndarray:
        assert self.found.pvalues is not None
        return self.found.pvalues

    @property
    def descriptive(self) -> np.ndarray:
        """Breaks without a p-value, beside changes that have one."""
        return np.isnan(self._pvalues) & self.found.describes

    def headline(self) -> str:
        breaks, rows = int(self.descriptive.sum()), self.signal.rows
        count = len(self.found.places) - breaks
        tested, marked = counted(count, "tested change"), counted(breaks, "descriptive break")
        if "at" in self.settings:
            sure = np.count_nonzero(self._pvalues <= self.settings["alpha"])
            found = f"{sure} of {counted(count, 'given date')} with a significant effect,"
        elif breaks:
            found = f"{tested} and {marked}" if count else f"{marked}, but no tested change,"
        elif count or self.found.whole or not (course := self.found.course):
            found = counted(count, "change") if count else "No change"
        else:
            found = (
                "No tested change" if course == UNSURE else f"{course.capitalize()}, with no break,"
            )
        channels = f" of {rows.count:,} channels" * bool(rows.channels)
        return f"{found}{self.asked} in {self.signal.length:,} samples{channels} ({self.rule})"

    @property
    def asked(self) -> str:
        """What limits the changes that are listed."""
        wordings = {"min_change": "of {} or more", "direction": "{}wards", "since": "since {}"}
        given = {
            name: label_text(self.settings[name])
            for name in wordings
            if name in self.settings and "at" not in self.settings
        }
        if given.get("since", "").startswith("-") and seconds_in(given["since"]):
            wordings["since"], given["since"] = "in the last {}", given["since"][1:]
        elif "since" in given and (count := count_from_end(self.signal.index, given["since"])):
            wordings["since"], given["since"] = "among the last {}", str(count)
        parts = [wordings[name].format(own) for name, own in given.items()]
        return " " * bool(parts) + ", ".join(parts) + "," * (len(parts) > 1)

    def _size(self, j: int, measured: bool) -> Size:
        rows, found = self.signal.rows, self.found
        row = found.channels[j][0] if rows.channels else 0
        low, high = self.size_interval(j) if measured else (0.0, 0.0)
        unit = (
            self.signal.units.get(str(rows.channels[row]), "")
            if rows.channels
            else self.signal.unit
        )
        place = int(found.places[j])
        near = rows.row(row).unchecked(max(place - _NEAR, 0), min(place + _NEAR, rows.n))
        return Size((low, high), unit, not (near < 0).any() and "transform" not in self.settings)

    def _what_moved(self, j: int, size: Size) -> str:
        kind, names = self.found.kinds[j], self.signal.rows.channels
        if not names:
            what, jump = describe_move(kind, self.move(j), "", size), self.jump(j)
            return f"{describe_move('level', jump, '', size)}, and {what}" if jump else what
        moved = [printable(str(names[row])) for row in self.found.channels[j]]
        noun = "channels" if len(moved) > 1 else "channel"
        where = f" in {noun} {listed(moved)}"
        if kind != "correlation" and len(moved) > 1:
            where += f", most in {moved[0]}"
        elif len(moved) > 2:
            where += f", most between {moved[0]} and {moved[1]}"
        return describe_move(kind, self.move(j), where, size)

    def entry(self, j: int, measured: bool = True) -> Entry:
        found, interval, labelled = self.found, "", ""
        position = int(self.signal.positions(found.places[j : j + 1])[0])
        searched = found.intervals is not None and "at" not in self.settings
        if searched and found.intervals is not None and not np.isnan(found.intervals[j, 0]):
            ends = self.signal.positions(found.intervals[j].astype(np.int64)).tolist()
            labels = [_label(self.signal, own) for own in ends]
            interval, labelled = "{} to {}".format(*ends), " to ".join(labels) * all(labels)
        p = p_text(self._pvalues[j]) or "descriptive" * found.describes
        what = self._what_moved(j, self._size(j, measured))
        if found.spans is not None and found.spans[j]:
            end = int(self.signal.positions(found.places[j : j + 1] + found.spans[j])[0])
            what += f", complete at {with_unit(str(end), _label(self.signal, end))}"
        return Entry(str(position), _label(self.signal, position), what, p, interval, labelled)

    def _left_out(self) -> list[str]:
        rows = self.signal.rows
        if rows.holes:
            holes = int(np.isnan(rows.array).sum()) + self.skipped * rows.count
            complete = int((~np.isnan(rows.array).any(axis=0)).sum())
            return [
                f"Left out: {counted(holes, 'missing value')}. Each channel was tested on the "
                f"rest, and all together on the {counted(complete, 'sample')} that none misses."
            ]
        why = "that some channel misses" if rows.channels else "with no value"
        left = f"Left out: {counted(self.skipped, 'sample')} {why}, which leaves {rows.n:,}."
        days_off = f"Left out: {counted(self.signal.holidays, 'sample')} on holidays."
        return [left] * (self.skipped > 0) + [days_off] * ("holidays" in self.settings)

    def _returns(self) -> str:
        """Many changes between a few states, in one line."""
        count = len(self.found.places)
        if count < _MANY_RETURNS or self.found.whole:
            return ""
        states = self.states()
        if not 1 < (number := int(states.max()) + 1) <= min(len(NUMBERS) - 1, count // 3):
            return ""
        times = f"It switches {np.count_nonzero(np.diff(states)):,} times between {NUMBERS[number]}"
        kinds = main_kinds(self.found)
        if self.signal.rows.channels or kinds not in ({"level"}, {"variance"}):
            return f"{times} states."
        figures = state_figures(self.signal.rows, self.found.places, states)
        noun, values = (
            ("levels", figures[0]) if "level" in kinds else ("sizes of noise", figures[1])
        )
        return f"{times} {noun}, {listed(told_apart(sorted(values)), len(NUMBERS))}."

    def _parts(self, limit: int | None) -> tuple[list[str], list[Entry], list[str]]:
        found, count, about = self.found, len(self.found.places), subject(self.signal)
        above = (
            [f"Series: {about}"] * bool(about)
            + self._left_out()
            + [describe_noise(found.noise, bool(found.details.get("logarithms")))]
        )
        above += filter(None, [self._returns()])
        shown, below = list(range(count)), []
        if limit and count > _STRONGEST:
            shown = sorted(
                np.argsort(-self.strengths().round(6), kind="stable")[:_STRONGEST].tolist()
            )
            above.append(f"The {NUMBERS[_STRONGEST]} strongest:")
            below.append(f"  and {count - _STRONGEST:,} more: see to_frame()")
        entries = [self.entry(j, len(shown) <= _MOST_MEASURED) for j in shown]
        if not np.isnan(self._pvalues).all():
            where = (
                "at that date if there were none"
                if "at" in self.settings
                else "in a series that has none"
            )
            below.append(f"p is the chance of so strong a change {where}.")
        if any("±" in entry.what for entry in entries):
            below.append("± spans the 95% interval of a size.")
        if any(re.search(r" \[\S+ to \S+\]", entry.what) for entry in entries):
            below.append("[ ] holds the 95% interval of a size, where that is uneven.")
        if found.transients is not None and (spikes := len(found.transients)):
            firsts = self.signal.positions(found.transients[:5]).tolist()
            where = ", ".join(_label(self.signal, own) or str(own) for own in firsts)
            below.append(
                f"Transients (brief spikes or dips, not counted as changes): {spikes:,}, "
                f"at {where}{', …' * (spikes > 5)}"
            )
        listed_any = not found.whole or self.descriptive.any()
        notes = [own for own in found.notes if listed_any or "descriptive break" not in own]
        return above, entries, [*below, *notes]

    def text(self, limit: int | None) -> str:
        above, entries, below = self._parts(limit)
        return "\n".join([self.headline(), *above, *map(str, entries), *below])

    def html(self, limit: int | None) -> str:
        above, entries, below = self._parts(limit)
        rows = [
            {"At": own.label, "Position": own.position, "What changed": own.what, "p": own.p}
            | {"95% interval": own.labelled_interval or own.interval}
            for own in entries
        ]
        return page(self.headline(), above, rows, below)
