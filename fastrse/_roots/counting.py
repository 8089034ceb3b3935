"""Count the zeros in a cell by following log f around it."""

from typing import NamedTuple, Protocol

import numpy as np

from fastrse_kernels.contour import log_increments

from .cell import Cell

_MOST_HALVINGS = 24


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
    k = cell.point(polar)
    values, most_points = function(k), 64 * len(k) + 10_000
    for _ in range(_MOST_HALVINGS):
        if not function.noise * values[2].real.max() < 0.05:
            return None
        increments, unsure = np.empty(len(k) - 1, complex), np.empty(len(k) - 1, bool)
        log_increments(k, values[0], values[1], increments, unsure)
        (cuts,) = unsure.nonzero()
        if not len(cuts):
            charges = increments / (2j * np.pi)
            zeros = round(charges.sum().real)
            return Contour(cell, zeros, (k[1:] + k[:-1]) / 2, charges) if zeros >= 0 else None
        if len(k) > most_points:
            return None
        new_polar = (polar[cuts] + polar[cuts + 1]) / 2
        new_k = cell.point(new_polar)
        order = np.concatenate((np.arange(len(k)), cuts + 0.5)).argsort(kind="stable")
        polar, k = np.concatenate((polar, new_polar))[order], np.concatenate((k, new_k))[order]
        values = np.concatenate((values, function(new_k)), axis=1).take(order, axis=1)
    return None
