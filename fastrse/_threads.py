"""Share a kernel's work among threads, in slices short enough for Ctrl-C to get between them.

The threads live for one call, so there is no pool for a fork to break and no global setting to restore.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import numba

from fastrse_kernels.ahead import expect
from fastrse_kernels.pack import LANES

Item = TypeVar("Item")
Result = TypeVar("Result")

WORTH_A_THREAD = 2e-3  # seconds
_LONGEST_SLICE = 0.05
_alone: ContextVar[bool] = ContextVar("alone", default=False)


class _BlasLimit:
    """How many callers hold BLAS to one thread. A forked child starts afresh."""

    def __init__(self) -> None:
        self.lock, self.holders = threading.Lock(), 0
        self.limiter: Any = None


_limit = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _BlasLimit.__init__(_limit))


@cache
def _blas() -> Any:
    """Looking the libraries up takes longer than a search."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_core() -> Iterator[None]:
    """Keep the kernels and BLAS to one thread. The last one out restores BLAS."""
    with _limit.lock:
        if not _limit.holders:
            _limit.limiter = _blas().limit(limits=1)
        _limit.holders += 1
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)
        with _limit.lock:
            _limit.holders -= 1
            if not _limit.holders:
                _limit.limiter.restore_original_limits()


def thread_count() -> int:
    return 1 if _alone.get() else numba.config.NUMBA_NUM_THREADS


def expect_search(kind: str) -> None:
    """`kind` is "window" or "band". It shortens a first run."""
    expect(kind, thread_count() - 1)


def threaded_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    if len(items := list(items)) < 2 or thread_count() == 1:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(thread_count(), initializer=lambda: _alone.set(True))
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def in_slices(function: Callable[[slice], Result], count: int, seconds_each: float) -> list[Result]:
    """Call `function` on slices that cover range(count), given a rough cost for one item."""
    if count * seconds_each < WORTH_A_THREAD:
        return [function(slice(0, count))]
    # Whole packs, so that the grouping into lanes, and with it every digit, is that of a single call.
    length = LANES * (1 + int(min(count / thread_count() / 2, _LONGEST_SLICE / seconds_each)) // LANES)
    return threaded_map(
        function, [slice(start, min(start + length, count)) for start in range(0, count, length)]
    )
