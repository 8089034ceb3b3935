"""Count the zeros in a cell by following log f around it."""

from typing import NamedTuple, Protocol

import numpy as np

from fastrse_kernels.contour import sift_segments

from .cell import Cell

_PARTS = 7  # of an unsure segment, whose points then fill one pack
_MOST_ROUNDS = 10


class Entire(Protocol):
    """An entire function f(k)."""

    @property
    def noise(self) -> float:
        """The relative error of f where nothing cancels."""

    @property
    def spacing(self) -> float:
        """About two thirds of the distance between neighbouring zeros."""

    @property
    def in_rays_beyond(self) -> float:
        """A |k| past which the zeros lie in rows that run outward, so that an arc may be sampled coarsely."""

    def __call__(self, k: np.ndarray) -> np.ndarray:
        """Three rows: log f, f′/f, and the factor by which cancellation magnifies the noise."""


class Contour(NamedTuple):
    """A cell with its number of zeros. Σ charges · g(midpoints) approximates Σ g(zero) for analytic g."""

    cell: Cell
    zeros: int
    midpoints: np.ndarray
    charges: np.ndarray


def trace(function: Entire, cell: Cell) -> Contour | None:
    """None if a zero lies on the boundary, or rounding drowns the function there."""
    polar = cell.outline(min(function.spacing, cell.extent / 3), function.in_rays_beyond)
    polar, k = polar[None], cell.point(polar)[None]
    parts, allowance = [], 64 * k.size + 10_000
    for _ in range(_MOST_ROUNDS):
        values, segments = function(k.ravel()).reshape(3, *k.shape), k.size - len(k)
        sure, finer = np.empty((2, segments), complex), np.empty((2, segments, _PARTS + 1), complex)
        kept, cut = sift_segments(polar, k, values, function.noise, cell.apex, sure, finer)
        parts.append(sure[:, :kept])
        if cut == 0:
            midpoints, charges = np.concatenate(parts, axis=1)
            zeros = round(charges.sum().real)
            return Contour(cell, zeros, midpoints, charges) if zeros >= 0 else None
        if cut < 0 or (allowance := allowance - _PARTS * cut) < 0:
            return None
        polar, k = finer[0, :cut], finer[1, :cut]
    return None
