"""Picks among the noise models, and names them."""

import functools
import math

import numpy as np

from fastcpd_kernels._level.models import MODELS, PRIORS

from ..._core.findings import NoiseModel

_KINDS = {
    "white": ["white"],
    "ar": ["white", "autoregressive", "autoregressive plus white"],
    "long-memory": ["white", "long-memory", "long-memory plus white"],
}
_TAKEN_AT_ITS_WORD = 1e12  # In ln prior: noise that is said to be white has no free octaves.


@functools.cache
def priors_for(kind: str | None) -> np.ndarray:
    """The priors of one kind of noise alone, or of all."""
    if kind is None:
        return PRIORS
    chosen = np.array([model.family in _KINDS[kind] for model in MODELS])
    priors = np.where(chosen, PRIORS, -np.inf)
    priors[1] -= _TAKEN_AT_ITS_WORD * (kind == "white")
    priors.flags.writeable = False
    return priors


def describe_model(index: int, free_octaves: int, finest: float) -> NoiseModel:
    model = MODELS[index]
    name = model.family
    if model.parameters.get("hurst", 1) < 0.5:
        name = "anti-persistent"
    if free_octaves:
        name = f"{name} beyond {1 << free_octaves} samples, free-form within"
        return NoiseModel(name, dict(model.parameters))
    return NoiseModel(name, {**model.parameters, "sd": finest / math.sqrt(model.haar[0])})
