"""The noises and changes that accuracy is measured on."""

import functools

import numpy as np

from fastcpd import charn, simulate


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


def _season(period, n, runs, rng):
    """Of sd 3: a sinusoid in half the runs, and any shape in the rest."""
    shapes = rng.standard_normal((runs, period))
    shapes[::2] = np.sin(2 * np.pi * (np.arange(period) / period + rng.random((runs, 1))))[::2]
    shapes = 3 * (shapes - shapes.mean(axis=1, keepdims=True)) / shapes.std(axis=1, keepdims=True)
    return shapes[:, np.arange(n) % period] + _white(n, runs, rng)


def _walk(n, runs, rng):
    return _white(n, runs, rng).cumsum(axis=1)


def _moving_average(width, n, runs, rng):
    sums = _walk(n + width, runs, rng)
    return (sums[:, width:] - sums[:, :-width]) / width


def _events(chance, n, runs, rng):
    return 1.0 * (rng.random((runs, n)) < chance)


def _garch(n, runs, rng):
    x, variance = _white(n + 200, runs, rng), np.ones(runs)
    for t in range(x.shape[1]):
        x[:, t] *= np.sqrt(variance)
        variance = 0.02 + 0.1 * x[:, t] ** 2 + 0.88 * variance
    return x[:, 200:]


