import itertools

import numpy as np
import pytest
from fastcpd._model.atoms import BEND, PULSE, SPIKE, STEP, Atom, Rules
from fastcpd._model.noise.evidence import Fit, Model
from fastcpd._model.search.scan import scan_of
from fastcpd._model.search.white import white_segments
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from fastcpd._model.noise.spectra import _fgn_spectra
from fastcpd._model.seasons.fit import Season, Seasons
from fastcpd_kernels._compiling.kernel import running_as
from fastcpd_kernels._least_squares.turns import find_turns
from fastcpd_kernels._numerics.transitions import SLOWEST_STEP, mark_transitions
from fastcpd_kernels._structure.scan import INFORMATION, SCORE
from fastcpd_kernels._structure.seasons import remove_phase_means
from fastcpd_kernels._structure.tails import temper_ratios
from tests.helpers import series
from tests.reference import structure as reference

ATOMS = (Atom(8, STEP), Atom(14, BEND), Atom(20, PULSE, 27), Atom(33, SPIKE, 34))
either_way = st.sampled_from(["python", "compiled"])


def fitted(x, gap=0):
    times = np.arange(float(len(x))) + gap * (np.arange(len(x)) >= 30)
    x = x + 4 * reference.step(8, times)
    model = Model(x - x.mean(), times, Seasons((), len(x)), Rules(0.05), 0.0)
    columns = [
        reference.step(8, times),
        reference.bend(14, times),
        reference.step(20, times) - reference.step(27, times),
        reference.step(33, times) - reference.step(34, times),
        *model.terms,
    ]
    return Fit(model, dict.fromkeys(ATOMS, 0.0)), columns


@settings(max_examples=10)
@given(series(40, 200), either_way)
def test_the_evidence_equals_a_dense_regression_for_each_model(x, way):
    with running_as(way):
        fit, columns = fitted(x)
    bank, priors = fit.model.bank, fit.model.priors.reshape(3, -1)
    for trend, noise in itertools.product(range(3), range(0, len(bank.priors), 9)):
        weights = bank.weights[:, noise].repeat(bank.sizes)
        expected = reference.log_evidence(columns[: 4 + trend], fit.model.values, weights)
        found = fit.evidence[trend, noise] - priors[trend, noise] + 0.5 * np.log(weights).sum()
        assert found == pytest.approx(expected, abs=1e-4)
    assert fit.total == pytest.approx(np.logaddexp.reduce(fit.evidence, None), abs=1e-4)
    # Leaving one out holds the others' priors fixed, which is nearly a fresh fit.
    assert fit.ratios[3] == pytest.approx(fit.total - fit.without([ATOMS[3]]).total, abs=0.5)


@settings(max_examples=10)
@given(series(40, 200), st.sampled_from([0, 12]), either_way)
def test_one_scan_gives_the_gain_of_every_step_and_bend(x, gap, way):
    with running_as(way):
        fit, columns = fitted(x, gap)
        scan = scan_of(fit)
    own, values, times = fit.solution, fit.model.values, fit.model.times
    columns, matrix = columns[: 4 + own.trend], reference.precision(own.weights)
    squares = reference.regress(columns, values, matrix)[2]
    assert own.squares == pytest.approx(squares, rel=1e-7)
    for (kind, shape), place in itertools.product(
        [(STEP, reference.step), (BEND, reference.bend)], [3, 11, 24, 37]
    ):
        gain = squares - reference.regress([*columns, shape(place, times)], values, matrix)[2]
        found = scan.shapes[kind][SCORE, place] ** 2 / scan.shapes[kind][INFORMATION, place]
        assert found == pytest.approx(gain, rel=1e-4, abs=1e-7 * squares)


