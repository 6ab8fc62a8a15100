"""The six example signals of "Entropía de permutación fraccional en series temporales"."""

import numpy as np

from fastcpd_kernels._simulate.thesis import logistic_then_noise, varying_ar

from .._core import checks
from .._core.docstrings import documented
from ._shapes import Seed, batch_shape, unbatched

_LENGTHS = {1: 1200, 2: 6000, 3: 6000, 4: 1200, 5: 6000, 6: 100_000}
# (coefficient, scale) of the first regime and of the second.
_AUTOREGRESSIONS = {
    2: ((0.5, 1.0), (0.0, 1.0)),
    3: ((0.9, 0.5), (0.1, 1.0)),
    5: ((0.9, 0.5), (0.1, 1.0)),
}


@documented
def thesis_example(
    number: int,
    n: int | None = None,
    *,
    abrupt: bool | None = None,
    iterations: int | None = None,
    size: int | None = None,
    seed: Seed = None,
) -> np.ndarray:
    """Draw one of the six test signals of the thesis on permutation entropy.

    Examples 1 and 4 go from the logistic map to uniform noise, and 6 from its fourth iterate to
    uniform noise. Example 2 goes from AR(1) with coefficient 0.5 to white noise, and 3 and 5 from
    AR(1) with 0.9 to 0.1. Examples 1 to 3 change in the middle. Examples 4 to 6 blend the two,
    giving the second the weight cos²(1 - 2πt/n).

    Args:
        number: The example, from 1 to 6.
        n: The number of samples. None gives the thesis's own.
        abrupt: Whether to change in the middle rather than blend. None does as the thesis does.
        iterations: How often the logistic map is applied for each sample.

    Returns:
        An array of `n` samples, or of `size` rows of them.

    Raises:
        ValueError: An argument is outside its range.

    Examples:
        >>> len(fastcpd.simulate.thesis_example(1, seed=0))
        1200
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
