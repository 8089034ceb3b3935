"""Bounds on a medium's coefficients a and b, which the root search plans with.

Whatever decides where roots can lie is bounded between the samples too, by Markov's |T_m′| ≤ m².
A well that fell between two samples would otherwise lose its modes with no count to show it.
"""

import math

import numpy as np

from .chebyshev import ROUNDING, Profile, value_at
from .compiler import helper, kernel
from .pack import modulus, size

_SLANTS = np.radians([0, 15, 30, 45, 60, 75])


@helper
def _bounds(edges: np.ndarray, series: np.ndarray, piece: int) -> tuple[float, float, bool]:
    """How far the piece can stray from its constant term, its largest slope, and whether it is complex."""
    spread, slope, is_complex = 0.0, 0.0, series[piece, 0].imag != 0
    for m in range(1, series.shape[1]):
        spread, slope = spread + size(series[piece, m]), slope + m * m * size(series[piece, m])
        is_complex = is_complex or series[piece, m].imag != 0
    return spread, 2 * slope / (edges[piece + 1] - edges[piece]), is_complex


@helper
def _stays_clear(edges: np.ndarray, series: np.ndarray, piece: int, of_left_half_plane: bool) -> bool:
    """Whether the piece is sure to keep away from zero, or from all of Re ≤ 0."""
    spread, slope, _ = _bounds(edges, series, piece)
    value, r = series[piece, 0], edges[piece]
    if (value.real if of_left_half_plane else modulus(value)) > 1.001 * spread:
        return True
    for _ in range(10_000):
        value = value_at(edges, series, piece, r)
        clearance = value.real if of_left_half_plane else modulus(value)
        if not clearance > 1e-9 * spread:
            break
        r += 0.99 * clearance / slope
        if r > edges[piece + 1]:
            return True
    return False


@helper
def _misplacement(edges: np.ndarray, series: np.ndarray, piece: int, outside: complex) -> float:
    """The error that the rounding of its radii amounts to in a piece that stands out, such as a metal film."""
    own = size(series[piece, 0])
    for other in (series[max(piece - 1, 0), 0], series[piece + 1, 0] if piece + 1 < len(series) else outside):
        if own > 10 * size(other) or size(other) > 10 * own:
            return ROUNDING / 2 * own * edges[piece] / (edges[piece + 1] - edges[piece])
    return 0.0


@kernel
def survey_medium(
    edges: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    a_outside: complex,
    b_outside: complex,
    noise: np.ndarray,
    is_uniform: np.ndarray,
) -> tuple[int, float, float, bool, bool]:
    """Add rounding to the fits' errors in `noise`, mark the pieces that have a closed form, and return:

    the number of pieces up to the last that differs from outside; their ∫|n| dr, roughly; ∫ of their
    relative noise; whether Re a and Re b are positive throughout; and whether a may have a zero.
    """
    samples = 2 * max(a.shape[1], b.shape[1], 4)
    coloured, coloured_path, coloured_noise = 0, 0.0, 0.0
    path, relative_noise, is_dielectric, may_vanish = 0.0, 0.0, True, False
    for piece in range(len(edges) - 1):
        width, spread_a, spread_b = (
            edges[piece + 1] - edges[piece],
            _bounds(edges, a, piece)[0],
            _bounds(edges, b, piece)[0],
        )
        most_a, most_b = spread_a + size(a[piece, 0]), spread_b + size(b[piece, 0])
        is_exact = noise[0, piece] <= 4 * ROUNDING * most_a and noise[1, piece] <= 4 * ROUNDING * most_b
        is_uniform[piece] = is_exact and spread_a + spread_b == 0 and most_a * most_b > 1e-16
        noise[0, piece] += ROUNDING / 2 * most_a + _misplacement(edges, a, piece, a_outside)
        noise[1, piece] += ROUNDING / 2 * most_b + _misplacement(edges, b, piece, b_outside)
        relative_noise += width * (noise[0, piece] / max(most_a, 1e-3) + noise[1, piece] / max(most_b, 1e-3))
        for sample in range(samples):
            r = edges[piece] + width * (sample + 0.5) / samples
            path += (
                width
                / samples
                * math.sqrt(modulus(value_at(edges, a, piece, r) * value_at(edges, b, piece, r)))
            )
        contrast_a = (spread_a + size(a[piece, 0] - a_outside)) / size(a_outside)
        if max(contrast_a, (spread_b + size(b[piece, 0] - b_outside)) / size(b_outside)) > 4 * ROUNDING:
            coloured, coloured_path, coloured_noise = piece + 1, path, relative_noise
        if not (
            _stays_clear(edges, a, piece, np.bool_(True)) and _stays_clear(edges, b, piece, np.bool_(True))
        ):
            is_dielectric = False
            may_vanish = may_vanish or not _stays_clear(edges, a, piece, np.bool_(False))
    return coloured, coloured_path, coloured_noise, is_dielectric, may_vanish


