"""Carry a solution across steps, by their tabulated transfer matrices."""

from typing import NamedTuple

import numpy as np

from .compiler import helper, kernel
from .pack import LANES, SLOT, Pack, aligned_empty, gather, load, mul_add, splat, store
from .state import State, load_state, rescaled, store_state, turned
from .transfer import MOST_TERMS

L_TERMS = 10

Carried = tuple[Pack, Pack, Pack, Pack]  # u, v, du and dv


class StepTable(NamedTuple):
    """Each step's matrix as Σ entries[step, :, n] s^m T_j(t) for n < terms[step], where (m, j) = degrees[n].

    s = (k² − centre)/radius and t = (l(l+1) − l_centre)/l_radius. See `build_transfer` for the entries.
    """

    entries: np.ndarray
    terms: np.ndarray
    degrees: np.ndarray
    centre: complex
    radius: float
    l_centre: float
    l_radius: float


@helper
def _fill_powers(table: StepTable, k: Pack, l: Pack, powers: np.ndarray) -> None:
    """Each term and its derivative in k. All steps share them."""
    s, ds = (k * k - table.centre) * (1 / table.radius), k * (2 / table.radius)
    t, of_s = (l * (l + 1.0) - table.l_centre) * (1 / table.l_radius), 2 * len(table.degrees)
    power, derivative, behind, current = splat(1.0), splat(0j), t, splat(1.0)
    for m in range(MOST_TERMS):
        store(powers, of_s + 3 * m, power)
        store(powers, of_s + 3 * m + 1, derivative)
        store(powers, of_s + 3 * m + 2, current)
        power, derivative = power * s, power * ds * (m + 1.0)
        behind, current = current, t * current * 2.0 - behind
    for n in range(len(table.degrees)):
        for part in range(2):
            of_t = load(powers, of_s + 3 * table.degrees[n, 1] + 2)
            store(powers, 2 * n + part, load(powers, of_s + 3 * table.degrees[n, 0] + part) * of_t)


@helper
def _advance(
    table: np.ndarray, step: int, terms: int, powers: np.ndarray, carried: Carried, inward: bool
) -> Carried:
    """Carry a solution across one step."""
    u, v, du, dv = carried
    uu = uv = vu = vv = duu = duv = dvu = dvv = splat(0j)
    for part in range(table.shape[1] - 1, -1, -1):
        for order in range(terms - 1, -1, -1):
            i, p, m = (
                np.uintp(step),
                np.uintp(part),
                np.uintp(order),
            )  # unsigned: no test for a negative index
            power, derivative = load(powers, 2 * order), load(powers, 2 * order + 1)
            uu, duu = mul_add(power, table[i, p, m, 0], uu), mul_add(derivative, table[i, p, m, 0], duu)
            uv, duv = mul_add(power, table[i, p, m, 1], uv), mul_add(derivative, table[i, p, m, 1], duv)
            vu, dvu = mul_add(power, table[i, p, m, 2], vu), mul_add(derivative, table[i, p, m, 2], dvu)
            vv, dvv = mul_add(power, table[i, p, m, 3], vv), mul_add(derivative, table[i, p, m, 3], dvv)
        if part:
            uu, uv, vu, vv = uu * 1j, uv * 1j, vu * 1j, vv * 1j
            duu, duv, dvu, dvv = duu * 1j, duv * 1j, dvu * 1j, dvv * 1j
    if inward:  # the determinant is 1, so the inverse is the adjugate
        uu, uv, vu, vv = vv, uv * -1.0, vu * -1.0, uu
        duu, duv, dvu, dvv = dvv, duv * -1.0, dvu * -1.0, duu
    return (
        mul_add(uu, u, uv * v),
        mul_add(vu, u, vv * v),
        mul_add(duu, u, duv * v) + mul_add(uu, du, uv * dv),
        mul_add(dvu, u, dvv * v) + mul_add(vu, du, vv * dv),
    )


@kernel
def cross_steps(table: StepTable, l: np.ndarray, k: np.ndarray, inward: bool, states: np.ndarray) -> None:
    """`states` has every edge, and gets the solution on each. Or it has one, and is carried in place.

    `l` has one for each k, or one for all. With several rows, row m is for l + m, and the states hold all packs of
    one row, then of the next.
    """
    powers = aligned_empty((2 * len(table.degrees) + 3 * MOST_TERMS) * SLOT)
    count, records, packs = len(table.terms), len(states) > 1, (len(k) + LANES - 1) // LANES
    entries, terms = table.entries, table.terms
    for place in range(states.shape[1]):
        at = place % packs * LANES
        _fill_powers(table, gather(k, at), gather(l, at) + place // packs, powers)
        state = load_state(states, count if inward and records else 0, place)
        stride = 1 if records else 8  # steps, across which nothing can overflow
        for done in range(0, count + stride, stride):
            if records or done >= count:
                state = turned(state)
                store_state(states, (count - done if inward else done) if records else 0, place, state)
            else:
                state = rescaled(state)
            carried = state.u, state.v, state.du, state.dv
            for ahead in range(done, min(done + stride, count)):
                step = count - 1 - ahead if inward else ahead
                carried = _advance(entries, step, terms[step], powers, carried, inward)
            u, v, du, dv = carried
            state = State(u, v, du, dv, state.exponent, state.factor, state.drift)
