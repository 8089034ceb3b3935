"""Ready-made spheres. Each takes `radius` and `background_eps`; the defaults are those of the paper."""

from collections.abc import Sequence

import numpy as np

from ._checks import complex_number, real_number
from ._sphere.layers import Layer, Sphere

__all__ = ["core_shell", "homogeneous", "linear", "luneburg", "polynomial", "quadratic", "wide_well"]


def homogeneous(eps: complex = 4.0, *, radius: float = 1.0, background_eps: complex = 1.0) -> Sphere:
    """A constant permittivity."""
    return Sphere([Layer(radius, complex_number("eps", eps))], background_eps)


def _power_law(
    power: int,
    name: str,
    strength: complex | None,
    equal_volume_eps: complex | None,
    radius: float,
    edge: complex,
) -> Sphere:
    edge = complex_number("background_eps", edge)
    if strength is None:
        mean = complex_number("equal_volume_eps", 4.0 if equal_volume_eps is None else equal_volume_eps)
        strength = (mean - edge) * (power + 1) * (power + 2) * (power + 3) / 6
    elif equal_volume_eps is not None:
        raise ValueError(f"give {name} or equal_volume_eps, not both")
    strength = complex_number(name, strength)
    if not (strength.imag or edge.imag):
        strength, edge = strength.real, edge.real
    return Sphere([Layer(radius, lambda r: edge + strength * (1 - r / radius) ** power)], edge)


def linear(
    B: complex | None = None,
    *,
    equal_volume_eps: complex | None = None,
    radius: float = 1.0,
    background_eps: complex = 1.0,
) -> Sphere:
    """ε = ε_b + B (1 − r/R), continuous at the surface.

    Without B, ε has the volume average `equal_volume_eps`, by default 4, which gives the paper's B = 12.
    """
    return _power_law(1, "B", B, equal_volume_eps, radius, background_eps)


def quadratic(
    C: complex | None = None,
    *,
    equal_volume_eps: complex | None = None,
    radius: float = 1.0,
    background_eps: complex = 1.0,
) -> Sphere:
    """ε = ε_b + C (1 − r/R)², smooth at the surface.

    Without C, ε has the volume average `equal_volume_eps`, by default 4, which gives the paper's C = 30.
    """
    return _power_law(2, "C", C, equal_volume_eps, radius, background_eps)


def polynomial(
    coefficients: Sequence[complex], *, radius: float = 1.0, background_eps: complex = 1.0
) -> Sphere:
    """ε = Σ c_j (r/R)^j, the constant term first."""
    terms = [complex_number("each of the coefficients", term) for term in coefficients]
    if not terms:
        raise ValueError("coefficients is empty: give at least the constant term")
    highest_first = np.array(terms[::-1]) if any(term.imag for term in terms) else np.real(terms[::-1])
    return Sphere([Layer(radius, lambda r: np.polyval(highest_first, r / radius))], background_eps)


def wide_well(
    surface_eps: complex = 2.0,
    cutoff: float = 0.1,
    *,
    smooth_edge: bool = True,
    radius: float = 1.0,
    background_eps: complex = 1.0,
) -> Sphere:
    """ε = ε_w (R² + r₀²)/(r² + r₀²), which makes the effective potential flat. `cutoff` is r₀/R.

    With `smooth_edge`, a sin² takes ε down to the background over the outer r₀.
    """
    surface, outside = (
        complex_number("surface_eps", surface_eps),
        complex_number("background_eps", background_eps),
    )
    if not 0 < (cutoff := real_number("cutoff", cutoff)) < 1:
        raise ValueError(f"cutoff is a fraction of the radius, between 0 and 1, not {cutoff:g}")

    def well(r: np.ndarray) -> np.ndarray:
        return surface * (1 + cutoff**2) / ((r / radius) ** 2 + cutoff**2)

    def edge(r: np.ndarray) -> np.ndarray:
        return outside + (well(r) - outside) * np.sin(np.pi * (r / radius - 1) / (2 * cutoff)) ** 2

    if not smooth_edge:
        return Sphere([Layer(radius, well)], outside)
    outer = Layer(radius, edge)
    return Sphere([Layer((1 - cutoff) * outer.radius, well), outer], outside)


def core_shell(
    core_eps: complex | str,
    shell_eps: complex,
    core_radius: float,
    *,
    radius: float = 1.0,
    background_eps: complex = 1.0,
) -> Sphere:
    """A homogeneous core, out to the true radius `core_radius`, in a homogeneous shell. It may be "PEC"."""
    return Sphere([Layer(core_radius, core_eps), Layer(radius, shell_eps)], background_eps)


def luneburg(*, radius: float = 1.0, background_eps: complex = 1.0) -> Sphere:
    """The Luneburg lens, ε = ε_b (2 − (r/R)²)."""
    outside = complex_number("background_eps", background_eps)
    return polynomial([2 * outside, 0, -outside], radius=radius, background_eps=outside)
