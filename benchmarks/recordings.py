"""Simulated recordings whose regimes come back."""

import numpy as np
from scipy.signal import lfilter

ORDER = np.array([0, 1, 0, 2, 1])


def stays(n, length, rng):
    """Two states in turn, for about `length` samples each, and the places of the switches."""
    places = rng.integers(length // 2, length * 3 // 2 + 1, n).cumsum()
    places = places[places < n - 2]
    return places.searchsorted(np.arange(n), "right") % 2, places


def _phases(n, cycle, rng):
    pace = 1 + lfilter([0.015], [1, -0.9], rng.standard_normal(n))
    return rng.random() + (pace / cycle).cumsum()


def waves(forms, length, rng):
    """A sine, a square or a sawtooth for each of `forms`, of one size and pace."""
    turns = _phases(len(forms) * length, 40, rng) % 1
    sine = np.sin(2 * np.pi * turns)
    shapes = np.array([2**0.5 * sine, np.sign(sine), 12**0.5 * (turns - 0.5)])
    return shapes[np.repeat(forms, length), range(len(turns))] + rng.normal(0, 0.1, len(turns))


def activities(order, rng):
    """Four joints that swing smoothly, a few times in each activity, and the activities' edges."""
    count = max(order) + 1
    cycles, sizes = rng.uniform(90, 200, count), rng.lognormal(0, 0.7, (count, 2, 4))
    offsets, rests = rng.random((count, 2, 4)), rng.standard_normal((count, 4))
    parts = []
    for own in order:
        turns = _phases(rng.integers(600, 1000), cycles[own], rng)[:, None, None]
        swings = np.sin(2 * np.pi * (turns * [[1], [2]] + offsets[own])) * sizes[own] * [[1], [0.3]]
        parts.append(rests[own] + swings.sum(axis=1))
    x = lfilter([0.01], [1, -1.8, 0.81], np.vstack(parts), axis=0)
    return x, np.cumsum([len(part) for part in parts])[:-1]


RETURNS = {
    "levels": lambda rng: rng.normal(np.array([0, 2, 4.5])[ORDER].repeat(200), 1),
    "variances": lambda rng: rng.normal(0, np.array([1, 3, 9])[ORDER].repeat(400)),
    "waveforms": lambda rng: waves(ORDER, 1000, rng),
}
