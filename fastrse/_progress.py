"""What a long job shows while it runs: a notice, and a progress bar."""

import sys
import threading
import time
from contextlib import AbstractContextManager
from typing import Any

from tqdm import tqdm

LONG_JOB, _BRIEF = 5.0, 0.01  # seconds


def announce(seconds: float, remark: str) -> bool:
    """Say on standard error that a job will run long, if it will. Returns whether it did."""
    if seconds < LONG_JOB or sys.stderr is None:
        return False
    size, name = next(
        each for each in ((3600, "hours"), (60, "minutes"), (1, "seconds")) if seconds >= 2 * each[0]
    )
    rough = float(f"{seconds / size:.1g}")
    tqdm.write(
        f"fastrse: this is a long job, of roughly {rough:.0f} {name}. {remark}", sys.stderr, nolock=True
    )
    return True


class _Bar(tqdm):
    monitor_interval = 0  # no watcher thread is left behind in the host
    remark = ""  # for a notice that is still to be given
    due = first_done = later = 0.0

    def update(self, n: Any = 1) -> Any:
        """The pace of the work backs up its estimate. The first part is not timed, since it may include compiling."""
        self.due -= n
        if not self.first_done:
            self.first_done = time.monotonic()
        elif self.remark:
            self.later += n
            spent = time.monotonic() - self.first_done
            if spent > LONG_JOB / 2 and announce(spent * self.due / max(self.later, 1), self.remark):
                self.remark = ""
        return super().update(n)


_Bar.set_lock(threading.RLock())  # the default is a multiprocessing lock, which fixes the host's start method


class _NoBar(AbstractContextManager):
    """Making a bar, even a hidden one, takes as long as a small job."""

    n = 0

    def update(self, n: int = 1) -> None:
        pass

    def __exit__(self, *_: Any) -> None:
        pass


_NO_BAR = _NoBar()


def progress_bar(
    shown: bool | None, name: str, total: int, done: int = 0, *, seconds: float = 0.0, remark: str = ""
) -> Any:
    """On standard error, with the time left. With `shown` None, only on a terminal.

    Unless `shown` is false, a job that is long by its estimated `seconds`, or by its pace, says so with `remark`.
    """
    if shown is False or (shown is None and 0 < seconds < _BRIEF):
        return _NO_BAR
    is_settled = announce(seconds, remark)
    bar = _Bar(
        desc=name,
        total=total,
        initial=done,
        disable=None if shown is None else False,
        miniters=1,
        delay=0 if shown else 0.5,
    )
    bar.remark, bar.due = "" if is_settled else remark, total - done
    return bar
