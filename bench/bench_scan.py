"""A scan of the linear profile, B from 8 to 12, at l = 20 in TM up to kmax = 40."""

import itertools

import numpy as np
from measuring import in_a_new_process, report, seconds, yardstick

from fastrse import scan, spheres

OFFSETS = itertools.count(0, 1e-6)
SCAN = "ds = fastrse.scan(spheres.linear, {{'B': np.linspace(8, 12, {})}}, 20, 'TM', 40); extra = ds.nbytes / 1e6"


def run(points=1000, **options):
    dataset = scan(spheres.linear, {"B": np.linspace(8, 12, points) + next(OFFSETS)}, 20, "TM", 40, **options)
    assert dataset["complete"].all()


def test_a_thousand_points(side_by_side):
    run(3000)
    side_by_side("scan, 1,000 points, workers running [yardsticks]", run, at_most=3)


def test_as_the_first_call_of_a_process():
    ratios = [in_a_new_process("", SCAN.format(1000))[0] / seconds(yardstick) for _ in range(3)]
    report("scan, 1,000 points, first call of a process [yardsticks]", np.median(ratios), at_most=3)


def test_two_cores():
    run(3000, cores=2)
    for points in (1000, 10_000):
        ratios = [
            seconds(lambda n=points: run(n, cores=1)) / seconds(lambda n=points: run(n, cores=2))
            for _ in range(9 if points < 5000 else 3)
        ]
        report(
            f"scan, {points} points: two cores over one",
            np.median(ratios),
            at_least=1.8,
            note=f"rounds {min(ratios):.2f} to {max(ratios):.2f}",
        )


def test_ten_times_the_points():
    run(3000)
    ratios = [seconds(lambda: run(10_000)) / 10 / seconds(run, 5) for _ in range(3)]
    report("scan: time per point, 10,000 over 1,000", np.median(ratios), at_most=1.1)
    (_, small, small_result), (_, large, large_result) = (
        in_a_new_process("", SCAN.format(points)) for points in (1000, 10_000)
    )
    note = f"{small - small_result:.0f} MB and {large - large_result:.0f} MB"
    report(
        "scan: memory beyond the result, 10,000 over 1,000",
        (large - large_result) / (small - small_result),
        at_most=1.1,
        note=note,
    )
