"""`method="spectrum"`: changes in the power of any band, from a narrow line to the whole."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.findings import DECIBELS, Extras, Findings, Move, NoiseModel, Spectrogram
from ..._core.input import Rows
from ..._model.outline import Change
from ..._model.prepare.features import Family, Features
from ..._model.search.joint_shifts import Shifts
from ..._model.verdict.moved import moved_channels
from ..._model.verdict.report import kept_apart, listed_findings, topped_up
from ..._results.detection import Detection
from ..calls import run
from .dating import dated, narrowed
from .power import SHORTEST_FRAME, Resolution, bands, in_bands, powers, resolutions

_SHORTEST = 8 * SHORTEST_FRAME
_FEWEST_CELLS = 3  # In a segment.
_RANGE = 1e-14  # Of a channel's greatest power. Less is rounding.
_TO_DECIBELS = 10 / math.log(10)
_ALIKE = 0.3  # Decibels that segments of one state may differ by, however long they are.
_MOST_SHOWN = 8  # Bands in the table of segments.


class _View:
    """The logarithm of each band's power at one resolution, and the search for shifts in those."""

    def __init__(self, rows: Rows, resolution: Resolution, shortest: int, threads: int) -> None:
        self.resolution, self._bands = resolution, bands(resolution.frame // 2)
        power = in_bands(powers(rows, resolution, threads))
        self._units = power.max(axis=(1, 2)) + 1e-300
        power /= self._units[:, None, None]
        self._logs = logs = np.log(power + _RANGE, out=power).swapaxes(0, 1)
        cells = len(logs)

        def sums(start: int, width: int, out: np.ndarray) -> None:
            part = logs[start : start + len(out) * width].reshape(len(out), width, -1)
            out[:] = part.sum(axis=1).round(8)

        features = Features(cells, [Family(logs[0].size, 0.7, 0.3)], sums)
        fewest = max(-(-shortest // resolution.cell), _FEWEST_CELLS)
        self.search = Shifts(features, min(fewest, cells // 2), None, 1)

    def changes(self, alpha: float, wanted: int | None, shares: int) -> list[Change]:
        cell, offset, changes = self.resolution.cell, self.resolution.offset, []
        for shift in self.search.find(alpha / shares, wanted):
            squares = shift.squares.reshape(len(self._units), -1)
            moved = moved_channels(squares.max(axis=1)[None])[0]
            place, first, last = (int(at) * cell + offset for at in (shift[0], *shift[2:4]))
            log_p = min(shift.log_p + math.log(shares), 0.0)
            changes.append(Change(place, "spectrum", log_p, first, last, None, moved))
        return changes

    def _within(self, start: int, stop: int) -> np.ndarray:
        """The cells that lie wholly between these samples, or else the nearest."""
        cell, reach = self.resolution.cell, self.resolution.frame - self.resolution.hop
        first = min(-(-start // cell), len(self._logs) - 1)
        return self._logs[first : max((stop - reach) // cell, first + 1)]

    def compared(
        self, row: int, start: int, place: int, stop: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each band's change in ln power, and its standard error were the cells independent."""
        old, new = (self._within(*side)[:, row] for side in ((start, place), (place, stop)))
        spread = (len(old) * old.var(axis=0) + len(new) * new.var(axis=0) + 1) / (
            len(old) + len(new)
        )
        return new.mean(axis=0) - old.mean(axis=0), np.sqrt(spread / len(old) + spread / len(new))

    def decibels(self, rows: Any, bands: Any, start: int, stop: int) -> np.ndarray:
        """The mean power there of a band or of several, and its standard error."""
        power = np.exp(self._within(start, stop)[:, rows, bands])
        mean = power.mean(axis=0)
        error = power.std(axis=0) / mean / math.sqrt(len(power))
        return _TO_DECIBELS * np.array([np.log(mean) + np.log(self._units[rows]), error])

    @property
    def coarse(self) -> range:
        """The numbers of up to 32 bands that divide the spectrum evenly."""
        count = min(self.resolution.frame // 2, 32)
        return range(len(self._bands) + 1 - 2 * count, len(self._bands) + 1 - count)

    def frequencies(self, band: int) -> np.ndarray:
        """Its edges, in cycles a sample."""
        return ((self._bands[band] + 0.5) / self.resolution.frame).clip(max=0.5)


@dataclass
class _Pictures(Extras):
    levels: dict[str, np.ndarray]
    profile: np.ndarray  # Decibels and their errors × bands × segments.
    threads: int

    def parameters(self, row: Rows) -> dict[str, np.ndarray]:
        return self.levels

    def traits(self, row: Rows) -> dict[str, np.ndarray]:
        return {
            f"{name}[{band}]": values
            for name, each in zip(("coef", "se"), self.profile, strict=True)
            for band, values in enumerate(each)
        }

    def spectrogram(self, row: Rows) -> Spectrogram:
        frame, _, cell = resolution = resolutions(row.n, 1)[0]
        power = powers(row, resolution, self.threads)[0]
        edges = (resolution.offset + cell * np.arange(len(power) + 1)).clip(max=row.n - 1)
        decibels = 10 * np.log10(power + _RANGE * power.max() + 1e-300)
        return Spectrogram(edges, (np.arange(frame // 2 + 1) + 0.5) / frame, decibels.T)


def _surest(rises: np.ndarray, errors: np.ndarray) -> int:
    return int((np.abs(rises) / errors).round(6).argmax())


def _band_name(low: float, high: float, rate: float | None) -> str:
    digits = 2 + int(math.log10(high / (high - low)) + 0.5)
    low, high = (float(f"{edge:.{digits}g}") for edge in (low, high))
    return f"{low:.10g} to {high:.10g} {'Hz' if rate else 'cycles a sample'}"


def _measured(rows: Rows, changes: list[Change], view: _View, threads: int) -> Findings:
    """Each change is named by the band that tells its two sides apart most surely."""
    edges, rate = [0, *(change.place for change in changes), rows.n], rows.timeline.rate
    moves, limits, sizes, distances, moved = [], [], [], [], dict[str, tuple[int, int]]()
    for j, change in enumerate(changes):
        rises, errors = view.compared(row := change.lead, *edges[j : j + 3])
        band = _surest(rises, errors)
        limits.append(view.frequencies(band) * (rate or 1.0))
        name = _band_name(limits[-1][0], limits[-1][1], rate)
        sides = (view.decibels(row, band, *edges[k : k + 2]).tolist() for k in (j, j + 1))
        (before, after), doubts = zip(*sides, strict=True)
        moves.append(Move(DECIBELS + name, before, after))
        sizes.append(after - before + 1.96 * math.hypot(*doubts) * np.array([-1, 1]))
        real = np.maximum(rises**2 - errors**2, 0)[: view.resolution.frame // 2]
        distances.append(_TO_DECIBELS * math.sqrt(real.mean()))
        name += f", {rows.channels[row]}" if rows.channels else ""
        moved.setdefault(name, (row, band))
    # States are told apart by the bands that moved, and by a coarse spectrum.
    leads = sorted({row for row, _ in moved.values()}) or [0]
    columns = [*moved.values(), *((row, band) for row in leads for band in view.coarse)]
    owners, numbers = np.transpose(columns)
    profile = np.array([view.decibels(owners, numbers, *span) for span in pairwise(edges)])
    profile[:, 1] = np.hypot(profile[:, 1], _ALIKE)
    levels = {f"dB[{name}]": profile[:, 0, k] for k, name in enumerate([*moved][:_MOST_SHOWN])}
    found = listed_findings(changes, view.search.noise(view.resolution.frame // 2))
    found.moves, found.describes = tuple(moves), False
    found.extras = _Pictures(levels, profile.transpose(1, 2, 0), threads)
    found.bands, found.size_intervals = (np.reshape(x, (-1, 2)) for x in (limits, sizes))
    # A change that is only just significant has a strength of about 1, as for other methods.
    sureness = np.array([min(change.log_p / math.log(0.05), 1.0) for change in changes])
    found.strengths = sureness * np.sqrt(1 + np.array(distances))
    found.channels = tuple(change.channels for change in changes) if rows.channels else ()
    return found


def _find(rows: Rows, request: Request, min_size: int | None) -> Findings:
    rows.require(max(_SHORTEST, 2 * (min_size or 0)), "the spectrum method")
    scales, wanted = resolutions(rows.n, rows.count), request.n_changes
    views = [_View(rows, scale, min_size or 1, request.threads) for scale in scales]

    def found(count: int | None) -> list[Change]:
        """Those of short frames come first, since they are dated more sharply."""
        changes: list[Change] = []
        for view in reversed(views):
            cell, rough = view.resolution.cell, view.changes(request.alpha, count, len(views))
            edges = sorted([0, *(change.place for change in changes + rough), rows.n])
            for change in rough:
                near = (old for old in changes if abs(old.place - change.place) <= 2 * cell)
                if any(near) or any(map(change.coincides, changes)):
                    edges.remove(change.place)
                    continue
                at = edges.index(change.place)
                around = edges[at - 1], edges[at + 1], min_size or 1
                band = _surest(*view.compared(change.lead, *edges[at - 1 : at + 2]))
                sharp = dated(rows, *narrowed(rows, change, view.resolution, band, around), *around)
                edges[at] = sharp.place
                changes.append(sharp)
        return kept_apart(sorted(changes, key=lambda change: change.place), rows.n, min_size or 1)

    changes = found(None)
    if wanted is not None:
        strengths = _measured(rows, changes, views[0], 1).strengths
        assert strengths is not None
        changes = [changes[j] for j in np.argsort(-strengths.round(6), kind="stable")[:wanted]]
        changes = topped_up(wanted, changes, found, rows.n, min_size)
        request.require_count(len(changes))
    result = _measured(rows, changes, views[0], request.threads)
    kinds = result.noise.name.removeprefix("by channel: ")
    result.noise = NoiseModel(f"of the bands' powers, {kinds}")
    result.settings = {"min_size": min_size}
    result.details = {"frames": [scale.frame for scale in scales]}
    return result


def find_joint(rows: Rows, request: Request, min_size: int | None = None) -> Findings:
    size = None if min_size is None else checks.whole("min_size", min_size, 1)
    return _find(rows, request, size)


def find(rows: Rows, request: Request, **options: Any) -> list[Findings]:
    return [find_joint(row, request, **options) for row in rows.each()]


@documented
def detect_spectrum(
    x: Any,
    *,
    rate: float | None = None,
    min_size: int | str | None = None,
    since: Any = None,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Find changes in the power of any band of frequencies, from a narrow line to the whole.

    Each change names the band that moved most surely, and its size is in decibels.

    The method is our own. It averages periodograms as in Welch, "The Use of Fast Fourier Transform
    for the Estimation of Power Spectra" (1967).

    Args:
        x: One series, or a table with a row for each sample and a column for each channel.

    Examples:
        >>> t = np.arange(20_000) / 1000
        >>> hum = 0.5 * np.sin(2 * np.pi * 50 * t) * (t >= 12)
        >>> x = hum + np.random.default_rng(0).standard_normal(len(t))
        >>> fastcpd.detect_spectrum(x, rate=1000).labels.round()
        array([12.])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run("spectrum", x, missing, request, rate=rate, min_size=min_size, since=since)
