"""The six example signals of "Entropía de permutación fraccional en series temporales"."""

import numpy as np

from fastcpd_kernels._simulate.thesis import logistic_then_noise, varying_ar

from .._core import checks
from ._shapes import Seed, batch_shape, unbatched

_LENGTHS = {1: 1200, 2: 6000, 3: 6000, 4: 1200, 5: 6000, 6: 100_000}
# (coefficient, scale) of the first regime and of the second.
_AUTOREGRESSIONS = {
    2: ((0.5, 1.0), (0.0, 1.0)),
    3: ((0.9, 0.5), (0.1, 1.0)),
    5: ((0.9, 0.5), (0.1, 1.0)),
}


def thesis_example(
    number: int,
    n: int | None = None,
    *,
    abrupt: bool | None = None,
    iterations: int | None = None,
    size: int | None = None,
    seed: Seed = None,
) -> np.ndarray:
    """Example 1 to 6 of the thesis, at its own length unless `n` is given.

    1 and 4 go from the logistic map to uniform noise, 6 from its fourth iterate (`iterations`)
    to uniform noise, 2 from AR(1) with 0.5 to white noise, 3 and 5 from AR(1) with 0.9 to 0.1.
    Examples 1 to 3 change at n // 2. Examples 4 to 6 give the second regime the weight
    cos²(1 - 2πt/n). `abrupt` picks either form for any example.
    """
    number = checks.whole("number", number, 1, 6)
    shape = batch_shape(_LENGTHS[number] if n is None else n, size)
    times = np.arange(shape[1])
    if number <= 3 if abrupt is None else abrupt:
        weights = (times >= shape[1] // 2).astype(float)
    else:
        weights = np.cos(1 - 2 * np.pi * times / shape[1]) ** 2
    generator = np.random.default_rng(seed)
    if number in _AUTOREGRESSIONS:
        if iterations is not None:
            raise ValueError("iterations applies to the logistic examples 1, 4 and 6 only")
        first, second = np.array(_AUTOREGRESSIONS[number])[:, :, None]
        coefficients, scales = first + (second - first) * weights
        rows = generator.standard_normal(shape)
        varying_ar(coefficients, scales, rows)
    else:
        if iterations is None:
            iterations = 4 if number == 6 else 1
        rows = generator.random(shape)
        logistic_then_noise(weights, checks.whole("iterations", iterations, 1), rows)
    return unbatched(rows, size)