@helper
def barrier_end(edges: np.ndarray, a: np.ndarray, b: np.ndarray, l: int, kmax: float) -> float:
    """A radius inside which the field only decays inward, so that integration may start a little below.

    It also lies inside any turn of a's phase, which can bind a plasmon anywhere in the barrier, and
    within the innermost lossy region, which can set the Q from however deep.
    """
    centre, turning = value_at(edges, a, np.intp(0), 0.0).conjugate(), (l + 0.5) / kmax
    r, was_lossy = 0.0, False
    for piece in range(len(edges) - 1):
        (_, a_slope, a_is_complex), (_, b_slope, b_is_complex) = (
            _bounds(edges, a, piece),
            _bounds(edges, b, piece),
        )
        if was_lossy and not (a_is_complex or b_is_complex):
            return r
        was_lossy, end = a_is_complex or b_is_complex, edges[piece + 1]
        step = end - r
        while r < end:
            a_here, b_here = value_at(edges, a, piece, r), value_at(edges, b, piece, r)
            if (a_here * centre).real <= 0.5 * modulus(a_here * centre):
                return r
            step = min(2 * step, end - r)
            while (a_is_complex and step * a_slope > 0.4 * modulus(a_here)) or (r + step) * math.sqrt(
                (modulus(a_here) + step * a_slope) * (modulus(b_here) + step * b_slope)
            ) > turning:
                step /= 2
                if step < r / (8 * l + 64):
                    return r
            r = end if step == end - r else r + step
    return r


@kernel
def optical_reach(profile: Profile, count: int, opening: float) -> tuple[float, float, float]:
    """The largest l/|k| of a trapped mode within this angle of the real axis, from `count` samples a piece.
    Then the largest and the least phase of ab.

    It is max |n| r, less what is opaque. Multiply the energy balance ∫ |u′|² + l²|u|²/r² = k² ∫ ε|u|² by exp(iφ), for
    any |φ| < π/2. Its real part needs l² cos φ < Re(exp(iφ) k² ε) r² somewhere, and a metal does not help to meet that.
    """
    edges, a, b, _, floor = profile
    largest, most, least = np.zeros(len(_SLANTS)), 0.0, 0.0
    for piece in range(len(a)):
        for sample in range(count if edges[piece + 1] > floor else 0):
            r = (
                edges[piece]
                + (edges[piece + 1] - edges[piece]) * (1 - math.cos(math.pi * sample / (count - 1))) / 2
            )
            squared = value_at(edges, a, piece, r) * value_at(edges, b, piece, r)
            angle = math.atan2(squared.imag, squared.real)
            most, least = max(most, angle), min(least, angle)
            for i in range(len(_SLANTS)):
                share = math.cos(min(max(abs(angle) + _SLANTS[i] - 2 * opening, 0.0), math.pi)) / math.cos(
                    _SLANTS[i]
                )
                largest[i] = max(largest[i], modulus(squared) * r * r * share)
    for i in range(len(_SLANTS) if max(most, -least) > 2 * opening else 0):
        largest[0] = min(largest[0], largest[i])
    return math.sqrt(largest[0]), most, least
