"""Carry a solution across uniform layers in closed form, for one l, an l for each k, or many l at once.

In a layer of index n the solutions are (u, v) = (F(qr), q F′(qr)/a), with q = nk and F a Riccati–Bessel
function. With several rows, row m is for l + m, and the states hold all packs of one row, then of the next.
"""

from typing import NamedTuple

import numpy as np

from .bessel import Rung, fill_ladder, new_ladder, outgoing_over_i, rung, with_slope
from .compiler import helper, kernel
from .crossing import Pair, crossed
from .media import Media
from .pack import LANES, YES, ZERO, Pack, gather, mul_add, reciprocal, scaled_down, select, splat
from .state import State, load_state, store_state, turned, wronskian


class _Uniform(NamedTuple):
    q: Pack  # nk
    group: Pack  # dq/dk
    over_a: Pack
    a_rate: Pack  # (da/dk)/a


@helper
def _uniform(media: Media, stage: int, first: int, k: Pack) -> _Uniform:
    over_a = reciprocal(gather(media.a[stage], first))
    q, group = k * gather(media.n[stage], first), gather(media.group[stage], first)
    return _Uniform(q, group, over_a, gather(media.a_slope[stage], first) * over_a)


@helper
def _solution(function: Rung, l: Pack, medium: _Uniform, r: Pack) -> State:
    (q, group, over_a, a_rate), z = medium, medium.q * r
    value, slope, exponent = with_slope(function, l, reciprocal(z))
    v = q * slope * over_a
    # (z F′)′ = F′ + (l(l+1)/z − z) F
    dv = mul_add(reciprocal(z) * l * (l + 1.0) - z, value, slope) * group * over_a - v * a_rate
    return State(value, v, slope * group * r, dv, exponent, splat(1.0), splat(0j))


@helper
def _pair(state: State) -> Pair:
    return Pair(state.u, state.v, state.exponent)


@helper
def _across(state: State, j_here: State, g_here: State, j: State, g: State, medium: _Uniform) -> State:
    """The crossing to where the solutions are j and g, with its derivative in k. Their Wronskian is q/a."""
    there = crossed(state.u, state.v, _pair(j_here), _pair(g_here), _pair(j), _pair(g))
    inverse, (_, _, exponent, lead, of_j, of_g, j_leads) = reciprocal(there.lead), there
    d_j = scaled_down(wronskian(state, g_here)[1] * inverse, exponent - g_here.exponent - j.exponent)
    d_g = scaled_down(wronskian(j_here, state)[1] * inverse, exponent - j_here.exponent - g.exponent)
    rate = select(j_leads, splat(0j), d_j, d_g)
    d_j, d_g = d_j - rate * of_j, d_g - rate * of_g
    return State(
        there.first,
        there.second,
        of_j * j.du + of_g * g.du + d_j * j.u + d_g * g.u,
        of_j * j.dv + of_g * g.dv + d_j * j.v + d_g * g.v,
        state.exponent + exponent,
        state.factor * lead * reciprocal(medium.q * medium.over_a),
        state.drift + rate - medium.group * reciprocal(medium.q) + medium.a_rate,
    )


@kernel
def cross_layers(
    media: Media, first: int, end: int, l: np.ndarray, k: np.ndarray, inward: bool, states: np.ndarray
) -> None:
    """As `cross_steps`, but for the layers from `first` to `end`. One that starts at r = 0 begins with J."""
    packs, records, has_core = (len(k) + LANES - 1) // LANES, len(states) > 1, media.radii[first, 0] == 0
    rows = states.shape[1] // packs
    here, there = new_ladder(l, rows), new_ladder(l, rows)
    for pack in range(packs):
        at = pack * LANES
        points = gather(k, at)
        for done in range(end - first - (inward and has_core)):
            layer = end - 1 - done if inward else first + done
            start, stop = (layer + 1, layer) if inward else (layer, layer + 1)
            medium, begins = _uniform(media, layer, at, points), has_core and layer == first
            r0, r1 = gather(media.radii[start], at), gather(media.radii[stop], at)
            farthest = medium.q * (r0 if inward else r1)
            orders = fill_ladder(l, at, rows, medium.q * r1, farthest, YES, there)[0]
            if not begins:
                fill_ladder(l, at, rows, medium.q * r0, farthest, YES, here)
            for row in range(rows):
                place, order = row * packs + pack, orders + row
                j_there, g_there = rung(there, row)
                state = _solution(j_there, order, medium, r1)
                if not begins:
                    j_here, g_here = rung(here, row)
                    state = _across(
                        load_state(states, start if records else ZERO, place),
                        _solution(j_here, order, medium, r0),
                        _solution(g_here, order, medium, r0),
                        state,
                        _solution(g_there, order, medium, r1),
                        medium,
                    )
                store_state(states, stop if records else ZERO, place, turned(state))


@kernel
def outgoing_states(media: Media, l: np.ndarray, k: np.ndarray, states: np.ndarray) -> None:
    """The last edge of `states` gets the outgoing wave of the background, H/i, at r = 1."""
    packs = (len(k) + LANES - 1) // LANES
    rows = states.shape[1] // packs
    ladder = new_ladder(l, rows)
    for pack in range(packs):
        medium = _uniform(media, len(media.a) - 1, pack * LANES, gather(k, pack * LANES))
        orders, kappa = fill_ladder(l, pack * LANES, rows, medium.q, medium.q, YES, ladder)
        for row in range(rows):
            state = _solution(outgoing_over_i(ladder, row, kappa), orders + row, medium, splat(1.0))
            store_state(states, len(states) - 1, row * packs + pack, turned(state))
