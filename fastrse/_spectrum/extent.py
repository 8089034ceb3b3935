"""Where a mode's field is: its peak, the mode volume there, and the radii worth showing."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fastrse_kernels.peaks import Peaks, locate_peaks

from .._radial.quadrature import mode_quadrature
from .._radial.stages import resolving_edges, span_of
from .fields import Channel, channels, for_each_channel, unit_dipole, volume_from

if TYPE_CHECKING:
    from .spectrum import Spectrum

_VISIBLE = 1e-4  # of the peak of |E|²


def _inner_radii(channel: Channel) -> np.ndarray:
    """Radii that resolve the fields, with both sides of every edge and the outer side of the surface."""
    medium = channel.medium
    edges = medium.a.edges[: len(medium.edges)]
    nodes = mode_quadrature(medium, channel.l, channel.k * medium.radius, edges)[0]
    return np.unique(np.concatenate((nodes, edges[1:], np.nextafter(edges[1:], np.inf), [1e-9 * edges[1]])))


def electric_parts(channel: Channel, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The squares of the radial and of the tangential part of E, summed over all directions. One row a mode."""
    scalar, tangential, radial = (np.abs(part / r) ** 2 for part in channel.components(r))
    return (0 * scalar, scalar) if channel.medium.pol == "TE" else (radial, tangential)


def _peaks(channel: Channel) -> Peaks:
    medium, structure, count = channel.medium, channel.medium.structure, len(channel.modes)
    r = resolving_edges(medium, span_of(channel.l), channel.k * medium.radius, 1.0) * medium.radius
    r = np.append(r, r[-1] * (1 + 1e-12))  # for the outer side of the surface
    pieces, values = (
        structure.eps.edges[1:].searchsorted((r[1:] + r[:-1]) / 2),
        medium.dispersion.values(channel.k),
    )
    peaks = Peaks._make([*np.zeros((3, count), complex), np.zeros(count, bool)])
    u, v = channel.u_and_v(r)
    locate_peaks(
        structure.makeup, medium.pol == "TM", values.copy(), channel.l, channel.k, r, pieces, u, v, peaks
    )
    return peaks


def volume_at_peak(spectrum: "Spectrum", direction: ArrayLike | None) -> np.ndarray:
    """For m = l, the field on the equator at φ = 0 and on the axis follows from |Y_ll|² on the equator."""
    from scipy.special import poch

    x, y, z = (1, 1, 1) if direction is None else unit_dipole(direction) ** 2

    def volumes(channel: Channel) -> np.ndarray:
        (eps, radial, tangential, is_at_pole), l = _peaks(channel), channel.l
        equator = radial * x + tangential * l / (l + 1) * (z if channel.medium.pol == "TE" else y)
        product = np.where(is_at_pole, tangential * (x + y) / 2, equator)
        return volume_from(eps, product * poch(l + 1, 0.5) / (2 * np.pi**1.5))

    return for_each_channel(spectrum, volumes)


def occupied_range(spectrum: "Spectrum", visible: float = _VISIBLE) -> tuple[float, float]:
    """The radii between which |E|² of some mode is visible. Outside, that is as far as it falls."""
    low, high = spectrum.sphere.radius, 0.0
    for channel in channels(spectrum):
        inner, radius = _inner_radii(channel), channel.medium.radius
        r = np.append(
            inner, radius * (1 + np.geomspace(1e-6, 1, 120) / max(1, np.abs(channel.k.imag).max() * radius))
        )
        for squared in sum(electric_parts(channel, r)):  # type: ignore[union-attr]
            end = len(inner) + int(np.append(np.diff(squared[len(inner) :]) > 0, True).argmax())
            (shown,) = (squared[: end + 1] >= visible * squared[: len(inner)].max()).nonzero()
            low, high = min(low, r[max(shown[0] - 1, 0)]), max(high, r[min(shown[-1] + 1, end)])
    low = 0.0 if low < 0.4 * high else low
    return low, high + 0.1 * (high - low)
