"""Change-point detection on Numba kernels. Start with `fastcpd.detect(x)`."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from . import charn, metrics, ordinal, simulate, study, wavelet
    from ._auto import detect_auto
    from ._bai_perron import detect_bai_perron
    from ._detect import detect, detect_many
    from ._detection import Detection
    from ._files import read_series
    from ._hurst import estimate_hurst
    from ._level_shift import detect_level_shift
    from ._monitor import Alarm, Monitor
    from ._profile import Profile
    from ._tree import detect_tree
    from ._trend import detect_trend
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
    "Detection": "._detection",
    "Monitor": "._monitor",
    "Profile": "._profile",
    "detect": "._detect",
    "detect_auto": "._auto",
    "detect_bai_perron": "._bai_perron",
    "detect_charn": ".charn._detect",
    "detect_level_shift": "._level_shift",
    "detect_many": "._detect",
    "detect_ordinal": ".ordinal._detect",
    "detect_tree": "._tree",
    "detect_trend": "._trend",
    "detect_wavelet_tsallis": ".wavelet._detect",
    "estimate_hurst": "._hurst",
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
