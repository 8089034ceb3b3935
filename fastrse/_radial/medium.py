"""A sphere as one polarisation's radial equation sees it."""

import cmath

import numpy as np

from fastrse_kernels.chebyshev import ROUNDING
from fastrse_kernels.survey import survey_medium

from .._sphere.layers import Sphere, structure_of
from .._sphere.piecewise import points_in


class Medium:
    """The coefficients of u′ = a v, v′ = (l(l+1)/(a r²) − k² b) u: (a, b) is (μ, ε) in TE and (ε, μ) in TM.

    Radii are in units of `radius`, the last at which the sphere differs from the background, since an
    empty shell only loses digits. Wavenumbers are in its inverse.

    Attributes:
        noise: The absolute errors of a and of b on each piece.
        relative_noise: The Wronskian's error as a share of its two terms.
        spacing: About two thirds of the distance between neighbouring roots, inner or leaky.
        decays_only: Whether an energy argument rules out roots with Im k > 0 and Re k ≥ 0.
    """

    def __init__(self, sphere: Sphere, pol: str) -> None:
        self.sphere, self.pol = sphere, pol
        structure = structure_of(sphere)
        eps, mu, background = structure.eps, structure.mu, complex(structure.background_eps)
        self.a, self.b = a, b = (mu, eps) if pol == "TE" else (eps, mu)
        self.a_outside, b_outside = (1 + 0j, background) if pol == "TE" else (background, 1 + 0j)
        self.b_outside, self.index_outside = b_outside, cmath.sqrt(background)

        noise = np.array((a.errors, b.errors))
        coloured, path, relative_noise, self.is_dielectric, may_vanish = survey_medium(
            a.edges, a.series, b.series, self.a_outside, b_outside, noise
        )
        if may_vanish and (zero := a.first_zero()) is not None:
            raise ValueError(
                f"{'mu' if pol == 'TE' else 'eps'} passes through zero at r = {zero:.6g}, where the {pol} equation "
                "is singular. Give it a small positive imaginary part, or make the sign change a jump between layers"
            )
        self.is_empty, pieces = coloured == 0, max(coloured, 1)
        self.radius = radius = float(a.edges[pieces])
        self.edges, self.noise = a.edges[: pieces + 1] / radius, noise[:, :pieces].copy()
        self.a_series, self.b_series = a.series[:pieces], b.series[:pieces]
        self.optical_path = path / radius
        self.relative_noise = 8 * ROUNDING + relative_noise / radius
        self.spacing = 2 / max(self.optical_path, abs(self.index_outside))
        self.is_real_inside = a.is_real and b.is_real
        self.is_lossless, self.has_gain = structure.is_lossless, structure.has_gain
        self.decays_only = self.is_dielectric and not self.has_gain

    @property
    def largest_optical_radius(self) -> float:
        """The largest |n| r, to within 1%: its square is a polynomial, sampled at 8 points a degree."""
        degree = self.a.series.shape[1] + self.b.series.shape[1]
        x = points_in(self.edges[:-1], self.edges[1:], np.cos(np.linspace(0, np.pi, 8 * degree + 1)))
        a, b = (
            profile.on_pieces(np.arange(len(x))[:, None], x * self.radius) for profile in (self.a, self.b)
        )
        return float(np.sqrt(np.abs(a * b * x**2).max()))
