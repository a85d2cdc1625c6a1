"""Refusing work that cannot fit, before anything is allocated."""

from __future__ import annotations

import ctypes
import os
import sys
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(needed: float, advice: str) -> None:
    """Raise `MemoryError` with both figures and `advice` if `needed` bytes cannot fit."""
    limit = machine_memory()
    if needed > limit:
        raise MemoryError(
            f"This needs about {needed / 2**30:,.1f} GiB of memory, and the machine has "
            f"{limit / 2**30:,.1f} GiB. {advice}"
        )


def machine_memory() -> int:
    """Bytes of physical memory, or of the limit set on this process or its container."""
    if sys.platform == "win32":
        # MEMORYSTATUSEX is eight 64-bit words: its own size first, physical memory second.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])

    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space)
    for name in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)
