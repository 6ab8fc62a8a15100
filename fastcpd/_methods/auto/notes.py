"""What a reader should know about a result of `auto`, in plain words."""

from ..._core.input import Rows
from ..._model.outline import Change, Outline
from ..._model.seasons.options import season_note
from .noise import SHORTEST_FOR_NOISE
from .plan import Plan

_NOISES = {
    "white": "independent from sample to sample",
    "ar": "autoregressive",
    "long-memory": "of long memory",
}
_DESCRIPTIVE = (
    "Descriptive breaks mark what the eye sees. Chance alone could make them, so they carry no "
    "p-value."
)
_SPELLS = "Calm and wild spells come and go here, so only a change beyond those passes the test."


def _newest(rows: Rows, found: Outline) -> str:
    last = found.transients[-2:].tolist()
    if rows.n - 1 not in last:
        return ""
    two = rows.n - 2 in last
    return (
        f"The last {'two samples stand' if two else 'sample stands'} out, from "
        f"{rows.timeline.name(rows.n - 1 - two)}. It is too soon to tell a change from a spike."
    )


def _doubt(rows: Rows, found: Outline, changes: list[Change]) -> str:
    if found.doubt is None:
        return ""
    place, noise = found.doubt
    if any(own.tested and own.first <= place <= own.last for own in changes):
        return ""
    opening = f"A step at {rows.timeline.name(place)} would be significant"
    if noise == "slope":
        return (
            f"{opening}, but a gentle slope fits nearly as well. If there can be none, pass "
            "method='level-shift'."
        )
    return (
        f"{opening} if the noise is {_NOISES[noise]}, but slower noise could have made it. "
        f"If you know, pass noise={noise!r}."
    )


def _drift(found: Outline, plan: Plan) -> str:
    if not found.wanders:
        return "It follows a trend, which is allowed for." * found.sloped
    transform = "log-returns" if found.logged else "diff"
    advice = f" To test its moves instead, pass transform={transform!r}."
    wanders = "The level wanders, so only what is too sudden for that counts as a change."
    return wanders + advice * (plan.request.transform is None)


def notes(
    rows: Rows, found: Outline, changes: list[Change], plan: Plan, held: bool
) -> tuple[str, ...]:
    kinds = {own.kind for own in changes if own.tested}
    open_ended = plan.request.n_changes is None and "level" in plan.kinds
    said = [
        "Values are held between readings, so each was counted once." * held,
        season_note(found.periods, found.sharp),
        "It varies by factors rather than amounts, so its logarithms were tested." * found.logged,
        _drift(found, plan),
        _DESCRIPTIVE * (not all(own.tested for own in changes)),
        _SPELLS * any(own.kind == "variance" and not own.tested for own in changes),
        "The noise changes too: its model is a fit to the whole series."
        * bool(kinds & {"variance", "dynamics"} and not plan.cyclic),
        f"Below {SHORTEST_FOR_NOISE} samples only the level and the trend are tested."
        * (rows.n < SHORTEST_FOR_NOISE),
        _doubt(rows, found, changes) * open_ended,
        _newest(rows, found),
    ]
    return tuple(filter(None, said))
