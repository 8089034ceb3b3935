"""A sphere as one polarisation's radial equation sees it."""

import cmath
from functools import cached_property

import numpy as np

from fastrse_kernels.chebyshev import ROUNDING

from .._sphere.layers import Sphere
from .._sphere.piecewise import Piecewise


def _coloured_pieces(sphere: Sphere) -> int:
    """The number of pieces up to the last that differs from the background. An empty shell only loses digits."""
    for piece in range(len(sphere._eps.series) - 1, -1, -1):
        for profile, outside in ((sphere._eps, sphere.background_eps), (sphere._mu, 1.0)):
            if np.abs(profile.samples[piece] - outside).max() > 4 * ROUNDING * abs(outside):
                return piece + 1
    return 0


def _noise(profile: Piecewise, pieces: int) -> np.ndarray:
    return profile.errors[:pieces] + ROUNDING / 2 * np.abs(profile.series[:pieces]).sum(axis=1)


class Medium:
    """The coefficients of u′ = a v, v′ = (l(l+1)/(a r²) − k² b) u: (a, b) is (μ, ε) in TE and (ε, μ) in TM.

    Radii are in units of `radius`, the last at which the sphere differs from the background, and
    wavenumbers in its inverse.
    """

    def __init__(self, sphere: Sphere, pol: str) -> None:
        self.sphere, self.pol = sphere, pol
        self.a, self.b = (sphere._mu, sphere._eps) if pol == "TE" else (sphere._eps, sphere._mu)
        if self.a.first_zero is not None:
            name = "mu" if pol == "TE" else "eps"
            raise ValueError(
                f"{name} passes through zero at r = {self.a.first_zero:.6g}, where the {pol} equation is "
                "singular. Give it a small positive imaginary part, or make the sign change a jump between layers"
            )
        background = complex(sphere.background_eps)
        self.index_outside = cmath.sqrt(background)
        self.a_outside, self.b_outside = (1 + 0j, background) if pol == "TE" else (background, 1 + 0j)

        coloured = _coloured_pieces(sphere)
        self.is_empty, pieces = coloured == 0, max(coloured, 1)
        self.radius = float(self.a.edges[pieces])
        self.edges = self.a.edges[: pieces + 1] / self.radius
        self.a_series, self.b_series = self.a.series[:pieces], self.b.series[:pieces]
        self.noise = np.array((_noise(self.a, pieces), _noise(self.b, pieces)))
        self.is_lossless = self.a.is_real and self.b.is_real and not background.imag

        self._r = self.a.sample_radii[:pieces].ravel() / self.radius
        self._a, self._b = self.a.samples[:pieces].ravel(), self.b.samples[:pieces].ravel()
        index = np.sqrt(np.abs(self._a * self._b))
        self._index_times_r = index * self._r
        self.optical_path = float((index[1:] + index[:-1]) @ (self._r[1:] - self._r[:-1]) / 2)
        self.is_dielectric = bool(self._a.real.min() > 0 and self._b.real.min() > 0)

    @property
    def decays_only(self) -> bool:
        """Whether an energy argument rules out roots with Im k > 0 and Re k ≥ 0."""
        return self.is_dielectric and not self.sphere._has_gain

    @property
    def spacing(self) -> float:
        """About two thirds of the distance between neighbouring roots, be they inner or leaky modes."""
        return 2 / max(self.optical_path, abs(self.index_outside))

    @property
    def largest_optical_radius(self) -> float:
        return float(self._index_times_r.max())

    @cached_property
    def relative_noise(self) -> float:
        """The Wronskian's error as a share of its two terms."""
        sizes = np.array(
            [np.abs(values).reshape(len(self.a_series), -1).max(axis=1) for values in (self._a, self._b)]
        )
        return 8 * ROUNDING + float((self.noise / np.maximum(sizes, 1e-3)).sum(axis=0) @ np.diff(self.edges))

    def barrier_end(self, l: int, kmax: float) -> float:
        """A radius inside which the field only decays inward, so that integration may start a little below."""
        matters = kmax * self._index_times_r > l + 0.5
        if not self.is_dielectric:  # a sign change of a can bind a plasmon anywhere in the barrier
            matters |= (self._a * self._a[0].conjugate()).real <= 0.5 * np.abs(self._a * self._a[0])
        if not self.is_lossless:  # and a lossy core can set the Q from however deep inside
            lossy = (self._a.imag != 0) | (self._b.imag != 0)
            matters[1:] |= lossy[:-1] & ~lossy[1:]
        first = int(matters.argmax())
        if not matters[first]:
            return 1.0
        return float(self._r[first - 1]) if first > 1 else min(self._r[1], l / (kmax * self._peak_index()))

    def _peak_index(self) -> float:
        return float(np.sqrt(np.abs(self._a[:2] * self._b[:2]).max())) + 1e-300
