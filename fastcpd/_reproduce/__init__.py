"""Recomputes the three papers' experiments through the public interface."""

import importlib
from collections.abc import Callable
from pathlib import Path

from .. import __version__
from .._core import checks
from .._core.storage import write_atomically

_PAPERS = {"thesis": "._thesis", "wavelet-tsallis": "._wavelet", "charn": "._charn"}


def write_report(
    name: str,
    out: Path,
    data: Path | None,
    replications: int,
    threads: int | None,
    progress: Callable[[str], None],
) -> Path:
    checks.choice("paper", name, [*_PAPERS, "all"])
    if data is not None and not data.is_dir():
        raise ValueError(f"the data folder {data} does not exist")
    import matplotlib

    matplotlib.use("Agg")
    from ._report import Report

    report = Report(
        out, data, checks.whole("replications", replications, 2, 2000), threads, progress
    )
    out.mkdir(parents=True, exist_ok=True)
    for paper in _PAPERS if name == "all" else [name]:
        importlib.import_module(_PAPERS[paper], __name__).add_to(report)
    write_atomically(out / "report.html", report.html(__version__).encode())
    return out / "report.html"
