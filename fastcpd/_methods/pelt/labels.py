"""What each change is, and in which channels. A cost only says where, so this is read off after."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..._core.findings import Findings, Move
from ..._model.verdict.moved import moved_channels, segment_moments


def _label_regression(found: Findings, x: np.ndarray, names: tuple[Any, ...]) -> None:
    parts = [x[a:b] for a, b in pairwise([0, *found.places.tolist(), len(x)])]
    fits = np.array([np.linalg.lstsq(own[:, 1:], own[:, 0])[0] for own in parts])
    leads = (np.abs(np.diff(fits, axis=0)) * np.abs(x[:, 1:]).mean(axis=0)).argmax(axis=1)
    found.kinds, found.channels = ("coefficients",) * len(leads), ((0,),) * len(leads)
    found.moves = tuple(
        Move(f"coefficient of {names[k + 1]}", *fits[j : j + 2, k].tolist())
        for j, k in enumerate(leads.tolist())
    )


def label(found: Findings, x: np.ndarray, cost: Any, names: tuple[Any, ...]) -> None:
    count = len(found.places)
    if cost == "linear" and names:
        return _label_regression(found, x, names)
    found.straight = cost == "linear"
    found.kinds = ("trend" if cost == "linear" else "level",) * count
    if not count or cost == "linear" or (cost in ("l2", "poisson") and not names):
        return None
    lengths, means, variances = segment_moments(x, found.places)
    variances = variances + 1e-12 * np.diff(means, axis=0).var(axis=0) + 1e-250
    errors = variances / lengths
    scores = np.diff(means, axis=0) ** 2 / (errors[1:] + errors[:-1])
    if cost not in ("l2", "poisson"):
        spreads = np.diff(np.log(variances), axis=0) ** 2 / (2 / lengths[1:] + 2 / lengths[:-1])
        wider = spreads.max(axis=1) > scores.max(axis=1)
        found.kinds = tuple("variance" if own else "level" for own in wider)
        scores = np.where(wider[:, None], spreads, scores)
    if names:
        found.channels = tuple(moved_channels(scores))
    return None
