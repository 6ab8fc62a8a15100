"""A chunk's records as the arrays of its file, each in the smallest type that holds it."""

import numpy as np

from ._measures import Changes, Values

Result = tuple[Changes, Values]  # Of one detector.


def _narrowed(values: np.ndarray, rows: int = 1) -> np.ndarray:
    """If all of so many `rows` are the same, one stands for them."""
    if len(values) and ((table := values.reshape(rows, -1)) == table[0]).all():
        values = table[0]
    if values.dtype.kind == "f":
        return values
    return values.astype(np.min_scalar_type(-int(values.max(initial=0)) - 1))


def packed(true: Changes, results: list[Result]) -> dict[str, np.ndarray]:
    size, arrays = len(true.counts), {}
    for owner, (changes, values) in [("true", (true, {})), *enumerate(results)]:
        arrays[f"{owner}/counts"] = counts = _narrowed(changes.counts, size)
        arrays[f"{owner}/places"] = _narrowed(changes.places, size if len(counts) == 1 else 1)
        arrays |= {f"{owner}:{name}": _narrowed(column, size) for name, column in values.items()}
    return arrays


def unpacked(arrays: dict[str, np.ndarray], owner: str | int, size: int) -> Result:
    counts = np.resize(arrays[f"{owner}/counts"].astype(np.int64), size)
    places = np.resize(arrays[f"{owner}/places"].astype(np.int64), counts.clip(0).sum())
    named = ((*name.partition(":")[::2], column) for name, column in arrays.items())
    values = {name: np.resize(column, size) for of, name, column in named if of == str(owner)}
    return Changes(counts, places), values
