"""A sphere as one polarisation's radial equation sees it."""

import cmath
import copy
import math
from functools import cache, cached_property
from typing import Any

import numpy as np

from fastrse_kernels.chebyshev import ROUNDING, Profile
from fastrse_kernels.survey import optical_reach, survey_medium

from .._sphere.dispersion import NO_DISPERSION
from .._sphere.layers import Sphere, structure_of
from .._sphere.piecewise import points_in
from .._sphere.structure import Structure

_OPAQUE_ANGLE = math.radians(30)  # of a conductor's index from the real axis, at the least
_CONDUCTOR_CONTRAST = 5
_NONE = np.empty(0, np.intp)
_ACROSS = np.array([-0.99, 0, 0.99])


@cache
def _clustered(count: int) -> np.ndarray:
    return -np.cos(np.linspace(0, np.pi, count))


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
            a ray well below the real axis. Near the axis they only give the Wronskian a factor exp(−inkd).
    """

    def __init__(self, sphere: Sphere, pol: str, k: "np.ndarray | Medium | None" = None) -> None:
        """A dispersive sphere needs some true k at which it will be used, or its other polarisation's medium for them.

        The series are then its strongest there.
        """
        self.sphere, self.pol = sphere, pol
        self.structure = structure = structure_of(sphere)
        self._planned: Structure = structure
        self.dispersion, self.is_constant = structure.dispersion, not structure.dispersion.models
        self.may_turn_metal: bool = False  # at some of those k
        if isinstance(k, Medium):
            self._planned, self.may_turn_metal = k._planned, k.may_turn_metal
        elif not self.is_constant:
            assert k is not None
            self._planned, self.may_turn_metal = structure.frozen(k, to_plan=True)
        eps, mu, background = self._planned.eps, structure.mu, complex(self._planned.background_eps)
        self.a, self.b = a, b = (mu, eps) if pol == "TE" else (eps, mu)
        self.a_outside, b_outside = (1 + 0j, background) if pol == "TE" else (background, 1 + 0j)
        self.b_outside, self.index_outside = b_outside, cmath.sqrt(background)

        noise, is_uniform = np.array((a.errors, b.errors)), np.empty(len(a.errors), bool)
        coloured, path, relative_noise, self.is_dielectric, self._may_vanish = survey_medium(
            a.edges, a.series, b.series, self.a_outside, b_outside, noise, is_uniform
        )
        if not self.is_constant:  # the strongest may happen to be uniform, or like the background
            coloured = structure.coloured_pieces
            is_uniform = np.where(structure.holds_material, structure.uniform_pieces, is_uniform)
        self._refuse_zeros()
        core = structure.perfect_core
        self.is_empty, pieces = not (coloured or core), max(coloured, 1)
        self.radius = radius = float(a.edges[pieces])
        self.edges = a.edges[: pieces + 1] / radius
        self.profile = Profile(
            self.edges, a.series[:pieces], b.series[:pieces], noise[:, :pieces].copy(), core / radius
        )
        self.relative_noise = 8 * ROUNDING + relative_noise / radius
        self.is_uniform = is_uniform[:pieces]
        uniform_count = np.count_nonzero(self.is_uniform)
        self.has_uniform_piece, self.is_layered = uniform_count > 0, uniform_count == pieces

        self.is_real_inside = a.is_real and b.is_real
        may_be_opaque = self.has_uniform_piece and not (self.is_real_inside and self.is_dielectric)
        self._whole_path = max(path - core * abs(self.index_outside), 0.0) / radius
        self.conductors = self._conductors() if may_be_opaque else _NONE
        self._set_paths()
        self.is_lossless, self.has_gain = structure.is_lossless, structure.has_gain
        self.decays_only = not self.has_gain and (
            self.is_dielectric or (not self.is_constant and self._is_causal)
        )

    @property
    def _is_causal(self) -> bool:
        """Whether all that is negative comes from a material, as it does in a real metal."""
        constant = self._planned.eps.samples[~self.structure.holds_material]
        return bool((constant.real > 0).all() and (self.structure.mu.samples.real > 0).all())

    def _refuse_zeros(self) -> None:
        """That of a material lies at some k only, which the search then keeps clear of."""
        if self._may_vanish:
            zero = self.a.first_zero(self.structure.holds_material if self.pol == "TM" else None)
            if zero is not None:
                raise ValueError(
                    f"{'mu' if self.pol == 'TE' else 'eps'} passes through zero at r = {zero:.6g}, where the "
                    f"{self.pol} equation is singular. Give it a small positive imaginary part, or make the sign "
                    "change a jump between layers"
                )

    def around(self, k: np.ndarray) -> "Medium":
        """The medium to plan with at other true k."""
        return self if self.is_constant else Medium(self.sphere, self.pol, k)

    def frozen(self) -> "Medium":
        """The constant medium that this one plans with. For one real k, that is the sphere there."""
        medium = copy.copy(self)
        medium.structure, medium.dispersion, medium.is_constant = self._planned, NO_DISPERSION, True
        medium._refuse_zeros()
        return medium

    def coefficients(
        self, k: np.ndarray, r: np.ndarray, pieces: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """a and b at true k and radii, in a row for each k or one for all. `r` may have a row for each k too.

        `pieces` reads an edge from either side.
        """
        if pieces is None:
            pieces = self.structure.eps.edges[1:].searchsorted(r)
        (mu, weights), values = self.structure.sampled(pieces, r), self.dispersion.values(k)
        eps = values @ weights.T if r.ndim == 1 else (weights * values[:, None]).sum(axis=2)
        return (eps, np.atleast_2d(mu)) if self.pol == "TM" else (np.atleast_2d(mu), eps)

    def outside(self, k: np.ndarray) -> tuple[Any, Any, Any]:
        """The background's index, a and b at these true k, or their constant values."""
        if not self.dispersion.outside.any():
            return self.index_outside, self.a_outside, self.b_outside
        eps = self.dispersion.values(k) @ self.structure.makeup.outside
        return (np.sqrt(eps), eps, 1 + 0j) if self.pol == "TM" else (np.sqrt(eps), 1 + 0j, eps)

    def has_metal(self, k: np.ndarray) -> np.ndarray:
        """Whether Re a is negative anywhere, for each true k or once for all."""
        r = points_in(self.edges[:-1], self.edges[1:], _ACROSS).ravel() * self.radius
        return self.coefficients(k, r)[0].real.min(axis=1) < 0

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
        self.conductor_path = 0.0
        if len(self.conductors):
            self.conductor_path = float(np.abs(self.indices * np.diff(self.edges))[self.conductors].sum())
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
        x = points_in(self.edges[:-1], self.edges[1:], _clustered(count))
        mu, weights = self._planned.sampled(np.arange(len(x))[:, None], x * self.radius)
        return (x, weights[..., 0], mu) if self.pol == "TM" else (x, mu, weights[..., 0])

    @property
    def resolving_count(self) -> int:
        """Samples a piece that show the largest |n| r to within 1%: its square is a polynomial."""
        return 2 if self.is_layered else 8 * (self.a.series.shape[1] + self.b.series.shape[1]) + 1

    @property
    def largest_optical_radius(self) -> float:
        return optical_reach(self.profile, self.resolving_count, math.pi)[0]
