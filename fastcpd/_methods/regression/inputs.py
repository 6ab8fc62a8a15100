"""Lines the covariates and exposures up with the series, and checks them."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.advice import option
from ..._core.categories import with_marks
from ..._core.containers import column_names, is_pandas, table_numbers
from ..._core.input import Rows
from ..exact.partition import orthonormal
from .families import Model

INTERCEPT = "intercept"


class Inputs(NamedTuple):
    model: Model
    names: list[str]  # Of the design's columns.
    centres: np.ndarray  # What was taken from each of them, and last from the response.
    kept: np.ndarray  # The samples that are in the model.


def _with_marks(covariates: Any) -> Any:
    """Text that came without an index is matched by position, as numbers would be."""
    marked = with_marks(covariates, all_values=False)
    if marked is not covariates and not hasattr(covariates, "iloc"):
        marked.attrs["by position"] = True
    return marked


def _aligned(what: str, given: Any, rows: Rows) -> np.ndarray:
    """Samples × columns, at the positions that the series kept. Dates count days from the first."""
    dates = getattr(getattr(given, "dtype", None), "kind", "") == "M"
    try:
        table = np.asarray(
            (given - given.min()) / np.timedelta64(1, "D") if dates else table_numbers(given), float
        )
    except TypeError as error:
        raise TypeError(f"{what}: {error}") from None
    index, kept = rows.timeline.index, rows.timeline.kept
    length = rows.timeline.length or rows.n
    table = np.full(length, table) if what == "exposure" and not table.ndim else table
    if table.ndim not in (1, 2) or len(table) != length:
        raise ValueError(
            f"{what} must have a row for each of the {length} samples, but has shape {table.shape}"
        )
    indexed = is_pandas(given, "Series") or is_pandas(given, "DataFrame")
    if (
        indexed
        and "by position" not in given.attrs
        and index is not None
        and not given.index.equals(index)
    ):
        raise ValueError(f"{what} and x have different indexes; align them, or pass an array")
    table = table.reshape(length, -1)
    return table if kept is None else table[np.asarray(kept)]


def _covariate_names(given: Any, count: int) -> list[str]:
    if hasattr(given, "columns"):
        return list(map(str, column_names(given, count)))
    name = getattr(given, "name", None)
    return [str(name)] if name and count == 1 else [f"x{k + 1}" for k in range(count)]


def _check_counts(
    family: str, y: np.ndarray, exposure: np.ndarray, kept: np.ndarray, rows: Rows
) -> None:
    rules = [
        (y < 0, "the counts must not be negative"),
        (exposure < 0, "exposure must not be negative"),
    ]
    if family == "poisson":
        rules.append(((exposure == 0) & (y > 0), "there can be no count without exposure"))
    else:
        rules.append((y > exposure, "the successes cannot exceed the trials, given as exposure"))
        if y.max() <= 1 < exposure.max():
            rules.append((y % 1 != 0, "give the number of successes, not their share"))
    for broken, rule in rules:
        for at in np.flatnonzero(broken)[:1].tolist():
            raise ValueError(
                f"for {option('family', family)} {rule}, but at "
                f"{rows.timeline.name(int(kept[at]))} the count is {y[at]:g} and "
                f"exposure {exposure[at]:g}"
            )


def gather(rows: Rows, covariates: Any, family: str, exposure: Any, missing: str) -> Inputs:
    if exposure is not None and family == "gaussian":
        raise ValueError(f"exposure is for {option('family', 'poisson')} or 'binomial'")
    y, covariates = rows.read_moderate()[0], _with_marks(covariates)
    design = (
        np.empty((rows.n, 0)) if covariates is None else _aligned("covariates", covariates, rows)
    )
    names = _covariate_names(covariates, design.shape[1])
    sizes = (
        np.broadcast_to(1.0, (rows.n, 1))
        if exposure is None
        else _aligned("exposure", exposure, rows)
    )
    if sizes.shape[1] != 1:
        raise ValueError(f"exposure must be one series, but has {sizes.shape[1]} columns")
    usable = np.column_stack([np.abs(design) < 1e100, np.abs(sizes) < 1e100])
    for at, column in np.argwhere(~usable)[:1].tolist() if missing == "raise" else ():
        what = f"covariate {names[column]!r}" if column < len(names) else "exposure"
        raise ValueError(
            f"{what} is missing or infinite at position {rows.timeline.name(at)}; "
            f"pass {option('missing', 'drop')} to skip such samples"
        )
    kept = np.flatnonzero(usable.all(axis=1))
    if len(kept) < rows.n:
        y, design, sizes = y[kept], design[kept], sizes[kept]
    if len(kept) <= len(names) + 1:
        raise ValueError(f"{len(names)} covariates need more than the {len(kept)} complete samples")
    if family != "gaussian":
        _check_counts(family, y, sizes[:, 0], kept, rows)
    # A constant column is the intercept, which is there anyway.
    varied = np.flatnonzero(np.ptp(design, axis=0))
    names, design = [INTERCEPT, *(names[k] for k in varied)], design[:, varied]
    centres = np.array([0, *design.mean(axis=0), y[0] * (family == "gaussian")])
    design = np.column_stack([np.ones(len(y)), design]) - centres[:-1]
    if len(names) > 2 and orthonormal(design).shape[1] < len(names):
        k = next(k for k in range(2, len(names)) if orthonormal(design[:, : k + 1]).shape[1] <= k)
        raise ValueError(
            f"covariate {names[k]!r} is a combination of those before it; leave it out"
        )
    return Inputs(Model(family, y - centres[-1], design, sizes[:, 0]), names, centres, kept)
