"""`fastrse compile`."""

from fastrse_kernels.ahead import SIGNATURES, compile_elsewhere, compile_here
from fastrse_kernels.cache import CACHE

from .._threads import thread_count

_MOST_PROCESSES = 8


def fill_cache() -> str:
    """Compile every kernel that is not there yet, and return the cache's folder."""
    if CACHE is None:
        raise OSError("there is no writable place for the cache; set NUMBA_CACHE_DIR to a folder that is")
    names, count = list(SIGNATURES), min(thread_count(), _MOST_PROCESSES)
    others = compile_elsewhere([name for place, name in enumerate(names) if place % count], count - 1)
    compile_here(names[::count])
    for process in others:
        process.wait()
    compile_here(names)  # which reads them back, and makes up for a process that failed
    if (saved := len(list(CACHE.rglob("*.nbi")))) < len(names):
        raise OSError(f"only {saved} of {len(names)} kernels could be written to {CACHE}; is the disk full?")
    return str(CACHE)