# What real series have besides stationary noise: for each, its lengths and its maker.
REAL_NOISES = {
    "0/1 events, 0.1": ((200, 2000), functools.partial(_events, 0.1)),
    "0/1 events, 0.02": ((200, 2000), functools.partial(_events, 0.02)),
    "Poisson(0.2)": ((365, 2000), lambda n, runs, rng: rng.poisson(0.2, (runs, n))),
    "intermittent sales": (
        (365, 2000),
        lambda n, runs, rng: _events(0.15, n, runs, rng) * rng.lognormal(2, 1, (runs, n)),
    ),
    "rounded sensor": ((500, 2000), lambda *shape: np.round(20.2 + 0.2 * _white(*shape))),
    "two-mode timings": (
        (200, 2000),
        lambda *own: 13 + 14 * _events(0.12, *own) + _white(*own) / 2,
    ),
    "log-normal": ((200, 2000), lambda *shape: np.exp(_white(*shape))),
    "held for 10": ((300, 2000), lambda n, *own: _white(n, *own)[:, np.arange(n) // 10]),
    "held at random": (
        (300, 2000),
        lambda *own: np.take_along_axis(_white(*own), _events(0.2, *own).cumsum(1).astype(int), 1),
    ),
    "moving average of 5": ((200, 2000), functools.partial(_moving_average, 5)),
    "moving average of 20": ((200, 2000), functools.partial(_moving_average, 20)),
    "GARCH(0.1, 0.88)": ((200, 2000), _garch),
    "random walk": ((200, 2000), _walk),
    "walk of t(4) steps": (
        (200, 2000),
        lambda n, runs, rng: rng.standard_t(4, (runs, n)).cumsum(1),
    ),
    "walk + white": ((200, 2000), lambda *shape: 0.2 * _walk(*shape) + _white(*shape)),
    "twice-summed walk": ((200, 2000), lambda *shape: _walk(*shape).cumsum(axis=1)),
    "line + AR(1) 0.6": ((200, 2000), lambda n, *own: np.linspace(0, 10, n) + _ar(0.6, n, *own)),
    "exponential growth": (
        (200, 2000),
        lambda n, *own: np.exp(np.linspace(0, 4, n) + 0.05 * _white(n, *own)),
    ),
    "exponential + white": (
        (200, 2000),
        lambda n, *own: np.exp(np.linspace(0, 4, n)) + _white(n, *own),
    ),
    **{
        f"season of {period}": (lengths, functools.partial(_season, period))
        for period, lengths in {
            7: (182, 2000),
            12: (144, 2000),
            24: (336, 2000),
            52: (260, 2000),
            288: (1152, 2016),
        }.items()
    },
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


# The test signals of Fryzlewicz's "Wild Binary Segmentation for multiple change-point detection":
# the length, the changes, the segments' means, and the noise's deviation.
def step_signal(name, runs, rng):
    return simulate.step_signal(name, size=runs, seed=rng)[0]


CHANNEL_NOISES = {
    "white": _white,
    "t(3)": lambda n, runs, rng: rng.standard_t(3, (runs, n)),
    "AR(1) 0.8": functools.partial(_ar, 0.8),
    "fGn 0.8": functools.partial(_fgn, 0.8),
    "all four": lambda n, runs, rng: np.vstack(
        [
            list(CHANNEL_NOISES.values())[k](n, 1, rng)
            for k in (rng.integers(4) + np.arange(runs)) % 4
        ]
    ),
}


def mixed_channels(noise, n, count, rng):
    """In units of their own, and in half the draws each a random blend of all."""
    x = CHANNEL_NOISES[noise](n, count, rng).T
    x = x @ rng.standard_normal((count, count)) if rng.random() < 0.5 else x
    return x * 10 ** rng.uniform(-3, 3, count)


def _middle_third(change, rng):
    x = rng.standard_normal((600, 5))
    x[200:400] = change(x[200:400], rng.standard_normal((200, 1)))
    return x, [200, 400]


def _dirichlet(rng):
    places = [100, 130, 220, 320, 370, 520, 620, 740, 790, 870]
    lengths = np.diff([0, *places, 1000])
    return np.vstack([rng.dirichlet(rng.uniform(0, 0.2, 20), own) for own in lengths]), places


# Of Londschien, Bühlmann and Kovács, "Random Forests for Change Point Detection".
DISTRIBUTION_CASES = {
    "mean": functools.partial(_middle_third, lambda x, common: x + 2),
    "correlation": functools.partial(
        _middle_third, lambda x, common: 0.3**0.5 * x + 0.7**0.5 * common
    ),
    "Dirichlet": _dirichlet,
}


def jittered(n, period, jitter, sd, smooth, rng, memory=0.0):
    """A wave, or else sharp beats, whose periods vary by a share `jitter`, in white noise."""
    count = 2 * n // period + 9
    moves = _ar(memory, count, 1, rng)[0] * np.sqrt(1 - memory**2)
    ends = np.cumsum(period * (1 + jitter * moves).clip(0.3))
    phases = np.interp(np.arange(n) + 2 * period, ends, np.arange(count)) % 1
    if smooth:
        form = np.sin(2 * np.pi * phases) + 0.5 * np.sin(4 * np.pi * phases + 1)
    else:
        form = 3 * np.exp(-(((phases - 0.3) / 0.03) ** 2)) + np.exp(-(((phases - 0.6) / 0.08) ** 2))
    return form + sd * rng.standard_normal(n)


WAVEFORMS = {
    "wave, 5% jitter": lambda n, rng: jittered(n, 50, 0.05, 0.2, True, rng),
    "wave, 10% jitter": lambda n, rng: jittered(n, 20, 0.1, 0.05, True, rng),
    "beats, 5% jitter": lambda n, rng: jittered(n, 80, 0.05, 0.05, False, rng),
    "steady wave": lambda n, rng: jittered(n, 37, 0.005, 0.1, True, rng),
    "AR(1) 0.8": lambda n, rng: _ar(0.8, n, 1, rng)[0],
    "AR(1) 0.97": lambda n, rng: _ar(0.97, n, 1, rng)[0],
    "AR(2) 1.5, -0.8": lambda n, rng: simulate.arfima(n, ar=[1.5, -0.8], seed=rng),
    "AR(2) 1.8, -0.95": lambda n, rng: simulate.arfima(n, ar=[1.8, -0.95], seed=rng),
    "wave, jitter with memory 0.5": lambda n, rng: jittered(n, 50, 0.05, 0.1, True, rng, 0.5),
    "wave, jitter with memory 0.9": lambda n, rng: jittered(n, 50, 0.05, 0.1, True, rng, 0.9),
}


def _linear(covariates, n, rng):
    design = covariates(n, rng)
    errors = _ar(0.6, n, 1, rng)[0]
    return errors + (0 if design is None else design.sum(axis=1)), {"covariates": design}


def _counts(mixing, n, rng):
    z, exposure = rng.standard_normal(n), rng.uniform(0.5, 2, n)
    y = rng.poisson(10 * exposure * np.exp(0.4 * z) * mixing(n, rng))
    return y, {"covariates": z, "family": "poisson", "exposure": exposure}


def _conversions(n, rng):
    trials = rng.integers(1, 600, n)
    return rng.binomial(trials, rng.beta(2, 38, n)), {"family": "binomial", "exposure": trials}


# Each gives a series with no break, and the options of its regression.
REGRESSIONS = {
    "AR(1) 0.6 errors, no covariate": functools.partial(_linear, lambda n, rng: None),
    "AR(1) 0.6 errors, white covariates": functools.partial(
        _linear, lambda n, rng: _white(2, n, rng)
    ),
    "AR(1) 0.6 errors, AR covariates": functools.partial(
        _linear, lambda n, rng: _ar(0.8, n, 2, rng).T
    ),
    "AR(1) 0.6 errors, a trend": functools.partial(
        _linear, lambda n, rng: np.arange(n)[:, None] / n
    ),
    "negative binomial counts": functools.partial(_counts, lambda n, rng: rng.gamma(2, 0.5, n)),
    "counts with an AR(1) 0.6 rate": functools.partial(
        _counts, lambda n, rng: np.exp(0.4 * _ar(0.6, n, 1, rng)[0])
    ),
    "beta-binomial conversions": _conversions,
}


STREAMS = {
    "white": _white,
    "t(3)": CHANNEL_NOISES["t(3)"],
    "AR(1) 0.9": NOISES["AR(1) 0.9"],
    "fGn 0.8": NOISES["fGn 0.8"],
    "Poisson(0.2)": REAL_NOISES["Poisson(0.2)"][1],
    "season of 24": REAL_NOISES["season of 24"][1],
    "season of 288": REAL_NOISES["season of 288"][1],
}
