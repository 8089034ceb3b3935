"""Asymptotic guesses for a sphere's resonances, which cost next to nothing."""

from functools import lru_cache

import numpy as np

from fastrse_kernels.rays import ray_wavenumbers

from .._roots.counting import Contour
from .equation import RadialEquation


@lru_cache(maxsize=64)
def hankel_zeros(l: int, of_derivative: bool) -> np.ndarray:
    """Debye's estimate of the zeros of H or H′ with Re z ≥ 0, near which the leaky modes lie.

    They are z = ν / cosh τ, where τ − tanh τ = iπ (s − 1/4)/ν, or s − 3/4 for H′, and ν = l + 1/2.
    """
    order = l + 0.5
    phases = np.pi * np.arange(0.25 if of_derivative else 0.75, order / 2 + 0.01) / order
    tau = (3 * phases) ** (1 / 3) * np.exp(1j * np.pi / 6)
    for _ in range(5):
        tau -= (tau - np.tanh(tau) - 1j * phases) / np.tanh(tau) ** 2
    return order / np.cosh(tau)


def ray_seeds(contour: Contour, equation: RadialEquation) -> np.ndarray:
    """Leaky modes by the Hankel zeros, and the rest near the real axis, evenly in the radial ray phase."""
    cell, medium, l = contour.cell, equation.medium, equation.l
    low, high = max(cell.apex.real + cell.inner, 0.0), cell.apex.real + cell.outer
    leaky = np.empty(0, complex)
    if low < equation.in_rays_beyond and -cell.first * cell.outer > 0.5 * l ** (1 / 3) / abs(
        medium.index_outside
    ):
        leaky = hankel_zeros(l, medium.pol == "TM") / medium.index_outside
        if medium.pol == "TM" and not medium.has_sharp_surface:  # the outermost, Brewster's, needs a jump
            leaky = leaky[1:]
        leaky = leaky[cell.contains(leaky)]
    trapped = contour.zeros - len(leaky)
    if trapped <= 0:
        return leaky
    k = np.empty(trapped, complex)
    phase = ray_wavenumbers(equation.route.stages, l, low, high, -cell.first, k)
    if not phase > 0:
        return leaky
    # A little below the axis, on which the iteration for a lossless sphere would be slow to leave it.
    # Past the critical angle, a mode lies about a third of the spacing below it.
    room, step = cell.outer * (cell.last - cell.first) / 4, (high - low) / max(phase, 1.0)
    k.imag -= min(room, step) * (0.1 + (k.real > l / abs(medium.index_outside)))
    return np.concatenate((k, leaky))
