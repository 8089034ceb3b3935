"""The regions in which roots are counted: sectors of an annulus about some apex."""

import cmath
import math
from typing import NamedTuple

import numpy as np

MARGINS = (0.75, 0.83, 0.97)  # of the roots' spacing, tried in turn if one lies on the contour

_COARSE_SEGMENTS = 128


class Cell(NamedTuple):
    """The points apex + ρ exp(iθ) with inner < ρ < outer and first < θ < last."""

    apex: complex
    inner: float
    outer: float
    first: float
    last: float

    @classmethod
    def around_window(cls, kmin: float, kmax: float, qmin: float, margin: float, both_sides: bool) -> "Cell":
        """A cell that holds kmin ≤ |k| ≤ kmax, Re k ≥ 0, |Q| ≥ qmin with a margin on every side.

        The window is taken below the real axis only, unless `both_sides`.
        """
        # A wedge much thinner than its margin gains nothing, and its apex would be far away.
        opening = min(max(math.atan2(1, 2 * qmin), margin / kmax), math.pi / 2)
        top = opening if both_sides else 0.0
        distance = margin / math.sin((top + opening) / 2)
        apex = -distance * cmath.exp(0.5j * (top - opening))
        nearest = abs(kmin * cmath.exp(1j * top) - apex)
        return cls(apex, max(nearest - margin, 0.3 * margin), distance + kmax + margin, -opening, top)

    @classmethod
    def around_point(cls, k: complex, radius: float) -> "Cell":
        return cls(k - 4 * radius, 3 * radius, 5 * radius, -0.25, 0.25)

    def point(self, polar: np.ndarray) -> np.ndarray:
        """The k of each ρ + iθ."""
        return self.apex + polar.real * np.exp(1j * polar.imag)

    @property
    def corners(self) -> np.ndarray:
        return self.point(np.add.outer((self.inner, self.outer), (1j * self.first, 1j * self.last)).ravel())

    @property
    def reach(self) -> float:
        """The largest |k| in a cell made by `around_window`."""
        return abs(self.apex + self.outer * cmath.exp(1j * self.last))

    @property
    def extent(self) -> float:
        return max(self.outer - self.inner, self.outer * (self.last - self.first))

    def contains(self, k: np.ndarray) -> np.ndarray:
        offset = k - self.apex
        radius, angle = np.abs(offset), np.arctan2(offset.imag, offset.real)
        return (self.inner < radius) & (radius < self.outer) & (self.first < angle) & (angle < self.last)

    def nearest(self, k: np.ndarray) -> np.ndarray:
        """The cell's closest point to each k."""
        offset = k - self.apex
        direction = np.exp(1j * np.minimum(np.maximum(np.angle(offset), self.first), self.last))
        return self.apex + direction * np.minimum(
            np.maximum((offset / direction).real, self.inner), self.outer
        )

    def pulled_inside(self, k: np.ndarray) -> np.ndarray:
        offset = k - self.apex
        depth, turn = 0.01 * (self.outer - self.inner), 0.01 * (self.last - self.first)
        radius = np.abs(offset).clip(self.inner + depth, self.outer - depth)
        nearest = self.point(radius + 1j * np.angle(offset).clip(self.first + turn, self.last - turn))
        return np.where(self.contains(k), k, nearest)

    def outline(self, spacing: float, coarse_beyond: float = math.inf) -> np.ndarray:
        """The boundary as ρ + iθ, anticlockwise and closed, in segments no longer than `spacing`.

        An arc past |k| = `coarse_beyond` gets only so many of them.
        """
        turn = self.last - self.first
        radial = max(2, math.ceil((self.outer - self.inner) / spacing))
        far, near = (math.ceil(turn * max(radius / spacing, 3)) for radius in (self.outer, self.inner))
        if far > _COARSE_SEGMENTS and self.outer - abs(self.apex) > coarse_beyond:
            far = _COARSE_SEGMENTS
        if near > _COARSE_SEGMENTS and self.inner - abs(self.apex) > coarse_beyond:
            near = _COARSE_SEGMENTS
        marks = (0, radial, radial + far, 2 * radial + far, 2 * radial + far + near)
        first, last = 1j * self.first, 1j * self.last
        corners = (
            self.inner + first,
            self.outer + first,
            self.outer + last,
            self.inner + last,
            self.inner + first,
        )
        return np.asarray(np.interp(np.arange(marks[-1] + 1), marks, corners))

    def halves(self, fraction: float) -> tuple["Cell", "Cell"]:
        """Two cells that tile this one, cut across its longer side."""
        if self.outer - self.inner >= self.extent:
            cut = self.inner + fraction * (self.outer - self.inner)
            return self._replace(outer=cut), self._replace(inner=cut)
        cut = self.first + fraction * (self.last - self.first)
        return self._replace(last=cut), self._replace(first=cut)
