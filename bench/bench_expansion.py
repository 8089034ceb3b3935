"""`solve` for the linear profile at l = 20 and N = 1600."""

import literal
import numpy as np
import pytest
from measuring import fresh_sphere, in_a_new_process, report, seconds

from fastrse import solve, spheres
from fastrse._expansion import keeping
from fastrse._expansion.basis import Basis
from fastrse._expansion.problem import Problem, Setup
from fastrse._radial.medium import Medium
from fastrse._solve.trust import distances_to_roots

N = 1600
JOBS = {
    "TE": ({"pol": "TE"}, 1.0),
    "TM, ML4": ({"pol": "TM"}, 1.3),
    "TM, ML3": ({"pol": "TM", "method": "ML3"}, 1.6),
    "TM, lowest 120": ({"pol": "TM", "lowest": 120}, 0.5),
}


@pytest.mark.parametrize("name", JOBS)
def test_kept_basis(name, side_by_side):
    options, target = JOBS[name]
    side_by_side(
        f"solve {name} [yardsticks]",
        lambda: solve(fresh_sphere(), 20, N=N, **options),
        rounds=15,
        at_most=target,
    )


@pytest.mark.parametrize(("name", "target"), [("TE", 1.3), ("TM, ML4", 2.0)])
def test_new_basis(name, target, side_by_side):
    def job():
        keeping.forget()
        solve(fresh_sphere(), 20, N=N, **JOBS[name][0])

    side_by_side(f"solve {name}, new basis [yardsticks]", job, at_most=target)


@pytest.mark.parametrize(("pol", "static"), [("TE", None), ("TM", None), ("TM", "VC")])
def test_stages(pol, static):
    setup, label = Setup(20, pol, N, static=static), f"{pol} {static or 'ML4'}"
    solve(fresh_sphere(), 20, pol, 20)
    states = seconds(lambda: Basis.lowest(20, pol, 4.0, N), 3)
    new = seconds(lambda: keeping.forget() or Problem(fresh_sphere(), setup).matrix(), 3)
    kept = seconds(lambda: Problem(fresh_sphere(), setup).matrix(), 3)
    problem = Problem(spheres.linear(), setup)
    matrix, k = problem.matrix(), problem.modes()[0]
    medium, reach = Medium(spheres.linear(), pol), 2 * np.abs(problem.basis.k).max()
    report(f"stage {label}: basis states, new basis only [s]", states)
    report(f"stage {label}: fields and tables, new basis only [s]", new - kept - states)
    report(f"stage {label}: matrix [s]", kept)
    report(f"stage {label}: LAPACK [s]", seconds(lambda: np.linalg.eigvals(matrix.T), 3))
    report(
        f"stage {label}: errors and trust [s]",
        seconds(lambda: distances_to_roots(medium, 20, k[k.real >= 0], reach), 3),
    )


@pytest.mark.parametrize(("pol", "target"), [("TE", None), ("TM", 25)])
def test_against_the_literal_expansion(pol, target):
    guesses, found, ratios = Basis.lowest(20, pol, 4.0, N).all_k, [], []
    ours = solve(spheres.linear(), 20, pol, N)
    for _ in range(3):
        theirs = seconds(
            lambda: found.append(literal.eigenvalues(lambda r: 13 - 12 * r, [0, 1], 20, pol, guesses))
        )
        ratios.append(theirs / seconds(lambda: solve(fresh_sphere(), 20, pol, N), 3))
    assert (np.abs(ours.k[:100, None] - found[0]).min(axis=1) < 1e-9 * np.abs(ours.k[:100])).all()
    report(
        f"literal expansion over solve, {pol}",
        np.median(ratios),
        at_least=target,
        note=f"literal: {theirs:.3g} s",
    )


@pytest.mark.parametrize("name", JOBS)
def test_memory(name):
    _, peak, _ = in_a_new_process("", f"fastrse.solve(spheres.linear(), 20, N={N}, **{JOBS[name][0]})")
    report(f"solve {name}: peak memory of the process [MB]", peak, at_most=1000)
