"""Each step's transfer matrix as a polynomial in s = (k/kmax)², by Gauss collocation of order 20.

With the rule's matrix A and weights w, and a, q = l(l+1)/(a r²) and kmax² b times the step length,
the stage values obey U = u + A a (v + A F), F = (q − s b) U. Order by order in s,
U_m = P U_{m−1} with P = −(1 − G q)⁻¹ G b and G = A a A. The rule is symplectic: det T = 1.
"""

import numpy as np
from numpy.polynomial import legendre

from .chebyshev import Profile, clenshaw
from .compiler import helper, kernel
from .pack import LANES, SLOT, Pack, lane, load, modulus, mul_add, reciprocal, splat, store, with_lane
from .wells import Stages

STAGES = 10
MOST_TERMS = 16


def _gauss_rule() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    x = legendre.leggauss(STAGES)[0]
    values = legendre.legvander(x, STAGES - 1)
    norms = 2 * np.arange(STAGES) + 1
    weights = 1 / (values**2 @ norms)
    integrals = legendre.legval(x, legendre.legint(np.eye(STAGES), lbnd=-1)).T / 2
    return (x + 1) / 2, weights / weights.sum(), (integrals * norms) @ values.T * weights


NODES, WEIGHTS, BUTCHER = _gauss_rule()

# Slots of the scratch array. The system is STAGES rows of [1 − G q | −G b | 1 | A a 1].
_WIDTH = 2 * STAGES + 2
_A, _Q, _B, _OMEGA, _PREVIOUS, _CURRENT, _SYSTEM = (n * STAGES for n in range(7))
_SLOTS = _SYSTEM + STAGES * _WIDTH


@helper
def _sample(series: np.ndarray, pieces: np.ndarray, first: int, last: int, x: Pack) -> Pack:
    if pieces[first] == pieces[last]:
        return clenshaw(series, pieces[first], series.shape[1], x)
    values = x
    for j in range(LANES):
        values = with_lane(
            values, j, clenshaw(series, pieces[min(first + j, last)], series.shape[1], lane(x, j))
        )
    return values


@helper
def _solve_stages(work: np.ndarray) -> None:
    """Leave P and the two columns' U_0 in the right part of the system."""
    for i in range(STAGES):
        row = _SYSTEM + i * _WIDTH
        integral, omega = splat(0j), splat(0j)
        for j in range(STAGES):
            g = splat(0j)
            for m in range(STAGES):
                g = mul_add(load(work, _A + m), -BUTCHER[i, m] * BUTCHER[m, j], g)
            store(work, row + j, mul_add(g, load(work, _Q + j), 1.0 if i == j else 0.0))
            store(work, row + STAGES + j, g * load(work, _B + j))
            integral = mul_add(load(work, _A + j), BUTCHER[i, j], integral)
            omega = mul_add(load(work, _A + j), WEIGHTS[j] * BUTCHER[j, i], omega)
        store(work, row + 2 * STAGES, splat(1.0))
        store(work, row + 2 * STAGES + 1, integral)
        store(work, _OMEGA + i, omega)
    # G q is nearly triangular with a small diagonal, so Gauss–Jordan needs no pivoting.
    for pivot in range(STAGES):
        top = _SYSTEM + pivot * _WIDTH
        inverse = reciprocal(load(work, top + pivot))
        for j in range(pivot + 1, _WIDTH):
            store(work, top + j, load(work, top + j) * inverse)
        for i in range(STAGES):
            if i != pivot:
                row = _SYSTEM + i * _WIDTH
                factor = load(work, row + pivot) * -1.0
                for j in range(pivot + 1, _WIDTH):
                    store(work, row + j, mul_add(load(work, top + j), factor, load(work, row + j)))


