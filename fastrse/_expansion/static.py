"""The functions that stand for the static pole: 𝓜₀ in ML4, and a set of static modes in ML3."""

import math
from dataclasses import dataclass

import numpy as np

from .._radial.riccati import riccati_j, unscaled
from .basis import bessel_columns

STATIC_SETS = ("VC", "VSC", "MVSC")


def _bessel(l: int, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    value, slope, exponent = riccati_j(l, x)
    return unscaled(value, exponent).real, unscaled(slope, exponent).real


def _eigenvalues(l: int, of_slope: float, of_value: float, count: int) -> np.ndarray:
    """The first roots of of_slope · λ j_l′(λ) + of_value · j_l(λ). They lie above l and about π apart."""

    def secular(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value, slope = _bessel(l, x)
        function = of_slope * x * slope + (of_value - of_slope) * value
        return function, of_value * slope + of_slope * (l * (l + 1) / x - x) * value

    grid = np.arange(l, math.pi * (count + l / 2 + 1) + 1, 0.5)
    signs = np.signbit(secular(grid)[0])
    low = grid[np.flatnonzero(signs[1:] != signs[:-1])[:count]]
    roots = low + 0.25
    for _ in range(6):
        roots = np.clip(roots - np.divide(*secular(roots)), low, low + 0.5)
    return roots


@dataclass(frozen=True, eq=False)
class StaticSet:
    """Potentials ψ = norm · j_l(λ r), and ψ = norm · r^l for λ = 0, which comes first.

    ML4's 𝓜₀ is α times the λ = 0 mode of MVSC, so ML4 is the set that holds that mode alone.
    """

    l: int
    eigenvalues: np.ndarray
    norms: np.ndarray

    @classmethod
    def build(cls, l: int, a: float, name: str, count: int) -> "StaticSet":
        """`count` modes with λ > 0, and the λ = 0 mode if the set has one, for a basis constant a."""
        of_slope, of_value, zero_mode_share = {
            "VC": (a, l + 1, None),
            "VSC": (0.0, 1.0, 1.0),
            "MVSC": (1.0, a * l + 1, (a - 1) / a),
        }[name]
        roots = _eigenvalues(l, of_slope, of_value, count) if count else np.empty(0)
        value, slope = _bessel(l, roots)
        integrals = (slope**2 + (1 - l * (l + 1) / roots**2) * value**2 - value * slope / roots) / 2
        norms = 1 / np.sqrt(a * integrals + 0j)
        if zero_mode_share is None:
            return cls(l, roots, norms)
        return cls(
            l, np.append(0.0, roots), np.append(np.sqrt(zero_mode_share / (a * l + l + 1) + 0j), norms)
        )

    @property
    def nbytes(self) -> int:
        return self.eigenvalues.nbytes + self.norms.nbytes

    @property
    def phases(self) -> np.ndarray:
        """1, or i for the λ = 0 mode of a basis that is thinner than its background."""
        return np.where(np.abs(self.norms.imag) > np.abs(self.norms.real), 1j, 1)

    def real_columns(self, r: np.ndarray) -> np.ndarray:
        """The tangential fields α ψ over their phases, one row a radius."""
        amplitudes = math.sqrt(self.l * (self.l + 1)) * np.abs(self.norms)
        waves = self.eigenvalues > 0
        roots = self.eigenvalues[waves]
        columns = np.zeros((len(r), len(waves)))
        columns[:, waves] = bessel_columns(self.l, roots, amplitudes[waves] / roots, 0 * roots, r)[0].real
        columns /= r[:, None]
        powers = np.exp(np.maximum(self.l * np.log(r), -230.0))
        columns[:, ~waves] = np.outer(powers, amplitudes[~waves])
        return columns
