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
    noise: float,
    moments: np.ndarray,
    failed: np.ndarray,
    unsure: np.ndarray,
) -> None:
    """Add ∫ (k − centre)^m d log f along each path's sure segments to moments[owner, m], and mark the others.

    The paths take the rows of k in turn. `values` has the three rows of f first, then the paths and their points.
    An owner below zero is padding, and one whose f drowns in rounding is marked as failed.
    """
    for path in range(len(owners)):
        points, owner = k[path % len(k)], owners[path]
        for i in range(len(points) if owner >= 0 else 0):
            failed[owner] |= not noise * values[2, path, i].real < 0.05
        for i in range(len(points) - 1 if owner >= 0 and not failed[owner] else 0):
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
def sift_segments(
    polar: np.ndarray,
    k: np.ndarray,
    values: np.ndarray,
    noise: float,
    apex: complex,
    sure: np.ndarray,
    finer: np.ndarray,
) -> tuple[int, int]:
    """Sort the segments of some paths, one a row, and return how many are sure and how many are not.

    A point is apex + ρ exp(iθ), and `polar` holds ρ + iθ. A sure segment puts its midpoint and its change of
    log f over 2πi into a column of `sure`. Any other is cut up, as the polar and the k of a new path in
    finer[0] and finer[1]. The counts are −1 if rounding drowns f.
    """
    kept, cut, parts = 0, 0, finer.shape[2] - 1
    for path in range(len(k)):
        for i in range(k.shape[1] - 1):
            if not noise * max(values[2, path, i].real, values[2, path, i + 1].real) < 0.05:
                return -1, -1
            chord, change = k[path, i + 1] - k[path, i], values[0, path, i + 1] - values[0, path, i]
            increment, is_sure = _increment(chord, change, values[1, path, i], values[1, path, i + 1])
            if is_sure:
                sure[0, kept], sure[1, kept] = k[path, i] + 0.5 * chord, increment * (-0.5j / math.pi)
                kept += 1
                continue
            for j in range(parts + 1):
                here = polar[path, i] + (polar[path, i + 1] - polar[path, i]) * (j / parts)
                finer[0, cut, j] = here
                finer[1, cut, j] = apex + complex(
                    here.real * math.cos(here.imag), here.real * math.sin(here.imag)
                )
            cut += 1
    return kept, cut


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
) -> int:
    """One Newton step for points[moving], on f divided by Π (k − point)^charge (Aberth's iteration).

    The points are the other roots and iterates, of charge 1, and a line charge on the contour that
    cancels everything outside it. `values` has f′/f in row 1 and the cancellation in row 2. A point
    that has settled gets its uncertainty in `radii`. No point leaves the cell; one that is pressed against
    its boundary is not among the number returned, of those that are still on their way.
    """
    here, on_their_way = np.empty(len(moving), np.complex128), 0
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
            if modulus(step) < min(tolerance, 3e-6 * modulus(here[i]), 1e-4 / modulus(others), 2 * newton):
                radii[moving[i]] = rounding
            for halvings in range(8):
                if _inside(here[i] - step, apex, bounds):
                    points[moving[i]] = here[i] - step
                    on_their_way += halvings < 4 and radii[moving[i]] == 0
                    break
                step *= 0.5
                radii[moving[i]] = 0.0
    return on_their_way
