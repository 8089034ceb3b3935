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
    Pack,
    binary_exponent,
    gather,
    lane,
    modulus,
    mul_add,
    reciprocal,
    scaled_down,
    size,
    splat,
)

State = tuple[Pack, Pack, Pack, Pack, Pack]  # u, v, ∂u/∂k, ∂v/∂k, and the binary exponent of all four


@helper
def rescaled(state: State) -> State:
    u, v, du, dv, exponent = state
    e = binary_exponent(u, v)
    return scaled_down(u, e), scaled_down(v, e), scaled_down(du, e), scaled_down(dv, e), exponent + e


@helper
def advance(table: np.ndarray, step: int, terms: int, s: Pack, ds: Pack, state: State, inward: bool) -> State:
    """Carry a solution across one step. s = (k/kmax)², and ds is its derivative."""
    u, v, du, dv, exponent = state
    row, top = np.uintp(step), np.uintp(terms - 1)  # unsigned, to spare the test for a negative index
    uu, uv = splat(table[row, top, 0]), splat(table[row, top, 1])
    vu, vv = splat(table[row, top, 2]), splat(table[row, top, 3])
    duu = duv = dvu = dvv = splat(0j)
    for order in range(terms - 2, -1, -1):
        m = np.uintp(order)
        duu, duv, dvu, dvv = (
            mul_add(duu, s, uu),
            mul_add(duv, s, uv),
            mul_add(dvu, s, vu),
            mul_add(dvv, s, vv),
        )
        uu, uv = mul_add(uu, s, table[row, m, 0]), mul_add(uv, s, table[row, m, 1])
        vu, vv = mul_add(vu, s, table[row, m, 2]), mul_add(vv, s, table[row, m, 3])
    if inward:  # the determinant is 1, so the inverse is the adjugate
        uu, uv, vu, vv = vv, uv * -1.0, vu * -1.0, uu
        duu, duv, dvu, dvv = dvv, duv * -1.0, dvu * -1.0, duu
    return (
        mul_add(uu, u, uv * v),
        mul_add(vu, u, vv * v),
        mul_add(mul_add(duu, u, duv * v), ds, mul_add(uu, du, uv * dv)),
        mul_add(mul_add(dvu, u, dvv * v), ds, mul_add(vu, du, vv * dv)),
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
    zero = splat(0j)
    for start in range(0, len(k), LANES):
        points = gather(k, start)
        s, ds = points * points * (1 / (kmax * kmax)), points * (2 / (kmax * kmax))
        state = (splat(1.0), splat(first_v), zero, zero, zero)
        for step in range(len(terms)):
            if step % 8 == 0:
                state = rescaled(state)
            state = advance(table, step, terms[step], s, ds, state, np.bool_(False))
        _match(l, points, rescaled(state), l, index, a_outside, start, out)


@kernel
def homogeneous_wronskian(l: int, index: complex, a: complex, k: np.ndarray, out: np.ndarray) -> None:
    """For a homogeneous sphere in vacuum, in closed form. J(nk) brings k^(l+1) of its own."""
    for start in range(0, len(k), LANES):
        points = gather(k, start)
        value, slope, scale = riccati_j(l, points * index)
        inner = riccati_state(l, points, index, a, value, slope, scale)
        _match(l, points, inner, np.intp(-1), 1.0 + 0j, 1.0 + 0j, start, out)
