"""Products over many samples that stay on the calling thread.

BLAS hands a long product to a pool of its own, whose threads then spin and starve ours. Its thread
count belongs to the whole process, so it is not ours to set.
"""

import numpy as np

_SERIAL_LENGTH, _SERIAL_STEPS = 1 << 13, 1 << 18  # OpenBLAS does these on one thread.


def dot(a: np.ndarray, b: np.ndarray) -> np.float64:
    """`a @ b` for two vectors."""
    return a @ b if len(a) <= _SERIAL_LENGTH else np.einsum("i,i", a, b)


def gram(samples: np.ndarray) -> np.ndarray:
    """`samples.T @ samples`."""
    size = samples.shape[1]
    total, step = np.zeros((size, size)), max(1, _SERIAL_STEPS // size**2)
    for start in range(0, len(samples), step):
        total += samples[start : start + step].T @ samples[start : start + step]
    return total
