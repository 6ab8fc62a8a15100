"""Climbs to the set of atoms with the most evidence."""

import math
from collections.abc import Iterator
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._structure.scan import INFORMATION, SCORE
from fastcpd_kernels._structure.seasons import whiten

from ..._core.products import dot
from ..atoms import BEND, MOST_SPIKES, PULSE, SPIKE, STEP, Atom
from ..noise.evidence import Fit, Model
from ..verdict.pvalues import is_overfitted
from .scan import scan_of
from .white import robust_deviation, white_segments

_MOST_ATOMS = 96  # The work grows as the cube of this.
# The noise that stands in for a missing change hides it, so an offer that promises a loss is tried.
_WORTH_TRYING = {STEP: -7.0, BEND: -5.0, PULSE: -3.0, SPIKE: -1.0}
_REVIEW = 8  # Atoms between looks at whether they are only the noise's heavy tail.
_WIDE_GAP = 8  # Usual steps.
_SURE = 4.0
_NEAR_MISS = 2.5
_BETTER = 1e-6
_SPIKY = 12.0  # A kurtosis at which the spectrum shows a few events, and not the noise.


class Outcome(NamedTuple):
    fit: Fit
    empty: Fit
    crowded: bool  # There may be more changes than one fit can hold.


def is_spaced(atoms: list[Atom], model: Model) -> bool:
    edges = sorted([edge for atom in atoms for edge in atom.edges])
    bends = sorted([atom.place for atom in atoms if atom.kind == BEND])
    return all(
        b - a >= model.rules.shortest_inner for own in (edges, bends) for a, b in pairwise(own)
    )


def _pruned(fit: Fit) -> Fit:
    """Without the atoms that do not pay. Neighbours go one at a time: they prop each other."""
    while fit.atoms and min(margins := fit.margins(fit.ratios)) < 0:
        padded = [math.inf, *margins, math.inf]
        weakest = [
            atom
            for j, atom in enumerate(fit.atoms)
            if margins[j] < min(0, padded[j]) and margins[j] <= padded[j + 2]
        ]
        smaller = fit.without(weakest)
        if len(weakest) > 1 and smaller.score < fit.score:
            smaller = fit.without([fit.atoms[margins.index(min(margins))]])
        fit = smaller
    return fit


def _redated(fit: Fit) -> Fit:
    """With each atom at its best date, and credited with the dates that are nearly as good."""
    for _ in range(3 if fit.changes else 0):
        moves = list(map(scan_of(fit).redate, range(len(fit.atoms))))
        widths = [sum([own.width for own in datings]) for _, datings in moves]
        fit.credit(dict(zip(fit.atoms, widths, strict=True)))
        moved = [j for j, (atom, _) in enumerate(moves) if atom != fit.atoms[j]]
        # Two neighbours that both move may spoil each other.
        for chosen in [moved, moved[::2], moved[1::2]] if len(moved) > 1 else [moved] * len(moved):
            atoms = [moves[j][0] if j in chosen else own for j, own in enumerate(fit.atoms)]
            if is_spaced(atoms, fit.model):
                other = Fit(fit.model, dict(zip(atoms, widths, strict=True)))
                if other.score > fit.score + _BETTER:
                    fit = other
                    break
        else:
            break
    return fit


def _settled(fit: Fit) -> Fit:
    while (smaller := _pruned(fit := _redated(fit))) is not fit:
        fit = smaller
    return fit


