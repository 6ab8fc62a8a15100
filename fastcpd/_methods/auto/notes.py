"""What a reader should know about a result of `auto`, in plain words."""

from ..._core.advice import option
from ..._core.input import Rows
from ..._model.outline import Change, Outline
from ..._model.seasons.options import season_note
from ..._model.verdict.report import NEWEST_NOTE
from .noise import SHORTEST_FOR_NOISE
from .plan import Plan

_MOVED = (
    "It is clear that the level does not hold steady, but a slow drift could look the same, so a "
    "descriptive break marks what the eye sees and has no p-value."
)
_SHORT = f"Below {SHORTEST_FOR_NOISE} samples only the level and the trend are tested."
_SPELLS = (
    "Calm and wild spells come and go here, so only a change beyond those is tested. The plain "
    "ones are descriptive breaks, with no p-value."
)


def _newest(rows: Rows, found: Outline) -> str:
    last = found.transients[-2:].tolist()
    if rows.n - 1 not in last:
        return ""
    two = rows.n - 2 in last
    return (
        f"The last {'two samples stand' if two else 'sample stands'} out, from "
        f"{rows.timeline.name(rows.n - 1 - two)}. {NEWEST_NOTE}"
    )


def _doubt(rows: Rows, changes: list[Change], found: Outline, plan: Plan) -> str:
    marked = [
        change for change in changes if change.kind in ("level", "trend") and not change.tested
    ]
    if (
        len(marked) != 1
        or marked[0].kind != "level"
        or not found.plausibly_white
        or plan.rules.noise
    ):
        return _MOVED * bool(marked)
    return (
        f"{_MOVED} If you know that the samples are independent, test the step at "
        f"{rows.timeline.name(marked[0].place)} with {option('noise', 'white')}."
    )


def _drift(found: Outline, plan: Plan) -> str:
    if not found.wanders:
        return "It follows a trend, which is allowed for." * found.sloped
    transform = "log-returns" if found.logged else "diff"
    advice = f" To test its moves instead, pass {option('transform', transform)}."
    wanders = "The level wanders, so only what is too sudden for that counts as a change."
    return wanders + advice * (plan.request.transform is None)


def table_notes(n: int, changes: list[Change], periods: list[float]) -> tuple[str, ...]:
    marked = {change.kind in ("variance", "dynamics") for change in changes if not change.tested}
    said = [season_note(periods, False), _MOVED * (False in marked), _SPELLS * (True in marked)]
    return tuple(filter(None, [*said, _SHORT * (n < SHORTEST_FOR_NOISE)]))


def notes(
    rows: Rows, found: Outline, changes: list[Change], plan: Plan, held: bool, cycle: int
) -> tuple[str, ...]:
    kinds = {change.kind for change in changes if change.tested}
    said = [
        "Values are held between readings, so each was counted once." * held,
        season_note(found.periods, found.sharp),
        f"It goes through uneven cycles of about {cycle:,} samples."
        * (cycle > 4 and not found.periods),
        "It varies by factors rather than amounts, so its logarithms were tested." * found.logged,
        _drift(found, plan),
        _doubt(rows, changes, found, plan),
        _SPELLS * any(new.kind in ("variance", "dynamics") and not new.tested for new in changes),
        "The noise changes too: its model is a fit to the whole series."
        * bool(kinds & {"variance", "dynamics"} and not cycle),
        _SHORT * (rows.n < SHORTEST_FOR_NOISE),
        _newest(rows, found),
    ]
    return tuple(filter(None, said))
