"""Carry a solution across steps in which ε depends on k.

It is the same Gauss rule, solved for each k by iteration: the stage equations are of Volterra's kind, so each
sweep gains a factor of about (phase/2m)².
"""

import numpy as np

from .compiler import helper, kernel
from .pack import LANES, SLOT, ZERO, Pack, gather, lane, load, mul_add, reciprocal, sizes, splat, store
from .state import load_state, store_state, turned
from .transfer import BUTCHER, STAGES, WEIGHTS

# Slots of the scratch array: u′ = A v and v′ = F u with their derivatives in k, and the slopes at the nodes.
_A, _DA, _F, _DF, _U, _DU, _V, _DV, _MODELS = (np.intp(n * STAGES) for n in range(9))
_MOST_SWEEPS = 24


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


@kernel
def cross_dispersive_steps(
    widths: np.ndarray,
    nodes: np.ndarray,
    is_tm: bool,
    each_alone: bool,
    response: np.ndarray,
    k: np.ndarray,
    inward: bool,
    states: np.ndarray,
) -> None:
    """As `cross_steps`. nodes[step, i] has l(l+1)/r², μ, the constant part of ε and each model's weight.

    `response` has each model's ε and dε/dk, with the axes (2, model, k). With `each_alone`, every step starts from
    the state on the first edge, which gives its own transfer matrix.
    """
    count, models, records = len(widths), response.shape[1], len(states) > 1
    work = np.empty((_MODELS + 2 * models) * SLOT)
    for pack in range(states.shape[1]):
        points = gather(k, pack * LANES)
        for slot in range(2 * models):
            store(work, _MODELS + slot, gather(response[slot % 2, slot // 2], pack * LANES))
        state = turned(load_state(states, count if inward and records else 0, pack))
        store_state(states, count if inward and records else 0, pack, state)
        for done in range(count):
            step = count - 1 - done if inward else done
            if each_alone:
                state = load_state(states, ZERO, pack)
            h, (u, v, du, dv) = -widths[step] if inward else widths[step], state[:4]
            for i in range(STAGES):
                here = nodes[step, STAGES - 1 - i if inward else i]
                eps, d_eps, mu, zero = splat(here[2]), splat(0j), splat(here[1]), splat(0j)
                for m in range(models):
                    eps = mul_add(load(work, _MODELS + 2 * m), here[3 + m], eps)
                    d_eps = mul_add(load(work, _MODELS + 2 * m + 1), here[3 + m], d_eps)
                a, da, b, db = (eps, d_eps, mu, zero) if is_tm else (mu, zero, eps, d_eps)
                over_a = reciprocal(a)
                centrifugal = over_a * here[0].real
                store(work, _A + i, a * h)
                store(work, _DA + i, da * h)
                store(work, _F + i, (centrifugal - points * points * b) * h)
                store(work, _DF + i, (centrifugal * over_a * da + points * (b * 2.0 + points * db)) * -h)
                store(work, _U + i, a * v * h)
                store(work, _DU + i, (a * dv + da * v) * h)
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
            state = turned((u + more_u, v + more_v, du + more_du, dv + more_dv) + state[4:])  # noqa: RUF005
            store_state(states, (step if inward else step + 1) if records else 0, pack, state)
