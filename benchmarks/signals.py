"""The noises, changes and real benchmarks that accuracy is measured on."""

import functools
import json

import numpy as np

from fastcpd import charn, metrics, simulate


def _fgn(hurst, n, runs, rng):
    return simulate.fgn(n, hurst, size=runs, seed=rng)


def _ar(coefficient, n, runs, rng):
    return simulate.arfima(n, ar=[coefficient], size=runs, seed=rng)


def _white(n, runs, rng):
    return rng.standard_normal((runs, n))


def _sine(n, runs, rng):
    periods, phases = rng.uniform(20, 200, (runs, 1)), rng.random((runs, 1))
    return np.sin(2 * np.pi * (np.arange(n) / periods + phases)) + 0.3 * _white(n, runs, rng)


# Each is called with (n, runs, rng).
NOISES = {
    "white": _white,
    "Student-t(5)": lambda n, runs, rng: rng.standard_t(5, (runs, n)),
    "rounded": lambda n, runs, rng: _white(n, runs, rng).round(),
    "Poisson": lambda n, runs, rng: rng.poisson(3, (runs, n)),
    "noisy sine": _sine,
    "ARCH(1) 0.3": lambda n, runs, rng: charn.Model("arch").simulate(
        n, {"arch": 0.3}, size=runs, seed=rng
    ),
    **{f"AR(1) {own}": functools.partial(_ar, own) for own in (0.5, 0.7, 0.9)},
    **{f"fGn {own}": functools.partial(_fgn, own) for own in (0.2, 0.7, 0.8, 0.9)},
    "fGn 0.8 + white": lambda *shape: _fgn(0.8, *shape) + _white(*shape),
    "AR(1) 0.95 + white": lambda *shape: 0.3 * _ar(0.95, *shape) + _white(*shape),
}

# Each is called with (n, place, runs, rng).
CHANGES = {
    "level": lambda n, place, runs, rng: _white(n, runs, rng) + (np.arange(n) >= place),
    "variance": lambda n, place, runs, rng: _white(n, runs, rng) * (1 + (np.arange(n) >= place)),
    "dynamics": lambda n, place, runs, rng: np.hstack(
        [_white(place, runs, rng), np.sqrt(1 - 0.7**2) * _ar(0.7, n - place, runs, rng)]
    ),
}

PAPER_DATES = {
    "sp500": ["1993-02-12", "1994-09-19", "1996-03-07", "1997-04-10", "1998-08-03"],
    "ftse": ["2006-05-11", "2007-02-26", "2007-07-25", "2008-01-18", "2008-03-20", "2008-09-18"],
}


def tcpd_scores(folder, detector):
    """Mean F1 and covering on the real, complete series of the Turing Change Point Dataset."""
    scores = []
    for name, marks in json.loads((folder / "annotations.json").read_text()).items():
        if not name.startswith(("quality_control", "uk_coal")):
            x = np.array(
                json.loads((folder / f"{name}.json").read_text())["series"][0]["raw"], float
            )
            found = detector(x)
            scores.append((metrics.f1(marks, found), metrics.covering(marks, found, len(x))))
    return np.mean(scores, axis=0)
