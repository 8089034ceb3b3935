"""The entire function whose zeros are the resonances: f = z^l (u v_out − v u_out), with z = n_b k.

(u, v) is the solution that is regular at the centre, and (u_out, v_out) = (H, z H′/a_b) the outgoing one.
The kernels return log f, f′/f, and the factor by which cancellation magnifies rounding in f.
"""

import math

import numpy as np

from .bessel import LN2, riccati_h, riccati_j
from .compiler import helper, kernel
from .pack import (
    LANES,
    SLOT,
    Pack,
    binary_exponent,
    gather,
    lane,
    load,
    modulus,
    mul_add,
    reciprocal,
    scaled_down,
    size,
    splat,
    store,
)
from .transfer import MOST_TERMS

POWERS_SIZE = 2 * MOST_TERMS * SLOT
State = tuple[Pack, Pack, Pack, Pack, Pack]  # u, v, ∂u/∂k, ∂v/∂k, and the binary exponent of all four


@helper
def rescaled(state: State) -> State:
    u, v, du, dv, exponent = state
    e = binary_exponent(u, v)
    return scaled_down(u, e), scaled_down(v, e), scaled_down(du, e), scaled_down(dv, e), exponent + e


@helper
def fill_powers(k: Pack, kmax: float, powers: np.ndarray) -> None:
    """s^m and its derivative in k, for s = (k/kmax)². Shared by all steps, they halve the work of Horner's rule."""
    s, ds = k * k * (1 / (kmax * kmax)), k * (2 / (kmax * kmax))
    power, derivative = splat(1.0), splat(0j)
    for m in range(MOST_TERMS):
        store(powers, 2 * m, power)
        store(powers, 2 * m + 1, derivative)
        power, derivative = power * s, power * ds * (m + 1.0)


@helper
def advance(
    table: np.ndarray, step: int, terms: int, powers: np.ndarray, state: State, inward: bool
) -> State:
    """Carry a solution across one step."""
    u, v, du, dv, exponent = state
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
        exponent,
    )


@helper
def riccati_state(
    l: int, k: Pack, index: complex, a: complex, value: Pack, slope: Pack, exponent: Pack
) -> State:
    """The state at r = 1 of F(index · k r), a Riccati–Bessel function, in a uniform medium."""
    z, over_a = k * index, reciprocal(a)
    # (z F′)′ = F′ + (l(l+1)/z − z) F
    dv = mul_add(reciprocal(z) * (l * (l + 1.0)) - z, value, slope) * (index * over_a)
    return value, z * slope * over_a, slope * index, dv, exponent


@helper
def _match(
    l: int, k: Pack, inner: State, power: int, index: complex, a_outside: complex, start: int, out: np.ndarray
) -> None:
    value, slope, scale = riccati_h(l, k * index)
    outer = riccati_state(l, k, index, a_outside, value, slope, scale)
    first, second = inner[0] * outer[1], inner[1] * outer[0]
    derivative = inner[2] * outer[1] + inner[0] * outer[3] - inner[3] * outer[0] - inner[1] * outer[2]
    exponent = inner[4] + outer[4]
    for j in range(min(LANES, out.shape[1] - start)):
        parts = size(lane(first, j)) + size(lane(second, j))
        w, point = lane(first, j) - lane(second, j), lane(k, j)
        if size(w) < 1e-30 * parts:
            w = complex(1e-30 * parts)
        out[0, start + j] = complex(
            math.log(modulus(w)) + LN2 * lane(exponent, j).real + power * math.log(modulus(point)),
            math.atan2(w.imag, w.real) + power * math.atan2(point.imag, point.real),
        )
        out[1, start + j] = lane(derivative, j) * reciprocal(w) + power * reciprocal(point)
        out[2, start + j] = parts / size(w)


@kernel
def graded_wronskian(
    table: np.ndarray,
    terms: np.ndarray,
    kmax: float,
    first_v: complex,
    l: int,
    index: complex,
    a_outside: complex,
    k: np.ndarray,
    out: np.ndarray,
) -> None:
    """For any profile, by direct integration from (u, v) = (1, first_v). `out` has three rows."""
    zero, powers = splat(0j), np.empty(POWERS_SIZE)
    for start in range(0, len(k), LANES):
        points = gather(k, start)
        fill_powers(points, kmax, powers)
        state = (splat(1.0), splat(first_v), zero, zero, zero)
        for step in range(len(terms)):
            if step % 8 == 0:
                state = rescaled(state)
            state = advance(table, step, terms[step], powers, state, np.bool_(False))
        _match(l, points, rescaled(state), l, index, a_outside, start, out)


@kernel
def homogeneous_wronskian(l: int, index: complex, a: complex, k: np.ndarray, out: np.ndarray) -> None:
    """For a homogeneous sphere in vacuum, in closed form. J(nk) brings k^(l+1) of its own."""
    for start in range(0, len(k), LANES):
        points = gather(k, start)
        value, slope, scale = riccati_j(l, points * index)
        inner = riccati_state(l, points, index, a, value, slope, scale)
        _match(l, points, inner, np.intp(-1), 1.0 + 0j, 1.0 + 0j, start, out)
