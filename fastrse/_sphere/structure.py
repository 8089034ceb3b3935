"""What the solvers need of a sphere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .dispersion import Dispersion
from .piecewise import Piecewise


@dataclass(frozen=True, eq=False)
class Structure:
    """ε and μ as series on the same smooth pieces, and the permittivity around them.

    With `dispersion`, `eps` and `background_eps` are only the parts that do not depend on frequency.
    """

    eps: Piecewise
    mu: Piecewise
    background_eps: complex
    perfect_core: float = (
        0.0  # the radius of a perfectly conducting core, in which the series are the background's
    )
    dispersion: Dispersion | None = None

    @cached_property
    def parts(self) -> np.ndarray:
        """The series of the constant part of ε and then of each model's weight, with the axes (part, piece, term)."""
        profiles = (self.eps, *(self.dispersion.weights if self.dispersion else ()))
        series = np.zeros(
            (len(profiles), len(self.eps.series), max(each.series.shape[1] for each in profiles)), complex
        )
        for part, profile in zip(series, profiles, strict=True):
            part[:, : profile.series.shape[1]] = profile.series
        return series

    @cached_property
    def outside_parts(self) -> np.ndarray:
        return np.append(complex(self.background_eps), self.dispersion.outside if self.dispersion else ())

    @cached_property
    def uniform_pieces(self) -> np.ndarray:
        return np.logical_not(self.parts[..., 1:].any(axis=(0, 2)) | self.mu.series[:, 1:].any(axis=1))

    @cached_property
    def coloured_pieces(self) -> int:
        """Their number, up to the last that differs from the background at some k."""
        differs = (
            np.abs(self.parts[..., 0].T - self.outside_parts) > 1e-15 * np.abs(self.outside_parts)
        ).any(axis=1)
        return (
            int(np.flatnonzero(differs | ~self.uniform_pieces | (self.mu.series[:, 0] != 1)).max(initial=-1))
            + 1
        )

    def strongest(self, k: np.ndarray) -> "Structure":
        """Each piece frozen at the k where its |ε| is largest, to plan with.

        A lossless model stays real, since the plan looks for the innermost loss.
        """
        assert self.dispersion is not None
        values = self.dispersion.response(k)[0]
        for model, row in zip(self.dispersion.models, values, strict=True):
            if model.is_lossless:
                row[:] = np.copysign(np.abs(row), row.real)
        means = self.parts[0, :, :1] + self.parts[1:, :, 0].T @ values
        around = (self.dispersion.outside @ values).real
        return self.frozen(values[:, np.abs(means).argmax(axis=1)], values[:, around.argmax()])

    def frozen(self, values: np.ndarray, outside: np.ndarray) -> "Structure":
        """Without dispersion, given each model's ε in each piece, or in all, and in the background."""
        assert self.dispersion is not None
        series = self.parts[0] + (self.parts[1:] * values[..., None]).sum(axis=0)
        errors = self.eps.errors + sum(
            abs(value) * each.errors for value, each in zip(values, self.dispersion.weights, strict=True)
        )
        background = self.background_eps + complex(self.dispersion.outside @ outside)
        return Structure(Piecewise(self.eps.edges, series, errors), self.mu, background, self.perfect_core)

    @property
    def is_lossless(self) -> bool:
        """Whether there is neither loss nor gain, in the sphere or around it."""
        is_real = self.eps.is_real and self.mu.is_real and not self.background_eps.imag
        return is_real and (self.dispersion is None or self.dispersion.is_lossless)

    @cached_property
    def amplifying_parts(self) -> list[str]:
        """The names of those with a negative imaginary part."""
        names = ["background_eps"] if self.background_eps.imag < 0 else []
        for name, profile in (("eps", self.eps), ("mu", self.mu)):
            if not profile.is_real:
                imag = profile.samples.imag
                if imag.min() < -1e-12 * np.abs(imag).max():
                    names.append(name)
        return names + ["eps"] * bool(self.dispersion and self.dispersion.amplifies)

    @property
    def has_gain(self) -> bool:
        return bool(self.amplifying_parts)
