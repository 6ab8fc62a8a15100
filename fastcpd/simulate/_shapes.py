"""The `n`, `size` and `seed` that every generator takes."""

import numpy as np

from .._core import checks

Seed = int | np.random.SeedSequence | np.random.Generator | None


def batch_shape(n: int, size: int | None) -> tuple[int, int]:
    return 1 if size is None else checks.whole("size", size, 0), checks.whole("n", n, 1)


def unbatched(rows: np.ndarray, size: int | None) -> np.ndarray:
    return rows[0] if size is None else rows
