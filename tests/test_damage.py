"""A damaged file is refused by name, is run again, or gives the same result."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from fastcpd import Monitor, study
from tests.monitor.test_monitor import CASES, PAPERS, make, stream
from tests.study.test_study import SMALL

STORED = Path(__file__).parent / "stored"


def damaged(content, rng):
    """One character changed, lost or doubled, or the end cut off. Half fall outside long texts."""
    plain = [at for at, own in enumerate(content[:3000]) if own in b"0123456789"]
    tail = range(max(len(content) - 400, 0), len(content))
    at = rng.choice([rng.integers(len(content)), rng.choice(plain), rng.choice(tail)])
    new = rng.choice(
        [b"%d" % rng.integers(10), bytes([rng.integers(33, 127)]), b"", content[at : at + 1] * 2]
    )
    return content[:at] + new + content[at + 1 :] * (rng.random() > 0.05)


def alarms_or_refusal(path):
    try:
        monitor = Monitor.load(path)
    except ValueError as error:
        assert path.name in str(error)
        return None
    return monitor.update(stream()[700:6000])


@pytest.mark.parametrize("case", CASES)
def test_a_damaged_monitor_is_refused_or_unchanged(case, tmp_path, rng):
    monitor, path = make(case, run_length=4000), tmp_path / "state.json"
    monitor.update(stream()[:700])
    monitor.save(path)
    content, expected = path.read_bytes(), alarms_or_refusal(path)
    for _ in range(100):
        path.write_bytes(damaged(content, rng))
        assert alarms_or_refusal(path) in (None, expected)
    path.write_text(json.dumps(json.loads(content), indent=4).replace("\n", "\r\n"))
    assert alarms_or_refusal(path) == expected != []


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("case", PAPERS)
def test_a_damaged_monitor_of_format_1_neither_hangs_nor_misdates(case, tmp_path, rng):
    content, path = (STORED / f"monitor-1/{case}.json").read_bytes(), tmp_path / "state.json"
    for _ in range(300):
        path.write_bytes(damaged(content, rng))
        assert all(
            0 <= own.changepoint <= own.raised_at < 6000 for own in alarms_or_refusal(path) or ()
        )


def test_a_damaged_study_is_refused_or_run_again(tmp_path, rng):
    expected = study.run(SMALL, tmp_path, plots=False)
    for _ in range(100):
        path = tmp_path / rng.choice(["study.json", "chunks/0-0.json", "chunks/1-0.json"])
        content = path.read_bytes()
        path.write_bytes(damaged(content, rng))
        try:
            assert study.run(SMALL, tmp_path, plots=False).equals(expected)
        except ValueError as error:
            assert path.name in str(error)
        path.write_bytes(content)
    shutil.copy(tmp_path / "chunks/0-0.json", tmp_path / "chunks/1-0.json")
    assert study.load(tmp_path)["replications"].tolist() == [30, 0]


def test_a_damaged_study_of_format_1_never_crashes(tmp_path, rng):
    shutil.copytree(STORED / "study-1", tmp_path, dirs_exist_ok=True)
    for _ in range(300):
        path = tmp_path / rng.choice(["study.json", "chunks/0-0.json", "chunks/1-0.json"])
        content = path.read_bytes()
        path.write_bytes(damaged(content, rng))
        try:
            assert np.isin(study.load(tmp_path)["replications"], [0, 30]).all()
        except ValueError as error:
            assert path.name in str(error)
        path.write_bytes(content)


def test_a_chunk_with_the_wrong_runs_is_run_again_and_the_mix_is_named(tmp_path, caplog):
    shutil.copytree(STORED / "study-1", tmp_path, dirs_exist_ok=True)
    chunk = tmp_path / "chunks/0-0.json"
    chunk.write_text(chunk.read_text().replace('"runs": 30', '"runs": 38'))
    result = study.run(SMALL, tmp_path, plots=False)
    assert result["replications"].tolist() == [30, 30] and len(result.attrs["releases"]) == 2
    assert "0-0.json is damaged" in caplog.text and "mixes chunks from releases" in caplog.text
    assert len((tmp_path / "releases.csv").read_text().splitlines()) == 3
