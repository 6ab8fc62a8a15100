"""The likeliest sequence of a few states that recur, by Viterbi's algorithm."""

import numpy as np

from .._compiling.decorators import allocating_kernel, twinned


def _signs_by_numpy(x: np.ndarray) -> tuple[float, float, float]:
    x = (x - x.mean()) / (x.std() + 1e-300)
    memory = (x[1:] * x[:-1]).mean()
    means = (x[2:] + x[1:-1] + x[:-2]) / 3
    second, third, fourth = ((means**power).mean() for power in (2, 3, 4))
    sizes = np.minimum(np.abs(x[1:] - memory * x[:-1]), 2.5 * np.sqrt(abs(1 - memory**2)))
    spells = ((sizes[1:] * sizes[:-1]).mean() - sizes.mean() ** 2) / (sizes.var() + 1e-12)
    return memory, (fourth * second - third**2) / (second**3 + 1e-12), spells


@twinned(_signs_by_numpy, sums=True)
def signs_of_states(x: np.ndarray) -> tuple[float, float, float]:
    """Three figures that tell whether to look for states at all.

    They are the correlation of each value with the next; the kurtosis less the squared skewness of
    means of three, which is 1 for two levels and 3 for a bell curve; and the correlation of the
    size of each surprise with the next.
    """
    n, mean, squares, memory = len(x), 0.0, 0.0, 0.0
    for t in range(n):
        mean += x[t] / n
    for t in range(n):
        squares += (x[t] - mean) ** 2
    scale, later, last = 1.0 / (np.sqrt(squares / n) + 1e-300), x[1:], x[2:]
    for t in range(n - 1):
        memory += (x[t] - mean) * scale * (later[t] - mean) * scale / (n - 1)
    limit = 2.5 * np.sqrt(abs(1.0 - memory * memory))
    total = min(abs(later[0] - mean - memory * (x[0] - mean)) * scale, limit)
    second, third, fourth, squares, lagged = 0.0, 0.0, 0.0, total * total, 0.0
    for t in range(n - 2):
        a, b, c = (x[t] - mean) * scale, (later[t] - mean) * scale, (last[t] - mean) * scale
        own = (a + b + c) * (1.0 / 3.0)
        second, third, fourth = second + own**2, third + own**3, fourth + own**4
        old, new = min(abs(b - memory * a), limit), min(abs(c - memory * b), limit)
        total, squares, lagged = total + new, squares + new * new, lagged + old * new
    second, third, fourth = second / (n - 2), third / (n - 2), fourth / (n - 2)
    total /= n - 1
    spells = (lagged / (n - 2) - total * total) / (squares / (n - 1) - total * total + 1e-12)
    return memory, (fourth * second - third * third) / (second**3 + 1e-12), spells


@allocating_kernel
def likeliest_states(costs: np.ndarray, penalty: float, path: np.ndarray) -> float:
    """Fill `path` with the states of least total cost, and return that total.

    `costs` is states × samples, and each switch adds `penalty`.
    """
    states, n = costs.shape
    totals, came = np.zeros(states), np.empty((n, states), np.int8)
    best = 0
    for t in range(n):
        switched, leader = totals[best] + penalty, best
        for state in range(states):
            came[t, state] = state if totals[state] <= switched else leader
            totals[state] = min(totals[state], switched) + costs[state, t]
        for state in range(states):
            if totals[state] < totals[best]:
                best = state
    total = totals[best]
    for t in range(n - 1, -1, -1):
        path[t] = best
        best = int(came[t, best])
    return total
