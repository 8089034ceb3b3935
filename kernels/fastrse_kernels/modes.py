"""The last Newton step on a root, its error, and its normalised field.

The regular solution is carried outward and the outgoing one inward, and the two meet where the field
is largest. Neither then runs against its decay, so tails behind a barrier are right to their own size.
A tiny Im k is carried to its own size too, as in a complex-step derivative.
"""

import cmath
import math

import numpy as np

from .chebyshev import ROUNDING
from .compiler import helper, kernel
from .media import Media
from .pack import LANES, SLOT, ZERO, modulus, reciprocal, scaled_down, select, size, sizes, splat, store
from .state import DU, DV, EXPONENT, FACTOR, U, V, entry, load_state
from .wells import Stages, order_in_well


@helper
def _measure(regular: np.ndarray, outgoing: np.ndarray, pack: int, products: np.ndarray) -> None:
    """On each edge: |u u_out|, |v v_out| and |u v_out| + |v u_out|, over the largest binary scale; and that scale."""
    largest, zero = splat(-1e300), splat(0j)
    for edge in range(len(regular)):
        inner, outer = load_state(regular, edge, pack), load_state(outgoing, edge, pack)
        exponent = select(
            sizes(outer.factor), zero, inner.exponent + outer.exponent, largest
        )  # the centre has no state
        largest = select(exponent, largest, exponent, largest)
    for edge in range(len(regular)):
        inner, outer = load_state(regular, edge, pack), load_state(outgoing, edge, pack)
        below = largest - inner.exponent - outer.exponent
        scale = scaled_down(splat(1.0), select(below, zero, below, zero))
        factor = sizes(inner.factor * outer.factor) * scale
        u, v, u_out, v_out = (
            sizes(inner.u) * factor,
            sizes(inner.v) * factor,
            sizes(outer.u),
            sizes(outer.v),
        )
        store(products, 4 * edge, u * u_out)
        store(products, 4 * edge + 1, v * v_out)
        store(products, 4 * edge + 2, u * v_out + v * u_out)
        store(products, 4 * edge + 3, scale)


@helper
def _peak(stages: Stages, l: int, k: complex, products: np.ndarray) -> tuple[int, bool]:
    """The edge of the largest field, and whether v shows it better than u: a layer may end on a node."""
    best, best_size, by_v = 0, -1.0, products[0, 0] == 0
    for edge in range(len(products)):
        of_v = 0.0
        if edge and stages.is_layer[edge - 1]:
            squared = size(k * k * stages.index_squared[edge - 1]) + (l / stages.edges[edge]) ** 2
            of_v = products[edge, 1] * size(stages.a[edge - 1]) ** 2 / squared
        if products[edge, 0] + of_v > best_size:
            best, best_size, by_v = edge, products[edge, 0] + of_v, of_v >= products[edge, 0]
    return best, by_v


@helper
def _uncertainty(stages: Stages, l: int, k: complex, products: np.ndarray) -> float:
    """The Wronskian's error: that of the profile adds up, and that of rounding adds in quadrature."""
    systematic, random, recurrence, doubts = 0.0, 0.0, 1 + math.sqrt(l) / 4, stages.doubts
    k_squared = modulus(k * k)
    for stage in range(len(stages.is_layer)):
        if not stages.is_layer[stage]:
            of_u, of_v, mixed = products[stage + 1, 0], products[stage + 1, 1], products[stage + 1, 2]
            systematic += doubts[stage, 0] * of_v + (doubts[stage, 1] + doubts[stage, 2] * k_squared) * of_u
            random += mixed * mixed
            continue
        for edge in range(stage + (stages.edges[stage] == 0), stage + 2):
            # Rounding the argument of a Bessel function is like moving the interface.
            r, a = stages.edges[edge], size(stages.a[stage])
            potential = size(k * k * stages.index_squared[stage] - l * (l + 1) / (r * r)) / a
            moved = r * (a * products[edge, 1] + potential * products[edge, 0])
            random += (0.5 * moved) ** 2 + (recurrence * products[edge, 2]) ** 2
    return systematic + ROUNDING * (2 * math.sqrt(random) + recurrence * products[-1, 2])


@helper
def _fill_field(
    states: np.ndarray, n: int, first: int, end: int, peak: int, weight: complex, field: np.ndarray
) -> None:
    reference = entry(states, peak, n, EXPONENT)
    for edge in range(first, end):
        factor = weight * entry(states, edge, n, FACTOR)
        field[edge, 0], field[edge, 1] = (
            entry(states, edge, n, U) * factor,
            entry(states, edge, n, V) * factor,
        )
        field[edge, 2] = entry(states, edge, n, EXPONENT) - reference


@kernel
def match_modes(
    stages: Stages,
    media: Media,
    regular: np.ndarray,
    outgoing: np.ndarray,
    l: np.ndarray,
    k: np.ndarray,
    wanted: np.ndarray,
    summary: np.ndarray,
    fields: np.ndarray,
) -> None:
    """summary[n] gets the Newton correction to k[n], its error, and its radial order.

    `media` gives each k its radii and coefficients, in place of those of `stages`.
    fields[n, i] gets u, v and their binary exponent on edge wanted[i], normalised to
    2 ∫ b u² dr + u(1)² ∂(v_out/u_out)/∂k / k = 1. That sum is the Wronskian's derivative over k.
    """
    measures, field = np.empty((len(regular), 4, SLOT)), np.empty((len(regular), 3), np.complex128)
    count = len(stages.is_layer)
    squares, a = np.empty(count, np.complex128), np.empty(count, np.complex128)
    stages = Stages(np.empty(count + 1), stages.is_layer, squares, a, stages.doubts)
    for n in range(len(k)):
        order = l[min(n, len(l) - 1)]
        for stage in range(count + 1 if n < media.a.shape[1] else 0):
            stages.edges[stage] = media.radii[stage, n]
            if stage < count:
                squares[stage], a[stage] = media.n[stage, n] * media.n[stage, n], media.a[stage, n]
        if n % LANES == 0:
            _measure(regular, outgoing, n // LANES, measures)
        products = measures[:, :, n % LANES]
        peak, by_v = _peak(stages, order, k[n], products)
        u, v = entry(regular, peak, n, U), entry(regular, peak, n, V)
        u_out, v_out = entry(outgoing, peak, n, U), entry(outgoing, peak, n, V)
        derivative = entry(regular, peak, n, DU) * v_out - entry(regular, peak, n, DV) * u_out
        derivative += u * entry(outgoing, peak, n, DV) - v * entry(outgoing, peak, n, DU)
        summary[n, 0] = (v * u_out - u * v_out) * reciprocal(derivative)

        factor, factor_out = entry(regular, peak, n, FACTOR), entry(outgoing, peak, n, FACTOR)
        scale = modulus(derivative * factor * factor_out) * products[peak, 3]
        summary[n, 1] = _uncertainty(stages, order, k[n], products) / scale
        ratio = v * reciprocal(v_out) if by_v else u * reciprocal(u_out)
        normaliser = cmath.sqrt(k[n] * reciprocal(derivative * ratio))
        inner, outer = normaliser * reciprocal(factor), normaliser * ratio * reciprocal(factor_out)
        _fill_field(regular, n, ZERO, peak + 1, peak, inner, field)
        _fill_field(outgoing, n, peak + 1, len(field), peak, outer, field)
        summary[n, 2] = order_in_well(stages, order, k[n], field, peak)
        for i in range(len(wanted)):
            for column in range(3):
                fields[n, i, column] = field[wanted[i], column]
