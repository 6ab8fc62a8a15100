import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import fastcpd
from benchmarks import signals
from fastcpd import detect_regression as detect


def broken(rng, n=400):
    covariates = pd.DataFrame(rng.standard_normal((n, 2)) + 3, columns=["price", "slope"])
    y = 5 + covariates @ [1, -1] + (covariates["price"] - 3) * 2 * (np.arange(n) >= 150)
    return y + fastcpd.simulate.arfima(n, ar=[0.5], seed=rng), covariates


def test_a_break_in_one_slope_is_dated_and_named(rng):
    y, covariates = broken(rng)
    result = detect(y, covariates=covariates)
    assert len(result.changepoints) == 1 and result.intervals[0, 0] <= 150 <= result.intervals[0, 1]
    assert "coefficient of price" in repr(result) and len(result.plot().axes) == 4
    np.testing.assert_allclose(result.segments["coef[price]"], [1, 3], atol=0.3)
    same = detect(y, covariates=covariates.assign(one=1.0) * [1e6, 1e-6, 1])
    assert same.changepoints.tolist() == result.changepoints.tolist()


@pytest.mark.parametrize("family", ["gaussian", "poisson", "binomial"])
def test_each_segment_has_the_usual_estimates(family, rng):
    z, sizes = rng.standard_normal(1200) + 2, rng.integers(20, 90, 1200)
    links = -2 + 0.3 * z + 0.5 * (np.arange(1200) >= 700)
    y = {
        "gaussian": rng.normal(links, 0.3),
        "poisson": rng.poisson(sizes * np.exp(links)),
        "binomial": rng.binomial(sizes, 1 / (1 + np.exp(-links))),
    }[family]
    result = detect(
        y, covariates=z, family=family, exposure=None if family == "gaussian" else sizes
    )
    np.testing.assert_allclose(result.changepoints, [700], atol=3)
    for _, own in result.segments.iterrows():
        part = slice(int(own["start"]), int(own["stop"]))
        response = np.column_stack([y, sizes - y]) if family == "binomial" else y
        more = {"exposure": sizes[part]} if family == "poisson" else {}
        kind = getattr(sm.families, family.capitalize())()
        fit = sm.GLM(response[part], sm.add_constant(z[part]), kind, **more).fit()
        np.testing.assert_allclose(own[["coef[intercept]", "coef[x1]"]], fit.params, atol=1e-4)
        np.testing.assert_allclose(own[["se[intercept]", "se[x1]"]], fit.bse, rtol=0.3)


def test_standard_errors_allow_for_dependence(rng):
    rows = fastcpd.simulate.arfima(1000, ar=[0.6], size=30, seed=rng)
    errors = [detect(y, n_changes=0).segments["se[intercept]"][0] for y in rows]
    assert np.median(errors) == pytest.approx(1 / 0.4 / 1000**0.5, rel=0.25)


def test_a_conversion_rate_changes_but_traffic_alone_does_not(rng):
    visits = rng.poisson(np.repeat([500, 2000, 2000], 60))
    result = detect(
        rng.binomial(visits, np.repeat([0.05, 0.05, 0.06], 60)), family="binomial", exposure=visits
    )
    np.testing.assert_allclose(result.changepoints, [120], atol=5)
    assert result.to_frame()[["before", "after"]].values[0] == pytest.approx(
        [0.05, 0.06], abs=0.003
    )


def test_events_that_stop(rng):
    result = detect(rng.poisson(np.repeat([3, 0], 100)), family="poisson")
    assert abs(result.changepoints - 100).max() <= 2 and result.to_frame()["after"][0] < 1e-3


def test_a_kink_in_a_trend(rng):
    t = np.arange(300.0)
    found = detect(0.2 * np.abs(t - 120) + rng.standard_normal(300), covariates=t).changepoints
    np.testing.assert_allclose(found, [120], atol=8)


