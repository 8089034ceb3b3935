"""The progress bar of long jobs."""

import threading
from typing import Any

from tqdm import tqdm


class _Bar(tqdm):
    monitor_interval = 0  # no watcher thread is left behind in the host


_Bar.set_lock(threading.RLock())  # the default is a multiprocessing lock, which fixes the host's start method


def progress_bar(shown: bool | None, name: str, total: int, done: int = 0) -> Any:
    """On standard error, with the time left. With `shown` None, only on a terminal."""
    return _Bar(
        desc=name,
        total=total,
        initial=done,
        disable=None if shown is None else not shown,
        miniters=1,
        delay=0 if shown else 0.5,
    )
