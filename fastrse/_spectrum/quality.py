"""Q split into radiation and absorption, by the powers that the mode's field loses to each."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._radial.dispersive import equation_around
from .._radial.losses import decay_rates
from .._sphere.layers import structure_of
from .fields import channels

if TYPE_CHECKING:
    from .spectrum import Spectrum


def partial_qualities(spectrum: "Spectrum") -> np.ndarray:
    """Two rows, whose inverses add up to 1/Q."""
    if structure_of(spectrum.sphere).is_lossless:
        return np.stack((spectrum.Q, np.where(np.isnan(spectrum.Q), np.nan, np.inf)))
    result, (known,) = np.full((2, len(spectrum)), np.nan), np.isfinite(spectrum.log10_Q).nonzero()
    for channel in channels(spectrum[known]):
        k, log2_Q = channel.k * channel.medium.radius, channel.spectrum.log10_Q[channel.modes] / math.log10(2)
        signs, logarithms = decay_rates(
            equation_around(channel.medium, channel.l, k), k, np.full(len(k), channel.l)
        )
        logarithms += 1 - np.log2(k.real)[:, None]  # now those of 1/Q
        common = logarithms.max(axis=1)
        shares = np.exp2(logarithms - common[:, None])
        # What the two miss of the exact 1/Q goes to each by its size, which holds with gain too.
        with np.errstate(all="ignore"):
            missed = np.copysign(np.exp2(-log2_Q - common), -k.imag) - (signs * shares).sum(axis=1)
            factors = signs + (missed / shares.sum(axis=1))[:, None]
            result[:, known[channel.modes]] = np.where(signs, np.exp2(-logarithms) / factors, np.inf).T
    return result
