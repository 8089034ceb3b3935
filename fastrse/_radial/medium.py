"""A sphere as one polarisation's radial equation sees it."""

import cmath
import copy
import math
from functools import cached_property
from typing import Any

import numpy as np

from fastrse_kernels.chebyshev import ROUNDING, Profile
from fastrse_kernels.survey import survey_medium

from .._sphere.layers import Sphere, structure_of
from .._sphere.piecewise import points_in

_OPAQUE_ANGLE = math.radians(30)  # of a conductor's index from the real axis, at the least
_CONDUCTOR_CONTRAST = 5
_NONE = np.empty(0, np.intp)


class Medium:
    """The coefficients of u′ = a v, v′ = (l(l+1)/(a r²) − k² b) u: (a, b) is (μ, ε) in TE and (ε, μ) in TM.

    Radii are in units of `radius`, the last at which the sphere differs from the background, since an
    empty shell only loses digits. Wavenumbers are in its inverse.

    Attributes:
        profile: The coefficients, as the kernels take them.
        optical_path: ∫|n| dr outside the conductors.
        relative_noise: The Wronskian's error as a share of its two terms.
        spacing: About two thirds of the distance between neighbouring roots, inner or leaky.
        decays_only: Whether an energy argument rules out roots with Im k > 0 and Re k ≥ 0.
        conductors: The uniform pieces that are opaque, with an index far above all others. Their own modes lie on
            a ray well below the real axis. Near the axis they only give the Wronskian a factor exp(−ck).
        conductor_rate: That c, which is divided out.
    """

    def __init__(
        self, sphere: Sphere, pol: str, k: np.ndarray | None = None, *, frozen: bool = False
    ) -> None:
        """A dispersive sphere needs some true k at which it will be used. The series are then its strongest there.

        With `frozen` and one real k, the medium is the sphere at that k alone, and has no dispersion.
        """
        self.sphere, self.pol = sphere, pol
        self.structure = structure = structure_of(sphere)
        self.dispersion = dispersion = structure.dispersion
        if dispersion is not None:
            assert k is not None
            structure = structure.strongest(k)
        eps, mu, background = structure.eps, structure.mu, complex(structure.background_eps)
        self.a, self.b = a, b = (mu, eps) if pol == "TE" else (eps, mu)
        self.a_outside, b_outside = (1 + 0j, background) if pol == "TE" else (background, 1 + 0j)
        self.b_outside, self.index_outside = b_outside, cmath.sqrt(background)

        noise, is_uniform = np.array((a.errors, b.errors)), np.empty(len(a.errors), bool)
        coloured, path, relative_noise, self.is_dielectric, may_vanish = survey_medium(
            a.edges, a.series, b.series, self.a_outside, b_outside, noise, is_uniform
        )
        if dispersion is not None:
            coloured = self.structure.coloured_pieces
            is_uniform = np.where(dispersion.pieces, self.structure.uniform_pieces, is_uniform)
        if frozen:
            self.structure, self.dispersion, dispersion = structure, None, None
        if (
            may_vanish
            and (zero := a.first_zero(dispersion.pieces if dispersion and pol == "TM" else None)) is not None
        ):
            raise ValueError(
                f"{'mu' if pol == 'TE' else 'eps'} passes through zero at r = {zero:.6g}, where the {pol} equation "
                "is singular. Give it a small positive imaginary part, or make the sign change a jump between layers"
            )
        core = structure.perfect_core
        self.is_empty, pieces = not (coloured or core), max(coloured, 1)
        self.radius = radius = float(a.edges[pieces])
        self.edges = a.edges[: pieces + 1] / radius
        self.profile = Profile(
            self.edges, a.series[:pieces], b.series[:pieces], noise[:, :pieces].copy(), core / radius
        )
        self.never = np.full(pieces, np.inf)
        self.relative_noise = 8 * ROUNDING + relative_noise / radius
        self.is_uniform = is_uniform[:pieces]
        self.has_uniform_piece = bool(self.is_uniform.any())

        may_be_opaque = not (a.is_real and b.is_real and self.is_dielectric)
        self._whole_path = max(path - core * abs(self.index_outside), 0.0) / radius
        self.conductors = self._conductors() if self.has_uniform_piece and may_be_opaque else _NONE
        self._set_paths()
        self.is_real_inside = a.is_real and b.is_real
        self.is_lossless, self.has_gain = self.structure.is_lossless, self.structure.has_gain
        self.decays_only = self.is_dielectric and not self.has_gain
        if dispersion is not None and not (self.is_dielectric or self.has_gain):  # a real metal is causal
            self.decays_only = (eps.samples[~dispersion.pieces].real > 0).all() and (
                mu.samples.real > 0
            ).all()

    def coefficients(
        self, k: np.ndarray, r: np.ndarray, pieces: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """a and b at true k and radii, in a row for each k or one for all. `pieces` reads an edge from either side."""
        structure, inside = self.structure, np.minimum(r, self.sphere.radius)
        pieces = structure.eps.piece_at(inside) + (r > inside) if pieces is None else pieces
        is_outside, own = (
            pieces == len(structure.eps.series),
            np.minimum(pieces, len(structure.eps.series) - 1),
        )
        mu = np.where(is_outside, 1, structure.mu.on_pieces(own, inside))[None]
        eps = np.where(is_outside, structure.background_eps, structure.eps.on_pieces(own, inside))[None]
        if dispersion := self.dispersion:
            pairs = zip(dispersion.weights, dispersion.outside, strict=True)
            weights = [np.where(is_outside, outside, each.on_pieces(own, inside)) for each, outside in pairs]
            eps = eps + dispersion.response(k)[0].T @ np.array(weights)
        return (eps, mu) if self.pol == "TM" else (mu, eps)

    def outside(self, k: np.ndarray) -> tuple[Any, Any, Any]:
        """The background's index, a and b at these true k, or their constant values."""
        if self.dispersion is None or not self.dispersion.outside.any():
            return self.index_outside, self.a_outside, self.b_outside
        eps = self.structure.background_eps + self.dispersion.outside @ self.dispersion.response(k)[0]
        return (np.sqrt(eps), eps, 1 + 0j) if self.pol == "TM" else (np.sqrt(eps), 1 + 0j, eps)

    @property
    def has_sharp_surface(self) -> bool:
        squared = sum(self.profile.a[-1].tolist()) * sum(self.profile.b[-1].tolist())
        return abs(squared / self.index_outside**2 - 1) > 0.5

    @cached_property
    def indices(self) -> np.ndarray:
        """√(ab) of each piece's constant terms, with Im n ≥ 0."""
        index = np.sqrt(self.profile.a[:, 0] * self.profile.b[:, 0])
        return np.where(index.imag < 0, -index, index)

    def _conductors(self) -> np.ndarray:
        size = np.abs(self.indices)
        opaque = self.is_uniform & (self.indices.imag >= math.sin(_OPAQUE_ANGLE) * size)
        return np.flatnonzero(
            opaque & (size > _CONDUCTOR_CONTRAST * size[~opaque].max(initial=abs(self.index_outside)))
        )

    def _set_paths(self) -> None:
        self.conductor_path, self.conductor_rate = 0.0, 0j
        if len(self.conductors):
            paths = (self.indices * np.diff(self.edges))[self.conductors]
            self.conductor_path, self.conductor_rate = float(np.abs(paths).sum()), 1j * complex(paths.sum())
        self.optical_path = max(self._whole_path - self.conductor_path, 0.0)
        self.spacing = 2 / max(self.optical_path, abs(self.index_outside))

    @property
    def conductor_angle(self) -> float:
        """The least angle between the real axis and the conductors' own modes."""
        index = self.indices[self.conductors]
        return float(np.arctan2(index.imag, np.abs(index.real)).min(initial=math.pi))

    def with_conductors_counted(self) -> "Medium":
        """The medium for a window that holds the conductors' own modes: they are then layers like any other."""
        medium = copy.copy(self)
        medium.conductors = _NONE
        medium._set_paths()
        return medium

    def sampled(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Radii, a and b at `count` points of each piece, both ends among them; one row a piece."""
        x = points_in(self.edges[:-1], self.edges[1:], -np.cos(np.linspace(0, np.pi, count)))
        a, b = (
            profile.on_pieces(np.arange(len(x))[:, None], x * self.radius) for profile in (self.a, self.b)
        )
        return x, a, b

    @property
    def resolving_count(self) -> int:
        """Samples a piece that show the largest |n| r to within 1%: its square is a polynomial."""
        return 8 * (self.a.series.shape[1] + self.b.series.shape[1]) + 1

    @property
    def largest_optical_radius(self) -> float:
        x, a, b = self.sampled(self.resolving_count)
        return float(np.sqrt(np.abs(a * b * x**2).max()))
