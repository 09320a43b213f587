"""Memory settings for a process that is all ours. A library must not change them for its caller."""

import atexit
import ctypes
import gc
import sys

# glibc's numbers for M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD, and their sizes in MiB.
_ALLOCATOR_MIB = {-1: 64, -2: 16, -3: 16}


def collect_less_garbage() -> None:
    """Python's search for reference cycles takes a third of a second, mostly among the modules."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def reuse_freed_memory() -> None:
    """By default, glibc gives each freed frame back to Linux, which then clears a new one."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting, size_mib in _ALLOCATOR_MIB.items():
            mallopt(setting, size_mib * 2**20)
