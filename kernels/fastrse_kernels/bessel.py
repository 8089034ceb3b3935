"""Riccati–Bessel functions J = z j_l(z) and H = z h_l⁽¹⁾(z) of complex argument.

Each comes as (value, derivative, e), the true ones being 2**e times those. The scale is an exact power
of two because a logarithm as large as 1e4 would itself be rounded at 1e-12.
Both obey F_{n+1} = (2n+1)/z F_n − F_{n−1} and F_l′ = F_{l−1} − l/z F_l (DLMF 10.51.1–2). |z| > 1e-30.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiler import helper, kernel
from .pack import (
    LANES,
    ONE,
    SLOT,
    YES,
    ZERO,
    Pack,
    aligned_empty,
    binary_exponent,
    gather,
    lane,
    load,
    modulus,
    mul_add,
    reciprocal,
    scaled_down,
    select,
    size,
    splat,
    store,
    with_lane,
)

LN2 = math.log(2)
# ln 2 in two parts, the first with trailing zero bits, so that e·ln 2 is subtracted without rounding.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_POWERS_OF_TWO = np.array([math.ldexp(1.0, exponent) for exponent in range(-1075, 1024)] + [math.inf])

_RUNG = 6  # slots in a row of a ladder


class Scaled(NamedTuple):
    value: Pack
    slope: Pack
    exponent: Pack


class Rung(NamedTuple):
    """F_{l−1} and F_l, over 2**exponent."""

    below: Pack
    value: Pack
    exponent: Pack


@helper
def power_of_two(exponent: float) -> float:
    """For a whole exponent, from a table: several times quicker than ldexp."""
    return _POWERS_OF_TWO[np.uintp(min(exponent + 1075.0, 2099.0) if exponent > -1075.0 else 0.0)]


@helper
def _waves(z: complex) -> tuple[complex, complex, complex, float]:
    """sin z and cos z over 2**e, the smaller of exp(±iz) times 2**e, and e. Each part is right to its own size."""
    sine, cosine, sign = math.sin(z.real), math.cos(z.real), math.copysign(1.0, z.imag)
    if z.imag == 0:
        return complex(sine), complex(cosine), complex(cosine, sign * sine), 0.0
    exponent = float(math.floor(abs(z.imag) / LN2 + 0.5))
    large = math.exp((abs(z.imag) - exponent * _LN2_HIGH) - exponent * _LN2_LOW)
    half = 0.5 * large * math.expm1(-2 * abs(z.imag))
    cosh, sinh = large + half, -sign * half
    small = complex(cosine / large, sign * sine / large)
    return complex(sine * cosh, cosine * sinh), complex(cosine * cosh, -sine * sinh), small, exponent


@helper
def _recur(inverse: Pack, behind: Pack, current: Pack, order: int, last: int) -> tuple[Pack, Pack, Pack]:
    """Carry F at `order` and its neighbour behind, up or down, until the current order is `last`."""
    direction = 1 if last > order else -1
    exponent = splat(0j)
    while order != last:
        for _ in range(min(8, abs(last - order))):
            behind, current = current, inverse * (2.0 * order + 1.0) * current - behind
            order += direction
        shift = binary_exponent(behind, current)
        behind, current, exponent = scaled_down(behind, shift), scaled_down(current, shift), exponent + shift
    return behind, current, exponent


@helper
def _upward_loss(l: int, z: complex) -> float:
    """A bound on the e-folds by which the unwanted Hankel function gains in an upward recurrence."""
    return abs(z.imag) * min(2.0, 2.0 * l * (l + 1) / (z.real * z.real + z.imag * z.imag))


@helper
def _miller_start(l: int, z: Pack) -> int:
    """An order from which a downward recurrence has forgotten its start on reaching l."""
    start, largest = 0.0, 0.0
    for j in range(LANES):
        largest = max(largest, modulus(lane(z, j)))
    turning_zone = 8 * largest ** (1 / 3)
    for j in range(LANES):
        point = lane(z, j)
        radius = modulus(point)
        damped_off_axis = math.sqrt(l * l + 60 * radius * radius / abs(point.imag))
        start = max(start, min(max(l, radius) + turning_zone, damped_off_axis))
    return int(start) + 12


@helper
def riccati_j(l: int, z: Pack) -> Scaled:
    """J is minimal past n = |z| and off the real axis, so there it is recurred downward (Miller)."""
    inverse = reciprocal(z)
    sines, cosines, scales = splat(0j), splat(0j), splat(0j)
    upward = True
    for j in range(LANES):
        point = lane(z, j)
        upward = upward and modulus(point) > l + 1 and _upward_loss(l, point) < 2
        sine, cosine, _, exponent = _waves(point)
        sines, cosines, scales = (
            with_lane(sines, j, sine),
            with_lane(cosines, j, cosine),
            with_lane(scales, j, exponent),
        )
    if upward:
        below, value, exponents = _recur(inverse, cosines, sines, ZERO, l)
        return Scaled(value, below - inverse * l * value, exponents + scales)

    value, below, _ = _recur(inverse, splat(0j), splat(1.0), _miller_start(l, z), l - 1)
    zeroth, minus_first, exponents = _recur(inverse, value, below, l - 1, ZERO - 1)
    # J_0 = sin z and J_{-1} = cos z never vanish together: normalise by the larger.
    factors = splat(0j)
    for j in range(LANES):
        if size(lane(sines, j)) > size(lane(cosines, j)):
            factors = with_lane(factors, j, lane(sines, j) * reciprocal(lane(zeroth, j)))
        else:
            factors = with_lane(factors, j, lane(cosines, j) * reciprocal(lane(minus_first, j)))
    return Scaled(value * factors, (below - inverse * l * value) * factors, scales - exponents)


@helper
def _store_rung(ladder: np.ndarray, slot: int, function: tuple[Pack, Pack, Pack]) -> None:
    for part in range(3):
        store(ladder, slot + part, function[part])


@helper
def with_slope(function: Rung, l: Pack, inverse: Pack) -> Scaled:
    """Given 1/z."""
    return Scaled(function.value, function.below - inverse * l * function.value, function.exponent)


@helper
def rung(ladder: np.ndarray, row: int) -> tuple[Rung, Rung]:
    """J and G in one row of a ladder."""
    at = row * _RUNG
    return (
        Rung(load(ladder, at), load(ladder, at + 1), load(ladder, at + 2)),
        Rung(load(ladder, at + 3), load(ladder, at + 4), load(ladder, at + 5)),
    )


@helper
def empty_ladder(rows: int) -> np.ndarray:
    return aligned_empty(rows * _RUNG * SLOT)


@helper
def new_ladder(l: np.ndarray, rows: int) -> np.ndarray:
    spread = 0
    for i in range(len(l)):
        for j in range(i - i % LANES, i):
            spread = max(spread, abs(l[i] - l[j]))
    return empty_ladder(spread + rows)


@helper
def fill_ladder(
    l: np.ndarray, first: int, rows: int, z: Pack, farthest: Pack, is_normalised: bool, ladder: np.ndarray
) -> tuple[Pack, Pack]:
    """Row m gets J(z) and a partner G(z) of order l + m, where J G′ − J′ G = 1. Returns l and κ, with H = iG + κJ.

    Lane j has l[first + j], or the last l; lanes may differ only if there is one row. Where `farthest` is near
    the real axis G is Y = z y_l, which keeps a tiny imaginary part. Elsewhere it is the Hankel function that
    decays toward `farthest`, since J and Y would cancel. Either way, its upward recurrence is stable.
    Unless `is_normalised`, G is left out, and each row's J has a factor of its own.
    """
    low = high = l[min(first, len(l) - 1)]
    orders = sines = cosines = scales = minus_first = zeroth = partner_scales = kappa = splat(0j)
    for j in range(LANES):
        own = l[min(first + j, len(l) - 1)]
        low, high, orders = min(low, own), max(high, own), with_lane(orders, j, own)
        sine, cosine, small, exponent = _waves(lane(z, j))
        sines, cosines, scales = (
            with_lane(sines, j, sine),
            with_lane(cosines, j, cosine),
            with_lane(scales, j, exponent),
        )
        side = lane(farthest, j).imag
        if abs(side) < 0.5:
            side = 0.0
        else:
            side = math.copysign(1.0, side)
            sine, cosine, exponent = small * complex(0.0, -side), small, -exponent
        minus_first, zeroth = with_lane(minus_first, j, sine), with_lane(zeroth, j, -cosine)
        partner_scales, kappa = with_lane(partner_scales, j, exponent), with_lane(kappa, j, 1 - side)
    top, inverse = high + rows - 1, reciprocal(z)
    start = _miller_start(top, z)
    upward, smallest = top < start - low, math.inf
    for j in range(LANES):
        smallest = min(smallest, size(lane(z, j)))
        upward = upward and modulus(lane(z, j)) > top + 1 and _upward_loss(top, lane(z, j)) < 2

    # The recurrences are rescaled only now and then, which keeps that out of their chain of dependence.
    between_scalings = 7 if smallest > 1e-6 else 0
    for slot in range(3 * is_normalised, -1 if upward else 0, -3):
        below, value, exponent = (minus_first, zeroth, partner_scales) if slot else (cosines, sines, scales)
        below, value, growth = _recur(inverse, below, value, ZERO, low)
        exponent = exponent + growth
        for order in range(low, top + 1):
            shift = binary_exponent(below, value)
            scaled = scaled_down(below, shift), scaled_down(value, shift), exponent + shift
            _store_rung(ladder, (order - low) * _RUNG + slot, scaled)
            if order & between_scalings == 0:
                below, value, exponent = scaled
            below, value = value, mul_add(value, inverse * (2.0 * order + 1.0), below * -1.0)
    if not upward:
        value, below, _ = _recur(inverse, splat(0j), splat(1.0), start, top - 1)
        for order in range(top, low - 1, -1):
            if is_normalised:
                partner_below, partner, exponent = rung(ladder, order - low)[1]
                norm = reciprocal(value * partner_below - below * partner)
                scaled = below * norm, value * norm, exponent * -1.0
            else:
                shift = binary_exponent(below, value)
                scaled = scaled_down(below, shift), scaled_down(value, shift), splat(0j)
            _store_rung(ladder, (order - low) * _RUNG, scaled)
            if order & between_scalings == 0:
                shift = binary_exponent(below, value)
                below, value = scaled_down(below, shift), scaled_down(value, shift)
            value, below = below, mul_add(below, inverse * (2.0 * order - 1.0), value * -1.0)

    for j in range(LANES if high > low else 0):
        row = l[min(first + j, len(l) - 1)] - low
        for at in range(j, _RUNG * SLOT, LANES):
            ladder[at] = ladder[row * _RUNG * SLOT + at]
    return orders, kappa


@helper
def outgoing_over_i(ladder: np.ndarray, row: int, kappa: Pack) -> Rung:
    """H/i = G − iκJ. Behind a barrier it is real but for a tiny J, which holds the radiation."""
    (below, value, exponent), (partner_below, partner, partner_exponent) = rung(ladder, row)
    exponent = select(kappa, splat(0j), exponent, partner_exponent)
    common = select(exponent, partner_exponent, exponent, partner_exponent)
    of_j, of_g = (
        scaled_down(kappa * -1j, common - exponent),
        scaled_down(splat(1.0), common - partner_exponent),
    )
    return Rung(below * of_j + partner_below * of_g, value * of_j + partner * of_g, common)


@helper
def _unpack(result: Scaled, start: int, values: np.ndarray, slopes: np.ndarray, scales: np.ndarray) -> None:
    for j in range(min(LANES, len(values) - start)):
        values[start + j], slopes[start + j] = lane(result.value, j), lane(result.slope, j)
        scales[start + j] = lane(result.exponent, j).real


@kernel
def regular_functions(
    l: int, z: np.ndarray, values: np.ndarray, slopes: np.ndarray, scales: np.ndarray
) -> None:
    """J(z) = values · 2**scales and J′(z) = slopes · 2**scales."""
    for start in range(0, len(z), LANES):
        _unpack(riccati_j(l, gather(z, start)), start, values, slopes, scales)


@kernel
def outgoing_functions(
    l: np.ndarray, z: np.ndarray, values: np.ndarray, slopes: np.ndarray, scales: np.ndarray
) -> None:
    """H(z) = values · 2**scales and H′(z) = slopes · 2**scales, for one l or an l for each z."""
    ladder = new_ladder(l, ONE)
    for start in range(0, len(z), LANES):
        points = gather(z, start)
        orders, kappa = fill_ladder(l, start, ONE, points, points, YES, ladder)
        value, slope, scale = with_slope(outgoing_over_i(ladder, ZERO, kappa), orders, reciprocal(points))
        _unpack(Scaled(value * 1j, slope * 1j, scale), start, values, slopes, scales)
