"""A signal as the trees see it, a part at a time."""

from collections.abc import Iterator

import numpy as np

from fastcpd_kernels._describe.views import LAGS, fill_cells
from fastcpd_kernels._learnt.features import (
    COLUMNS,
    SCALES,
    feature_count,
    fill_features,
    fill_shapes,
)
from fastcpd_kernels._learnt.trees import Trees, predict

from ..._core.input import CHUNK, Rows
from ..._core.threads import spans

_CELLS_IN_A_MARGIN = 4
_GLIMPSES, _GLIMPSE = 16, 1 << 10  # Stretches of a long signal that give its units, and samples.
_WILDEST = 1e3  # Times the range of most samples. Beyond it, one would cost the sums their digits.
# Cells of all channels, and rows of features, that are held at once.
_PART, _ROWS = 1 << 15, 1 << 9


def cell_width(margin: int) -> int:
    return max(1, margin // _CELLS_IN_A_MARGIN)


def shortest(margin: int) -> int:
    return max(6, 2 * margin)


class Reading:
    """Each channel is put in units of its usual move, so that the user's units do not matter."""

    def __init__(self, rows: Rows, margin: int) -> None:
        self._rows, self.width = rows, cell_width(margin)
        self.cells, self._smooth = rows.n // self.width, margin // self.width // 2
        if rows.n <= _GLIMPSES * _GLIMPSE:
            parts = [rows.read_moderate()]
        else:
            starts = np.linspace(0, rows.n - _GLIMPSE, _GLIMPSES).astype(np.int64).tolist()
            parts = [rows.read_moderate(start, start + _GLIMPSE) for start in starts]
        values = np.sort(np.hstack(parts))
        moves = np.sort(np.hstack([np.abs(np.diff(part)) for part in parts]))
        low, self._centres, high = (
            values[:, values.shape[1] * k // 100, None] for k in (1, 50, 99)
        )
        usual = moves[:, : moves.shape[1] * 9 // 10 + 1].mean(axis=1)
        usual = np.where(usual > 0, usual, moves.mean(axis=1))
        self._units = np.where(usual > 0, usual, 1.0)[:, None]
        ranges = (high - low) / self._units + 1
        self._limits, self._spreads = _WILDEST * ranges, ranges[:, 0] / 4

    def parts(self) -> list[tuple[int, int]]:
        return spans(self.cells, max(_PART // self._rows.count, 4 * SCALES[-1]))

    def _sums(self, first: int, last: int) -> np.ndarray:
        """Channels × cells × columns, running from `first`."""
        rows, width = self._rows, self.width
        sums, spare = np.zeros((rows.count, last - first + 1, COLUMNS)), -(-LAGS[-1] // width)
        for start, stop in spans(last - first, max(CHUNK // width // rows.count, 1)):
            low, high = (first + start - spare) * width, (first + stop + spare) * width
            block = (
                rows.read_moderate(max(low, 0), min(high, rows.n)) - self._centres
            ) / self._units
            pads = [(0, 0), (max(-low, 0), max(high - rows.n, 0))]
            block = np.pad(block.clip(-self._limits, self._limits), pads, "reflect")
            block.flags.writeable, cells = False, np.empty((stop - start + 2 * spare, COLUMNS))
            for channel, values in enumerate(block):
                fill_cells(values, width, 0.0, cells), fill_shapes(values, width, cells)
                sums[channel, start + 1 : stop + 1] = cells[spare:-spare]
        return sums.cumsum(axis=1, out=sums)

    def features(self, cuts: np.ndarray) -> Iterator[np.ndarray]:
        """Rows for these edges of cells, which are in order and within a part or so."""
        first = max(int(cuts[0]) - SCALES[-1], 0)
        sums = self._sums(first, min(int(cuts[-1]) + SCALES[-1], self.cells))
        for start, stop in spans(len(cuts), _ROWS):
            rows = np.empty((stop - start, feature_count(len(sums))), np.float32)
            fill_features(
                sums, self._spreads, cuts[start:stop] - first, np.empty(COLUMNS + 4), rows
            )
            yield rows

    def scores(self, trees: Trees, first: int, last: int) -> np.ndarray:
        """At each edge from `first` to `last`: the chance of a change, smoothed over a margin."""
        cuts = np.arange(max(first - self._smooth, 1), min(last + self._smooth, self.cells))
        chances, done = np.zeros(last - first + 2 * self._smooth), cuts[0] - first + self._smooth
        for rows in self.features(cuts):
            predict(trees, rows, chances[done : done + len(rows)])
            done += len(rows)
        weights = np.bartlett(2 * self._smooth + 3)[1:-1]
        return np.convolve(chances, weights / weights.sum(), "valid")
