"""Light as rays that bounce around inside the sphere."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import angular_momentum
from .._radial.quadrature import panels
from .._spectrum.spectrum import Spectrum
from .._sphere.layers import Sphere
from ._scope import SAME, Uniform, dielectric, single_l, true_edges, uniform, wavenumbers


def critical_wavenumber(sphere: Sphere, l: int) -> float:
    """k_c = l / (n_b R). Below it a ray is totally reflected, and the modes are whispering-gallery ones.

    >>> from fastrse import spheres
    >>> critical_wavenumber(spheres.homogeneous(9, radius=2, background_eps=4), l=20)
    5.0
    """
    medium = dielectric(sphere, "TE", "the critical wavenumber")
    if medium.largest_optical_radius <= abs(medium.index_outside) * (1 + SAME):
        raise ValueError("there is no total internal reflection: n(r) r nowhere exceeds the background's n R")
    return angular_momentum(l) / (medium.index_outside.real * medium.radius)


def reflection(ball: Uniform, l: int, k: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """ln|r| of Fresnel's coefficient and cos θ for sin θ = l/(n k R). NaN where no ray can leave."""
    sine = angular_momentum(l) / (wavenumbers(k) * ball.radius)
    with np.errstate(invalid="ignore", divide="ignore"):
        inside, outside = (
            np.sqrt(1 - (sine / index) ** 2) for index in (ball.index_inside, ball.index_outside)
        )
        return np.log(np.abs((ball.beta * inside - outside) / (ball.beta * inside + outside))), inside


def fresnel_linewidth(sphere: Sphere, l: int, pol: str, k: ArrayLike) -> np.ndarray:
    """The linewidth −2 Im k of a homogeneous sphere's Fabry–Pérot modes at real wavenumbers k.

    Im k = ln|r| / (2 R n cos θ), with sin θ = l/(n k R) and r Fresnel's coefficient. The result is NaN
    below the critical wavenumber, where rays lose nothing, and diverges in TM at Brewster's angle.

    >>> from fastrse import spheres
    >>> float((-fresnel_linewidth(spheres.homogeneous(4), 20, "TE", 1e6) / 2).round(5))
    -0.27465
    """
    ball = uniform(sphere, pol, "the Fresnel linewidth")
    log_r, cosine = reflection(ball, l, k)
    with np.errstate(invalid="ignore", divide="ignore"):
        return -log_r / (ball.radius * ball.index_inside * cosine)


def optical_path_length(sphere: Sphere) -> float:
    """L = 2 ∫ Re n dr, along a diameter. At large k the modes of one polarisation are 2π/L apart.

    >>> from fastrse import spheres
    >>> round(optical_path_length(spheres.linear()), 4)
    5.0969
    """
    edges = true_edges(dielectric(sphere, "TE", "the optical path length"))
    cuts = np.union1d(edges, np.linspace(0, edges[-1], 129))
    r, weights = panels(cuts[:-1], cuts[1:], 24)
    return float(2 * weights @ np.sqrt(sphere.eps(r) * sphere.mu(r)).real)


def mode_spacing(spectrum: Spectrum) -> np.ndarray:
    """Re k of the next mode less Re k of each mode, for one l and polarisation.

    Leaky and untrusted entries are passed over. They get NaN, as does the last mode.
    """
    single_l("spectrum", spectrum)
    (inner,) = np.isin(spectrum.family, ("WG", "FP")).nonzero()
    inner = inner[spectrum.k.real[inner].argsort()]
    spacing = np.full(len(spectrum), np.nan)
    spacing[inner[:-1]] = np.diff(spectrum.k.real[inner])
    return spacing
