"""Q split into radiation and absorption, by the powers that the mode's field loses to each."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._radial.losses import decay_rates
from .._sphere.layers import structure_of
from .fields import Channel, for_each_channel

if TYPE_CHECKING:
    from .spectrum import Spectrum


def partial_qualities(spectrum: "Spectrum") -> np.ndarray:
    """Two rows, whose inverses add up to 1/Q."""
    if structure_of(spectrum.sphere).is_lossless:
        return np.stack((spectrum.Q, np.where(np.isnan(spectrum.Q), np.nan, np.inf)))
    result, (known,) = np.full((2, len(spectrum)), np.nan), np.isfinite(spectrum.log10_Q).nonzero()
    modes = spectrum[known]

    def rates(channel: Channel) -> np.ndarray:
        k = channel.k * channel.medium.radius
        signs, logarithms = decay_rates(channel.medium, channel.l, k)
        return np.stack((signs, logarithms + 1 - np.log2(k.real)[:, None]), axis=1)  # now those of 1/Q

    with np.errstate(all="ignore"):
        signs, logarithms = for_each_channel(modes, rates, 2, 2).real.transpose(1, 0, 2)
        common = logarithms.max(axis=1)
        shares = np.exp2(logarithms - common[:, None])
        # What the two miss of the exact 1/Q goes to each by its size, which holds with gain too.
        exact = np.copysign(np.exp2(-modes.log10_Q / math.log10(2) - common), -modes.k.imag)
        factors = signs + ((exact - (signs * shares).sum(axis=1)) / shares.sum(axis=1))[:, None]
        result[:, known] = np.where(signs, np.exp2(-logarithms) / factors, np.inf).T
    return result
