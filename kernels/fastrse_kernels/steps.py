"""Where the steps of the radial integration lie, for all |k| ≤ kmax in a sphere of unit radius.

The equations are u′ = a v, v′ = (l(l+1)/(a r²) − k² b) u, with a and b as piecewise Chebyshev series.
"""

import math

import numpy as np

from .chebyshev import ROUNDING, Profile, value_at
from .compiler import helper, kernel
from .pack import modulus, reciprocal, size
from .survey import barrier_end

# Radians or e-folds in a step. The order-20 rule errs by 1e-25 · PHASE²¹ = 1e-17 there.
PHASE = 2.4
_MOST_OF_RADIUS = 0.3  # keeps the pole of 1/r² far from the step
# The wrong solution starts at order one and falls by twice this against the right one.
_FORGETTING_DEPTH = 20.0

_ORDER = 20
_ANGLES = np.pi * (np.arange(_ORDER) + 0.5) / _ORDER
_CHECK_POINTS = (1 + np.cos(_ANGLES)) / 2
_TO_SERIES = 2 / _ORDER * np.cos(np.outer(np.arange(_ORDER), _ANGLES))


@helper
def _start(
    edges: np.ndarray, a: np.ndarray, b: np.ndarray, l: int, kmax: float, needed: float, most_depth: float
) -> float:
    """A radius so deep in the centrifugal barrier that any start there is forgotten by `needed`.

    It lies no deeper than `most_depth`, in e-folds of the field.
    """
    r, piece, depth, past_needed = barrier_end(edges, a, b, l, kmax), len(edges) - 2, 0.0, 0.0
    shrink = min(0.1, 1 / (l + 0.5))
    while past_needed < _FORGETTING_DEPTH and depth < most_depth:
        while edges[piece] >= r:
            piece -= 1
        optical = kmax * kmax * r * r * modulus(value_at(edges, a, piece, r) * value_at(edges, b, piece, r))
        decay = shrink * math.sqrt(max((l + 0.5) * (l + 0.5) - optical, 0.0))
        depth += decay
        past_needed += decay if r <= needed else 0.0
        r *= 1 - shrink
    return r


@helper
def _roughness(values: np.ndarray, noise: float, phase: float) -> float:
    """The rule's relative error from a coefficient's variation: Σ |c_j| (phase/2)^(20−j)/(20−j)!."""
    scale = 0.0
    for i in range(_ORDER):
        scale = max(scale, size(values[i]))
    total, weight = 0.0, 1.0
    for j in range(_ORDER - 1, 0, -1):
        real, imag = 0.0, 0.0
        for i in range(_ORDER):
            real += _TO_SERIES[j, i] * (values[i].real - values[0].real)
            imag += _TO_SERIES[j, i] * (values[i].imag - values[0].imag)
        # The last terms stand in for all beyond them, which no short step makes small.
        weight *= phase / 2 / (_ORDER - j)
        total += max(abs(real) + abs(imag) - noise - 4 * ROUNDING * scale, 0.0) * max(weight, 1e-2 * (j > 17))
    return total / (scale + 1e-300)


@kernel
def lay_steps(
    profile: Profile,
    lowest: int,
    l: int,
    kmax: float,
    needed: float,
    most_depth: float,
    most_steps: np.ndarray,
    steps: np.ndarray,
    is_layer: np.ndarray,
) -> tuple[int, complex]:
    """Write the steps' edges, as far as there is room. Return their number, and v/u on the first.

    They serve every l from `lowest` to `l`. A piece that would take more than most_steps[piece] is left whole, and
    marked in `is_layer`.
    """
    edges, a, b, noise, floor = profile
    values = np.empty((3, _ORDER), np.complex128)
    r = max(_start(edges, a, b, lowest, kmax, needed, most_depth), floor)
    steps[0], count, first_v = r, 1, 0j
    for piece in range(len(edges) - 1):
        end = edges[piece + 1]
        span = end - r
        if count == 1 and r < end:  # any start is forgotten, but u ~ r^(l+1) is close
            first_v = reciprocal(value_at(edges, a, piece, r)) * ((lowest + 1) / r)
        if r < end:
            optical = span * kmax * math.sqrt(modulus(a[piece, 0] * b[piece, 0]))
            if math.hypot(optical, (l + 0.5) * math.log(end / r)) / PHASE >= most_steps[piece]:
                if count < len(steps):
                    steps[count], is_layer[count - 1] = end, True
                r, count = end, count + 1
        while r < end:
            # A span is a stretch on which the profile is smooth enough for steps of full phase.
            stop = end if r + 1.2 * span >= end else r + span
            span = stop - r
            most, least, least_a = 0.0, np.inf, np.inf
            for i in range(_ORDER):
                values[0, i] = value_at(edges, a, piece, r + span * _CHECK_POINTS[i])
                values[1, i] = value_at(edges, b, piece, r + span * _CHECK_POINTS[i])
                values[2, i] = reciprocal(values[0, i])
                product = kmax * kmax * modulus(values[0, i] * values[1, i])
                most, least = max(most, product), min(least, product)
                least_a = min(least_a, modulus(values[0, i]))
            phase = min(PHASE, span * math.sqrt(most + (l + 0.5) * (l + 0.5) / (r * r)))
            accept = most <= 1.5 * least or span * math.sqrt(most) <= 3 * PHASE
            for row in range(3):
                level = noise[row, piece] if row < 2 else noise[0, piece] / (least_a * least_a)
                accept = accept and _roughness(values[row], 2 * level, phase) < 1e-15
            if not accept and span > 64 * ROUNDING * r:
                span /= 2
                continue
            while r < stop:
                longest = min(PHASE / math.sqrt(most + (l + 0.5) * (l + 0.5) / (r * r)), _MOST_OF_RADIUS * r)
                r = stop if r + longest >= stop else r + min(longest, (stop - r) / 2)
                if count < len(steps):
                    steps[count] = r
                count += 1
            span *= 1.5
    return count, first_v
