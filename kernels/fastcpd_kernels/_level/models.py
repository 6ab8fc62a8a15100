"""The noise models that level shifts are tested against, as Haar variances by octave."""

import math
from dataclasses import dataclass

import numpy as np

_SCALES = 2.0 ** np.arange(44)
_HURSTS = np.arange(2, 100) / 100
_COEFFICIENTS = np.tanh(np.append(np.arange(-60, 100) * 0.03, np.arange(3, 6.1, 0.2)))
_PERSISTENT = np.arange(0.55, 0.96, 0.05)
_WHITE_SHARES = (0.03, 0.07, 0.13, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.88, 0.94)
_PRIORS = {
    "white": 0.38,
    "long-memory": 0.27,
    "autoregressive": 0.27,
    "long-memory, autoregressive": 0.03,
    "long-memory plus white": 0.02,
    "autoregressive plus white": 0.03,
    "moving average": 0.04,
}


@dataclass(frozen=True)
class Model:
    family: str
    parameters: dict[str, float]
    haar: np.ndarray  # For unit variance.


def _haar(sum_variances: np.ndarray) -> np.ndarray:
    """From the variances of sums of 1, 2, 4, … samples."""
    return (4 * sum_variances[:-1] - sum_variances[1:]) / (2 * _SCALES[:-1]) / sum_variances[0]


def _fgn(hurst: float) -> np.ndarray:
    return _haar(_SCALES ** (2 * hurst))


def _ar(phi: float) -> np.ndarray:
    decayed = -np.expm1(_SCALES * math.log(phi)) if phi > 0 else 1 - phi**_SCALES
    return _haar(_SCALES * (1 - phi) * (1 + phi) - 2 * phi * decayed)


def _filtered_fgn(hurst: float) -> list[Model]:
    lags = np.arange(-400.0, 401.0)[:, None]
    covariances = np.abs(_SCALES + lags) ** (2 * hurst) - np.abs(lags) ** (2 * hurst)
    return [
        Model(
            "long-memory, autoregressive",
            {"hurst": hurst, "ar": phi},
            _haar((phi ** np.abs(lags) * covariances).sum(axis=0)),
        )
        for phi in np.tanh(np.arange(-0.65, 1.9, 0.1)).tolist()
    ]


def _all_models() -> list[Model]:
    models = [Model("white", {}, _fgn(0.5))]
    models += [Model("long-memory", {"hurst": h}, _fgn(h)) for h in _HURSTS.tolist() if h != 0.5]
    models += [Model("autoregressive", {"ar": p}, _ar(p)) for p in _COEFFICIENTS.tolist() if p]
    for hurst in _PERSISTENT.round(2).tolist():
        models += _filtered_fgn(hurst)
        models += [
            Model(
                "long-memory plus white",
                {"hurst": hurst, "white_share": share},
                share + (1 - share) * _fgn(hurst),
            )
            for share in _WHITE_SHARES
        ]
    models += [
        Model(
            "autoregressive plus white",
            {"ar": phi, "white_share": share},
            share + (1 - share) * _ar(phi),
        )
        for phi in (1 - np.geomspace(0.4, 0.005, 14)).tolist()
        for share in _WHITE_SHARES
    ]
    models += [
        Model("moving average", {"ma": theta}, _haar(_SCALES * (1 + theta) ** 2 - 2 * theta))
        for theta in (np.geomspace(0.7, 0.03, 24) - 1).tolist()
    ]
    return models


def _tables(models: list[Model]) -> tuple[np.ndarray, np.ndarray]:
    haar = np.stack([model.haar for model in models], axis=1)
    families = [model.family for model in models]
    sizes = {family: families.count(family) for family in _PRIORS}
    whole = np.log([_PRIORS[family] / sizes[family] for family in families])
    # Past a seasonal peak the variance falls for a while, which must not be extrapolated.
    rising = (np.diff(haar[:20], axis=0) >= -1e-9).all(axis=0)
    simple = np.array([len(model.parameters) < 2 for model in models])
    priors = np.stack([whole, np.where(rising & simple, whole, -np.inf)])
    return np.stack([np.log(haar), 1 / haar]), priors


MODELS = _all_models()
# As `fit_noise` takes them. Numba builds them into the kernels that name them.
SHAPES, PRIORS = _tables(MODELS)
SHAPES.flags.writeable = PRIORS.flags.writeable = False