@settings(max_examples=10)
@given(series(40, 80))
def test_an_atom_moves_to_its_least_squares_place(x):
    fit, columns = fitted(x)
    matrix, times = reference.precision(fit.solution.weights), fit.model.times
    columns = columns[: 4 + fit.solution.trend]

    for j, places, stop in ((0, range(3, 16), len(x)), (2, range(13, 23), 27)):
        shapes = (reference.step(at, times) - reference.step(stop, times) for at in places)
        trials = ([*columns[:j], own, *columns[j + 1 :]] for own in shapes)
        errors = [reference.regress(own, fit.model.values, matrix)[2] for own in trials]
        assert errors[places.index(scan_of(fit).redate(j)[0].place)] == pytest.approx(min(errors))


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
def test_the_spectrum_of_fgn_gives_its_covariances(hurst):
    frequencies = (np.arange(20_000) + 0.5) * np.pi / 20_000
    spectrum = _fgn_spectra(frequencies[:, None], np.array([hurst]))[:, 0]
    assert spectrum @ (1 - np.cos(frequencies)) / 20_000 == pytest.approx(
        2 - 2 ** (2 * hurst - 1), rel=0.01
    )


@given(series(30, 90), st.integers(2, 15))
def test_phase_means_equal_the_reference(x, period):
    out = np.empty(len(x))
    for ticks in (np.empty(0, np.int64), np.arange(len(x))):
        remove_phase_means(x, ticks, period, out)
        np.testing.assert_allclose(out, reference.without_phase_means(x, period), atol=1e-9)


def test_a_season_is_removed_exactly_across_gaps_and_beside_a_trend(rng):
    times = np.sort(rng.choice(400, 250, replace=False)).astype(float)
    times -= times[0]
    trend, angles = 0.3 * times + 0.001 * times**2, 2 * np.pi * times / 17.3
    seasons = Seasons((Season(17.3, (1, 2), (1,)),), 250, times)
    left = seasons.remove(trend + times * np.sin(angles) + np.cos(2 * angles + 1))
    np.testing.assert_allclose(left, trend, atol=1e-6)
    assert seasons.leverage.sum() == pytest.approx(6, abs=0.01)


@given(series(6, 10), st.integers(1, 3), st.sampled_from([0.5, 3.0]))
def test_penalised_segments_equal_brute_force(x, size, penalty):
    def cost(places):
        return sum(own.var() * len(own) for own in np.split(x, places)) + penalty * len(places)

    sets = (own for k in range(len(x)) for own in itertools.combinations(range(1, len(x)), k))
    least = min(cost(own) for own in sets if np.diff([0, *own, len(x)]).min() >= size)
    found = white_segments(x - x.mean(), penalty, size)
    assert np.diff([0, *found, len(x)]).min() >= size and cost(found) == pytest.approx(least)


def test_turns_and_jumps_of_a_clean_outline_are_exact():
    t = np.arange(200.0)
    x = np.interp(t, [0, 40, 90, 199], [0, 4, -3, 2]) + 5 * (t >= 150)
    marks = np.empty(10, np.int64)
    assert sorted(marks[: find_turns(x, 5, 1.0, marks)]) == [-150, 40, 90]


@pytest.mark.parametrize(
    ("noise", "total", "exact"),
    [
        (stats.norm(), 4 * 8**0.5, stats.norm(0, 8**0.5)),
        (stats.poisson(0.2), 10 - 1.6, stats.poisson(1.6, -1.6)),
        (stats.expon(), 18.0, stats.gamma(8, -8)),
    ],
)
def test_a_tempered_ratio_follows_the_true_tail_of_a_short_sum(noise, total, exact, rng):
    x = noise.rvs(20_000, random_state=rng) - noise.mean()
    x[100:108] = 0
    loadings, ratios = np.zeros((1, len(x))), np.array([total**2 / (16 * noise.var())])
    loadings[0, 100:108] = 1
    temper_ratios(x, loadings, np.zeros((1, 2)), ratios)
    # A ratio stands for a tail that is smaller by about 2.3 in logarithms. It may be cautious.
    assert -5 < ratios[0] + 2.3 + exact.logsf(total - 1e-9) < 0.5


@pytest.mark.parametrize("length", range(12))
def test_the_marked_samples_are_those_strictly_between_two_levels(length):
    x = np.interp(np.arange(80), [29, 30 + length], [5.0, -3.0])
    mark_transitions(x, 0.1, marks := np.zeros(80, bool))
    np.testing.assert_array_equal(marks, (x < 5) & (x > -3) & (length <= SLOWEST_STEP))
