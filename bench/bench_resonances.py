import itertools

from measuring import fresh_sphere

from fastrse import resonances, spheres


def test_the_linear_profile(side_by_side):
    side_by_side(
        "resonances TM, kmax = 40 [yardsticks]",
        lambda: resonances(fresh_sphere(), 20, "TM", 40),
        calls=100,
        at_most=0.015,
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
