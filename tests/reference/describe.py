"""The describer's gains and ramps, straight from their definitions."""

import itertools

import numpy as np


def variance(x, degree):
    t = np.arange(len(x))
    return np.var(x - np.polyval(np.polyfit(t, x, degree), t))


def gain_of_a_fit(x, cut, degree, blur):
    """For each sample, from a mean or a line on either side in place of one."""
    whole = variance(x, degree)
    apart = np.average(
        [variance(x[:cut], degree), variance(x[cut:], degree)], weights=[cut, len(x) - cut]
    )
    return np.log((whole + blur**2) / (apart + blur**2)) * (1 + 0.5 * (whole - apart) ** 2)


def ramp(n, start, end):
    return np.interp(np.arange(n), [start - 1, end], [0, 1])


def best_ramp(x):
    def errors(ends):
        return np.polyfit(ramp(len(x), *ends), x, 1, full=True)[1][0]

    return min(itertools.combinations_with_replacement(range(1, len(x)), 2), key=errors)


def likeliest_states(odds, price):
    paths = np.array(list(itertools.product([0, 1], repeat=len(odds))))
    return paths[(paths @ odds - price * np.abs(np.diff(paths)).sum(axis=1)).argmax()]
