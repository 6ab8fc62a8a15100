"""Objects with named fields that kernels make, change and pass to each other.

Compiled code passes one as a single pointer, where a tuple would be copied field by field. It
cannot be handed to or from Python, so only inner kernels take one.
"""

from typing import Annotated

import numpy as np

Vector = Annotated[np.ndarray, np.float64, 1]
Matrix = Annotated[np.ndarray, np.float64, 2]
Cube = Annotated[np.ndarray, np.float64, 3]
Integers = Annotated[np.ndarray, np.int64, 1]
Flags = Annotated[np.ndarray, np.bool_, 1]


class Record:
    """Its fields are its annotations. It is made with no arguments, and then filled in."""
