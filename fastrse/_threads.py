"""Share a kernel's work among threads, in slices short enough for Ctrl-C to get between them.

The threads live for one call, so there is no pool for a fork to break and no global setting to restore.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import numba

from fastrse_kernels.pack import LANES

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORTH_A_THREAD = 2e-3  # seconds
_LONGEST_SLICE = 0.05
_alone: ContextVar[bool] = ContextVar("alone", default=False)


@contextmanager
def single_threaded() -> Iterator[None]:
    """For a caller that already keeps the other cores busy."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def thread_count() -> int:
    return 1 if _alone.get() else numba.config.NUMBA_NUM_THREADS


def threaded_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    if thread_count() == 1:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(thread_count(), initializer=lambda: _alone.set(True))
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def in_slices(function: Callable[[slice], Result], count: int, seconds_each: float) -> list[Result]:
    """Call `function` on slices that cover range(count), given a rough cost for one item."""
    if count * seconds_each < _WORTH_A_THREAD:
        return [function(slice(0, count))]
    # Whole packs, so that the grouping into lanes, and with it every digit, is that of a single call.
    length = LANES * (1 + int(min(count / thread_count() / 2, _LONGEST_SLICE / seconds_each)) // LANES)
    return threaded_map(
        function, [slice(start, min(start + length, count)) for start in range(0, count, length)]
    )
