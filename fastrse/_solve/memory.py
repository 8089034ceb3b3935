"""Refuse an expansion that will not fit, before anything is allocated."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from .._expansion.problem import Setup, has_static_pole
from .._sphere.layers import Sphere, structure_of


def _group_limits(root: Path = Path("/")) -> Iterator[int]:
    """The memory limits of this process's control group and those above it: a container's, or a SLURM job's."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        # A line with no controller is of cgroups' version 2.
        mount, name = (
            root / "sys/fs/cgroup" / controllers,
            "memory.limit_in_bytes" if controllers else "memory.max",
        )
        for level in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
            with suppress(OSError, ValueError):  # hidden by a container, or the word "max"
                yield int((mount / level / name).read_text())


def _available_bytes() -> int:
    usage, bounds = psutil.Process().memory_info(), [psutil.virtual_memory().available]
    if sys.platform != "win32":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            bounds.append(cap - usage.vms)
    bounds += [limit - usage.rss for limit in _group_limits()]
    return max(min(bounds), 0)


def check_memory(sphere: Sphere, setup: Setup, with_vectors: bool) -> None:
    """The counts, in N × N matrices of doubles, are measured peaks rounded up."""
    size = setup.N + 1
    matrices = 4.0
    if has_static_pole(sphere, setup.pol):
        static_share = 0.5 if setup.static is None else max(0.5, (setup.static_size or size) / size)
        matrices = 3 + 4 * static_share + 4 * static_share**2
    matrices *= min(2.7, 1 + 20 * len(sphere.edges) / size)  # many pieces need more nodes
    needed = 8 * size**2 * (matrices * (1 if structure_of(sphere).is_lossless else 1.8) + 10 * with_vectors)
    if needed > 2**25 and needed > (available := _available_bytes()):
        fits = int(size * (available / needed) ** 0.5)
        raise ValueError(
            f"N = {setup.N} needs about {needed / 1e9:.3g} GB of memory, and {available / 1e9:.3g} GB is free. "
            f"N up to about {fits} would fit; resonances() reaches full precision with no N at all"
        )