def strucchange_case(seed):
    rng, t = np.random.default_rng(seed), np.arange(150)
    covariates = np.column_stack([rng.standard_normal(150), t])
    return covariates[:, 0] * (t // 55 % 2) + rng.standard_normal(150), covariates


# breakpoints(y ~ X, breaks = k) in R's strucchange 1.5-3, for k = 1, 2, 3.
STRUCCHANGE = {
    1: [[58], [58, 112], [35, 58, 112]],
    2: [[55], [60, 114], [60, 86, 114]],
    3: [[97], [40, 102], [40, 75, 98]],
}


@pytest.mark.parametrize("seed", STRUCCHANGE)
def test_the_dates_are_strucchanges(seed):
    y, covariates = strucchange_case(seed)
    found = [detect(y, covariates=covariates, n_changes=k).changepoints.tolist() for k in (1, 2, 3)]
    assert found == STRUCCHANGE[seed]


def test_the_classic_series(nile, data):
    assert detect(nile).changepoints.tolist() == [28]
    rates = fastcpd.read_series(data / "classics/realint.csv")
    assert detect(rates, n_changes=3).changepoints.tolist() == [24, 47, 79]


@pytest.mark.parametrize("case", signals.REGRESSIONS)
def test_false_alarms_are_rare(case, rng):
    draws = [signals.REGRESSIONS[case](300, rng) for _ in range(40)]
    assert sum(len(detect(y, **options).changepoints) > 0 for y, options in draws) <= 4


def test_gaps_in_the_series_or_a_covariate_keep_the_positions(rng):
    y, covariates = broken(rng)
    expected = detect(y, covariates=covariates).changepoints.tolist()
    y[:3], covariates.loc[10:14, "price"] = np.nan, np.nan
    result = detect(y, covariates=covariates, missing="drop")
    assert result.changepoints.tolist() == expected and "5 samples lack" in result.notes[0]
    assert result.plot().axes
    with pytest.raises(ValueError, match="covariate 'price' is missing or infinite at position 10"):
        detect(y.fillna(0), covariates=covariates)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": np.ones(9)}, "a row for each of the 40 samples"),
        ({"covariates": np.outer(np.arange(40), [1, 2])}, "'x2' is a combination"),
        ({"covariates": pd.Series(np.arange(40), np.arange(40) + 1)}, "different indexes"),
        ({"family": "gamma"}, "gaussian, poisson, binomial"),
        ({"exposure": 3}, "exposure is for"),
        ({"family": "binomial"}, "cannot exceed the trials.* at 2 the count is 2"),
        ({"family": "poisson", "exposure": 0}, "no count without exposure"),
        ({"covariates": np.arange(40), "min_size": 2}, "min_size must be at least 3"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        detect(pd.Series(np.arange(40) % 5), **options)


def test_growth_that_slows_in_large_counts(rng):
    t = np.arange(1000)
    result = detect(
        rng.poisson(np.exp(1 + 0.008 * t - 0.004 * np.maximum(t - 600, 0))),
        covariates=t,
        family="poisson",
    )
    np.testing.assert_allclose(result.changepoints, [600], atol=25)
    assert result.to_frame()[["before", "after"]].values[0] == pytest.approx(
        [0.008, 0.004], rel=0.05
    )


def test_a_small_rate_changes_beside_a_large_one(rng):
    found = detect(rng.poisson(np.repeat([2, 6, 200], [200, 400, 400])), family="poisson")
    np.testing.assert_allclose(found.changepoints, [200, 600], atol=3)


def test_an_outlier_does_not_hide_a_break(rng):
    y, covariates = broken(rng)
    y[50] += 500
    np.testing.assert_allclose(detect(y, covariates=covariates).changepoints, [150], atol=8)


def test_dates_serve_as_a_trend(rng):
    days = pd.date_range("2020", periods=200, freq="2D")
    result = detect(np.arange(200) + rng.standard_normal(200), covariates=days)
    assert result.segments["coef[x1]"].tolist() == pytest.approx([0.5], abs=0.01)


def test_a_short_series_of_counts_is_tested_by_its_own_likelihood(rng):
    def share(rates):
        results = fastcpd.detect_many(rng.poisson(rates, (60, 77)), "regression", family="poisson")
        return np.mean([len(own.changepoints) > 0 for own in results])

    assert share(np.repeat([3.4, 1.1], [55, 22])) >= 0.85 and share(2.75) <= 0.05


def test_noise_that_is_known_to_be_white_finds_weaker_breaks(rng):
    def share(step, **options):
        rows = rng.normal(step * (np.arange(80) >= 30), size=(80, 80))
        return np.mean([len(detect(y, **options).changepoints) > 0 for y in rows])

    assert share(1.0, noise="white") >= max(0.75, share(1.0) + 0.2)
    assert share(0, noise="white") <= 0.08
    with pytest.raises(ValueError, match="white, ar, long-memory, random-walk"):
        detect(np.arange(50), noise="pink")


def test_a_date_that_min_size_rules_out_is_named(rng):
    covariates = rng.standard_normal((140, 8))
    y = covariates.sum(axis=1) + rng.standard_normal(140)
    assert not detect(y, covariates=covariates).notes
    y[119:] += 4 * covariates[119:, :3].sum(axis=1)
    result = detect(y, covariates=covariates)
    assert "likely at 119" in result.notes[0] and "min_size=21" in result.notes[0]
    assert all(first <= 119 <= last for first, last in result.intervals)
    assert detect(y, covariates=covariates, min_size=21).changepoints.tolist() == [119]


@pytest.mark.parametrize("family", ["poisson", "binomial"])
@pytest.mark.parametrize("rates", [(20, 0), (0, 45), (8, 0, 8)])
def test_a_rate_that_falls_to_zero_is_found(family, rates, rng):
    rows = rng.binomial(400, np.repeat(rates, 40) / 400, (20, 40 * len(rates)))
    results = fastcpd.detect_many(rows, "regression", family=family, exposure=400)
    found = [{*range(40, rows.shape[1], 40)} <= {*result.changepoints} for result in results]
    assert np.mean(found) >= 0.9
