"""Where ray optics puts the modes."""

import math

import numpy as np

from .compiler import kernel


@kernel
def ray_wavenumbers(
    edges: np.ndarray, index_squared: np.ndarray, l: int, low: float, high: float, k: np.ndarray
) -> float:
    """Fill k, from low to high, evenly in the radial phase ∫ √(n²k² − (l + ½)²/r²) dr; return its range.

    The squared index is given between successive edges.
    """
    points, stride = min(16 + len(k) // 2, 512), 1 + len(index_squared) // 512
    phases = np.zeros(points + 1)
    for step in range(0, len(index_squared), stride):
        inner, outer = edges[step], edges[min(step + stride, len(index_squared))]
        centrifugal = (2 * l + 1) / (inner + outer)
        for i in range(points + 1):
            here = low + (high - low) * i / points
            phases[i] += (outer - inner) * math.sqrt(
                max(here * here * index_squared[step].real - centrifugal * centrifugal, 0.0)
            )
    i, span = 0, phases[points] - phases[0]
    for n in range(len(k) if span > 0 else 0):
        level = phases[0] + span * (n + 0.75) / (len(k) + 0.25)
        while phases[i + 1] < level:
            i += 1
        k[n] = low + (high - low) / points * (i + (level - phases[i]) / (phases[i + 1] - phases[i]))
    return span
