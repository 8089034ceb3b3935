"""Run a scan's tasks on a Dask cluster."""

import time
from collections import deque
from collections.abc import Callable, Generator
from typing import Any

import cloudpickle
import numpy as np

from .job import Batch, Job, Task, failed_task
from .workers import run_remotely


def run_on_cluster(
    job: Job, numbers: list[int], task_of: Callable[[int], Task], client: Any
) -> Generator[Batch, None, None]:
    """The scheduler reruns the tasks of a worker that dies. Only a few tasks a thread are out at a time."""
    from distributed import KilledWorker, as_completed

    payload, waiting = cloudpickle.dumps(job), deque(numbers)
    running: dict[Any, Task] = {}
    completed = as_completed(loop=client.loop)
    room, counted_at = 0, -np.inf
    try:
        while waiting or running:
            if time.monotonic() > counted_at + 2:  # workers come and go as a batch queue starts them
                room, counted_at = 4 * sum(client.nthreads().values()) + 4, time.monotonic()
            while waiting and len(running) < room:
                task = task_of(waiting.popleft())
                # Wrapped, or Dask would search the task's values for the names of other tasks.
                future = client.submit(_run_pickled, payload, cloudpickle.dumps(task), pure=False)
                running[future] = task
                completed.add(future)
            task = running.pop(future := next(completed))
            try:
                batch = future.result()
            except KilledWorker as error:
                batch = failed_task(task, error)
            yield batch
    finally:
        if running and client.status == "running":
            client.cancel(list(running))


def _run_pickled(payload: bytes, task: bytes) -> Batch:
    return run_remotely(payload, cloudpickle.loads(task))
