import time

import numpy as np
import pytest
from measuring import REPORT, report, seconds, yardstick


@pytest.fixture
def side_by_side(benchmark):
    """Time a job in turns with a reference, and report the median of the rounds' ratios."""

    def compare(name, job, *, reference=yardstick, rounds=7, calls=1, **target):
        references = []

        def before_each_round():
            references.append(seconds(reference))
            time.sleep(0.2)  # BLAS threads spin for a while after a call

        job()
        benchmark.pedantic(lambda: [job() for _ in range(calls)], setup=before_each_round, rounds=rounds)
        times = np.array(benchmark.stats.stats.data) / calls
        ratios = times / references
        note = f"{np.median(times):.3g} s against {np.median(references):.3g} s; "
        note += f"rounds {ratios.min():.2g} to {ratios.max():.2g}"
        report(name, np.median(ratios), note=note, **target)

    return compare


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("measured")
    for line in REPORT:
        terminalreporter.write_line(line)
