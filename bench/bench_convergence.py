"""Convergence studies of the linear profile at l = 20 in TM, with nothing kept from an earlier one."""

from measuring import fresh_sphere, in_a_new_process, report

from fastrse import convergence
from fastrse._expansion import keeping

SIZES = [100 * 2**doublings for doublings in range(7)]


def study(sizes, forms):
    keeping.forget()
    convergence(fresh_sphere(), 20, "TM", sizes, 25, forms=forms, progress=False)


def test_all_forms(side_by_side):
    side_by_side(
        "all four forms to N = 3200 [yardsticks]", lambda: study(SIZES[:-1], None), rounds=3, at_most=12
    )


def test_one_form(side_by_side):
    side_by_side("ML4 to N = 6400 [yardsticks]", lambda: study(SIZES, "ML4"), rounds=3, at_most=12)
    job = f"fastrse.convergence(spheres.linear(), 20, 'TM', {SIZES}, 25, forms='ML4')"
    report("the same, peak memory of the process [MB]", in_a_new_process("", job)[1], at_most=2000)
