"""First-order shifts of k from the normalised fields: dk = −k ∫ (Δb u² + Δa (𝓚² + 𝓝²)) dr."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import radii, whole_number
from .._radial.losses import shift_with_index
from .._radial.quadrature import mode_quadrature
from .._radial.support import data_doubts
from .._sphere.fitting import resolve
from .._sphere.layers import checked_value, structure_of
from .._sphere.piecewise import Piecewise
from .fields import Channel, channels

if TYPE_CHECKING:
    from .spectrum import Spectrum

_FARTHEST = 100  # radii of the sphere, for a change outside it


def to_permittivity(spectrum: "Spectrum", delta_eps: Any, between: tuple[float, float] | None) -> np.ndarray:
    bounds = radii("between", (0, spectrum.sphere.radius) if between is None else between)
    if bounds.shape != (2,) or not bounds[0] < bounds[1] <= _FARTHEST * spectrum.sphere.radius:
        raise ValueError(f"between must be two increasing radii, up to {_FARTHEST} times the sphere's radius")
    value: Any = checked_value("delta_eps", delta_eps)
    change = (
        resolve(value, "delta_eps", *bounds)
        if callable(value)
        else Piecewise.constant(complex(value), *bounds)
    )
    surface = spectrum.sphere.edges
    edges = np.union1d(change.edges, surface[(surface > bounds[0]) & (surface < bounds[1])])
    shifts = np.empty(len(spectrum), complex)
    for channel in channels(spectrum):
        r, weights = mode_quadrature(channel.medium, channel.l, channel.k * channel.medium.radius, edges)
        scalar, tangential, radial = channel.components(r)
        squared = scalar**2 if channel.medium.pol == "TE" else tangential**2 + radial**2
        shifts[channel.modes] = -channel.k * (squared @ (weights * change(r)))
    return shifts


def sliver_shift(channel: Channel, radius: float, new: tuple[Any, ...], old: tuple[Any, ...]) -> np.ndarray:
    """dk per thickness of a sliver whose (a, b) go from old to new. It sees the continuous u, 𝓚 and a𝓝."""
    (u, v), k = (part[:, 0] for part in channel.u_and_v(np.array([radius]))), channel.k
    centrifugal = channel.l * (channel.l + 1) * (u / radius) ** 2 * (1 / old[0] - 1 / new[0])
    return -k * (new[1] - old[1]) * u**2 - ((new[0] - old[0]) * v**2 + centrifugal) / k


def _conductor_shift(channel: Channel, radius: float, old: tuple[Any, ...]) -> np.ndarray:
    """The same for a sliver of perfect conductor, which takes the field's energy out of it (Slater's rule)."""
    (u, v), k, (a, b) = (part[:, 0] for part in channel.u_and_v(np.array([radius]))), channel.k, old
    return k * b * u**2 + (a * v**2 - channel.l * (channel.l + 1) * (u / radius) ** 2 / a) / k


def to_interface(spectrum: "Spectrum", layer: int) -> np.ndarray:
    layers = spectrum.sphere.layers
    r = np.array([layers[whole_number("layer", layer, -len(layers), len(layers) - 1)].radius])
    shifts = np.empty(len(spectrum), complex)
    for channel in channels(spectrum):
        piece = channel.medium.a.piece_at(r)
        inside, outside = (
            tuple(part[:, 0] for part in channel.medium.coefficients(channel.k, r, each))
            for each in (piece, piece + 1)
        )
        if r[0] == structure_of(spectrum.sphere).perfect_core:
            shifts[channel.modes] = _conductor_shift(channel, r[0], outside)
        else:
            shifts[channel.modes] = sliver_shift(channel, r[0], inside, outside)
    return shifts


def to_background(spectrum: "Spectrum") -> np.ndarray:
    radius = spectrum.sphere.radius
    shifts = np.empty(len(spectrum), complex)
    for channel in channels(spectrum):
        u, v = (part[:, 0] for part in channel.u_and_v(np.array([radius])))
        shifts[channel.modes] = shift_with_index(channel.medium, channel.l, channel.k, radius, u, v)
    return shifts


def to_scatter(spectrum: "Spectrum") -> np.ndarray:
    """How far the scatter of the materials' tables leaves each k in doubt."""
    dispersion, doubts = structure_of(spectrum.sphere).dispersion, np.zeros(len(spectrum))
    for channel in () if dispersion is None or dispersion.is_analytic else channels(spectrum):
        doubts[channel.modes] = data_doubts(channel.medium, channel.l, channel.k)[0]
    return doubts
