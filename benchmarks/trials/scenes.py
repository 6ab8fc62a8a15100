"""A scene is a noise, something that real series carry, a change or none, and a length."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from .. import signals

LENGTHS = (15, 30, 60, 150, 400, 1000, 3000, 16_000, 17_000, 100_000)
_BY_NAME = signals.NOISES | {name: draw for name, (_, draw) in signals.REAL_NOISES.items()}
_BY_NAME["Student-t(3)"] = signals.CHANNEL_NOISES["t(3)"]

# Noises to which a level is added, by the ground that a method must claim to be given them.
GROUNDS = {
    "independent": ("white", "Student-t(3)", "log-normal", "two-mode timings"),
    "autoregressive": ("AR(1) 0.5", "AR(1) 0.9"),
    "long-memory": ("fGn 0.8",),
    "other": ("GARCH(0.1, 0.88)", "moving average of 5", "random walk", "walk + white"),
}
# Noises that have a rate: the usual one, and a draw at given rates.
COUNTS = {
    "Poisson(5)": (5.0, lambda rate, rng: rng.poisson(rate)),
    "Poisson(0.2)": (0.2, lambda rate, rng: rng.poisson(rate)),
    "negative binomial": (
        20.0,
        lambda rate, rng: rng.poisson(rate * rng.gamma(4, 0.25, len(rate))),
    ),
    "sparse sales": (
        0.1,
        lambda rate, rng: (rng.random(len(rate)) < rate) * rng.lognormal(2, 1, len(rate)),
    ),
}
NOISES = (*(name for names in GROUNDS.values() for name in names), *COUNTS)
TRAITS = ("plain", "season", "slope", "days off", "holes", "ties", "held", "spikes")
CHANGES = ("step", "gradual step", "noisier step", "bend", "pulse", "variance", "rate to zero")


class Scene(NamedTuple):
    noise: str
    trait: str
    change: str  # Empty for none.
    n: int

    def __str__(self):
        return f"{self.noise}, {self.trait}, {self.change or 'no change'}, n = {self.n:,}"

    @property
    def ground(self):
        return next((key for key, names in GROUNDS.items() if self.noise in names), "independent")

    @property
    def place(self):
        return int(0.6 * self.n)

    @property
    def edges(self):
        """Where a change should be reported."""
        length = max(6, self.n // 10)
        ends = (self.place, self.place + length) if self.change == "pulse" else (self.place,)
        return ends if self.change else ()

    @property
    def makes_sense(self):
        counts, room = self.noise in COUNTS, self.n >= 150
        return (
            (room or self.trait not in ("season", "days off", "held"))
            and (self.n > 15 or self.trait != "holes")
            and (room or self.change not in ("pulse", "variance"))
            and (counts or self.change != "rate to zero")
            and not (counts and self.trait in ("ties", "held", "spikes", "slope"))
            and not (counts and self.change in ("noisier step", "variance"))
        )


def draw_scenes(count, longest, rng):
    """Half of them have no change."""
    lengths, scenes = [n for n in LENGTHS if n <= longest], {}
    while len(scenes) < count:
        change = str(rng.choice(CHANGES)) if len(scenes) % 2 else ""
        noise, trait, n = (rng.choice(options).item() for options in (NOISES, TRAITS, lengths))
        if (scene := Scene(noise, trait, change, n)).makes_sense:
            scenes[scene] = None
    return list(scenes)


@functools.cache
def whitener(noise):
    """The filter that leaves a noise's innovations, at unit size, from a long draw of it."""
    if noise in COUNTS:
        rate, draw = COUNTS[noise]
        return np.array([1 / draw(np.full(50_000, rate), np.random.default_rng(0)).std()])
    x = _BY_NAME[noise](50_000, 1, np.random.default_rng(0))[0]
    lags = np.lib.stride_tricks.sliding_window_view(x - x.mean(), 21)[:, ::-1]
    taps = np.append(1, -np.linalg.lstsq(lags[:, 1:], lags[:, 0])[0])
    return taps / (lags @ taps).std()


def shape(scene, place=None):
    """The change in the level, of size one."""
    after = np.arange(scene.n) - (scene.place if place is None else place)
    if scene.change == "bend":
        return np.maximum(after, 0) / scene.n
    if scene.change == "pulse":
        return 1.0 * ((after >= 0) & (after < scene.edges[1] - scene.edges[0]))
    return np.clip((after + 2) / 4, 0, 1) if scene.change == "gradual step" else 1.0 * (after >= 0)


def bare(scene, rng, changed=True):
    """The noise and the change alone. A change of level is ten standard errors."""
    taps, later = whitener(scene.noise), np.arange(scene.n) >= scene.place
    change = scene.change if changed else ""
    level = np.zeros(scene.n)
    if change not in ("", "variance"):
        filtered = lfilter(taps, 1, shape(scene))
        level = shape(scene) * 10 / np.linalg.norm(filtered - filtered.mean())
    if scene.noise in COUNTS:
        rate, draw = COUNTS[scene.noise]
        mean = draw(np.full(5000, rate), np.random.default_rng(0)).mean()
        rates = rate * ~later if change == "rate to zero" else rate * (1 + 1.5 * level / mean)
        return 1.0 * draw(rates, rng)
    noise = _BY_NAME[scene.noise](scene.n, 1, rng)[0]
    if change in ("variance", "noisier step"):
        walks = "walk" in scene.noise
        parts = np.diff(noise, prepend=0) if walks else noise - noise.mean()
        noise = (parts * (1 + 2 * later)).cumsum() if walks else parts * (1 + 2 * later)
        level *= 2.5
    return noise + level


def dressed(scene, x, rng):
    """With the scene's trait, as a user would pass it."""
    t, size = np.arange(scene.n), 1 / whitener(scene.noise)[0]
    counts = scene.noise in COUNTS
    if scene.trait == "season":
        wave = np.sin(2 * np.pi * (t / 12 + rng.random()))
        return (
            rng.binomial(x.round().astype(int), 0.7 + 0.3 * wave) if counts else x + 3 * size * wave
        )
    if scene.trait == "days off":
        dates = pd.date_range("1900-01-01", periods=scene.n)
        off = (dates.day_of_week >= 5) | ((dates.month == 12) & (dates.day >= 24))
        off |= rng.random(scene.n) < 0.02
        if counts:
            return pd.Series(rng.binomial(x.round().astype(int), np.where(off, 0.4, 1)), dates)
        return pd.Series(x - off * size * rng.normal(12, 2, scene.n), dates)
    if scene.trait == "held":
        return x[t - (t - scene.place) % 4]
    if scene.trait == "spikes":
        spikes = rng.choice(scene.n, 1 + scene.n // 200, replace=False)
        return x + np.isin(t, spikes) * size * rng.uniform(8, 30, scene.n)
    return {
        "slope": x + 10 * size * t / scene.n,
        "holes": np.where(rng.random(scene.n) < 0.2, np.nan, x),
        "ties": np.round(x / size) * size,
    }.get(scene.trait, x)
