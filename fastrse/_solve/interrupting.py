"""Let Ctrl-C through while LAPACK runs, which nothing can stop from within."""

import atexit
import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Result = TypeVar("Result")


def _exit_past(outcome: Future) -> None:
    """BLAS frees its buffers as the process exits, and would crash a call that is still running."""
    if outcome.done():
        return
    try:
        libc = ctypes.CDLL(None)
        libc.on_exit(libc._exit, None)  # after Python's own clean-up, leave with its status before BLAS's
    except (AttributeError, OSError, TypeError):  # not glibc
        wait([outcome])


def interruptibly(function: Callable[[], Result]) -> Result:
    """Run `function` in a thread. On Ctrl-C it is abandoned, and ends when its current call returns."""
    if threading.current_thread() is not threading.main_thread():
        return function()
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            if not outcome.done():
                outcome.set_exception(error)

    worker = threading.Thread(target=run, daemon=True)
    worker.start()
    try:
        while not wait([outcome], timeout=0.1).done:
            pass
    except BaseException:
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(worker.ident or 0), ctypes.py_object(SystemExit)
        )
        atexit.register(_exit_past, outcome)
        raise
    return outcome.result()
