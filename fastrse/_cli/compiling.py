"""Shorten the wait for the compiler, on a first run or ahead of it."""

import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from numba.core import event

from fastrse_kernels.cache import CACHE

from .._threads import thread_count

_MOST_PROCESSES = 8


def _stop(process: subprocess.Popen) -> None:
    process.kill()
    process.wait()


def _start(names: Sequence[str], count: int, stack: ExitStack) -> list[subprocess.Popen]:
    """Deal the kernels out to some processes, which end with the stack at the latest."""
    from fastrse_kernels.ahead import compile_elsewhere

    processes = []
    for first in range(count):
        with suppress(OSError):  # they only save time
            processes.append(process := compile_elsewhere(names[first::count]))
            stack.callback(_stop, process)
    return processes


@contextmanager
def on_first_run(say: Callable[[str], None], will_search: bool) -> Iterator[None]:
    """Announce the compiling if there is any, and let other cores start on the kernels that come later."""

    class Listener(event.Listener):
        has_begun = False

        def on_start(self, _: Any) -> None:
            if not self.has_begun:
                self.has_begun = True
                say(
                    "compiling the kernels. This takes some seconds" + ", on the first run only" * bool(CACHE)
                )
                if will_search and CACHE is not None and not any(CACHE.rglob("*match_modes*.nbi")):
                    from fastrse_kernels.ahead import LATE_IN_A_SEARCH

                    _start(LATE_IN_A_SEARCH, min(thread_count() - 1, 2), stack)

        def on_end(self, _: Any) -> None:
            pass

    with ExitStack() as stack, event.install_listener("numba:compile", Listener()):
        yield


def fill_cache() -> str:
    """Compile every kernel that is not there yet, and return the cache's folder."""
    from fastrse_kernels.ahead import SIGNATURES, compile_here

    if CACHE is None:
        raise OSError("there is no writable place for the cache; set NUMBA_CACHE_DIR to a folder that is")
    names, count = list(SIGNATURES), min(thread_count(), _MOST_PROCESSES)
    with ExitStack() as stack:
        others = _start([name for place, name in enumerate(names) if place % count], count - 1, stack)
        compile_here(names[::count])
        for process in others:
            process.wait()
    compile_here(names)  # which reads them back, and makes up for a process that failed
    if (saved := len(list(CACHE.rglob("*.nbi")))) < len(names):
        raise OSError(f"only {saved} of {len(names)} kernels could be written to {CACHE}; is the disk full?")
    return str(CACHE)
