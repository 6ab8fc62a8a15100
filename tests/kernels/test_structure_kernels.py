import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import fft, stats

from fastcpd._model.noise.spectra import noise_bank
from fastcpd._model.rules import Rules
from fastcpd._model.seasons.fit import Season, Seasons
from fastcpd_kernels._compiling.kernel import running_as
from fastcpd_kernels._numerics import fourier
from fastcpd_kernels._numerics.transitions import SLOWEST_STEP, mark_transitions
from fastcpd_kernels._structure import fit as fitting
from fastcpd_kernels._structure.atoms import BEND, PULSE, SPIKE, STEP, atom_at
from fastcpd_kernels._structure.model import plain_model, series_of
from fastcpd_kernels._structure.places import INFORMATION, SCORE
from fastcpd_kernels._structure.polish import polished_period
from fastcpd_kernels._structure.scan import redate, shape_of
from fastcpd_kernels._structure.seasons import remove_phase_means, without_slow_part
from fastcpd_kernels._structure.spectra import fgn_spectra
from fastcpd_kernels._structure.tails import temper_ratios
from fastcpd_kernels._structure.white import white_segments
from tests.helpers import series
from tests.reference import structure as reference

# The inner kernels run here as Python. test_first_answer.py sets that against their compiled form.
ATOMS = [(8, STEP, 0), (14, BEND, 0), (20, PULSE, 27), (33, SPIKE, 34)]


def fitted(x, gap=0):
    """The fit of ATOMS, its regressors, and the precisions of its likeliest noise."""
    times = np.arange(float(len(x))) + gap * (np.arange(len(x)) >= 30)
    calendar, bank = Seasons((), len(x), times).calendar, noise_bank(len(x), None)
    whole = series_of(x + 4 * reference.step(8, times), False, calendar, bank, Rules(0.05).limits)
    atoms = np.array([atom_at(*atom) for atom in ATOMS])
    fit = fitting.solved(fitting.refit(fitting.empty_fit(plain_model(whole)), atoms, np.zeros(4)))
    columns = [
        reference.step(8, times),
        reference.bend(14, times),
        reference.step(20, times) - reference.step(27, times),
        reference.step(33, times) - reference.step(34, times),
        whole.line,
        whole.line**2,
    ]
    return fit, columns, bank.weights.repeat(np.diff(bank.edges), axis=0).T


@settings(max_examples=10)
@given(series(40, 200))
def test_the_evidence_equals_a_dense_regression_for_each_model(x):
    fit, columns, weights = fitted(x)
    likelihoods = (fit.evidence - fit.model.priors).reshape(3, -1)
    for trend, noise in itertools.product(range(3), range(0, len(weights), 9)):
        expected = reference.log_evidence(columns[: 4 + trend], fit.series.values, weights[noise])
        found = likelihoods[trend, noise] + 0.5 * np.log(weights[noise]).sum()
        assert found == pytest.approx(expected, abs=1e-4)
    assert fit.total == pytest.approx(np.logaddexp.reduce(fit.evidence), abs=1e-4)
    # Leaving one out holds the others' priors fixed, which is nearly a fresh fit.
    fresh = fitting.without(fit, np.array([3]))
    assert fitting.ratios_of(fit)[3] == pytest.approx(fit.total - fresh.total, abs=0.5)


@settings(max_examples=10)
@given(series(40, 200), st.sampled_from([0, 12]))
def test_one_scan_gives_the_gain_of_every_step_and_bend(x, gap):
    fit, columns, weights = fitted(x, gap)
    shape_of(fitting.without(fit, np.array([0])), STEP)  # The next scan reuses this one's rows.
    values, times = fit.series.values, fit.series.calendar.times
    columns, matrix = columns[: 4 + fit.trend], reference.precision(weights[fit.noise])
    squares = reference.regress(columns, values, matrix)[2]
    assert fit.squares == pytest.approx(squares, rel=1e-7)
    for (kind, shape), place in itertools.product(
        [(STEP, reference.step), (BEND, reference.bend)], [3, 11, 24, 37]
    ):
        gain = squares - reference.regress([*columns, shape(place, times)], values, matrix)[2]
        found = shape_of(fit, kind)[SCORE, place] ** 2 / shape_of(fit, kind)[INFORMATION, place]
        assert found == pytest.approx(gain, rel=1e-4, abs=1e-7 * squares)


@settings(max_examples=10)
@given(series(40, 80))
def test_an_atom_moves_to_its_least_squares_place(x):
    fit, columns, weights = fitted(x)
    matrix, times = reference.precision(weights[fit.noise]), fit.series.calendar.times
    columns = columns[: 4 + fit.trend]

    for j, places, stop in ((0, range(3, 16), len(x)), (2, range(13, 23), 27)):
        shapes = (reference.step(at, times) - reference.step(stop, times) for at in places)
        trials = ([*columns[:j], shape, *columns[j + 1 :]] for shape in shapes)
        errors = [reference.regress(trial, fit.series.values, matrix)[2] for trial in trials]
        assert errors[places.index(redate(fit, j)[0].place)] == pytest.approx(min(errors))


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
def test_the_spectrum_of_fgn_gives_its_covariances(hurst):
    frequencies = (np.arange(20_000) + 0.5) * np.pi / 20_000
    spectrum = fgn_spectra(frequencies, np.array([hurst]))[:, 0]
    assert spectrum @ (1 - np.cos(frequencies)) / 20_000 == pytest.approx(
        2 - 2 ** (2 * hurst - 1), rel=0.01
    )


def test_the_compiled_cosine_transform_equals_scipys_at_any_length(rng):
    import numba

    forth, back = fourier.to_cosines.compiled, fourier.from_cosines.compiled
    both = numba.njit(lambda x: (forth(x), back(forth(x))))
    for n in (*range(2, 70), 144, 1009, 1024, 2048, 2 * 151, 3000):
        x = rng.standard_normal(n)
        for coefficients, again in (both(x), (c := fourier.to_cosines(x), fourier.from_cosines(c))):
            np.testing.assert_allclose(coefficients, fft.dct(x, norm="ortho")[1:], atol=1e-11)
            np.testing.assert_allclose(again, x - x.mean(), atol=1e-11)


@given(series(5, 90), st.sampled_from([1e-4, 3.0]))
def test_the_tridiagonal_filter_equals_its_form_in_cosines(x, corner):
    with running_as("python"):
        expected = without_slow_part(x[None].copy(), corner)
    np.testing.assert_allclose(without_slow_part(x[None].copy(), corner), expected, atol=1e-9)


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


@pytest.mark.parametrize("period", [7.3, 24.04, 61.7])
def test_a_period_is_polished_to_the_one_that_fits_best(period, rng):
    clock = np.arange(900) - 449.5
    x = np.sin(2 * np.pi * clock / period) + np.cos(4 * np.pi * clock / period) + clock / 50
    start, x = period * (1 + period / 20_000), rng.normal(x, 0.01)
    assert polished_period(np.diff(x), clock, np.array([1.0, 2.0]), start) == pytest.approx(
        period, 1e-4
    )
