"""`python -m benchmarks.trials [--seed S] [--scenes N] …` prints the worst cells as Markdown."""

import argparse
import secrets
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from ..accuracy import table
from .cells import run_scene
from .scenes import draw_scenes

_SAMPLES_A_CELL, _FEWEST_RUNS = 200_000, 8
_TIMED_FROM = 1000  # Samples. In fewer, the time is that of a call.


def _cells(arguments, numbered):
    number, scene = numbered
    runs = min(arguments.runs, max(_FEWEST_RUNS, _SAMPLES_A_CELL // scene.n))
    return run_scene(scene, runs, np.random.default_rng([arguments.seed, number]), arguments.route)


def _print_worst(title, cells, badness, figures, count):
    worst = sorted(cells, key=badness, reverse=True)[:count]
    rows = ([cell.scene, cell.route, cell.runs, figures(cell)] for cell in worst)
    table(title, ["scene", "route", "runs", "figure"], rows)


def report(cells, count):
    changed = [cell for cell in cells if cell.scene.change]
    show = partial(_print_worst, count=count)
    show("False alarms, %", cells, lambda cell: cell.false, lambda cell: f"{100 * cell.false:.0f}")
    show(
        "Found / found by a test that is told the noise, %",
        changed,
        lambda cell: cell.informed - cell.found,
        lambda cell: f"{100 * cell.found:.0f} / {100 * cell.informed:.0f}",
    )
    show(
        "Right by this route or by the method alone, but not by both, %",
        cells,
        lambda cell: cell.differs,
        lambda cell: f"{100 * cell.differs:.0f}",
    )
    show(
        "Microseconds a sample",
        [cell for cell in cells if cell.scene.n >= _TIMED_FROM],
        lambda cell: cell.seconds,
        lambda cell: f"{1e6 * cell.seconds:.1f}",
    )

    def means(route):
        quiet = [cell.false for cell in cells if cell.route == route and not cell.scene.change]
        moved = [cell for cell in changed if cell.route == route]
        columns = [quiet] + [
            [getattr(cell, name) for cell in moved] for name in ("found", "informed", "false")
        ]
        return [route, *(f"{100 * np.mean(column):.1f}" if column else "" for column in columns)]

    header = ["route", "false alarms", "found", "found if told the noise", "with an extra change"]
    table("Means over the scenes, %", header, map(means, sorted({cell.route for cell in cells})))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--scenes", type=int, default=240)
    parser.add_argument("--runs", type=int, default=30, help="a cell; long series get fewer")
    parser.add_argument("--longest", type=int, default=100_000)
    parser.add_argument("--route", action="append", help="only this one; may be repeated")
    parser.add_argument("--worst", type=int, default=10, help="the cells shown in each table")
    arguments = parser.parse_args()
    print(f"Seed {arguments.seed}", flush=True)
    scenes = draw_scenes(arguments.scenes, arguments.longest, np.random.default_rng(arguments.seed))
    with ProcessPoolExecutor() as pool:
        results = pool.map(partial(_cells, arguments), enumerate(scenes))
        report([cell for cells in results for cell in cells], arguments.worst)
