"""Change-point detection on Numba kernels. Start with `fastcpd.detect(x)`."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from . import charn, metrics, ordinal, simulate, study, wavelet
    from ._files import read_series
    from ._methods.auto import detect_auto
    from ._methods.bai_perron import detect_bai_perron
    from ._methods.calls import detect, detect_many
    from ._methods.hurst import estimate_hurst
    from ._methods.level_shift import detect_level_shift
    from ._methods.tree import detect_tree
    from ._methods.trend import detect_trend
    from ._monitor import Alarm, Monitor
    from ._results.detection import Detection
    from ._results.profile import Profile
    from .charn._detect import detect_charn
    from .ordinal._detect import detect_ordinal
    from .wavelet._detect import detect_wavelet_tsallis

__all__ = [
    "Alarm",
    "Detection",
    "Monitor",
    "Profile",
    "charn",
    "detect",
    "detect_auto",
    "detect_bai_perron",
    "detect_charn",
    "detect_level_shift",
    "detect_many",
    "detect_ordinal",
    "detect_tree",
    "detect_trend",
    "detect_wavelet_tsallis",
    "estimate_hurst",
    "metrics",
    "ordinal",
    "read_series",
    "simulate",
    "study",
    "wavelet",
]

# Everything loads on first use, so that importing the package costs nothing.
_HOMES = {
    "Alarm": "._monitor",
    "Detection": "._results.detection",
    "Monitor": "._monitor",
    "Profile": "._results.profile",
    "detect": "._methods.calls",
    "detect_auto": "._methods.auto",
    "detect_bai_perron": "._methods.bai_perron",
    "detect_charn": ".charn._detect",
    "detect_level_shift": "._methods.level_shift",
    "detect_many": "._methods.calls",
    "detect_ordinal": ".ordinal._detect",
    "detect_tree": "._methods.tree",
    "detect_trend": "._methods.trend",
    "detect_wavelet_tsallis": ".wavelet._detect",
    "estimate_hurst": "._methods.hurst",
    "read_series": "._files",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
        return globals()[name]
    if name in __all__:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module 'fastcpd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
