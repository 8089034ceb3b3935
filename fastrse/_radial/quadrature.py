"""Gauss–Legendre panels."""

from functools import lru_cache

import numpy as np

from fastrse_kernels.expansion import gauss_legendre

from .._sphere.piecewise import points_in
from .medium import Medium
from .stages import resolving_edges, span_of


@lru_cache(maxsize=256)
def gauss_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [−1, 1]."""
    x, weights = np.empty(count), np.empty(count)
    gauss_legendre(x, weights)
    return x, weights


def panels(low: np.ndarray, high: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights of `count` nodes on each interval."""
    x, weights = gauss_rule(count)
    return points_in(low, high, x).ravel(), np.outer((high - low) / 2, weights).ravel()


def mode_quadrature(
    medium: Medium, l: int | np.ndarray, k: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """True radii and weights that integrate the squared fields times a profile with these edges.

    The range is from the first edge to the last, less the part of the centre where the fields vanish.
    """
    kmax, x = float(np.abs(k).max()), edges / medium.radius
    cuts = resolving_edges(medium, span_of(l), k, min(float(x[1]), 1.0))
    if x[-1] > 1:
        rate = kmax * abs(medium.index_outside) + np.max(l) + 2
        cuts = np.append(cuts, np.linspace(1, x[-1], 2 + int((x[-1] - 1) * rate / 2)))
    cuts = np.union1d(cuts, x)
    cuts = cuts[(cuts >= x[0]) & (cuts <= x[-1])] * medium.radius
    return panels(cuts[:-1], cuts[1:], 24)
