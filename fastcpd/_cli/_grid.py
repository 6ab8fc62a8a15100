"""`fastcpd detect --dim`: maps of the changes in a NetCDF variable."""

import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from . import _shared as shared

_TAKEN = ("period", "noise")


def detect_in_grid(
    file: str, column: str | None, out: Path | None, plot: Path | None, **options: Any
) -> bool:
    """Whether any cell changed."""
    from .._core.storage import replacing
    from .._files._netcdf import read_cube
    from .._methods.grid import detect_grid
    from .._results.report import label_text
    from .._results.text import printable

    for name in options.keys() - {*_TAKEN, "dim", "alpha", "threads"}:
        raise ValueError(f"--dim cannot go with --{name.replace('_', '-')}")
    if out:
        shared.check_output(out, file)
        if out.suffix != ".nc":
            raise ValueError("--out must end in .nc")
    cube = read_cube(file, column, options["dim"])
    if plot and cube.ndim != 3:
        raise ValueError(f"--plot draws maps of two dimensions, and these have {cube.ndim - 1}")
    maps = detect_grid(cube, **options)
    changed, tested = int((maps["count"] > 0).sum()), int(maps["tested"].sum())
    print(headline := printable(f"{changed:,} of {tested:,} cells of {cube.name} changed"))
    if changed:
        labels = maps["label"].to_series().dropna().value_counts()
        print(
            f"The commonest date is {label_text(labels.index[0])}, in {labels.iloc[0]:,} of them."
        )
    if left_out := maps["tested"].size - tested:
        print(f"Not tested: {left_out:,} with too few samples.")
    if out:
        # By way of a path, since some releases of xarray close a file that they are given.
        with tempfile.TemporaryDirectory() as folder, replacing(out) as target:
            maps.to_netcdf(draft := Path(folder) / "maps.nc", engine="h5netcdf")
            target.write(draft.read_bytes())
        shared.notice(f"wrote {out}")
    if plot:
        from .._results.map_plot import plot_maps

        shared.save_plot(SimpleNamespace(plot=lambda: plot_maps(maps, headline)), plot)
    return changed > 0
