"""What the solvers need of a sphere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastrse_kernels.media import Makeup, freeze_strongest, sample_makeup

from .dispersion import NO_DISPERSION, Dispersion
from .piecewise import Piecewise


@dataclass(frozen=True, eq=False)
class Structure:
    """ε and μ as series on the same smooth pieces, and the permittivity around them.

    `eps` and `background_eps` are the parts that do not depend on frequency.
    """

    eps: Piecewise
    mu: Piecewise
    background_eps: complex
    perfect_core: float = 0.0  # the radius of a perfect conductor, in which the series are the background's
    dispersion: Dispersion = NO_DISPERSION

    @cached_property
    def makeup(self) -> Makeup:
        profiles = (self.eps, *self.dispersion.weights)
        terms = max(each.series.shape[1] for each in profiles)
        weights = np.zeros((len(profiles), len(self.eps.series), terms), complex)
        for part, profile in zip(weights, profiles, strict=True):
            part[:, : profile.series.shape[1]] = profile.series
        outside = np.array([self.background_eps, *self.dispersion.outside], complex)
        return Makeup(self.eps.edges, self.mu.series, weights, outside)

    def sampled(self, pieces: np.ndarray, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """μ and the weights, which get a last axis. The piece past the last is the background."""
        mu, weights = np.empty(r.shape, complex), np.empty((*r.shape, len(self.makeup.outside)), complex)
        each = np.empty(r.shape, np.intp)
        each[...] = pieces
        flat = weights.reshape(-1, weights.shape[-1])
        sample_makeup(self.makeup, each.ravel(), r.astype(float).ravel(), mu.ravel(), flat)
        return mu, weights

    @cached_property
    def holds_material(self) -> np.ndarray:
        """Marks the pieces whose ε depends on k."""
        return np.asarray(self.makeup.weights[1:].any(axis=(0, 2)))

    @cached_property
    def uniform_pieces(self) -> np.ndarray:
        return np.logical_not(
            self.makeup.weights[..., 1:].any(axis=(0, 2)) | self.mu.series[:, 1:].any(axis=1)
        )

    @cached_property
    def coloured_pieces(self) -> int:
        """Their number, up to the last that differs from the background at some k."""
        _, mu, weights, outside = self.makeup
        for piece in range(len(mu), 0, -1):
            pairs = zip(weights[:, piece - 1, 0].tolist(), outside.tolist(), strict=True)
            if any(abs(own - other) > 1e-15 * abs(other) for own, other in pairs):
                return piece
            if mu[piece - 1, 0] != 1 or not self.uniform_pieces[piece - 1]:
                return piece
        return 0

    def frozen(self, k: np.ndarray, *, to_plan: bool = False) -> tuple["Structure", bool]:
        """Without dispersion: each piece at the k where its |ε| is largest. Also whether it may be a metal at any.

        A plan looks for the innermost loss, so there a lossless model stays real.
        """
        series, errors = np.zeros(self.makeup.weights.shape[1:], complex), np.zeros(len(self.eps.errors))
        stays_real = np.array([False, *(to_plan and model.is_lossless for model in self.dispersion.models)])
        doubts, values = (
            np.array([each.errors for each in (self.eps, *self.dispersion.weights)]),
            self.dispersion.response(k)[0],
        )
        background, may_be_metal = freeze_strongest(self.makeup, values, stays_real, doubts, series, errors)
        return Structure(
            Piecewise(self.eps.edges, series, errors), self.mu, background, self.perfect_core
        ), may_be_metal

    @cached_property
    def is_lossless(self) -> bool:
        """Whether there is neither loss nor gain, in the sphere or around it."""
        return (
            self.eps.is_real
            and self.mu.is_real
            and not self.background_eps.imag
            and self.dispersion.is_lossless
        )

    @cached_property
    def amplifying_parts(self) -> list[str]:
        """The names of those with a negative imaginary part."""
        names = ["background_eps"] if self.background_eps.imag < 0 else []
        for name, profile in (("eps", self.eps), ("mu", self.mu)):
            if not profile.is_real:
                imag = (profile.samples if profile.series.shape[1] > 1 else profile.series).imag
                if imag.min() < -1e-12 * np.abs(imag).max():
                    names.append(name)
        return names + ["eps"] * self.dispersion.amplifies

    @property
    def has_gain(self) -> bool:
        return bool(self.amplifying_parts)
