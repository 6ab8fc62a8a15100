"""A quick, seeded part of `make trials`."""

import numpy as np
import pytest

from benchmarks.trials.__main__ import report
from benchmarks.trials.cells import run_scene
from benchmarks.trials.scenes import draw_scenes


@pytest.fixture(scope="module")
def cells():
    rng = np.random.default_rng(2026)
    return [cell for scene in draw_scenes(70, 1000, rng) for cell in run_scene(scene, 4, rng)]


@pytest.mark.parametrize("method", ["auto", "distribution"])
def test_false_alarms_and_power_alone_and_in_a_table(method, cells):
    alone, table = (
        [cell for cell in cells if cell.route == name] for name in (method, f"{method}, table")
    )
    for route in (alone, table):
        assert np.mean([cell.false for cell in route if not cell.scene.change]) <= 0.08
        assert np.mean([cell.found for cell in route if cell.scene.change]) >= 0.55
    assert np.mean([cell.differs for cell in table]) <= 0.12


def test_the_informed_test_finds_the_changes(cells):
    assert np.mean([cell.informed for cell in cells if cell.scene.change]) >= 0.95


def test_the_report_leads_with_the_worst_cell(cells, capsys):
    report(cells, 3)
    worst = max(cells, key=lambda cell: cell.false)
    assert capsys.readouterr().out.splitlines()[5].startswith(f"| {worst.scene} | {worst.route} |")
