"""The free spectral range, from the exact modes of the same family at l − 1 and l + 1."""

from typing import TYPE_CHECKING

import numpy as np

from .._radial.batch import Modes, settled
from .._radial.integrals import integrals, lommel
from .._radial.riccati import Scaled, unscaled
from .._sphere.layers import dispersion_of
from .._units import from_wavelength, needed_scale, to_wavelength
from .fields import Channel, for_each_channel

if TYPE_CHECKING:
    from .spectrum import Spectrum


def _family(channel: Channel) -> np.ndarray:
    """k at l − 1, l and l + 1. NaN unless Newton's method reaches a mode of the same order where it is expected.

    That is by dk/dl = (2l + 1)/k ∫ u²/(a r²) dr.
    """
    medium, l, k = channel.medium, channel.l, channel.k * channel.medium.radius
    (inside, (u, v, exponent)), (index, a, _) = integrals(medium, l, k), medium.outside(channel.k)
    beyond = (
        -lommel(u, a * v, Scaled(u, a * v, exponent), (index * k) ** 2, l, np.ones(1)) / a * (l / (l + 2))
    )
    slopes = (
        (2 * l + 1)
        / k
        * (unscaled(inside.centrifugal, inside.exponent).sum(axis=1) + unscaled(beyond, 2 * exponent))
    )
    steps, family = np.array([-1, 0, 1]), np.full((len(k), 3), np.nan, complex)
    family[:, 1], (modes, sides) = k, ((l[:, None] + steps > 0) & (steps != 0)).nonzero()
    guesses = Modes.of(medium, l[modes] + steps[sides], k[modes] + steps[sides] * slopes[modes])
    found = settled(guesses, 0.4 * np.abs(slopes[modes]))
    family[modes, sides] = np.where(
        found.order == channel.spectrum.radial_order[channel.modes][modes], found.k, np.nan
    )
    return family / medium.radius


def free_spectral_range(spectrum: "Spectrum", unit: str | None) -> np.ndarray:
    """The mean of the distances to both neighbours, or the one distance where the family ends."""
    if unit is not None:
        to_wavelength(1.0, unit)
        scale = needed_scale(f"a free spectral range in {unit}", spectrum.sphere.unit)
    wavelengths, (ordered,) = np.full((3, len(spectrum)), np.nan), spectrum.radial_order.nonzero()
    wavelengths[:, ordered] = 2 * np.pi / for_each_channel(spectrum[ordered], _family, 3).real.T
    shortest, longest = dispersion_of(spectrum.sphere).range
    wavelengths[::2][(wavelengths[::2] < shortest) | (wavelengths[::2] > longest)] = np.nan
    values = wavelengths if unit is None else from_wavelength(wavelengths * scale, unit)
    below, above = np.abs(np.diff(values, axis=0))
    return np.where(np.isnan(below + above), np.fmax(below, above), (below + above) / 2)
