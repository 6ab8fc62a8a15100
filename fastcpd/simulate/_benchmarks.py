"""The test signals and the noise of methods papers."""

import math

import numpy as np

from .._core import checks
from .._core.docstrings import documented
from ._shapes import Seed, batch_shape, unbatched

# Each one's length, changes, levels, and the deviation of its noise.
STEP_SIGNALS: dict[str, tuple[int, list[int], list[float], float]] = {
    "blocks": (
        2048, [204, 266, 307, 471, 511, 819, 901, 1331, 1556, 1597, 1658],
        [0, 14.64, -3.66, 7.32, -7.32, 10.98, -4.39, 3.29, 19.03, 7.68, 15.37, 0], 10,
    ),
    "fms": (
        497, [138, 225, 242, 299, 308, 332], [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16], 0.3,
    ),
    "mix": (
        560, [10, 20, 40, 60, 90, 120, 160, 200, 250, 300, 360, 420, 490],
        [7, -7, 6, -6, 5, -5, 4, -4, 3, -3, 2, -2, 1, -1], 4,
    ),
    "teeth10": (140, [*range(10, 140, 10)], [0, 1] * 7, 0.4),
    "stairs10": (150, [*range(10, 150, 10)], [*range(1, 16)], 0.3),
}  # fmt: skip


@documented
def step_signal(
    name: str, *, sd: float | None = None, size: int | None = None, seed: Seed = None
) -> tuple[np.ndarray, list[int]]:
    """Draw one of the five usual test signals.

    From Fryzlewicz, "Wild Binary Segmentation for Multiple Change-Point Detection" (2014).

    Args:
        name: "blocks", "fms", "mix", "teeth10" or "stairs10".
        sd: The standard deviation of its Gaussian noise. None takes the paper's.

    Returns:
        An array of samples, or of `size` rows of them; and the true changes.

    Raises:
        ValueError: There is no such signal.

    Examples:
        >>> x, changes = fastcpd.simulate.step_signal("fms", seed=0)
        >>> len(x), changes
        (497, [138, 225, 242, 299, 308, 332])
    """
    n, places, levels, usual = STEP_SIGNALS[checks.choice("signal", name, STEP_SIGNALS)]
    noise = np.random.default_rng(seed).standard_normal(batch_shape(n, size))
    noise *= usual if sd is None else checks.real("sd", sd, -1e-300)
    return unbatched(noise + np.repeat(levels, np.diff([0, *places, n])), size), [*places]


@documented
def garch(
    n: int,
    alpha: float = 0.1,
    beta: float = 0.85,
    *,
    df: float | None = None,
    size: int | None = None,
    seed: Seed = None,
) -> np.ndarray:
    """Draw GARCH(1, 1) noise of unit variance, in which calm and wild spells come and go.

    Args:
        alpha: The weight of the last squared sample in the variance of the next.
        beta: The weight of the last variance. The two must add up to less than 1.

    Returns:
        An array of `n` samples, or of `size` rows of them.

    Raises:
        ValueError: An argument is outside its range.

    Examples:
        >>> fastcpd.simulate.garch(500, seed=0).shape
        (500,)
    """
    from fastcpd_kernels._simulate.garch import cluster

    count, n = batch_shape(n, size)
    alpha, beta = checks.real("alpha", alpha), checks.real("beta", beta)
    if min(alpha, beta) < 0 or alpha + beta > 0.9999:
        raise ValueError("alpha and beta must not be negative, and must add up to 0.9999 at most")
    generator, shape = np.random.default_rng(seed), (count, n + int(10 / (1 - alpha - beta)))
    if df is None:
        rows = generator.standard_normal(shape)
    else:
        rows = generator.standard_t(checks.real("df", df, 2), shape) * math.sqrt(1 - 2 / df)
    cluster(rows, alpha, beta)
    return unbatched(np.ascontiguousarray(rows[:, -n:]), size)
