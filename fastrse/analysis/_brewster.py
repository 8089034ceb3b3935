"""Brewster's angle, at which the surface stops reflecting TM light, and the mode that it leaves."""

import math

import numpy as np

from .._checks import angular_momentum
from .._radial.medium import Medium
from .._spectrum.spectrum import Spectrum
from .._sphere.layers import Sphere
from ._scope import dielectric, require_nonmagnetic, require_partners, single_l, transparent

_LOWEST = 0.8  # of the critical wavenumber; at an infinite index and l = 1 the mode is at 0.87
_FARTHEST = 1.5  # of the ray estimate; peaks beyond are interference between layers
_SHALLOW = 1.2  # of l^(1/3): the last zero of H′ lies 0.7 deep, and the one before it 2.2


def _ray_estimate(medium: Medium, l: int) -> float:
    require_nonmagnetic(medium.sphere, "Brewster's angle")
    surface = abs(medium.sphere.eps(medium.radius))
    return l / medium.radius * math.sqrt(1 / surface + 1 / abs(medium.sphere.background_eps))


def brewster_wavenumber(sphere: Sphere, l: int) -> float:
    """k_b = (l/R) √(1/n² + 1/n_b²), with n the index just inside the surface.

    Where ε meets the background continuously this is the limit of a weak step, √2 l/(n_b R), and only a
    guide: at l = 20 the linear profile's peak lies 1% below it, and the quadratic one's 8% above.

    >>> from fastrse import spheres
    >>> round(brewster_wavenumber(spheres.homogeneous(4), l=20), 4)
    22.3607
    """
    return _ray_estimate(transparent(sphere, "TM", "the Brewster wavenumber"), angular_momentum(l))


def brewster_mode(tm: Spectrum, te: Spectrum | None = None) -> Spectrum:
    """The TM mode at the Brewster peak, as a spectrum of one mode.

    From `tm` alone it is the deepest local maximum of −Im k. With `te` it is the one of
    Im k_TE − Im k_TM, to the TE mode nearest in Re k, which exists even where the linewidth only grows.
    The search runs from 0.8 times `critical_wavenumber` to 1.5 times `brewster_wavenumber`.

    >>> from fastrse import resonances, spheres
    >>> print(f"{brewster_mode(resonances(spheres.homogeneous(4), 20, 'TM', 40)).k[0]:.3f}")
    22.932-1.155j
    """
    l, medium = single_l("tm", tm, "TM"), dielectric(tm.sphere, "TM", "the Brewster mode")
    # At a high index the Brewster mode becomes the end of the leaky arc.
    shallow = -tm.k.imag * medium.radius * abs(medium.index_outside) < _SHALLOW * (l + 0.5) ** (1 / 3)
    modes = tm[tm.trusted & (shallow | (tm.family != "leaky"))]
    modes = modes[modes.k.real.argsort()]
    height = -modes.k.imag
    if te is not None:
        require_partners(te, tm)
        partners = te.k[np.isin(te.family, ("WG", "FP"))]
        if len(partners) < 2:
            raise ValueError("te must hold the modes around the Brewster peak: widen its window")
        covered = (modes.k.real >= partners.real.min()) & (modes.k.real <= partners.real.max())
        modes = modes[covered]
        height = partners[np.abs(modes.k.real[:, None] - partners.real).argmin(axis=1)].imag - modes.k.imag

    peaks = 1 + np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:]))
    estimate = _ray_estimate(medium, l)
    lowest = _LOWEST * l / (medium.radius * abs(medium.index_outside))
    peaks = peaks[(modes.k.real[peaks] > lowest) & (modes.k.real[peaks] < _FARTHEST * estimate)]
    if not len(peaks):
        mend = "" if te is not None else ", or give te to compare the linewidths with"
        raise ValueError(
            f"the TM linewidths have no Brewster peak: widen the window around k = {estimate:.4g}{mend}"
        )
    return modes[peaks[height[peaks].argmax()]]
