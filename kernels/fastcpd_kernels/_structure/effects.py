"""The sizes of changes whose dates are given, under every trend and noise."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, twinned
from .._numerics.arrays import copy_into, rescale
from .atoms import Limits
from .evidence import TRENDS, sweep
from .fit import empty_fit, is_exact, refit
from .model import Calendar, plain_model, series_of
from .search import freed
from .spectra import Bank

EVIDENCE, SIZE, ERROR = range(3)


def _errors(out: np.ndarray, variances: np.ndarray, squares: np.ndarray, factor: float) -> None:
    out[:] = factor * np.sqrt(np.abs(variances * squares))


@twinned(_errors, inner=True)
def fill_errors(out: np.ndarray, variances: np.ndarray, squares: np.ndarray, factor: float) -> None:
    for model in range(len(out)):
        out[model] = factor * math.sqrt(abs(variances[model] * squares[model]))


@allocating_kernel
def weigh_effects(
    values: np.ndarray, calendar: Calendar, bank: Bank, limits: Limits, atoms: np.ndarray
) -> np.ndarray:
    """For the `atoms`, which are in order: figures × atoms × trends × noises."""
    series, widths = series_of(values, False, calendar, bank, limits), np.zeros(len(atoms))
    fit = refit(empty_fit(plain_model(series)), atoms, widths)
    model = freed(fit)
    fit = refit(empty_fit(model), atoms, widths) if model.first_free else fit
    count, unit = fit.gram.shape[2], series.unit * (not is_exact(fit))
    out, swept = np.empty((3, len(atoms), TRENDS, count)), fit.gram.copy()
    work = np.empty((len(swept) + 1, count))
    for used in range(len(swept)):
        trend = used - len(atoms)
        for j in range(len(atoms) * (trend >= 0)):
            factor = unit / math.sqrt(max(series.freedom - used, 1.0))
            copy_into(out[EVIDENCE, j, trend], fit.evidence[trend * count :])
            rescale(out[SIZE, j, trend], swept[-1, j], series.unit, 0.0)
            fill_errors(out[ERROR, j, trend], swept[j, j], swept[-1, -1], factor)
        if used < len(swept) - 1:
            sweep(swept, used, fit.gram[used, used], work)
    return out
