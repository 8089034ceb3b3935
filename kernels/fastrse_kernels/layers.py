"""Carry a solution across uniform layers in closed form, for one l, an l for each k, or many l at once.

In a layer of index n the solutions are (u, v) = (F(qr), q F′(qr)/a), with q = nk and F a Riccati–Bessel
function. With several rows, row m is for l + m, and the states hold all packs of one row, then of the next.
"""

import numpy as np

from .bessel import Scaled, fill_ladder, new_ladder, outgoing_over_i, rung, with_slope
from .compiler import helper, kernel
from .pack import (
    LANES,
    YES,
    ZERO,
    Pack,
    binary_exponent,
    gather,
    mul_add,
    reciprocal,
    scaled_down,
    select,
    splat,
)
from .state import State, load_state, store_state, turned

Uniform = tuple[Pack, Pack, Pack, Pack]  # q = nk, dq/dk, 1/a and (da/dk)/a


@helper
def _uniform(medium: np.ndarray, first: int, k: Pack) -> Uniform:
    """The rows of `medium` are n, d(nk)/dk, a and da/dk. It has a column for each k, or one for all."""
    over_a = reciprocal(gather(medium[2], first))
    return k * gather(medium[0], first), gather(medium[1], first), over_a, gather(medium[3], first) * over_a


@helper
def _solution(function: Scaled, l: Pack, medium: Uniform, r: float) -> State:
    (q, group, over_a, a_rate), z = medium, medium[0] * r
    value, slope, exponent = with_slope(function, l, reciprocal(z))
    v = q * slope * over_a
    # (z F′)′ = F′ + (l(l+1)/z − z) F
    dv = mul_add(reciprocal(z) * l * (l + 1.0) - z, value, slope) * group * over_a - v * a_rate
    return value, v, slope * group * r, dv, exponent, splat(1.0), splat(0j)


@helper
def _wronskian(first: State, second: State) -> tuple[Pack, Pack]:
    u, v, du, dv = first[:4]
    return u * second[1] - v * second[0], du * second[1] + u * second[3] - dv * second[0] - v * second[2]


@helper
def _across(
    state: State, j_here: State, g_here: State, j_there: State, g_there: State, medium: Uniform
) -> State:
    """αJ + βG there, from its value here. The Wronskian of J and G is q/a.

    The larger of α and β goes into the factor, so that its phase cannot drown what the other adds.
    """
    (alpha, d_alpha), (beta, d_beta) = _wronskian(state, g_here), _wronskian(j_here, state)
    of_j, of_g = g_here[4] + j_there[4], j_here[4] + g_there[4]
    size_j, size_g = binary_exponent(alpha, alpha), binary_exponent(beta, beta)
    alpha, d_alpha, of_j = scaled_down(alpha, size_j), scaled_down(d_alpha, size_j), of_j + size_j
    beta, d_beta, of_g = scaled_down(beta, size_g), scaled_down(d_beta, size_g), of_g + size_g
    lead, common = select(of_j, of_g, alpha, beta), select(of_j, of_g, of_j, of_g)
    inverse, one = reciprocal(lead), splat(1.0)
    d_alpha, d_beta = (
        scaled_down(d_alpha * inverse, common - of_j),
        scaled_down(d_beta * inverse, common - of_g),
    )
    alpha = scaled_down(select(of_j, of_g, one, alpha * inverse), common - of_j)
    beta = scaled_down(select(of_j, of_g, beta * inverse, one), common - of_g)
    rate = select(of_j, of_g, d_alpha, d_beta)
    d_alpha, d_beta = d_alpha - rate * alpha, d_beta - rate * beta
    return (
        alpha * j_there[0] + beta * g_there[0],
        alpha * j_there[1] + beta * g_there[1],
        alpha * j_there[2] + beta * g_there[2] + d_alpha * j_there[0] + d_beta * g_there[0],
        alpha * j_there[3] + beta * g_there[3] + d_alpha * j_there[1] + d_beta * g_there[1],
        state[4] + common,
        state[5] * lead * reciprocal(medium[0] * medium[2]),
        state[6] + rate - medium[1] * reciprocal(medium[0]) + medium[3],
    )


@kernel
def cross_layers(
    radii: np.ndarray,
    media: np.ndarray,
    l: np.ndarray,
    k: np.ndarray,
    inward: bool,
    states: np.ndarray,
) -> None:
    """As `cross_steps`, but for layers. One that starts at r = 0 begins the solution with J."""
    packs, records = (len(k) + LANES - 1) // LANES, len(states) > 1
    rows = states.shape[1] // packs
    here, there = new_ladder(l, rows), new_ladder(l, rows)
    for pack in range(packs):
        points = gather(k, pack * LANES)
        for done in range(len(media) - (inward and radii[0] == 0)):
            layer = len(media) - 1 - done if inward else done
            start, end = (layer + 1, layer) if inward else (layer, layer + 1)
            medium, r0, r1 = _uniform(media[layer], pack * LANES, points), radii[start], radii[end]
            q, farthest = medium[0], medium[0] * radii[layer + 1]
            orders = fill_ladder(l, pack * LANES, rows, q * r1, farthest, YES, there)[0]
            if r0:
                fill_ladder(l, pack * LANES, rows, q * r0, farthest, YES, here)
            for row in range(rows):
                at, order = row * packs + pack, orders + row
                j_there, g_there = rung(there, row)
                state = _solution(j_there, order, medium, r1)
                if r0:
                    j_here, g_here = rung(here, row)
                    state = _across(
                        load_state(states, start if records else ZERO, at),
                        _solution(j_here, order, medium, r0),
                        _solution(g_here, order, medium, r0),
                        state,
                        _solution(g_there, order, medium, r1),
                        medium,
                    )
                store_state(states, end if records else ZERO, at, turned(state))


@kernel
def outgoing_states(background: np.ndarray, l: np.ndarray, k: np.ndarray, states: np.ndarray) -> None:
    """The last edge of `states` gets the outgoing wave of the background, H/i, at r = 1."""
    packs = (len(k) + LANES - 1) // LANES
    rows = states.shape[1] // packs
    ladder = new_ladder(l, rows)
    for pack in range(packs):
        medium = _uniform(background, pack * LANES, gather(k, pack * LANES))
        orders, kappa = fill_ladder(l, pack * LANES, rows, medium[0], medium[0], YES, ladder)
        for row in range(rows):
            state = _solution(outgoing_over_i(ladder, row, kappa), orders + row, medium, np.float64(1))
            store_state(states, len(states) - 1, row * packs + pack, turned(state))
