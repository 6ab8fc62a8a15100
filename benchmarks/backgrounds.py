"""Plain changes put into real recordings, and simulated recordings with a known answer."""

import numpy as np
from scipy.signal import lfilter

from .labelled import labelled

_MOST_FROM_A_SET = 8


def backgrounds(folder):
    """The first channel of each series' longest segment, less 5% at each end."""
    kept = []
    for x, changes in labelled(folder):
        edges = np.array([0, *changes, len(x)])
        start, stop = edges[np.diff(edges).argmax() :][:2]
        margin = (stop - start) // 20
        part = x.reshape(len(x), -1)[start + margin : stop - margin, 0][:4000].astype(float)
        if len(part) >= 500 and len(np.unique(part)) > 20:
            kept.append(part)
    return kept[:_MOST_FROM_A_SET]


def _step(x, place):
    return x + 6 * x.std() * (np.arange(len(x)) >= place), [place]


def _ramp(x, place):
    length = len(x) // 100
    return x + 6 * x.std() * ((np.arange(len(x)) - place) / length).clip(0, 1), [place]


def _widened(x, start, stop, factor):
    x, middle = x.copy(), np.median(x)
    x[start:stop] = middle + factor * (x[start:stop] - middle)
    return x


def _wider(x, place):
    return _widened(x, place, len(x), 4), [place]


def _burst(x, place):
    stop = place + len(x) // 8
    return _widened(x, place, stop, 5), [place, stop]


# Each takes a background and a date, and gives the changed series and its dates.
PLAIN_CHANGES = {
    "a step of 6": _step,
    "the same over n/100": _ramp,
    "four times the size": _wider,
    "five times the size for n/8": _burst,
}


def bearing(seconds, rng, rate=12_000):
    """A steady vibration: impacts that come nearly evenly, and each make a resonance ring."""
    n, pace = int(seconds * rate), rng.uniform(30, 160)
    times = (rate / pace * rng.normal(1, 0.015, int(1.1 * seconds * pace))).cumsum().astype(int)
    times, shaft = times[times < n], rng.uniform(20, 30) / rate
    impacts, load = np.zeros(n), rng.choice([0, 0.8])
    impacts[times] = rng.lognormal(0, 0.3, len(times)) * (
        1 + load * np.cos(2 * np.pi * shaft * times)
    )
    decay, angle = rng.uniform(0.9, 0.98), 2 * np.pi * rng.uniform(2000, 4000) / rate
    ringing = lfilter([1], [1, -2 * decay * np.cos(angle), decay**2], impacts)
    hum = 0.02 * np.sin(2 * np.pi * shaft * np.arange(n))
    return ringing + hum + rng.uniform(0.02, 0.1) * rng.standard_normal(n)
