"""Values as people and JSON read them."""

import math
from typing import Any

import numpy as np


def before_and_after(before: float, after: float) -> str:
    """Both values, with enough digits to show the difference."""
    gap, size = abs(after - before), max(abs(before), abs(after))
    digits = min(15, 3 + int(math.log10(size / gap) + 0.5)) if 0 < gap < math.inf else 3
    return f"{before:.{digits}g} -> {after:.{digits}g}"


def printable(text: str) -> str:
    """`text` without the control characters that a terminal would obey."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def plain(value: Any) -> Any:
    """`value` in the types of JSON."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if hasattr(value, "isoformat"):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)
