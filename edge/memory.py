"""Keeps the daemon small, by three settings of glibc's malloc."""

import ctypes

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_SETTINGS = {
    _M_ARENA_MAX: 1,  # or each thread has a heap, and none can use another's free room
    # Left alone, these two grow with the largest block ever freed, and little is given back.
    _M_MMAP_THRESHOLD: 2**20,
    _M_TRIM_THRESHOLD: 4 * 2**20,
}


def keep_heap_small() -> None:
    """Before any thread starts."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        for setting, value in _SETTINGS.items():
            mallopt(setting, value)
