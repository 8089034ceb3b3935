"""Where the ε of a graded material comes close to zero, at which the TM equation is singular."""

import numpy as np
from numpy.polynomial import chebyshev

from .medium import Medium

_DENSE_X = np.linspace(-1, 1, 257)
_OF_CLEARANCE = 0.25  # the longest step, over the distance to a zero of ε in the complex r plane
_MOST_STOPS = 20_000


def _rates(series: np.ndarray) -> np.ndarray:
    """The relative change of ε from each of many radii in a piece to the next, with a column for each k."""
    eps = chebyshev.chebvander(_DENSE_X, len(series) - 1) @ series
    return np.abs(np.diff(eps, axis=0)) / (np.minimum(np.abs(eps[1:]), np.abs(eps[:-1])) + 1e-300)


def _material_series(medium: Medium, k: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pieces that hold a material, their series by term, piece and k, and the places of those that vary much."""
    (pieces,) = medium.structure.holds_material[: len(medium.is_uniform)].nonzero()
    series = medium.structure.makeup.weights[:, pieces].T @ medium.dispersion.values(k / medium.radius).T
    return pieces, series, (np.abs(series[1:]).sum(axis=0) > 0.2 * np.abs(series[0])).any(axis=1).nonzero()[0]


def near_zeros(medium: Medium, k: np.ndarray) -> tuple[np.ndarray, float]:
    """In TM: further edges where a graded ε comes close to zero, and the radius of the innermost metal."""
    (pieces, series, varied), stops = _material_series(medium, k), [np.empty(0)]
    metals = pieces[(series[0].real - np.abs(series[1:]).sum(axis=0) < 0.5 * np.abs(series[0])).any(axis=1)]
    for place in varied:
        counts = np.append(0, _rates(series[:, place]).max(axis=1).cumsum() / _OF_CLEARANCE)
        x = np.interp(np.arange(1, min(counts[-1], _MOST_STOPS)), counts, _DENSE_X)
        stops.append(np.interp(x, (-1, 1), medium.edges[pieces[place] :][:2]))
    return np.concatenate(stops), float(medium.edges[metals[0] + 1]) if len(metals) else 1.0


def grazes_zero(medium: Medium, k: np.ndarray) -> np.ndarray:
    """Marks the k, in the medium's units, at which a graded ε passes zero too closely for steps shared among k."""
    (_, series, varied), marks = _material_series(medium, k), np.zeros(len(k), bool)
    for place in varied:
        marks |= _rates(series[:, place]).max(axis=0) > _OF_CLEARANCE
    return marks
