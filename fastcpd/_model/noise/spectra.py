"""The noise models of the level, by the names that users give and read."""

import functools
import math

from fastcpd_kernels._structure import spectra
from fastcpd_kernels._structure.level import Course

from ..._core.findings import NoiseModel

KINDS = ("white", "ar", "long-memory", "random-walk")
CLUSTERED = "clustered"  # For our own use: the kernels' module describes it.
_BANKS = (None, *KINDS, CLUSTERED)


@functools.lru_cache(maxsize=256)
def noise_bank(n: int, kind: str | None) -> spectra.Bank:
    return spectra.noise_bank(n, _BANKS.index(kind))


def described(course: Course, bank: spectra.Bank) -> NoiseModel:
    if course.exact:
        return NoiseModel("none")
    name, model = spectra.CATALOGUE[course.noise]
    values = {"hurst": model.hurst * bool(model.fgn), "ar": model.phi, "momentum": model.momentum}
    name = "anti-persistent" if model.hurst < 0.5 else name
    if course.first_free:
        period = round(2 * (bank.edges[-1] + 1) / (bank.edges[course.first_free] + 1))
        name = f"{name} beyond {period} samples, free-form within"
    else:
        values["white_share"] = model.white if model.ar + model.fgn else 0
        values["sd"] = course.deviation * math.sqrt(model.white + model.ar + model.fgn)
        values["step_sd"] = course.deviation * math.sqrt(model.walk)
        values["slope_sd"] = course.deviation * math.sqrt(model.smooth)
    return NoiseModel(name, {key: float(value) for key, value in values.items() if value})
