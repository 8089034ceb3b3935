"""The inner loops of root counting and root finding for an entire function f."""

import math

import numpy as np

from .chebyshev import ROUNDING
from .compiler import helper, kernel
from .pack import LANES, gather, lane, modulus, mul_add, reciprocal, splat


@kernel
def log_increments(
    k: np.ndarray, log_f: np.ndarray, slope: np.ndarray, increments: np.ndarray, unsure: np.ndarray
) -> None:
    """The change of log f along each segment, on the branch that f′/f at its ends predicts.

    A segment is unsure if the prediction is poor or f′/f changes much: both mean a root close by.
    """
    for i in range(len(k) - 1):
        chord = k[i + 1] - k[i]
        predicted = chord * (slope[i] + slope[i + 1]) * 0.5
        miss = log_f[i + 1] - log_f[i] - predicted
        miss = complex(miss.real, miss.imag - 2 * math.pi * math.floor(miss.imag / (2 * math.pi) + 0.5))
        increments[i] = predicted + miss
        unsure[i] = not (modulus(miss) < 0.4 and modulus(chord * (slope[i + 1] - slope[i])) < 1.6)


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
