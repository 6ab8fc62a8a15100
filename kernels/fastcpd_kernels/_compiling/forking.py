"""Holds a fork back while another thread is in a step of ours that cannot be left half done.

The child has only the thread that forked. A module that another was importing, or a kernel that it
was compiling, would stay locked there for ever.
"""

import _imp
import logging  # noqa: F401  (Its hook takes a lock that Numba needs, and the last hook runs first.)
import os
import sys
import threading
import time
from types import FrameType

_LONGEST_WAIT = 300.0  # Seconds.
_LOCKING = ("importlib", "_frozen_importlib", "_frozen_importlib_external", "numba", "llvmlite")


def _holds_a_lock(frame: FrameType | None) -> bool:
    locking = False
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        # Before Python 3.12, each cached property has a lock that all instances share.
        caching = package == "functools" and frame.f_code.co_name == "__get__"
        locking |= caching or package in _LOCKING
        if locking and package in ("fastcpd", "fastcpd_kernels"):
            return True
        frame = frame.f_back
    return False


def _others_hold_locks() -> bool:
    frames = sys._current_frames()
    del frames[threading.get_ident()]
    return any(map(_holds_a_lock, frames.values()))


def _before() -> None:
    """Ends with the lock on imports held, so that no new one can begin."""
    deadline = time.monotonic() + _LONGEST_WAIT
    _imp.acquire_lock()
    while _others_hold_locks() and time.monotonic() < deadline:
        _imp.release_lock()
        try:
            time.sleep(0.01)
        finally:
            _imp.acquire_lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before, after_in_parent=_imp.release_lock, after_in_child=_imp.release_lock
    )
