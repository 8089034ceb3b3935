"""Carry a solution across steps, by their tabulated transfer matrices."""

import numpy as np

from .compiler import helper, kernel
from .pack import LANES, SLOT, Pack, gather, load, mul_add, splat, store
from .state import load_state, rescaled, store_state, turned
from .transfer import MOST_TERMS

Carried = tuple[Pack, Pack, Pack, Pack]  # u, v, du and dv


@helper
def _fill_powers(k: Pack, centre: complex, radius: float, powers: np.ndarray) -> None:
    """s^m and its derivative in k, for s = (k² − centre)/radius. All steps share them."""
    s, ds = (k * k - centre) * (1 / radius), k * (2 / radius)
    power, derivative = splat(1.0), splat(0j)
    for m in range(MOST_TERMS):
        store(powers, 2 * m, power)
        store(powers, 2 * m + 1, derivative)
        power, derivative = power * s, power * ds * (m + 1.0)


@helper
def _advance(
    table: np.ndarray, step: int, terms: int, powers: np.ndarray, state: Carried, inward: bool
) -> Carried:
    """Carry a solution across one step."""
    u, v, du, dv = state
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
def cross_steps(
    table: np.ndarray,
    terms: np.ndarray,
    centre: complex,
    radius: float,
    k: np.ndarray,
    inward: bool,
    states: np.ndarray,
) -> None:
    """`states` has every edge, and gets the solution on each. Or it has one, and is carried in place."""
    powers, count, records = np.empty(2 * MOST_TERMS * SLOT), len(terms), len(states) > 1
    for pack in range(states.shape[1]):
        _fill_powers(gather(k, pack * LANES), centre, radius, powers)
        state = load_state(states, count if inward and records else 0, pack)
        stride = 1 if records else 8  # steps, across which nothing can overflow
        for done in range(0, count + stride, stride):
            if records or done >= count:
                state = turned(state)
                store_state(states, (count - done if inward else done) if records else 0, pack, state)
            else:
                state = rescaled(state)
            carried = state[:4]
            for ahead in range(done, min(done + stride, count)):
                step = count - 1 - ahead if inward else ahead
                carried = _advance(table, step, terms[step], powers, carried, inward)
            state = carried + state[4:]
