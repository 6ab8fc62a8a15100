"""Permutation entropy straight from the definitions."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
from scipy.special import digamma, gamma, hyp1f1, logsumexp


def codes(x, order, delay=1):
    result = []
    for start in range(len(x) - (order - 1) * delay):
        values = x[start : start + order * delay : delay]
        digits = [sum(int(later < values[i]) for later in values[i + 1 :]) for i in range(order)]
        result.append(sum(d * math.factorial(order - 1 - i) for i, d in enumerate(digits)))
    return result


def frequencies(x, order, delay=1, pattern_step=1):
    starts = range(0, len(x) - (order - 1) * delay, pattern_step)
    patterns = [tuple(np.argsort(x[s : s + order * delay : delay], kind="stable")) for s in starts]
    return np.array(list(Counter(patterns).values())) / len(patterns)


def entropy(p, name):
    family, _, text = name.partition(":")
    a, b = [*(float(Fraction(part)) for part in text.split(",") if part), None, None][:2]
    log = np.log(p)
    if family == "shannon" or (family in ("renyi", "tsallis") and a == 1):
        return -(p * log).sum()
    return {
        "renyi": lambda: logsumexp(a * log) / (1 - a),
        "tsallis": lambda: (1 - (p**a).sum()) / (a - 1),
        "akimoto": lambda: ((a - 1) / gamma(2 - a) * hyp1f1(1, 1 - a, log)).sum(),
        "ubriaco": lambda: (p * abs(log) ** a).sum(),
        "rcj": lambda: (p**a * abs(log) ** b).sum(),
        "wang": lambda: -(p**a * log).sum(),
        "machado": lambda: (-(p**-a) * log / gamma(1 + a) + digamma(1) - digamma(1 - a)).sum(),
        "ferreira-machado": lambda: (p * gamma(1 - log) / gamma(1 - a - log)).sum(),
    }[family]()


def profile(x, order, window, names, step=1, pattern_step=1, delay=1):
    windows = (x[start : start + window] for start in range(0, len(x) - window + 1, step))
    shares = (frequencies(own, order, delay, pattern_step) for own in windows)
    return np.array([[entropy(p, name) for name in names] for p in shares])


def weighted_shares(x, order, delay=1, pattern_step=1):
    totals = Counter()
    for start in range(0, len(x) - (order - 1) * delay, pattern_step):
        values = np.asarray(x[start : start + order * delay : delay], float)
        totals[tuple(np.argsort(values, kind="stable"))] += np.var(values - values[0])
    weights = np.array([own for own in totals.values() if own > 0] or [1.0])
    return weights / weights.sum()


def block_means(x, scale):
    return np.array([np.mean(x[at : at + scale]) for at in range(0, len(x) - scale + 1, scale)])


def complexity(p, order):
    cells = math.factorial(order)
    even, one = np.full(cells, 1 / cells), np.eye(cells)[0]

    def shannon(shares):
        return entropy(shares[shares > 0], "shannon")

    def divergence(shares):
        return shannon((shares + even) / 2) - (shannon(shares) + shannon(even)) / 2

    normalised = shannon(p) / math.log(cells)
    return normalised, normalised * divergence(np.pad(p, (0, cells - len(p)))) / divergence(one)
