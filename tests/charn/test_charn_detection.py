import numba
import numpy as np
import pytest
from scipy.stats import norm

import fastcpd
from benchmarks.signals import NOISES, PAPER_DATES
from fastcpd import charn, simulate
from fastcpd.charn._regression import prepare
from tests.helpers import alarm_rate, hit_rate
from tests.reference import regression as reference

NEVER = {"rule": "pointwise", "cut": 100}


def thetas(result):
    return dict(
        zip(
            result.trace.positions.tolist(),
            norm.ppf(result.trace.values) + norm.isf(0.05),
            strict=True,
        )
    )


@pytest.mark.parametrize("order", [0, 2])
def test_the_pointwise_power_equals_a_refit_at_every_step(order):
    x = 50 + simulate.arfima(300, ar=[0.5], seed=0)
    found = thetas(fastcpd.detect(x, "charn", model=f"ar({order})", **NEVER))
    for t in range(25 + order, 300):
        expected = reference.pointwise_theta(*reference.autoregression(x[: t + 1], order))
        assert found[t] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("order", [0, 1])
def test_the_block_power_is_the_best_refit_over_the_grid(order):
    x = simulate.arfima(256 + order, ar=[0.3 * order], seed=1)
    result = fastcpd.detect(x, "charn", model=f"ar({order})", alpha=0.05)
    ages = {8, 12} | {back * 4 * 2**level for level in range(4) for back in range(4, 8)}
    design, response = reference.autoregression(x, order)
    expected = max(
        reference.block_theta(design, response, 256 - age) for age in ages if age <= 256 - 25
    )
    assert thetas(result)[len(x) - 1] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("name", ["expar(1)", "gexpar(1)"])
def test_exponential_models_equal_a_refit_of_their_linear_part_and_stay_near_a_full_one(name):
    model = charn.Model(name)
    x = model.simulate(1000, {"ar1": 0.5, "bump1": -1.2}, seed=0)
    design = prepare(model, x).design(x)
    found = thetas(fastcpd.detect(x, "charn", model=model, **NEVER))
    for t in range(100, 1000, 37):
        assert found[t] == pytest.approx(
            reference.pointwise_theta(design[:t, :-2], design[:t, -2]), abs=1e-8
        )
        own = prepare(model, x[: t + 1]).design(x[: t + 1])
        refit = reference.pointwise_theta(own[:, :-2], own[:, -2])
        assert charn.local_power(found[t]) == pytest.approx(charn.local_power(refit), abs=0.02)


def test_arch_weights_stay_near_a_refit():
    model = charn.Model("ar-arch(1)")
    x = model.simulate(1000, {"ar1": 0.4, "arch": 0.3}, seed=0)
    found = thetas(fastcpd.detect(x, "charn", model=model, **NEVER))
    for t in range(100, 1000, 37):
        fit = model.fit(x[:t]).parameters
        design, response = reference.autoregression(x[: t + 1], 1)
        errors = (response - fit["mean"] - fit["ar1"] * (design[:, 1] - fit["mean"])) / fit["sd"]
        scale = np.sqrt(1 - fit["arch"] + fit["arch"] * np.append(1, errors[:-1] ** 2))
        refit = reference.pointwise_theta(design / scale[:, None], response / scale)
        assert charn.local_power(found[t]) == pytest.approx(charn.local_power(refit), abs=0.02)


def test_a_custom_model_stays_near_a_refit_and_finds_a_change():
    model = charn.CustomModel(
        numba.njit(lambda rho, past: rho[0] + np.tanh(rho[1] * past[0])), start=[0, 0.5]
    )
    x = model.simulate(1000, {"rho1": 0.8}, seed=0)
    found = thetas(fastcpd.detect(x, "charn", model=model, **NEVER))
    for t in range(100, 1000, 37):
        own = prepare(model, x[: t + 1]).design(x[: t + 1])
        refit = reference.pointwise_theta(own[:, :-2], own[:, -2])
        assert charn.local_power(found[t]) == pytest.approx(charn.local_power(refit), abs=0.02)
    result = fastcpd.detect(
        np.append(x, model.simulate(600, {"rho0": 1, "rho1": 0.8}, seed=1)), "charn", model=model
    )
    np.testing.assert_allclose(result.changepoints, [1000], atol=20)
    np.testing.assert_allclose(result.segments["rho0"], [0, 1], atol=0.2)


