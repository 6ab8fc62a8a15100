"""Arrays and NumPy's numbers in the JSON of a saved monitor."""

import base64
import zlib
from typing import Any

import numpy as np

_PACKED_FROM = 1 << 14  # Values.
# What reading a record that is not as it was written can raise.
FAULTS = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, zlib.error)


def encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        content, packed = value.astype("<f8").tobytes(), value.size >= _PACKED_FROM
        content = zlib.compress(content, 1) if packed else content
        return {"zlib" if packed else "float64": base64.b64encode(content).decode()}
    if isinstance(value, np.generic):
        return value.item()
    return getattr(value, "name", value)


def decode(value: Any) -> Any:
    for key in {"float64", "zlib"} & {*value} if isinstance(value, dict) else ():
        content = base64.b64decode(value[key], validate=True)
        return np.frombuffer(zlib.decompress(content) if key == "zlib" else content, "<f8").astype(
            float
        )
    return value
