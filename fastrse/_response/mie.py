"""Mie's series for a plane wave: efficiencies, coefficients and the amplitudes against angle."""

from typing import NamedTuple

import numpy as np

from fastrse_kernels.harmonics import angular_functions
from fastrse_kernels.pack import LANES
from fastrse_kernels.response import sum_mie_series
from fastrse_kernels.waves import Legs

from .._radial.waves import PartialWaves
from .sweep import terms_for

EFFICIENCIES = ("Qext", "Qsca", "Qabs", "Qback", "g")
_TABLE_SIZE = 2**20  # angles times l at once


class Series(NamedTuple):
    """The efficiencies are over πR², with R the sphere's own radius."""

    efficiencies: np.ndarray  # in the order of EFFICIENCIES, by k
    coefficients: np.ndarray  # b and a, by l and k
    shares: np.ndarray  # of extinction, scattering and absorption, by polarisation, l and k


def terms_at(waves: PartialWaves) -> np.ndarray:
    """For each pack of k."""
    sizes = np.abs(waves.index_outside * waves.k)
    return terms_for(np.maximum.reduceat(sizes, np.arange(0, len(sizes), LANES)))


def mie_series(waves: PartialWaves, with_each: bool, start: tuple[Legs, np.ndarray] | None = None) -> Series:
    """The coefficients and shares are empty unless `with_each`. `start` replaces `waves.to_surface`."""
    terms, count = terms_at(waves), len(waves.k)
    legs, surface = start or waves.to_surface(int(terms.max()))
    sums, each = np.zeros((6, count), complex), np.zeros((terms.max() * with_each, 4, count), complex)
    if not waves.medium.is_empty:
        sum_mie_series(legs, waves.media, waves.k, terms, surface, sums, each)

    index, x = waves.index_outside, waves.index_outside * waves.k
    area = 2 * (waves.radius / waves.sphere.radius) ** 2
    per_power = area / np.abs(x) ** 2
    per_flux = per_power / x.real * np.array([np.ones(len(index)), np.abs(index) ** 2])

    def extinction(forward: np.ndarray, scattered: np.ndarray, absorbed: np.ndarray) -> np.ndarray:
        if not index.imag.any():
            return scattered + absorbed
        return np.where(index.imag == 0, scattered + absorbed, area * (forward / x).real / x.real)

    forward, power, backward, cosine = sums[:4]
    scattered, absorbed = per_power * power.real, (per_flux * sums[4:].real).sum(axis=0) + 0.0
    g = np.divide(2 * cosine.real, power.real, out=np.zeros(count), where=power.real > 0)
    efficiencies = (
        extinction(forward, scattered, absorbed),
        scattered,
        absorbed,
        per_power / 2 * np.abs(backward) ** 2,
        g,
    )

    if not with_each:
        return Series(np.array(efficiencies), each, each)
    weights, each = 2 * np.arange(len(each))[:, None] + 3, each.transpose(1, 0, 2)
    scattered = per_power * weights * np.abs(each[:2]) ** 2
    absorbed = per_flux[:, None] * weights * each[2:].real + 0.0
    shares = extinction(weights * each[:2], scattered, absorbed), scattered, absorbed
    return Series(np.array(efficiencies), each[:2], np.array(shares))


def angular_table(cosines: np.ndarray, terms: int) -> np.ndarray:
    """π_l and τ_l times (2l + 1)/(l(l + 1)), by l and angle."""
    table, l = np.empty((2, terms, len(cosines))), np.arange(1.0, terms + 1)[:, None]
    angular_functions(np.ascontiguousarray(cosines), table)
    table *= (2 * l + 1) / (l * (l + 1))
    return table


def amplitudes(coefficients: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """S1 and S2, by k and angle."""
    _, terms, count = coefficients.shape
    result, at_once = np.empty((2, count, len(degrees)), complex), max(_TABLE_SIZE // terms, 1)
    b, a = (np.ascontiguousarray(each).view(float) for each in coefficients)
    for first in range(0, len(degrees), at_once):
        part = slice(first, first + at_once)
        pi, tau = angular_table(np.cos(np.radians(degrees[part])), terms).transpose(0, 2, 1)
        result[0, :, part] = (pi @ a + tau @ b).view(complex).T
        result[1, :, part] = (tau @ a + pi @ b).view(complex).T
    return result
