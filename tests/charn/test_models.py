import warnings

import numba
import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

from fastcpd import charn

EXAMPLES = {
    "mean": {"mean": 3, "sd": 2},
    "ar(2)": {"mean": -5, "ar1": 0.5, "ar2": -0.3, "sd": 0.1},
    "arima(1,1,1)": {"ar1": 0.6, "ma1": 0.3, "sd": 2},
    "ar-arch(1)": {"mean": 1, "ar1": 0.4, "arch": 0.3, "sd": 2},
    "expar(1)": {"ar1": 0.6, "bump1": -1.5, "gamma": 0.25, "sd": 2},
}


@pytest.mark.parametrize(
    "order",
    [(0, 0, 0), (1, 0, 0), (3, 0, 0), (0, 0, 1), (1, 0, 1), (0, 1, 0), (1, 1, 0), (0, 1, 1)],
)
@pytest.mark.parametrize("n", [40, 500])
def test_arima_fits_agree_with_statsmodels(order, n):
    x = 3 + charn.Model("arima(1,0,1)").simulate(n, {"ar1": 0.5, "ma1": 0.3}, seed=n)
    x = x.cumsum() if order[1] else x
    ours = charn.Model(f"ARIMA{order}").fit(x)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = ARIMA(x, order=order).fit()
    *coefficients, sd = ours.parameters.values()
    np.testing.assert_allclose([*coefficients, sd**2], theirs.params, atol=2e-3)
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-3)


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_fit_recovers_what_was_simulated(name):
    model = charn.Model(name)
    fitted = model.fit(model.simulate(40_000, EXAMPLES[name], seed=0)).parameters
    for key, value in EXAMPLES[name].items():
        assert fitted[key] == pytest.approx(value, rel=0.08), key


def test_a_gexpar_fit_simulates_series_like_the_one_it_saw():
    model = charn.Model("gexpar(1)")
    x = model.simulate(
        40_000,
        {"centre": 9, "ar1": 0.3, "bump0": 3, "bump1": -0.8, "bump_at": 1, "gamma": 0.3, "sd": 2},
        seed=0,
    )
    again = model.fit(x).simulate(40_000, seed=1)
    for measure in (np.mean, np.std, lambda y: np.abs(np.diff(y)).mean()):
        assert measure(again) == pytest.approx(measure(x), rel=0.02)


def test_a_custom_model_fits_and_simulates():
    model = charn.CustomModel(
        numba.njit(lambda rho, past: rho[0] + np.tanh(rho[1] * past[0])),
        numba.njit(lambda past: np.sqrt(1 + 0.2 * past[0] ** 2)),
        start=[0, 0.5],
    )
    truth = {"rho0": 0.3, "rho1": 1.2, "sd": 0.7}
    assert model.fit(model.simulate(20_000, truth, seed=0)).parameters == pytest.approx(
        truth, rel=0.08
    )


@pytest.mark.parametrize("market", ["sp500", "ftse"])
def test_the_mean_model_wins_the_vote_on_returns(returns, market):
    selection = charn.select_model(returns[market])
    assert selection.best.name == "ARIMA(0,0,0)"
    assert sum(selection.frequencies.values()) == 200
    assert selection.frequencies["ARIMA(0,0,0)"] >= 110


@pytest.mark.parametrize("name", ["ar(2)", "expar(1)", "arima(0,1,0)"])
@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_long_windows_vote_for_the_true_model(name, criterion):
    x = charn.Model(name).simulate(20_000, EXAMPLES.get(name), seed=0)
    assert charn.select_model(x, window=600, draws=20, criterion=criterion).best == charn.Model(
        name
    )


def test_an_unknown_model_lists_the_valid_ones():
    with pytest.raises(ValueError, match=r"expar\(p\)"):
        charn.Model("garch")
