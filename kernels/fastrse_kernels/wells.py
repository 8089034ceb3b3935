"""The well in which a mode lives, and its radial order there.

With q² = k²ab − (l + ½)²/r², a stretch is bright where the field oscillates and dark where it decays, by
tunnelling or by absorption. A well is a run of bright stretches that no thick dark one divides.
"""

import math

import numpy as np

from .compiler import helper
from .pack import modulus

DIVIDING_DEPTH = 2.0  # e-folds of decay that part two wells


@helper
def order_in_well(
    edges: np.ndarray, index_squared: np.ndarray, l: int, k: complex, u: np.ndarray, peak: int
) -> int:
    """One more than the sign changes of u in the well at edge `peak`, or 0 if there is no well there."""
    nodes, has_well = 0, False
    for direction in range(-1, 2, 2):
        step, depth, pending = peak + min(direction, 0), 0.0, 0
        while 0 <= step < len(index_squared) and depth < DIVIDING_DEPTH:
            centrifugal = (2 * l + 1) / (edges[step] + edges[step + 1])
            squared = k * k * index_squared[step] - centrifugal * centrifugal
            pending += u[step] * u[step + 1] < 0
            if squared.real > max(squared.imag, 0.0):
                nodes, pending, depth, has_well = nodes + pending, 0, 0.0, True
            else:
                depth += (edges[step + 1] - edges[step]) * math.sqrt((modulus(squared) - squared.real) / 2)
            step += direction
    return nodes + 1 if has_well else 0
