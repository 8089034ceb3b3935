"""Where a mode's energy goes. Each share of −Im k comes from the normalised field, in the medium's units."""

from typing import Any

import numpy as np

from .batch import blocks_of
from .integrals import integrals
from .medium import Medium
from .profiles import exact_fields
from .riccati import riccati_h


def shift_with_index(
    medium: Medium, l: Any, k: np.ndarray, r: float, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """dk/dn for the background beyond r, from the normalised field there, all in true units.

    It is −u² δ(v/u)/k, where v/u = (n k/a) H′/H, and a is 1 in TE and n² in TM.
    """
    index, a, _ = medium.outside(k)
    potential, sign = l * (l + 1) / r**2 - (index * k) ** 2, 1 if medium.pol == "TE" else -1
    return -(sign * u * v + r * (potential * u**2 / a - a * v**2)) / (index * k)


def summed(mantissas: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """The sign and the log₂ of each row's sum, as two rows."""
    common = np.maximum(exponents.max(axis=1, keepdims=True), -1e300)
    total = (mantissas * np.exp2(exponents - common)).sum(axis=1)
    with np.errstate(divide="ignore"):
        return np.stack((np.sign(total), np.log2(np.abs(total)) + common[:, 0]))


def _rates(medium: Medium, l: np.ndarray, k: np.ndarray) -> np.ndarray:
    radius, real_k = medium.radius, k.real[:, None]
    if medium.is_lossless:
        u, v, exponent = (part[:, 0] for part in exact_fields(medium, l, k, np.ones(1)))
        terms = exponents = np.empty((len(k), 0))
    else:
        inside, (u, v, exponent) = integrals(medium, l, k)
        # The loss is that at Re k, since Im ε at a complex k holds stored energy too.
        a, b = medium.coefficients(k.real / radius + 0j, inside.x * radius)
        terms, exponents = real_k * b.imag * inside.of_u + a.imag * inside.of_v / real_k, inside.exponent
    index = medium.outside(k.real / radius + 0j)[0]
    outgoing = riccati_h(l, index.real * k.real)
    flux = index.real ** (1 if medium.pol == "TE" else -1) * np.abs(u / outgoing.value) ** 2
    around = (
        -index.imag
        * radius
        * shift_with_index(medium, l, k / radius, radius, u / radius**0.5, v / radius**1.5).real
    )
    terms, exponents = np.column_stack((terms, around)), np.column_stack((exponents, 2 * exponent))
    with np.errstate(divide="ignore"):
        radiated = np.ones(len(k)), np.log2(flux) + 2 * (exponent - outgoing.exponent)
    return np.stack((radiated, summed(terms, np.where(terms == 0, -np.inf, exponents))), axis=2)


def decay_rates(medium: Medium, l: np.ndarray, k: np.ndarray) -> np.ndarray:
    """Signs and log₂, each with two columns: what radiates, and what is absorbed, in the background too.

    They add up to −Im k, to a share of about 1/Q.
    """
    rates = np.empty((2, len(k), 2))
    for block in blocks_of(l):
        rates[:, block] = _rates(medium.around(k[block] / medium.radius), l[block], k[block])
    return rates
