"""What the benchmarks share: the yardstick, fresh profiles, and the report."""

import itertools
import subprocess
import sys
import time

import numpy as np
import scipy.linalg

from fastrse import spheres

REPORT = []
_MATRIX = np.random.default_rng(0).standard_normal((1600, 1600))
_STRENGTHS = itertools.count(11.5, 1e-4)


def yardstick():
    scipy.linalg.eigvals(_MATRIX)


def fresh_sphere():
    """The linear profile, never twice the same, so that no result can be reused."""
    return spheres.linear(next(_STRENGTHS))


def seconds(job, repeats=1):
    """The median time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def report(name, value, *, at_most=None, at_least=None, note=""):
    """A target is reported, not asserted: on a shared machine a time is no ground for failing."""
    verdict = ""
    if at_most is not None:
        verdict = f"target <= {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"target >= {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    REPORT.append(f"{name:<58} {value:>9.3g}  {verdict:<24} {note}".rstrip())


def in_a_new_process(setup, job):
    """The job's seconds and the process's peak memory in MB, with what `job` leaves in `extra`."""
    script = f"""
import time, numpy as np, fastrse
from fastrse import Layer, Sphere, spheres
{setup}
extra, start = 0, time.perf_counter()
{job}
print(time.perf_counter() - start, int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1e3, extra)
"""
    return tuple(
        map(
            float,
            subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.split(),
        )
    )
