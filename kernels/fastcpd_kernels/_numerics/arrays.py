"""Steps on whole vectors. Numba is slow to compile NumPy's own, and Python is slow to run loops."""

import numpy as np

from .._compiling.decorators import inner_kernel, twinned


@twinned(lambda a, b: np.einsum("i,i", a, b), sums=True, inner=True)
def dot(a: np.ndarray, b: np.ndarray) -> float:
    result = 0.0
    for t in range(len(a)):
        result += a[t] * b[t]
    return result


@twinned(np.add.reduce, sums=True, inner=True)
def sum_of(values: np.ndarray) -> float:
    result = 0.0
    for t in range(len(values)):
        result += values[t]
    return result


@twinned(lambda values: (values.min(), values.max()), inner=True)
def extremes(values: np.ndarray) -> tuple[float, float]:
    low = high = values[0]
    for t in range(len(values)):
        low, high = min(low, values[t]), max(high, values[t])
    return low, high


@twinned(lambda values, limit: int((values >= limit).argmax()), inner=True)
def first_reaching(values: np.ndarray, limit: float) -> int:
    """0 if none does."""
    for t in range(len(values)):
        if values[t] >= limit:
            return t
    return 0


def _rescale(out: np.ndarray, values: np.ndarray, factor: float, offset: float) -> None:
    out[:] = values[: len(out)] * factor + offset


@twinned(_rescale, inner=True)
def rescale(out: np.ndarray, values: np.ndarray, factor: float, offset: float) -> None:
    for t in range(len(out)):
        out[t] = values[t] * factor + offset


@inner_kernel
def copy_into(out: np.ndarray, values: np.ndarray) -> None:
    rescale(out, values, 1.0, 0.0)


@inner_kernel
def rescaled(values: np.ndarray, factor: float, offset: float) -> np.ndarray:
    out = np.empty(len(values))
    rescale(out, values, factor, offset)
    return out


@twinned(lambda out, values, factor: np.add(out, factor * values[: len(out)], out=out), inner=True)
def add_scaled(out: np.ndarray, values: np.ndarray, factor: float) -> None:
    for t in range(len(out)):
        out[t] += factor * values[t]


@inner_kernel
def difference(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    out = rescaled(a, 1.0, 0.0)
    add_scaled(out, b, -1.0)
    return out


@twinned(np.multiply, allocates=True, inner=True)
def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    out = np.empty(len(a))
    for t in range(len(a)):
        out[t] = a[t] * b[t]
    return out


def _add_combination(out: np.ndarray, factors: np.ndarray, rows: np.ndarray, start: int) -> None:
    out += np.einsum("i,ij", factors, rows[: len(factors), start : start + len(out)])


@twinned(_add_combination, sums=True, inner=True)
def add_combination(out: np.ndarray, factors: np.ndarray, rows: np.ndarray, start: int) -> None:
    """Add the leading `rows`, from column `start` on, each times its factor."""
    rest = len(factors) % 4
    for i in range(rest):
        add_scaled(out, rows[i, start:], factors[i])
    for i in range(rest, len(factors), 4):  # Four at once save three of four stores.
        a, b, c, d = rows[i, start:], rows[i + 1, start:], rows[i + 2, start:], rows[i + 3, start:]
        p, q, r, s = factors[i], factors[i + 1], factors[i + 2], factors[i + 3]
        for t in range(len(out)):
            out[t] += p * a[t] + q * b[t] + r * c[t] + s * d[t]


@inner_kernel
def combination(factors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    out = np.zeros(rows.shape[1])
    add_combination(out, factors, rows, 0)
    return out


@twinned(lambda values: np.append(0.0, values.cumsum()), allocates=True, inner=True)
def running_sums(values: np.ndarray) -> np.ndarray:
    """Of the first 0, 1, 2, … values."""
    sums, total = np.zeros(len(values) + 1), 0.0
    for t in range(len(values)):
        total += values[t]
        sums[t + 1] = total
    return sums


@twinned(lambda values: np.argsort(values, kind="stable"), allocates=True, inner=True)
def order_of(values: np.ndarray) -> np.ndarray:
    """The stable order of a few values."""
    order = np.zeros(len(values), np.int64)
    for new in range(len(values)):
        at = new
        while at and values[order[at - 1]] > values[new]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = new
    return order
