"""A function of radius as Chebyshev series on smooth pieces."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from fastrse_kernels.chebyshev import NODES, TERMS, TO_SERIES, evaluate_pieces

SAMPLE_X = -np.cos(np.linspace(0, np.pi, 2 * TERMS + 1))
_TO_SAMPLES = np.ascontiguousarray(chebyshev.chebvander(SAMPLE_X, TERMS - 1).T, dtype=complex)


def points_in(low: np.ndarray, high: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The radii of the points −1 ≤ x ≤ 1 in each interval, one row an interval."""
    return low[:, None] + (high - low)[:, None] * ((x + 1) / 2)


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Piece i spans edges[i] to edges[i + 1], as Σ series[i, j] T_j, good to errors[i] (absolute)."""

    edges: np.ndarray
    series: np.ndarray
    errors: np.ndarray

    @classmethod
    def constant(cls, value: complex, low: float, high: float) -> "Piecewise":
        return cls(np.array([low, high]), np.array([[value]], dtype=complex), np.zeros(1))

    @classmethod
    def joined(cls, parts: Sequence["Piecewise"]) -> "Piecewise":
        """Functions on adjacent intervals, as one."""
        if len(parts) == 1:
            return parts[0]
        edges = np.concatenate([parts[0].edges[:1], *(part.edges[1:] for part in parts)])
        series = np.zeros((len(edges) - 1, max(part.series.shape[1] for part in parts)), complex)
        row = 0
        for part in parts:
            series[row : row + len(part.series), : part.series.shape[1]] = part.series
            row += len(part.series)
        return cls(edges, series, np.concatenate([part.errors for part in parts]))

    def __repr__(self) -> str:
        return f"<a profile of {len(self.series)} smooth pieces>"

    @property
    def breakpoints(self) -> np.ndarray:
        return self.edges

    @cached_property
    def is_real(self) -> bool:
        return not np.count_nonzero(self.series.imag)

    def piece_at(self, r: np.ndarray) -> np.ndarray:
        """The piece that holds each radius; on an edge, the inner one."""
        return self.edges[1:-1].searchsorted(r)

    def on_pieces(self, pieces: np.ndarray, r: np.ndarray) -> np.ndarray:
        """The given pieces' complex values at r, which lets an edge be read from either side."""
        values = np.empty(r.size, complex)
        rows = np.empty(r.shape, np.intp)
        rows[...] = pieces
        evaluate_pieces(self.edges, self.series, rows.ravel(), np.array(r, dtype=float).ravel(), values)
        return values.reshape(r.shape)

    def __call__(self, r: ArrayLike) -> np.ndarray:
        radii = np.asarray(r, dtype=float)
        values = self.on_pieces(self.piece_at(radii), radii)
        return values.real if self.is_real else values

    def derivative(self, order: int = 1) -> "Piecewise":
        """The derivative inside the pieces. A jump's delta function is not part of it."""
        stretch = (2 / np.diff(self.edges)) ** order
        series = chebyshev.chebder(self.series, order, axis=1) * stretch[:, None]
        growth = stretch * self.series.shape[1] ** (2.0 * order)
        return Piecewise(self.edges, np.ascontiguousarray(series), self.errors * growth)

    def between(self, low: float, high: float) -> "Piecewise":
        """The part between two of its edges."""
        first, end = self.edges.searchsorted((low, high))
        terms = 1 + max(np.flatnonzero(self.series[first:end].any(axis=0)).tolist(), default=0)
        return Piecewise(
            self.edges[first : end + 1], self.series[first:end, :terms].copy(), self.errors[first:end]
        )

    def on_edges(self, edges: np.ndarray) -> "Piecewise":
        """The same function on finer pieces."""
        if len(edges) == len(self.edges):
            return self
        pieces = self.piece_at((edges[:-1] + edges[1:]) / 2)
        series = self.series[pieces]
        split = series[:, 1:].any(axis=1) & (np.diff(edges) != np.diff(self.edges)[pieces])
        values = self.on_pieces(pieces[split, None], points_in(edges[:-1][split], edges[1:][split], NODES))
        series[split] = values @ TO_SERIES[: series.shape[1]].T
        return Piecewise(edges, series, self.errors[pieces])

    @cached_property
    def sample_radii(self) -> np.ndarray:
        """Points that show each piece's whole course, both ends among them; one row a piece."""
        return points_in(self.edges[:-1], self.edges[1:], SAMPLE_X)

    @cached_property
    def samples(self) -> np.ndarray:
        return self.series @ _TO_SAMPLES[: self.series.shape[1]]

    def first_zero(self, ignored: np.ndarray | None = None) -> float | None:
        """The smallest radius at which the function passes through zero or touches it, outside the marked pieces."""
        sizes = np.abs(self.series).sum(axis=1)
        can_reach = np.abs(self.series[:, 0]) <= 0.501 * sizes
        for piece in np.flatnonzero(can_reach if ignored is None else can_reach & ~ignored):
            series = chebyshev.chebtrim(self.series[piece])
            x = np.sort(np.append(chebyshev.chebroots(series).real.clip(-1, 1), (-1, 1)))
            zeros = x[np.abs(chebyshev.chebval(x, series)) <= 1e-13 * sizes[piece]]
            if len(zeros):
                return float(np.interp(zeros[0], (-1, 1), self.edges[piece : piece + 2]))
        return None
