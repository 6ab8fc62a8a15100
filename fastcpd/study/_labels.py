"""The names by which a study's signals and detectors are shown and asked for."""

from typing import Any

from .._core import checks
from .._results.text import printable


def labels(cells: list[dict[str, Any]], key: str) -> list[str]:
    """Each cell's name, with the settings that tell it from others of that name."""
    named = []
    for cell in cells:
        kin = [other for other in cells if other[key] == cell[key]]
        varying = [name for name in cell if any(other.get(name) != cell[name] for other in kin)]
        named.append(
            printable(" ".join([cell[key], *(f"{name}={cell[name]}" for name in varying)]))[:70]
        )
    return [f"{name} #{at}" if named.count(name) > 1 else name for at, name in enumerate(named)]


def numbers_of(spec: dict[str, Any], key: str, wanted: Any) -> list[int]:
    """Of the cells that have this name, label or number. None is all of them."""
    cells = spec[f"{key}s"]
    if wanted is None:
        return [*range(len(cells))]
    if not isinstance(wanted, str):
        return [checks.whole(key, wanted, 0, len(cells) - 1)]
    names = [(cell[key], label) for cell, label in zip(cells, labels(cells, key), strict=True)]
    checks.choice(key, wanted, dict.fromkeys(name for pair in names for name in pair))
    return [number for number, pair in enumerate(names) if wanted in pair]