@helper
def _expand_column(
    work: np.ndarray, column: int, orders: int, table: np.ndarray, first: int, count: int
) -> None:
    for i in range(STAGES):
        store(work, _PREVIOUS + i, splat(0j))
        store(work, _CURRENT + i, load(work, _SYSTEM + i * _WIDTH + 2 * STAGES + column))
    for order in range(orders):
        u, v = splat(0j), splat(0j)
        for i in range(STAGES):
            current = load(work, _CURRENT + i)
            force = load(work, _Q + i) * current - load(work, _B + i) * load(work, _PREVIOUS + i)
            u, v = mul_add(force, load(work, _OMEGA + i), u), mul_add(force, WEIGHTS[i], v)
            if order == 0 and column == 1:
                u = mul_add(load(work, _A + i), WEIGHTS[i], u)
            store(work, _PREVIOUS + i, current)
        if order == 0:
            u, v = u + (1 - column), v + column
        for j in range(count):
            for part in range(table.shape[1]):
                for entry, value in ((column, lane(u, j)), (2 + column, lane(v, j))):
                    table[first + j, part, order, entry] = value.imag if part else value.real
        for i in range(STAGES):
            row, total = _SYSTEM + i * _WIDTH + STAGES, splat(0j)
            for j in range(STAGES):
                total = mul_add(load(work, row + j), load(work, _PREVIOUS + j), total)
            store(work, _CURRENT + i, total)


@kernel
def build_transfer(
    profile: Profile,
    l: int,
    kmax: float,
    stages: Stages,
    pieces: np.ndarray,
    table: np.ndarray,
    terms: np.ndarray,
) -> None:
    """table[i, 0, m] is the s^m coefficient of (T_uu, T_uv, T_vu, T_vv) for step i, for m < terms[i].

    That is its real part; table[i, 1, m] gets the imaginary one, if the table has room for it.
    The stages, which must all be steps, get their `doubts` and `index_squared`.
    """
    edges, a, b, noise, _ = profile
    steps, _, index_squared, _, doubts = stages
    work = np.empty(_SLOTS * SLOT)
    for first in range(0, len(pieces), LANES):
        last = min(first + LANES, len(pieces)) - 1
        low, width, origin, stretch = splat(0j), splat(0j), splat(0j), splat(0j)
        for j in range(LANES):
            step = min(first + j, last)
            inner, outer = edges[pieces[step]], edges[pieces[step] + 1]
            low, width = with_lane(low, j, steps[step]), with_lane(width, j, steps[step + 1] - steps[step])
            origin = with_lane(origin, j, ((steps[step] - inner) - (outer - steps[step])) / (outer - inner))
            stretch = with_lane(stretch, j, 2 * (steps[step + 1] - steps[step]) / (outer - inner))
        mean = splat(0j)
        for i in range(STAGES):
            x, inverse_r = mul_add(stretch, NODES[i], origin), reciprocal(mul_add(width, NODES[i], low))
            a_here, b_here = _sample(a, pieces, first, last, x), _sample(b, pieces, first, last, x)
            store(work, _A + i, width * a_here)
            store(work, _Q + i, width * inverse_r * inverse_r * reciprocal(a_here) * (l * (l + 1.0)))
            store(work, _B + i, width * b_here * (kmax * kmax))
            mean = mul_add(a_here * b_here, WEIGHTS[i], mean)

        orders = 0
        for step in range(first, last + 1):
            j, h = step - first, steps[step + 1] - steps[step]
            most_a, most_b, most_q_over_a = 0.0, 0.0, 0.0
            for i in range(0, STAGES, 3):
                a_size = modulus(lane(load(work, _A + i), j))
                most_a, most_b = max(most_a, a_size), max(most_b, modulus(lane(load(work, _B + i), j)))
                most_q_over_a = max(most_q_over_a, modulus(lane(load(work, _Q + i), j)) / a_size)
            doubts[step, 0] = h * noise[0, pieces[step]]
            doubts[step, 1] = most_q_over_a * doubts[step, 0]
            doubts[step, 2] = h * noise[1, pieces[step]]
            index_squared[step] = lane(mean, j)
            terms[step], next_term = 2, most_a * most_b / 6
            while next_term > 1e-17 and terms[step] < MOST_TERMS:
                next_term *= most_a * most_b / (2 * terms[step] * (2 * terms[step] + 1))
                terms[step] += 1
            orders = max(orders, terms[step])

        _solve_stages(work)
        for column in range(2):
            _expand_column(work, column, orders, table, first, last + 1 - first)
