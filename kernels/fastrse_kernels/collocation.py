"""Carry a solution across steps that have no table, with an ε and an l of its own for each k.

It is the same Gauss rule, solved for each k by iteration: the stage equations are of Volterra's kind, so each
sweep gains a factor of about (phase/2m)².
"""

from typing import NamedTuple

import numpy as np

from .compiler import helper, kernel
from .media import Makeup, eps_at, mu_at
from .pack import (
    LANES,
    SLOT,
    ZERO,
    Pack,
    aligned_empty,
    gather,
    lane,
    load,
    mul_add,
    reciprocal,
    sizes,
    splat,
    store,
    with_lane,
)
from .state import State, load_state, store_state, turned
from .transfer import BUTCHER, NODES, STAGES, WEIGHTS

# Slots of the scratch array: u′ = A v and v′ = F u with their derivatives in k, and the slopes at the nodes.
_A, _DA, _F, _DF, _U, _DU, _V, _DV, _MODELS = (np.intp(n * STAGES) for n in range(9))
_MOST_SWEEPS = 24


class Nodes(NamedTuple):
    """Some steps, with what the medium is made of at their Gauss nodes."""

    widths: np.ndarray
    radii: np.ndarray  # by step and node
    mu: np.ndarray  # the same
    weights: np.ndarray  # by step, node and model
    is_tm: bool


@helper
def _sweep(
    work: np.ndarray, known: int, start: Pack, d_start: Pack, factor: int, new: int
) -> tuple[Pack, Pack]:
    """Integrate one slope to the nodes, and form the other from it. Returns the integral across the step."""
    total, d_total = splat(0j), splat(0j)
    for i in range(STAGES):
        value, d_value = start, d_start
        for j in range(STAGES):
            value = mul_add(load(work, known + j), BUTCHER[i, j], value)
            d_value = mul_add(load(work, known + STAGES + j), BUTCHER[i, j], d_value)
        slope = load(work, factor + i) * value
        d_slope = mul_add(load(work, factor + i), d_value, load(work, factor + STAGES + i) * value)
        store(work, new + i, slope)
        store(work, new + STAGES + i, d_slope)
        total, d_total = mul_add(slope, WEIGHTS[i], total), mul_add(d_slope, WEIGHTS[i], d_total)
    return total, d_total


@helper
def _set_node(
    work: np.ndarray,
    i: int,
    h: Pack,
    k: Pack,
    centrifugal: Pack,
    eps: Pack,
    d_eps: Pack,
    mu: Pack,
    is_tm: bool,
) -> None:
    a, da, b, db = (eps, d_eps, mu, splat(0j)) if is_tm else (mu, splat(0j), eps, d_eps)
    over_a = reciprocal(a)
    centrifugal = centrifugal * over_a
    store(work, _A + i, a * h)
    store(work, _DA + i, da * h)
    store(work, _F + i, (centrifugal - k * k * b) * h)
    store(work, _DF + i, (centrifugal * over_a * da + k * (b * 2.0 + k * db)) * h * -1.0)


@helper
def _step(work: np.ndarray, state: State) -> State:
    """Across the step whose nodes are set."""
    u, v, du, dv, exponent, factor, drift = state
    for i in range(STAGES):
        store(work, _U + i, load(work, _A + i) * v)
        store(work, _DU + i, load(work, _A + i) * dv + load(work, _DA + i) * v)
    more_u = more_v = more_du = more_dv = splat(0j)
    for _ in range(_MOST_SWEEPS):
        before_u, before_v = more_u, more_v
        more_v, more_dv = _sweep(work, _U, u, du, _F, _V)
        more_u, more_du = _sweep(work, _V, v, dv, _A, _U)
        # What the next sweep would add is a hundredth of this.
        excess = sizes(more_u - before_u) - (sizes(u) + sizes(more_u)) * 4e-15
        v_excess, worst = sizes(more_v - before_v) - (sizes(v) + sizes(more_v)) * 4e-15, 0.0
        for j in range(LANES):
            worst = max(worst, lane(excess, j).real, lane(v_excess, j).real)
        if not worst > 0:
            break
    return State(u + more_u, v + more_v, du + more_du, dv + more_dv, exponent, factor, drift)


@kernel
def collocate_steps(
    nodes: Nodes,
    response: np.ndarray,
    each_alone: bool,
    l: np.ndarray,
    k: np.ndarray,
    inward: bool,
    states: np.ndarray,
) -> None:
    """As `cross_steps`, but l may be any real number.

    With `each_alone`, every step starts from the state on the first edge, which gives its own transfer matrix.
    """
    count, models, records = len(nodes.widths), response.shape[1], len(states) > 1
    work, packs = aligned_empty((_MODELS + 2 * models) * SLOT), (len(k) + LANES - 1) // LANES
    for place in range(states.shape[1]):
        at = place % packs * LANES
        points, orders = gather(k, at), gather(l, at) + place // packs
        for slot in range(2 * models):
            store(work, _MODELS + slot, gather(response[slot % 2, slot // 2], at))
        state = turned(load_state(states, count if inward and records else 0, place))
        store_state(states, count if inward and records else 0, place, state)
        for done in range(count):
            step = count - 1 - done if inward else done
            h = splat(-nodes.widths[step] if inward else nodes.widths[step])
            for i in range(STAGES):
                node, eps, d_eps = STAGES - 1 - i if inward else i, splat(0j), splat(0j)
                for m in range(models):
                    eps = mul_add(load(work, _MODELS + 2 * m), nodes.weights[step, node, m], eps)
                    d_eps = mul_add(load(work, _MODELS + 2 * m + 1), nodes.weights[step, node, m], d_eps)
                centrifugal = orders * (orders + 1.0) * (1 / nodes.radii[step, node] ** 2)
                _set_node(
                    work, i, h, points, centrifugal, eps, d_eps, splat(nodes.mu[step, node]), nodes.is_tm
                )
            state = turned(_step(work, load_state(states, ZERO, place) if each_alone else state))
            store_state(states, (step if inward else step + 1) if records else 0, place, state)


@helper
def moved(
    work: np.ndarray,
    makeup: Makeup,
    is_tm: bool,
    values: np.ndarray,
    piece: int,
    l: int,
    k: complex,
    start: float,
    end: Pack,
    u: complex,
    v: complex,
) -> State:
    """One solution, carried from `start` to eight radii within a step of it, all in true units.

    `values` has the models' ε at k.
    """
    h, zero = end - start, splat(0j)
    for i in range(STAGES):
        r, eps, mu = mul_add(h, NODES[i], start), zero, zero
        for j in range(LANES):
            eps = with_lane(eps, j, eps_at(makeup, piece, lane(r, j).real, values))
            mu = with_lane(mu, j, mu_at(makeup, piece, lane(r, j).real))
        _set_node(work, i, h, splat(k), reciprocal(r * r) * (l * (l + 1.0)), eps, zero, mu, is_tm)
    return _step(work, State(splat(u), splat(v), zero, zero, zero, zero, zero))


@helper
def empty_work() -> np.ndarray:
    return aligned_empty(_MODELS * SLOT)
