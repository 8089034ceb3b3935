"""Riccati–Bessel functions J = z j_l(z) and H = z h_l⁽¹⁾(z) of complex argument.

Each comes as (value, derivative, e), the true ones being 2**e times those. The scale is an exact power
of two because a logarithm as large as 1e4 would itself be rounded at 1e-12.
Both obey F_{n+1} = (2n+1)/z F_n − F_{n−1} and F_l′ = F_{l−1} − l/z F_l (DLMF 10.51.1–2). |z| > 1e-30.
"""

import math

import numpy as np

from .compiler import helper, kernel
from .pack import (
    LANES,
    Pack,
    binary_exponent,
    gather,
    lane,
    modulus,
    reciprocal,
    scaled_down,
    size,
    splat,
    with_lane,
)

LN2 = math.log(2)
# ln 2 in two parts, the first with trailing zero bits, so that e·ln 2 is subtracted without rounding.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_POWERS_OF_TWO = np.array([math.ldexp(1.0, exponent) for exponent in range(-1075, 1024)] + [math.inf])

Scaled = tuple[Pack, Pack, Pack]


@helper
def power_of_two(exponent: float) -> float:
    """For a whole exponent, from a table: several times quicker than ldexp."""
    return _POWERS_OF_TWO[np.uintp(min(exponent + 1075.0, 2099.0) if exponent > -1075.0 else 0.0)]


@helper
def _wave(z: complex) -> tuple[complex, float]:
    """exp(iz) as a mantissa and a binary exponent."""
    exponent = float(math.floor(-z.imag / LN2 + 0.5))
    amplitude = math.exp((-z.imag - exponent * _LN2_HIGH) - exponent * _LN2_LOW)
    return complex(amplitude * math.cos(z.real), amplitude * math.sin(z.real)), exponent


@helper
def _recur(inverse: Pack, behind: Pack, current: Pack, order: int, last: int) -> Scaled:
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
    start = 0.0
    for j in range(LANES):
        point = lane(z, j)
        radius = modulus(point)
        past_turning_point = max(l, radius) + 8 * radius ** (1 / 3)
        damped_off_axis = math.sqrt(l * l + 60 * radius * radius / abs(point.imag))
        start = max(start, min(past_turning_point, damped_off_axis))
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
        sign = -1.0 if point.imag > 0 else 1.0
        large, exponent = _wave(point * sign)
        small = reciprocal(large) * power_of_two(-2 * exponent)
        sines = with_lane(sines, j, (large - small) * complex(0.0, -0.5 * sign))
        cosines = with_lane(cosines, j, (large + small) * 0.5)
        scales = with_lane(scales, j, exponent)
    if upward:
        below, value, exponents = _recur(inverse, cosines, sines, 0, l)
        return value, below - inverse * l * value, exponents + scales

    value, below, _ = _recur(inverse, splat(0j), splat(1.0), _miller_start(l, z), l - 1)
    zeroth, minus_first, exponents = _recur(inverse, value, below, l - 1, -1)
    # J_0 = sin z and J_{-1} = cos z never vanish together: normalise by the larger.
    factors = splat(0j)
    for j in range(LANES):
        if size(lane(sines, j)) > size(lane(cosines, j)):
            factors = with_lane(factors, j, lane(sines, j) * reciprocal(lane(zeroth, j)))
        else:
            factors = with_lane(factors, j, lane(cosines, j) * reciprocal(lane(minus_first, j)))
    return value * factors, (below - inverse * l * value) * factors, scales - exponents


@helper
def riccati_h(l: int, z: Pack) -> Scaled:
    """Upward recurrence is stable for H⁽¹⁾ above the real axis and H⁽²⁾ below; there H⁽¹⁾ = 2J − H⁽²⁾."""
    inverse = reciprocal(z)
    minus_first, zeroth, scales = splat(0j), splat(0j), splat(0j)
    reflected = 0
    for j in range(LANES):
        point = lane(z, j)
        sign = 1.0
        if point.imag < 0 and _upward_loss(l, point) > 1:
            sign = -1.0
            reflected |= 1 << j
        wave, exponent = _wave(point * sign)
        minus_first = with_lane(minus_first, j, wave)
        zeroth = with_lane(zeroth, j, wave * complex(0.0, -sign))
        scales = with_lane(scales, j, exponent)
    below, values, exponents = _recur(inverse, minus_first, zeroth, 0, l)
    slopes, exponents = below - inverse * l * values, exponents + scales
    if reflected:
        regular, regular_slopes, regular_exponents = riccati_j(l, z)
        for j in range(LANES):
            if reflected >> j & 1:
                of_j, of_h = lane(regular_exponents, j).real, lane(exponents, j).real
                common = max(of_j, of_h)
                weight_j, weight_h = 2 * power_of_two(of_j - common), power_of_two(of_h - common)
                values = with_lane(values, j, lane(regular, j) * weight_j - lane(values, j) * weight_h)
                slopes = with_lane(slopes, j, lane(regular_slopes, j) * weight_j - lane(slopes, j) * weight_h)
                exponents = with_lane(exponents, j, common)
    return values, slopes, exponents


@helper
def hankel_log_derivative(l: int, z: Pack) -> Pack:
    """H′/H near the real axis, with its imaginary part right to its own size, however small.

    The ratio H_{n−1}/H_n keeps that part; H itself would lose it beside the far larger y_l.
    """
    inverse = reciprocal(z)
    ratio = splat(1j)
    for n in range(l):
        ratio = reciprocal(inverse * (2.0 * n + 1.0) - ratio)
    return ratio - inverse * l


@helper
def _unpack(result: Scaled, start: int, values: np.ndarray, slopes: np.ndarray, scales: np.ndarray) -> None:
    for j in range(min(LANES, len(values) - start)):
        values[start + j], slopes[start + j] = lane(result[0], j), lane(result[1], j)
        scales[start + j] = lane(result[2], j).real


@kernel
def regular_functions(
    l: int, z: np.ndarray, values: np.ndarray, slopes: np.ndarray, scales: np.ndarray
) -> None:
    """J(z) = values · 2**scales and J′(z) = slopes · 2**scales."""
    for start in range(0, len(z), LANES):
        _unpack(riccati_j(l, gather(z, start)), start, values, slopes, scales)


@kernel
def outgoing_functions(
    l: int, z: np.ndarray, values: np.ndarray, slopes: np.ndarray, scales: np.ndarray
) -> None:
    """H(z) = values · 2**scales and H′(z) = slopes · 2**scales."""
    for start in range(0, len(z), LANES):
        _unpack(riccati_h(l, gather(z, start)), start, values, slopes, scales)
