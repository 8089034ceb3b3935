"""Refuse an expansion that will not fit, before anything is allocated."""

import sys
from pathlib import Path

import psutil

from .problem import Setup

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _available_bytes() -> int:
    usage, bounds = psutil.Process().memory_info(), [psutil.virtual_memory().available]
    if sys.platform != "win32":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            bounds.append(cap - usage.vms)
    for name in _CONTAINER_LIMITS:
        try:
            bounds.append(int(Path(name).read_text()) - usage.rss)
        except (OSError, ValueError):  # no container, or the word "max"
            continue
    return max(min(bounds), 0)


def check_memory(setup: Setup, has_pole: bool, is_complex: bool, with_vectors: bool) -> None:
    """The counts, in N × N matrices of doubles, are measured peaks rounded up."""
    size = setup.N + 1
    matrices = 6.0
    if has_pole:
        static_share = 0.5 if setup.static is None else max(0.5, (setup.static_size or size) / size)
        matrices = 6 + 16 * static_share + 8 * static_share**2
    needed = 8 * size**2 * (matrices + 12 * with_vectors) * (1.6 if is_complex else 1)
    if needed > 2**25 and needed > (available := _available_bytes()):
        fits = int(size * (available / needed) ** 0.5)
        raise ValueError(
            f"N = {setup.N} needs about {needed / 1e9:.3g} GB of memory, and {available / 1e9:.3g} GB is free. "
            f"N up to about {fits} would fit; resonances() reaches full precision with no N at all"
        )
