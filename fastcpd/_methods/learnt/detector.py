"""Finds changes with a `Learnt` model, a part of the signal at a time."""

import os
from typing import Any

import numpy as np

from fastcpd_kernels._learnt.trees import peaks_of

from ..._core.advice import argument
from ..._core.driver import Request
from ..._core.findings import Findings, Move, NoiseModel
from ..._core.input import Rows
from ..._core.progress import progress
from ..._core.threads import map_chunks
from ..._model.describe.marks import move_of_size
from ..registry import finder
from .model import Learnt, require_channels, require_rate
from .reading import Reading, shortest

OPTIONS = ("model", "since")
_NOISE = NoiseModel("not modelled")
_NOTE = "A learnt model marks what was marked for it, and tests nothing; alpha plays no part."
_BY_DEFAULT = "This model gives the default's answers, since its trees were not clearly better."
_TRANSFORMED = "The answer holds only if the model was learnt from series with the same transform."
_SIDE = 12  # Margins on either side of a change that say what moved.


def loaded(model: Any) -> Learnt:
    if not isinstance(model, Learnt | str | os.PathLike):
        raise TypeError(f"model must come from fastcpd.learn, or be its file; not {model!r}")
    return model if isinstance(model, Learnt) else Learnt.load(model)


def _peaks(rows: Rows, model: Learnt, request: Request) -> tuple[np.ndarray, np.ndarray]:
    """Their places, and their heights over the threshold."""
    facts, wanted = model._facts, request.n_changes
    reading = Reading(rows, facts.margin)
    reach = facts.reach * (facts.margin // reading.width)

    def in_part(part: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        first = max(part[0] - reach - 1, 0)
        scores = reading.scores(model._trees, first, min(part[1] + reach, reading.cells))
        cells = first + peaks_of(scores, reach, facts.threshold if wanted is None else 0.0)
        cells = cells[(cells >= part[0]) & (cells < part[1])]
        cells = np.sort(cells[np.argsort(-scores[cells - first], kind="stable")[:wanted]])
        advance()
        return cells * reading.width, scores[cells - first] / facts.threshold

    with progress("reading", len(parts := reading.parts())) as advance:
        found = map_chunks(in_part, parts, request.threads)
    places, heights = map(np.concatenate, zip(*found, strict=True))
    request.require_count(len(places))
    kept = np.sort(np.argsort(-heights, kind="stable")[:wanted])
    return places[kept], heights[kept]


def _what_moved(rows: Rows, start: int, place: int, stop: int) -> tuple[str, Move, tuple[int, ...]]:
    """The trees do not say, so this is the plainest difference between the two sides."""
    sides = np.split(rows.read(start, stop), [place - start], axis=1)
    means = np.array([side.mean(axis=1) for side in sides])
    spreads = np.array([side.std(axis=1) for side in sides])
    gaps = np.abs([means[1] - means[0], spreads[1] - spreads[0]]) / (spreads.sum(axis=0) + 1e-100)
    sizes = gaps.max(axis=0)
    lead, *others = (int(row) for row in np.argsort(-sizes) if 2 * sizes[row] >= sizes.max())
    if gaps[0, lead] > max(gaps[1, lead], 0.15) or min(side.shape[1] for side in sides) < 3:
        return "level", Move("mean", *means[:, lead].tolist()), (lead, *others)
    return *move_of_size(sides[0][lead], sides[1][lead]), (lead, *others)


def find_joint(rows: Rows, request: Request, model: Learnt) -> Findings:
    facts = model._facts
    require_channels(rows, facts.channels, argument("x"), "the model")
    require_rate(rows, facts.rate, argument("x"), "the model")
    if facts.uses_default:
        (found,) = finder("auto")(rows, request)
        found.settings = found.settings | {"model": model.name}
        found.notes = (*found.notes, _BY_DEFAULT)
        return found
    rows.require(shortest(facts.margin), f"a model with a margin of {facts.margin}")
    places, strengths = _peaks(rows, model, request)
    edges = [0, *places.tolist(), rows.n]
    moved, side = [], _SIDE * facts.margin
    for start, place, stop in zip(edges, edges[1:], edges[2:], strict=False):
        moved.append(_what_moved(rows, max(start, place - side), place, min(stop, place + side)))
    kinds, moves, channels = zip(*moved, strict=True) if moved else ((), (), ())
    notes = (_NOTE, _TRANSFORMED) if request.transform else (_NOTE,)
    return Findings(
        places, kinds, _NOISE, settings={"alpha": None, "model": model.name}, notes=notes,
        moves=moves, strengths=strengths, channels=channels if rows.channels else (),
        modelled=False,
    )  # fmt: skip


def find(rows: Rows, request: Request, model: Learnt) -> list[Findings]:
    return [find_joint(row, request, model) for row in rows.each()]
