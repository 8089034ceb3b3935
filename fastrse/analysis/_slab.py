"""The flat counterpart of a homogeneous sphere: a slab 2R thick, with in-plane wavenumber p = l/R."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._checks import angular_momentum, one_of, real_number
from .._sphere.layers import Sphere
from ._rays import reflection
from ._scope import uniform

_MOST_RADIANS = 2000  # across half the slab; the work grows as its cube
_NEWTON_STEPS = 6


def _galerkin_roots(contrast: float, a_ratio: float, l: int, odd: bool, radians: float) -> np.ndarray:
    """κR from the weak form in Legendre polynomials, a quadratic eigenproblem that misses no root."""
    degree = np.arange(odd, int(1.15 * radians) + 48, 2)
    at_surface, lower = np.sqrt(2 * degree + 1), np.minimum.outer(degree, degree)
    surface, unit = np.outer(at_surface, at_surface), np.eye(len(degree))
    stiffness = surface * lower * (lower + 1) / 2 - (contrast**2 - 1) * l**2 * unit
    companion = np.block([[0 * unit, unit], [-stiffness / contrast**2, -a_ratio * surface / contrast**2]])
    return 1j * np.linalg.eigvals(companion)


def _newton_step(kappa: np.ndarray, contrast: float, a_ratio: float, l: int, odd: bool) -> np.ndarray:
    q = np.sqrt(contrast**2 * kappa**2 + (contrast**2 - 1) * l**2)
    q_slope, tangent = contrast**2 * kappa / q, np.tan(q)
    # The secular function and its derivative, both over cos q.
    if odd:
        value = 1 - 1j * a_ratio * kappa * tangent / q
        slope = -tangent * q_slope - 1j * a_ratio * (tangent + kappa * q_slope * (1 - tangent / q)) / q
    else:
        value = q * tangent + 1j * a_ratio * kappa
        slope = (tangent + q) * q_slope + 1j * a_ratio * (1 - kappa * tangent * q_slope)
    return value / slope


def slab_modes(sphere: Sphere, l: int, pol: str, parity: str, kmax: float) -> np.ndarray:
    """The exact vacuum wavenumbers, |k| < kmax, of a slab of the sphere's material, 2R thick, at p = l/R.

        exp(2iqR) = ±(q + mκ)/(q − mκ),   q² = n²k² − p²,   κ² = n_b²k² − p²,

    where m is μ in TE and ε/ε_b in TM. `parity` is "even" (+) or "odd" (−): that of the electric field in
    TE and of the magnetic one in TM. The guided modes come first, with a real k, then the Fabry–Pérot
    ones. The anti-guided modes, which neither radiate nor decay with distance, are left out.
    """
    ball, l = uniform(sphere, pol, "the slab"), angular_momentum(l)
    odd, kmax = one_of("parity", parity, ("even", "odd")) == "odd", real_number("kmax", kmax, positive=True)
    reach, contrast = kmax * ball.radius * ball.index_outside, ball.index_inside / ball.index_outside
    if (radians := math.hypot(contrast * reach, l)) > _MOST_RADIANS:
        raise ValueError(
            f"at l = {l} and kmax = {kmax:g} the phase across half the slab is {radians:.3g} radians, past the "
            f"limit of {_MOST_RADIANS}"
        )
    shape = (contrast, ball.a_ratio, l, odd)
    seeds = _galerkin_roots(*shape, radians)
    seeds = seeds[(seeds.real > 0) | ((seeds.real == 0) & (seeds.imag > 0))]
    kappa = seeds = seeds[np.abs(seeds**2 + l**2) < (1.001 * reach) ** 2]
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            kappa = kappa - _newton_step(kappa, *shape)
        # An artefact of the truncation is no root, so Newton's method runs away from it.
        genuine = np.abs(kappa - seeds) * contrast < 0.1
    kappa = np.where(seeds.real == 0, 1j * kappa.imag, kappa)[genuine]
    k = np.sqrt(kappa**2 + l**2) / (ball.radius * ball.index_outside)
    return np.sort_complex(k[np.abs(k) < kmax])


def slab_linewidth(sphere: Sphere, l: int, pol: str, k: ArrayLike) -> np.ndarray:
    """The ray estimate of the linewidth −2 Im k of `slab_modes`, at real k: Im k = ln|r| cos θ / (2 R n).

    r is Fresnel's coefficient at sin θ = l/(n k R). The result is NaN below the critical wavenumber.
    """
    ball = uniform(sphere, pol, "the slab")
    log_r, cosine = reflection(ball, l, k)
    return -log_r * cosine / (ball.radius * ball.index_inside)
