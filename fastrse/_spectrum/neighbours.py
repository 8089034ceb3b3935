"""The free spectral range, from the exact modes of the same family at l − 1 and l + 1."""

from typing import TYPE_CHECKING

import numpy as np

from .._radial.dispersive import equation_around
from .._radial.medium import Medium
from .._radial.quadrature import mode_quadrature
from .._units import from_wavelength, needed_scale, to_wavelength
from .fields import Channel, channels

if TYPE_CHECKING:
    from .spectrum import Spectrum

_MOST_STEPS = 30


def _slopes(channel: Channel) -> np.ndarray:
    """dk/dl = (2l + 1)/k ∫ u²/(a r²) dr, as far out as the field decays."""
    medium, l, k = channel.medium, channel.l, channel.k
    outer = np.clip(l / (k.real.max() * abs(medium.index_outside) * medium.radius), 1.01, 1 + 8 / l**0.75)
    edges = np.append(medium.edges, outer) * medium.radius
    r, weights = mode_quadrature(medium, l, k * medium.radius, edges)
    scalar = channel.components(r).scalar
    return (2 * l + 1) / k * ((scalar**2 / medium.coefficients(k, r)[0]) @ (weights / r**2))


def _neighbours(channel: Channel, step: int, slopes: np.ndarray) -> np.ndarray:
    """Re k at l + step. NaN unless Newton's method reaches a mode of the same order, close to where it is expected."""
    sphere, l = channel.spectrum.sphere, channel.l + step
    guesses = channel.k + step * slopes
    if l < 1:
        return np.full(len(guesses), np.nan)
    medium = Medium(sphere, channel.medium.pol, guesses) if channel.medium.dispersion else channel.medium
    start, reach = guesses * medium.radius, 0.4 * np.abs(slopes) * medium.radius
    equation, k = equation_around(medium, l, start, spare=reach.max()), start
    for _ in range(_MOST_STEPS):
        matched = equation.match(k)
        is_near = np.abs(k + matched.correction - start) < reach
        k = np.where(is_near, k + matched.correction, k)
        is_root = np.abs(matched.correction) < 3 * matched.error + 1e-14 * np.abs(k)
        if (is_root | ~is_near).all():
            break
    is_own = is_root & is_near & (matched.summary[:, 2].real == channel.spectrum.radial_order[channel.modes])
    if medium.dispersion:
        shortest, longest = medium.dispersion.range
        is_own &= (k.real * shortest < 2 * np.pi * medium.radius) & (
            k.real * longest > 2 * np.pi * medium.radius
        )
    return np.where(is_own, k.real / medium.radius, np.nan)


def free_spectral_range(spectrum: "Spectrum", unit: str | None) -> np.ndarray:
    """The mean of the distances to both neighbours, or the one distance where the family ends."""
    if unit is not None:
        to_wavelength(1.0, unit)
        scale = needed_scale(f"a free spectral range in {unit}", spectrum.sphere.unit)
    k, (ordered,) = np.full((3, len(spectrum)), np.nan), spectrum.radial_order.nonzero()
    for channel in channels(spectrum[ordered]):
        slopes = _slopes(channel)
        k[:, ordered[channel.modes]] = (
            _neighbours(channel, -1, slopes),
            channel.k.real,
            _neighbours(channel, 1, slopes),
        )
    values = 2 * np.pi / k if unit is None else from_wavelength(2 * np.pi / k * scale, unit)
    below, above = np.abs(np.diff(values, axis=0))
    return np.where(np.isnan(below + above), np.fmax(below, above), (below + above) / 2)
