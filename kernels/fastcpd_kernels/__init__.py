"""fastcpd's hot loops. The names below can be called from Python and from your own @njit code.

docs/guides/embedding.md describes them. This package imports NumPy and Numba only.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._compiling import forking as _forking  # noqa: F401  (It registers its hooks.)

if TYPE_CHECKING:
    from ._charn.online import charn_estimates, charn_state, charn_update, local_power
    from ._long.level_shifts import level_shifts
    from ._ordinal.codes import pattern_codes, permutation_entropy
    from ._ordinal.stream import ordinal_state, ordinal_update
    from ._structure.embedded import steps_and_bends
    from ._watch.calibrate import monitor_state
    from ._watch.update import monitor_changepoint, monitor_update
    from ._wavelet.stream import haar_tsallis_entropy, wavelet_state, wavelet_update

__all__ = [
    "charn_estimates",
    "charn_state",
    "charn_update",
    "haar_tsallis_entropy",
    "level_shifts",
    "local_power",
    "monitor_changepoint",
    "monitor_state",
    "monitor_update",
    "ordinal_state",
    "ordinal_update",
    "pattern_codes",
    "permutation_entropy",
    "steps_and_bends",
    "wavelet_state",
    "wavelet_update",
]

_MODULES = (
    "._ordinal.codes",
    "._ordinal.stream",
    "._wavelet.stream",
    "._charn.online",
    "._watch.update",
    "._long.level_shifts",
    "._watch.calibrate",
    "._structure.embedded",
)


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the façade pays only for the kernels that it runs.
    for module in _MODULES if name in __all__ else ():
        if kernel := getattr(importlib.import_module(module, __name__), name, None):
            # Numba's own dispatcher, which a caller's compiled code can take.
            globals()[name] = kernel.compiled
            return kernel.compiled
    raise AttributeError(f"module 'fastcpd_kernels' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
