"""Piecewise Chebyshev series: the form in which every profile reaches the kernels."""

from typing import NamedTuple

import numpy as np

from .compiler import helper, kernel
from .pack import LANES, Pack, gather, lane, size, splat

ROUNDING = 2.0**-52
TERMS = 32
# Points of the first kind, so that a profile is never evaluated on an interface or at the centre.
_ANGLES = np.pi * (np.arange(TERMS)[::-1] + 0.5) / TERMS
NODES = np.cos(_ANGLES)
# The multiple of the angle is reduced in integers, which keeps the cosines exact to rounding.
_MULTIPLES = np.outer(np.arange(TERMS), 2 * np.arange(TERMS)[::-1] + 1) % (4 * TERMS)
TO_SERIES = 2 / TERMS * np.cos(np.pi / (2 * TERMS) * np.minimum(_MULTIPLES, 4 * TERMS - _MULTIPLES))
TO_SERIES[0] /= 2


class Profile(NamedTuple):
    """The coefficients a and b of the radial equation in a sphere of unit radius, one row of each a piece."""

    edges: np.ndarray
    a: np.ndarray
    b: np.ndarray
    noise: np.ndarray  # the absolute errors of a and of b on each piece
    floor: float  # the radius of a perfectly conducting core, or 0


@helper
def clenshaw(series: np.ndarray, piece: int, terms: int, x: Pack) -> Pack:
    """Σ series[piece, j] T_j(x), for x a pack or a complex number."""
    later = x * 0.0
    latest = later
    twice = x * 2.0
    for j in range(terms - 1, 0, -1):
        later, latest = twice * later + (series[piece, j] - latest), later
    return x * later + (series[piece, 0] - latest)


@helper
def value_at(edges: np.ndarray, series: np.ndarray, piece: int, r: float) -> complex:
    x = ((r - edges[piece]) - (edges[piece + 1] - r)) / (edges[piece + 1] - edges[piece])
    return clenshaw(series, piece, series.shape[1], complex(x))


@kernel
def evaluate_pieces(
    edges: np.ndarray, series: np.ndarray, pieces: np.ndarray, r: np.ndarray, values: np.ndarray
) -> None:
    """values[i] = the series of piece pieces[i] at r[i]."""
    for i in range(len(r)):
        values[i] = value_at(edges, series, pieces[i], r[i])


@kernel
def largest_parts(values: np.ndarray) -> tuple[float, float]:
    """The largest |Re| and |Im|; the first is NaN or infinite if any value is."""
    real, imag, poison = 0.0, 0.0, 0.0
    for value in values:
        real, imag = max(real, abs(value.real)), max(imag, abs(value.imag))
        if not size(value) < np.inf:
            poison = np.nan
    return real + poison, imag


@kernel
def fit_pieces(
    low: np.ndarray,
    high: np.ndarray,
    samples: np.ndarray,
    probe_r: np.ndarray,
    probe_values: np.ndarray,
    probe_ranges: np.ndarray,
    tolerance: float,
    least_scale: float,
    imag_scale: float,
    series: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Fit a series on each interval and test it. errors[i] is its absolute error, or -1 if it fails.

    samples[i] holds the values at NODES, then those just inside both ends. The fit must also meet the
    probes probe_ranges[0, i] to probe_ranges[1, i]. The imaginary part is judged against `imag_scale`
    if that is not zero, since a weak loss sets a Q however small it is beside the real part.
    """
    for i in range(len(low)):
        middle = samples[i, TERMS // 2]
        scale, spread, imag_spread = least_scale, 0.0, 0.0
        for j in range(TERMS + 2):
            scale = max(scale, size(samples[i, j]))
            spread = max(spread, size(samples[i, j] - middle))
            imag_spread = max(imag_spread, abs((samples[i, j] - middle).imag))
        # The radii are rounded too, which a steep function turns into noise. A jump stays far above it.
        jitter = min(2 * ROUNDING * high[i] / (high[i] - low[i]), 1e-5)
        real_noise = ROUNDING * scale + jitter * spread
        imag_noise = ROUNDING * imag_scale + jitter * imag_spread if imag_scale > 0 else real_noise
        real_limit = tolerance * scale + 4 * real_noise
        imag_limit = tolerance * imag_scale + 4 * imag_noise if imag_scale > 0 else real_limit

        terms, resolved = 1, True
        for m in range(TERMS):
            real, imag = 0.0, 0.0
            for j in range(TERMS):
                real += TO_SERIES[m, j] * (samples[i, j].real - middle.real)
                imag += TO_SERIES[m, j] * (samples[i, j].imag - middle.imag)
            series[i, m] = complex(real, imag)
            if abs(real) > real_noise or abs(imag) > imag_noise:
                terms = m + 1
            if m >= TERMS - 4 and (abs(real) > real_limit or abs(imag) > imag_limit):
                resolved = False
        series[i, 0] += middle
        for m in range(terms, TERMS):
            series[i, m] = 0

        real_miss, imag_miss = 0.0, 0.0
        for end in range(2):
            miss = clenshaw(series, i, terms, complex(2 * end - 1)) - samples[i, TERMS + end]
            real_miss, imag_miss = max(real_miss, abs(miss.real) / 4), max(imag_miss, abs(miss.imag) / 4)
        last = probe_ranges[1, i] if resolved else 0
        for start in range(probe_ranges[0, i], last, LANES):
            r = gather(probe_r, start)
            x = ((r - low[i]) - (splat(high[i]) - r)) * (1 / (high[i] - low[i]))
            misses = clenshaw(series, i, terms, x) - gather(probe_values, start)
            for j in range(min(LANES, last - start)):
                miss = lane(misses, j)
                real_miss, imag_miss = max(real_miss, abs(miss.real)), max(imag_miss, abs(miss.imag))
        resolved = resolved and real_miss <= 4 * real_limit and imag_miss <= 4 * imag_limit
        errors[i] = (real_miss + imag_miss) / 2 if resolved else -1.0
