"""Where a mode's field is: its peak, the mode volume there, and the radii worth showing."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._radial.quadrature import mode_quadrature
from .fields import Channel, channels, mode_volume

if TYPE_CHECKING:
    from .spectrum import Spectrum

_ZOOMS, _ZOOM_POINTS = 6, 17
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


def _energy_density(channel: Channel, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The largest ε|E|² at each radius for m = l, and whether that is at the pole, as it can be only for l = 1."""
    (radial, tangential), l = electric_parts(channel, r), channel.l
    equator, pole = radial + tangential * l / (l + 1), tangential * (l == 1)
    eps = channel.medium.coefficients(channel.k, r)[channel.medium.pol == "TE"]
    return np.abs(eps) * (eps.real > 0) * np.maximum(equator, pole), pole > equator


def _peaks(channel: Channel) -> np.ndarray:
    """The point of each mode, as (x, y, z)."""
    r = _inner_radii(channel)
    rows, density = np.arange(len(channel.modes)), _energy_density(channel, r)[0]
    grids = np.broadcast_to(r, density.shape)
    for _ in range(_ZOOMS):
        best = density.argmax(axis=1)
        low, middle, high = (grids[rows, (best + side).clip(0, grids.shape[1] - 1)] for side in (-1, 0, 1))
        halves = np.linspace((low, middle), (middle, high), _ZOOM_POINTS // 2 + 1, axis=2)
        grids = np.concatenate((halves[0, :, :-1], halves[1]), axis=1)
        density, at_pole = (
            each.reshape(-1, *grids.shape)[rows, rows] for each in _energy_density(channel, grids.ravel())
        )
    best = rows, density.argmax(axis=1)
    return grids[best][:, None] * np.where(at_pole[best][:, None], (0, 0, 1), (1, 0, 0))


def volume_at_peak(spectrum: "Spectrum", direction: ArrayLike | None) -> np.ndarray:
    volumes = np.empty(len(spectrum), complex)
    for whole in channels(spectrum):
        for first in range(0, len(whole.modes), 16):  # each is evaluated at the radii of all
            channel = whole._replace(modes=whole.modes[first : first + 16])
            at_each = mode_volume(spectrum[channel.modes], _peaks(channel), channel.l, direction)
            volumes[channel.modes] = at_each.diagonal()
    return volumes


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
