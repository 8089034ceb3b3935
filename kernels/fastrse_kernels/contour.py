"""The inner loops of root counting and root finding for an entire function f."""

import math

import numpy as np

from .chebyshev import ROUNDING
from .compiler import helper, kernel
from .pack import LANES, gather, lane, modulus, mul_add, reciprocal, splat


@helper
def _increment(
    chord: complex, change: complex, first_slope: complex, last_slope: complex
) -> tuple[complex, bool]:
    """The change of log f along a segment, on the branch that f′/f at its ends predicts, and whether that is sure.

    It is not if the prediction is poor or f′/f changes much: both mean a root close by.
    """
    predicted = chord * (first_slope + last_slope) * 0.5
    miss = change - predicted
    miss = complex(miss.real, miss.imag - 2 * math.pi * math.floor(miss.imag / (2 * math.pi) + 0.5))
    return predicted + miss, modulus(miss) < 0.4 and modulus(chord * (last_slope - first_slope)) < 1.6


@kernel
def add_moments(
    k: np.ndarray,
    values: np.ndarray,
    owners: np.ndarray,
    centres: np.ndarray,
    moments: np.ndarray,
    unsure: np.ndarray,
) -> None:
    """Add ∫ (k − centre)^m d log f along each path's sure segments to moments[owner, m], and mark the others.

    k has a row for each path, or one for all. `values` has log f and f′/f first, then the same axes.
    """
    for path in range(len(owners)):
        points, owner = k[min(path, len(k) - 1)], owners[path]
        for i in range(len(points) - 1):
            chord, first, last = points[i + 1] - points[i], values[1, path, i], values[1, path, i + 1]
            increment, is_sure = _increment(chord, values[0, path, i + 1] - values[0, path, i], first, last)
            unsure[path, i] = not is_sure
            if is_sure:  # the midpoint rule, with its corrections in chord²
                offset, twelfth = (points[i] + points[i + 1]) * 0.5 - centres[owner], chord * chord * (1 / 12)
                power, slope, curvature = 1 + 0j, 0j, 0j
                for m in range(moments.shape[1]):
                    moments[owner, m] += (power + 0.5 * twelfth * curvature) * increment + slope * twelfth * (
                        last - first
                    )
                    power, slope, curvature = (
                        power * offset,
                        slope * offset + power,
                        curvature * offset + 2 * slope,
                    )


@kernel
def log_increments(
    k: np.ndarray, log_f: np.ndarray, slope: np.ndarray, increments: np.ndarray, unsure: np.ndarray
) -> None:
    """The change of log f along each segment of one path, and whether it is unsure."""
    for i in range(len(k) - 1):
        increments[i], is_sure = _increment(k[i + 1] - k[i], log_f[i + 1] - log_f[i], slope[i], slope[i + 1])
        unsure[i] = not is_sure


@helper
def _inside(k: complex, apex: complex, bounds: np.ndarray) -> bool:
    offset = k - apex
    return (
        bounds[0] < modulus(offset) < bounds[1]
        and bounds[2] < math.atan2(offset.imag, offset.real) < bounds[3]
    )


@kernel
def deflated_newton_step(
    points: np.ndarray,
    charges: np.ndarray,
    moving: np.ndarray,
    values: np.ndarray,
    noise: float,
    apex: complex,
    bounds: np.ndarray,
    tolerance: float,
    radii: np.ndarray,
) -> None:
    """One Newton step for points[moving], on f divided by Π (k − point)^charge (Aberth's iteration).

    The points are the other roots and iterates, of charge 1, and a line charge on the contour that
    cancels everything outside it. `values` has f′/f in row 1 and the cancellation in row 2. A point
    that has settled gets its uncertainty in `radii`. No point leaves the cell.
    """
    here = np.empty(len(moving), np.complex128)
    for i in range(len(moving)):
        here[i] = points[moving[i]]
    for start in range(0, len(moving), LANES):
        k, field = gather(here, start), splat(0j)
        for other in range(len(points)):
            field = mul_add(reciprocal(k - points[other]), charges[other], field)  # its own term is zero
        for j in range(min(LANES, len(moving) - start)):
            i, others = start + j, lane(field, j)
            step, newton = reciprocal(values[1, i] - others), 1 / modulus(values[1, i])
            rounding = noise * values[2, i].real * newton + 4 * ROUNDING * modulus(here[i])
            if newton < 2 * rounding:
                radii[moving[i]] = rounding
                continue
            if modulus(step) < min(tolerance, 1e-6 * modulus(here[i]), 1e-4 / modulus(others), 2 * newton):
                radii[moving[i]] = rounding
            for _ in range(8):
                if _inside(here[i] - step, apex, bounds):
                    points[moving[i]] = here[i] - step
                    break
                step *= 0.5
                radii[moving[i]] = 0.0
