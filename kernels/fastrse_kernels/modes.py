"""The last Newton step on a root, its error, and its normalised field.

The regular solution is carried outward and the outgoing one inward, and the two meet where the field
is largest. Neither then runs against its decay, so tails behind a barrier are right to their own size.
A tiny Im k is carried to its own size too, as in a complex-step derivative.
"""

import cmath
import math

import numpy as np

from .bessel import hankel_log_derivative, power_of_two, riccati_h
from .chebyshev import ROUNDING
from .compiler import helper, kernel
from .pack import (
    LANES,
    SLOT,
    Pack,
    binary_exponent,
    gather,
    lane,
    modulus,
    reciprocal,
    scaled_down,
    size,
    slanted_real,
    splat,
    store,
    with_lane,
)
from .wells import order_in_well
from .wronskian import POWERS_SIZE, State, advance, fill_powers, rescaled, riccati_state

# What is recorded on each edge. These are NumPy integers, because Numba compiles a helper anew for
# each Python integer constant.
_SLOTS = 7
_U, _V, _EXPONENT, _TURNED_U, _TURNED_V, _TURNED_DU, _TURNED_DV = np.arange(_SLOTS)


@helper
def _entry(history: np.ndarray, edge: int, part: int, j: int) -> complex:
    at = (edge * _SLOTS + part) * SLOT + j
    return complex(history[at], history[at + LANES])


@helper
def _record(
    table: np.ndarray,
    terms: np.ndarray,
    powers: np.ndarray,
    state: State,
    inward: bool,
    history: np.ndarray,
) -> None:
    """Carry a solution through all steps, and record it on every edge.

    Behind a barrier the solution is real but for a constant phase and a tiny part that holds the loss.
    The phase would drown that part in rounding, so after each step it is turned out into `factor`.
    """
    count, factor = len(terms), splat(1.0)
    for done in range(count + 1):
        u, v, du, dv, exponent = rescaled(state)
        along_u, along_v = slanted_real(u), slanted_real(v)
        projection = u * along_u + v * along_v
        inverse = reciprocal(projection)
        drift = (du * along_u + dv * along_v) * inverse
        u, v, du, dv = u * inverse, v * inverse, (du - drift * u) * inverse, (dv - drift * v) * inverse
        factor = factor * projection
        shift = binary_exponent(factor, factor)
        factor, exponent = scaled_down(factor, shift), exponent + shift

        slot = _SLOTS * (count - done if inward else done)
        store(history, slot + _U, u * factor)
        store(history, slot + _V, v * factor)
        store(history, slot + _EXPONENT, exponent)
        store(history, slot + _TURNED_U, u)
        store(history, slot + _TURNED_V, v)
        store(history, slot + _TURNED_DU, du)
        store(history, slot + _TURNED_DV, dv)
        if done < count:
            step = count - 1 - done if inward else done
            state = advance(table, step, terms[step], powers, (u, v, du, dv, exponent), inward)


@helper
def _outgoing_state(l: int, k: Pack, index: complex, a_outside: complex) -> State:
    z = k * index
    value, slope, _ = riccati_h(l, z)
    ratio = hankel_log_derivative(l, z)
    for j in range(LANES):
        if abs(lane(z, j).imag) < 0.25:
            value, slope = with_lane(value, j, 1.0), with_lane(slope, j, lane(ratio, j))
    return riccati_state(l, k, index, a_outside, value, slope, splat(0j))


@helper
def _peak(regular: np.ndarray, outgoing: np.ndarray, edges: int, j: int) -> int:
    best, best_size, best_exponent = 0, 0.0, -np.inf
    for edge in range(edges):
        exponent = (_entry(regular, edge, _EXPONENT, j) + _entry(outgoing, edge, _EXPONENT, j)).real
        product = size(_entry(regular, edge, _U, j) * _entry(outgoing, edge, _U, j))
        if product > best_size * power_of_two(best_exponent - exponent) or edge == 0:
            best, best_size, best_exponent = edge, product, exponent
    return best


