"""Runs a scene by each of its routes, and scores what comes back."""

import time
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .informed import informed_test
from .routes import routes
from .scenes import Scene, bare, dressed


class Cell(NamedTuple):
    """One scene by one route. The first four figures are shares of the runs."""

    scene: Scene
    route: str
    runs: int
    false: float  # With a change where there is none.
    found: float
    informed: float  # Found by the test that is told the noise.
    differs: float  # Right by this route or by its method alone, but not by both.
    seconds: float  # For a sample, in the median run.


def _outcome(scene, places):
    """Whether there is a false change, and whether the true one was found."""
    near = np.abs(places[:, None] - np.array(scene.edges)) <= max(3, 0.15 * scene.n)
    return len(places) > len(scene.edges) or not near.any(axis=1).all(), near.any()


def run_scene(scene, runs, rng, only=None):
    """`only` names the routes to try, if not all."""
    chosen = {name: send for name, send in routes(scene).items() if not only or name in only}
    informed = informed_test(scene, rng) if scene.change else lambda x: False
    outcomes, seconds, passed = defaultdict(list), defaultdict(list), []
    for _ in range(runs):
        x = bare(scene, rng)
        passed.append(informed(x))
        x = dressed(scene, x, rng)
        for name, send in chosen.items():
            began = time.process_time()
            outcomes[name].append(_outcome(scene, send(x, rng)))
            seconds[name].append(time.process_time() - began)
    right = {
        name: np.array([not false and found == bool(scene.change) for false, found in listed])
        for name, listed in outcomes.items()
    }
    return [
        Cell(
            scene,
            name,
            runs,
            *np.mean(outcomes[name], axis=0),
            np.mean(passed),
            np.mean(right[name] != right.get(name.partition(",")[0], right[name])),
            np.median(seconds[name]) / scene.n,
        )
        for name in chosen
    ]
