"""A drift across a coarse grid looks like small steps, and like changes in the noise."""

import math

import numpy as np

from fastcpd_kernels._structure.prepare import OPENING

from ..outline import Change
from ..prepare.ties import FEWEST_READINGS


def _unit(values: np.ndarray) -> float:
    """That of a series which mostly rests or moves by one; 0 for any other."""
    moves = np.abs(np.diff(values))
    if len(moves) < FEWEST_READINGS or np.mean(moves < 0.1 * moves.mean()) < 0.3:
        return 0.0
    moves.sort()
    unit = float(moves[(total := moves.cumsum()).searchsorted(total[-1] / 2)])
    moves = moves[moves > 0.1 * unit] / unit
    return unit * bool(len(moves) >= FEWEST_READINGS and np.mean(np.abs(moves - 1) < 0.4) > 0.8)


def beyond_rounding(changes: list[Change], values: np.ndarray) -> list[Change]:
    """Those of a moving level's `changes` that its rounding cannot explain, or only might."""
    unit, kept = _unit(opening := values[:OPENING]), []
    levels = len(np.unique(((opening - opening[0]) / unit).round())) if unit else 0
    for change in changes:
        before, after = values[: change.place][-64:], values[change.place :][:64]
        if change.kind in ("variance", "dynamics"):
            moves = max(np.abs(np.diff(side)).sum() for side in (before[-33:], after[:33])) / 32
            kept += [change] * bool(moves > 1.5 * (unit or max(_unit(before), _unit(after))))
        elif change.kind == "trend" or levels <= 3 or change.move is None:
            kept.append(change)
        # One that creeps over many levels rests at each for a while.
        elif (step := abs(change.move.after - change.move.before) / unit) > 2.5 or levels < 8:
            kept.append(change if step > 0.6 else change._replace(log_p=math.nan))
    return kept