@pytest.mark.parametrize("theta", [0, 1, 2, 3])
@pytest.mark.parametrize(("ar", "df"), [(0, None), (0.5, None), (0, 5)])
def test_the_power_formula_is_the_tests_rejection_rate(theta, ar, df):
    """The score test of the intercept, against a shift of β/√n over the second half."""
    n, information = 1000, 1.25 if df else 1
    noise = charn.Model("mean").simulate(n, df=df, size=4000, seed=theta)
    noise[:, n // 2 :] += theta / np.sqrt(information / 2) / np.sqrt(n)
    x = noise.copy()
    for t in range(1, n):
        x[:, t] += ar * x[:, t - 1]
    errors = (x[:, 1:] - ar * x[:, :-1])[:, -n // 2 :]
    scores = errors if df is None else (df + 1) * errors / (df - 2 + errors**2)
    rejected = scores.sum(axis=1) / np.sqrt(information * n / 2) > norm.isf(0.05)
    assert rejected.mean() == pytest.approx(charn.local_power(theta), abs=0.05)


def test_the_pointwise_rule_comes_near_the_papers_dates(returns):
    near = total = 0
    for market, dates in PAPER_DATES.items():
        found = fastcpd.detect(
            returns[market], "charn", rule="pointwise", model="mean", cut=3, confirm=0
        ).changepoints
        near += sum(
            np.abs(found - returns[market].index.get_loc(date)).min() <= 3 for date in dates
        )
        total += len(found)
    assert near >= 8 and total <= 25


@pytest.mark.parametrize("noise", ["white", "Student-t(5)", "AR(1) 0.5", "ARCH(1) 0.3"])
def test_false_alarms_are_few(noise, rng):
    assert alarm_rate(NOISES[noise](1000, 400, rng), "charn") <= 0.08


def test_a_weak_shift_is_found(rng):
    assert (
        hit_rate(
            simulate.add_shifts(rng.standard_normal((200, 1000)), {500: 0.5}), "charn", 500, 50
        )
        >= 0.8
    )


def test_the_student_score_is_stronger_on_heavy_tails(rng):
    rows = simulate.add_shifts(rng.standard_t(3, (300, 1000)), {500: 0.35})
    gaussian, student = (
        hit_rate(rows, "charn", 500, 100, model="mean", score=own, df=4)
        for own in ("gaussian", "student-t")
    )
    assert student > gaussian + 0.05


@pytest.mark.parametrize("rule", ["block", "pointwise"])
def test_a_spike_is_a_transient(rule, rng):
    rows = rng.standard_normal((200, 1000))
    rows[:, 500] = 6
    results = fastcpd.detect_many(rows, "charn", rule=rule)
    assert np.mean([500 in own.transients and not len(own.changepoints) for own in results]) >= 0.9


def test_a_spike_on_the_last_sample_is_a_transient(rng):
    rows = rng.standard_normal((2, 100))
    rows[:, -1] = 9
    assert [
        own.transients.tolist() for own in fastcpd.detect_many(rows, "charn", model="mean")
    ] == [[99]] * 2


def test_a_step_that_is_only_just_critical_is_dated_from_its_start(rng):
    rows = simulate.add_shifts(rng.standard_normal((100, 600)), {300: 4})
    assert hit_rate(rows, "charn", 300, 1, model="mean") >= 0.93


def test_confirmation_tells_a_shift_from_a_burst(rng):
    x = simulate.add_shifts(rng.standard_normal(300), {100: 9, 102: -9, 200: 9})
    result = fastcpd.detect(x, "charn", rule="pointwise", model="mean", cut=4, confirm=2)
    assert (result.changepoints.tolist(), result.transients.tolist()) == ([200], [100, 101])


def test_a_fixed_threshold_goes_deaf_as_the_segment_grows(rng):
    def found(place):
        x = simulate.add_shifts(rng.standard_normal(5000), {place: 7})
        return fastcpd.detect(
            x, "charn", rule="pointwise", model="mean", threshold=0.17
        ).changepoints

    assert found(40).tolist() == [40] and 4000 not in found(4000)


def test_the_model_can_be_chosen_again_after_a_change():
    x = np.append(simulate.arfima(1500, seed=3), 20 + simulate.arfima(1500, ar=[0.7], seed=4))
    result = fastcpd.detect(x, "charn", reselect=True)
    assert result.changepoints.tolist() == [1500]
    assert result.details["models"] == ["ARIMA(0,0,0)", "ARIMA(1,0,0)"]
    np.testing.assert_allclose(result.segments["ar1"], [np.nan, 0.7], atol=0.05)
    assert [axes.get_ylabel() for axes in result.plot().axes[1:]] == [
        "local power",
        "intercept",
        "ar1",
        "sd",
    ]


def test_a_differenced_model_finds_a_change_of_drift(rng):
    x = simulate.add_shifts(rng.standard_normal(1000), {600: 1}).cumsum()
    np.testing.assert_allclose(
        fastcpd.detect(x, "charn", model="arima(0,1,0)").changepoints, [600], atol=15
    )


def test_a_batch_with_a_linear_model_equals_single_calls(rng):
    rows = rng.standard_t(4, (80, 120)) + rng.random((80, 1)) * (np.arange(120) > 90) * 2
    for model in ("mean", "ar(1)"):
        batch = fastcpd.detect_many(rows, "charn", model=model)
        for x, result in zip(rows, batch, strict=True):
            single = fastcpd.detect(x, "charn", model=model)
            assert result.changepoints.tolist() == single.changepoints.tolist()
            assert result.transients.tolist() == single.transients.tolist()
            np.testing.assert_allclose(result.segments, single.segments, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cut": 3}, "rule='pointwise'"),
        ({"rule": "pointwise", "cut": 3, "threshold": 0.2}, "not both"),
        ({"threshold": 0.01}, "above 0.05"),
        ({"warmup": 200}, "at least 20. samples"),
    ],
)
def test_bad_options_are_named(options, message, rng):
    with pytest.raises(ValueError, match=message):
        fastcpd.detect(rng.random(100), "charn", **options)
