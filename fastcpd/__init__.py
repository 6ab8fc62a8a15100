"""Change-point detection on Numba kernels. Start with `fastcpd.detect(x)`."""

import importlib
from typing import TYPE_CHECKING, Any

import fastcpd_kernels as _kernels  # noqa: F401  (It guards forks, from before the first call.)

from ._methods import registry as _registry

__version__ = "0.1.0"

if TYPE_CHECKING:
    from . import charn, metrics, ordinal, simulate, study, wavelet
    from ._files import read_series
    from ._methods.calls import detect, detect_many
    from ._methods.grid import detect_grid
    from ._methods.hurst import estimate_hurst
    from ._methods.learnt.learning import learn
    from ._methods.learnt.model import Learnt
    from ._methods.listed import *  # noqa: F403
    from ._methods.pelt.path import penalty_path
    from ._monitor import Alarm, Monitor
    from ._monitor._fleet import Fleet
    from ._results.detection import Detection
    from ._results.many import to_frame
    from ._results.profile import Profile
    from ._warm import warm

_TYPED = {_registry.typed_name(method): method for method in _registry.METHODS}

__all__ = [
    "Alarm",
    "Detection",
    "Fleet",
    "Learnt",
    "Monitor",
    "Profile",
    "charn",
    "detect",
    "detect_grid",
    "detect_many",
    "estimate_hurst",
    "learn",
    "metrics",
    "ordinal",
    "penalty_path",
    "read_series",
    "simulate",
    "study",
    "to_frame",
    "warm",
    "wavelet",
]
__all__ += _TYPED

# Everything loads on first use, so that importing the package costs nothing.
_HOMES = {
    "Alarm": "._monitor",
    "Detection": "._results.detection",
    "Fleet": "._monitor._fleet",
    "Learnt": "._methods.learnt.model",
    "Monitor": "._monitor",
    "Profile": "._results.profile",
    "detect": "._methods.calls",
    "detect_grid": "._methods.grid",
    "detect_many": "._methods.calls",
    "estimate_hurst": "._methods.hurst",
    "learn": "._methods.learnt.learning",
    "penalty_path": "._methods.pelt.path",
    "read_series": "._files",
    "to_frame": "._results.many",
    "warm": "._warm",
}


def __getattr__(name: str) -> Any:
    if name in _TYPED:
        globals()[name] = _registry.typed_function(_TYPED[name])
    elif name in _HOMES:
        globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
    elif name in __all__:
        return importlib.import_module(f".{name}", __name__)
    else:
        raise AttributeError(f"module 'fastcpd' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