@helper
def _uncertainty(
    regular: np.ndarray, outgoing: np.ndarray, doubts: np.ndarray, l: int, k: complex, peak: int, j: int
) -> float:
    """The Wronskian's error: that of the profile adds up, and that of rounding adds in quadrature."""
    reference = (_entry(regular, peak, _EXPONENT, j) + _entry(outgoing, peak, _EXPONENT, j)).real
    systematic, random, mixed, k_squared = 0.0, 0.0, 0.0, modulus(k * k)
    for step in range(len(doubts)):
        exponent = (_entry(regular, step + 1, _EXPONENT, j) + _entry(outgoing, step + 1, _EXPONENT, j)).real
        scale = power_of_two(exponent - reference)
        u, v = (
            size(_entry(regular, step + 1, _U, j)) * scale,
            size(_entry(regular, step + 1, _V, j)) * scale,
        )
        u_out, v_out = size(_entry(outgoing, step + 1, _U, j)), size(_entry(outgoing, step + 1, _V, j))
        systematic += (
            doubts[step, 0] * v * v_out + (doubts[step, 1] + doubts[step, 2] * k_squared) * u * u_out
        )
        mixed = u * v_out + v * u_out
        random += mixed * mixed
    return systematic + ROUNDING * (2 * math.sqrt(random) + (1 + math.sqrt(l) / 4) * mixed)


@kernel
def match_modes(
    table: np.ndarray,
    terms: np.ndarray,
    doubts: np.ndarray,
    radii: np.ndarray,
    index_squared: np.ndarray,
    kmax: float,
    first_v: complex,
    l: int,
    index: complex,
    a_outside: complex,
    k: np.ndarray,
    wanted: np.ndarray,
    summary: np.ndarray,
    fields: np.ndarray,
) -> None:
    """summary[n] gets the Newton correction to k[n], its error, and its radial order.

    fields[n, i] gets u, v and their binary exponent on edge wanted[i], normalised to
    2 ∫ b u² dr + u(1)² ∂(v_out/u_out)/∂k / k = 1. That sum is the Wronskian's derivative over k.
    """
    edges, zero, powers = len(terms) + 1, splat(0j), np.empty(POWERS_SIZE)
    regular, outgoing = np.empty(edges * _SLOTS * SLOT), np.empty(edges * _SLOTS * SLOT)
    real_u = np.empty(edges)
    for start in range(0, len(k), LANES):
        points = gather(k, start)
        fill_powers(points, kmax, powers)
        _record(
            table, terms, powers, (splat(1.0), splat(first_v), zero, zero, zero), np.bool_(False), regular
        )
        _record(table, terms, powers, _outgoing_state(l, points, index, a_outside), np.bool_(True), outgoing)
        for j in range(min(LANES, len(k) - start)):
            n, peak = start + j, _peak(regular, outgoing, edges, j)
            u, v = _entry(regular, peak, _TURNED_U, j), _entry(regular, peak, _TURNED_V, j)
            u_out, v_out = _entry(outgoing, peak, _TURNED_U, j), _entry(outgoing, peak, _TURNED_V, j)
            derivative = (
                _entry(regular, peak, _TURNED_DU, j) * v_out - _entry(regular, peak, _TURNED_DV, j) * u_out
            )
            derivative += u * _entry(outgoing, peak, _TURNED_DV, j) - v * _entry(
                outgoing, peak, _TURNED_DU, j
            )
            summary[n, 0] = (v * u_out - u * v_out) * reciprocal(derivative)

            true_u, true_u_out = _entry(regular, peak, _U, j), _entry(outgoing, peak, _U, j)
            derivative *= true_u * true_u_out * reciprocal(u * u_out)
            summary[n, 1] = _uncertainty(regular, outgoing, doubts, l, k[n], peak, j) / modulus(derivative)
            ratio = true_u * reciprocal(true_u_out)
            normaliser = cmath.sqrt(k[n] * reciprocal(derivative * ratio))
            # A trapped mode's normalised field is nearly real, and a step is shorter than half a wave.
            for edge in range(edges):
                side, factor = (regular, normaliser) if edge <= peak else (outgoing, normaliser * ratio)
                real_u[edge] = (_entry(side, edge, _U, j) * factor).real
            summary[n, 2] = order_in_well(radii, index_squared, l, k[n], real_u, peak)

            for i in range(len(wanted)):
                side, factor = (regular, normaliser) if wanted[i] <= peak else (outgoing, normaliser * ratio)
                fields[n, i, 0] = _entry(side, wanted[i], _U, j) * factor
                fields[n, i, 1] = _entry(side, wanted[i], _V, j) * factor
                fields[n, i, 2] = _entry(side, wanted[i], _EXPONENT, j) - _entry(side, peak, _EXPONENT, j)