def _room(fit: Fit) -> int:
    return min(_MOST_ATOMS, max(1, int(fit.model.freedom) // 3)) - len(fit.atoms)


def _split_pulses(fit: Fit) -> Iterator[Fit]:
    """A pulse that does not return to where it began is two steps."""
    steps = scan_of(fit).shapes[STEP]
    for atom in fit.atoms:
        if atom.kind == PULSE:
            gain = steps[SCORE, atom.stop] ** 2 / steps[INFORMATION, atom.stop]
            if gain > 2 * _SURE * fit.scale**2:
                others = {key: own for key, own in fit.widths.items() if key != atom}
                halves = {Atom(edge, STEP): fit.widths[atom] / 2 for edge in atom.edges}
                yield Fit(fit.model, others | halves)


def _extensions(fit: Fit) -> list[Fit]:
    """The fit with the best offer of each kind, and with all sure steps."""
    scan = scan_of(fit)
    offers = [steps := scan.offers(STEP), scan.box_offer(PULSE)]
    offers += [scan.offers(BEND)] if fit.model.rules.bends else []
    offers += [scan.box_offer(SPIKE)] if len(fit.atoms) - fit.changes < MOST_SPIKES else []
    bests = [max(own) for own in offers if own]
    outclassed = max(bests).promise / 2 - 8 if bests else 0.0
    bests = [own for own in bests if own.promise > max(_WORTH_TRYING[own.atom.kind], outclassed)]
    fit.model.prepare([own.atom for own in bests])
    options = [*(fit.adding({own.atom: own.width}) for own in bests), *_split_pulses(fit)]
    sure = sorted([own for own in steps if own.promise > _SURE], reverse=True)[: _room(fit)]
    if len(sure) > 1:
        options.append(fit.adding({own.atom: own.width for own in sure}))
    return options


def _climb(best: Fit) -> Fit:
    """Add atoms while that pays. One that nearly does gets its date put right, and a partner."""
    fit, review = best, _REVIEW
    while _room(fit) > 0 and not fit.is_exact:
        if len(fit.atoms) >= review:
            if is_overfitted(fit):
                break
            review = len(fit.atoms) + _REVIEW
        options, second_try = _extensions(fit), fit is not best
        fit = max(options, key=lambda own: round(own.score, 6), default=fit)
        if not options or fit.score < best.score - _NEAR_MISS * (not second_try):
            break
        fit = _redated(fit)
        if fit.score > best.score and (fit := _settled(fit)).score > best.score + _BETTER:
            best = fit
        elif second_try:
            break
    return best


def _needless(fit: Fit) -> Iterator[list[Atom]]:
    """Atoms that may only make up for the wrong date of a bend, or that a season would absorb."""
    for pair in pairwise(fit.atoms) if len(fit.atoms) <= _REVIEW else ():
        if BEND in (pair[0].kind, pair[1].kind):
            yield from ([atom] for atom in pair)
    # A small step in each cycle is a sawtooth, which the season takes back.
    cycles = [fit.model.times[-1] / season.period for season in fit.model.seasons.members]
    if cycles and len(fit.atoms) > max(2, min(cycles) / 2):
        sizes = np.abs(fit.solution.coefficients[: len(fit.atoms)])
        if (small := sizes < sizes.max() / 2).sum() > min(cycles) / 2:
            yield list(compress(fit.atoms, small))


def _simplified(fit: Fit) -> Fit:
    """Such atoms prop each other up, so each pays until the rest have moved to take its place."""
    for atoms in dict.fromkeys(map(tuple, _needless(fit))):
        other = _settled(fit.without(list(atoms)))
        other = _climb(other) if len(atoms) > 1 else other
        if other.score > fit.score + _BETTER and len(other.atoms) < len(fit.atoms):
            return _simplified(other)
    return fit


def _proposals(fit: Fit) -> Iterator[list[int]]:
    """Many changes hide each other, by passing for noise. These sets assume that they are not.

    One takes the noise for white and one for a walk, and each is offered only if under that noise
    it would about match `fit`.
    """
    model, least = fit.model, fit.model.rules.shortest_inner
    values, n = model.unseasoned[-1], model.n
    floor, moves = n * model.floor**2, values[1:] - values[:-1]

    def might_pay(left: np.ndarray, count: int) -> bool:
        evidence = -0.5 * model.freedom * math.log(dot(left, left) + floor)
        return evidence - count * (math.log(n / count) + 2) > fit.score - 6

    places = white_segments(values, 0.8 * float(dot(moves, moves)) / n * math.log(n) + floor, least)
    if len(places) > 1:
        edges = np.concatenate([[0], places, [n]])
        lengths = edges[1:] - edges[:-1]
        if might_pay(
            values - (np.add.reduceat(values, edges[:-1]) / lengths).repeat(lengths), len(places)
        ):
            yield places.tolist()

    middle, deviation = robust_deviation(moves)
    moves -= middle
    jumps = 1 + (moves**2 > 2 * math.log(n) * deviation**2 + floor).nonzero()[0]
    if len(jumps) > 2:
        apart = np.diff(np.concatenate([[0], jumps, [n]])) >= least
        jumps = jumps[apart[:-1] & apart[1:]]
        moves[jumps - 1] = 0
        if len(jumps) > 2 and might_pay(moves, len(jumps)):
            yield jumps.tolist()


def _with_gaps(fit: Fit) -> Fit:
    """With a step at each wide gap where that pays, before bends can be used to make up for it."""
    model = fit.model
    for place in (model.spans > _WIDE_GAP).nonzero()[0].tolist():
        atoms = [*fit.atoms, step := Atom(place, STEP)]
        inside = model.rules.shortest <= place <= model.n - model.rules.shortest
        if inside and _room(fit) > 0 and is_spaced(atoms, model):
            other = fit.adding({step: 0.0})
            fit = other if other.score > fit.score + _BETTER else fit
    return fit


def _climb_from_best(empty: Fit, start: tuple[Atom, ...]) -> Outcome:
    best = empty
    sets = [tuple(Atom(place, STEP) for place in own) for own in _proposals(empty)]
    for atoms in (start, *sets):
        if len(atoms) > _MOST_ATOMS:
            return Outcome(empty, empty, True)
        if 0 < len(atoms) <= _room(empty):
            fit = _settled(_pruned(Fit(empty.model, dict.fromkeys(atoms, 1.0))))
            best = fit if fit.score > best.score + _BETTER else best
    best = _simplified(_climb(_with_gaps(best)))
    return Outcome(best, empty, len(best.atoms) >= _MOST_ATOMS)


def _freed(fit: Fit) -> Model:
    """Its model, with the bands that no noise fits measured from the residual."""
    model = fit.model
    bank = model.plain_bank.freed(fit.solution.power, model.sizes)
    if bank.first_free and (fit.is_exact or whiten(fit.residual, np.empty(model.n))[1] > _SPIKY):
        bank = model.plain_bank
    return model.under(bank)


def search(empty: Fit, start: tuple[Atom, ...] = ()) -> Outcome:
    """From the fit with no atom. `start` is a set worth trying, besides the search's own."""
    if empty.is_exact:
        return Outcome(empty, empty, False)
    if (freed := _freed(empty)) is not empty.model:
        empty = Fit(freed, {})
    outcome = _climb_from_best(empty, start)
    if (
        outcome.fit.atoms
        and not outcome.crowded
        and (freed := _freed(outcome.fit)) is not empty.model
    ):
        return _climb_from_best(Fit(freed, {}), outcome.fit.atoms)
    return outcome
