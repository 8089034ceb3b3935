import itertools

import pytest
from measuring import fresh_sphere, in_a_new_process, report
from reference_rows import CONDUCTORS

from fastrse import comb_dispersion, resonances, resonances_between, resonances_near, spheres


def test_the_linear_profile(side_by_side):
    side_by_side(
        "resonances TM, kmax = 40 [yardsticks]",
        lambda: resonances(fresh_sphere(), 20, "TM", 40),
        calls=100,
        at_most=0.0012,
    )


def test_graded_silica(side_by_side):
    gradings = itertools.count(0.05, 1e-6)

    def job():
        grading = next(gradings)
        assert (
            len(
                resonances(
                    spheres.polynomial([2.085 + grading, 0, -grading]), 1000, "TM", 722, kmin=690, qmin=100
                )
            )
            == 2
        )

    side_by_side("resonances graded silica, l = 1000 [yardsticks]", job, calls=100, at_most=0.05)


BEAD = spheres.homogeneous(1.444**2, radius=500)
COPPER = 1 + 1.04e8j
SILICA = spheres.homogeneous("silica", radius=150, unit="um")
LARGE = {
    "silica, R = 150, nearest to 1.55": (lambda: resonances_near(SILICA, 1.55), 2, None),
    "its comb, 50 modes to either side": (lambda: comb_dispersion(SILICA, 1.55)["l"], 101, None),
    "R = 500, 1.549 to 1.551, Q >= 1e8": (
        lambda: resonances_between(BEAD, 1.549, 1.551, qmin=1e8),
        1018,
        0.3,
    ),
    "the same graded, orders 1 to 3": (
        lambda: resonances_between(
            spheres.polynomial([2.085, 0, 0.03], radius=500), 1.549, 1.551, orders=[1, 2, 3]
        ),
        23,
        0.15,
    ),
    "R = 500, TE, order 1, 1.2 to 2": (
        lambda: resonances_between(BEAD, 1.2, 2, orders=1, pol="TE"),
        1508,
        0.5,
    ),
    "n = 1.5 + 0.01i, l = 1, kR = 1e5": (
        lambda: resonances(spheres.homogeneous((1.5 + 0.01j) ** 2), 1, "TE", 1e5 + 21, kmin=1e5),
        10,
        0.05,
    ),
    "a copper cavity, every l": (
        lambda: resonances_between(spheres.core_shell(1, COPPER, 20, radius=22), 45, 46, qmin=10),
        1,
        0.02,
    ),
} | {
    str(row): (lambda row=row: resonances(row.sphere, row.l, row.pol, **row.window), len(row.k), 0.02)
    for row in CONDUCTORS
}


@pytest.mark.parametrize("name", LARGE)
def test_large_and_conducting_spheres(name, side_by_side):
    job, modes, target = LARGE[name]
    assert len(job()) == modes
    side_by_side(f"{name} [yardsticks]", job, rounds=5, calls=3, at_most=target)


def test_memory_at_three_millimetres():
    job = "extra = len(fastrse.resonances_between(spheres.homogeneous(1.444**2, radius=3000), 1.549, 1.551, qmin=1e8))"
    time, peak, modes = in_a_new_process("", job)
    report(
        "R = 3 mm: peak memory of the process [MB]",
        peak,
        at_most=500,
        note=f"{modes:.0f} modes in {time:.1f} s",
    )
