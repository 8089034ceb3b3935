"""Integrals of the squared fields of some modes, all in the medium's units.

Over a thick uniform layer they are Lommel's, and need only the fields on its faces. Elsewhere they are Gauss sums.
"""

from typing import NamedTuple

import numpy as np

from .medium import Medium
from .profiles import exact_fields
from .quadrature import panels
from .riccati import Scaled
from .stages import laid, span_of

_THICK = 30.0  # radians
_NODES = 10


class Integrals(NamedTuple):
    """A row for each mode, and a column for each node and each thick layer. The true values are 2**exponent times."""

    x: np.ndarray  # a radius within each
    of_u: np.ndarray  # ∫ |u|²
    of_v: np.ndarray  # ∫ |v|² + l(l+1) |u/(a r)|²
    centrifugal: np.ndarray  # ∫ u²/(a r²); in a thick layer, only as ray optics weights it
    exponent: np.ndarray


def lommel(
    u: np.ndarray, slope: np.ndarray, other: Scaled, squared: np.ndarray, l: np.ndarray, x: np.ndarray
) -> np.ndarray:
    """An antiderivative of u times another solution, in a uniform medium with q² = `squared`."""
    product = x * slope * other.slope + (x * squared - l * (l + 1) / x) * u * other.value
    return (product - (u * other.slope + slope * other.value) / 2) / (2 * squared)


def _over_layers(
    medium: Medium, l: np.ndarray, k: np.ndarray, faces: np.ndarray, fields: Scaled
) -> Integrals:
    """`faces` has the inner radii over the outer ones, and the fields there have the axes (face, mode, layer)."""
    middles, x, common = faces.mean(axis=0), faces[:, None], fields.exponent.max(axis=0)
    a, b = medium.coefficients(k / medium.radius, middles * medium.radius)
    u, v = (part * np.exp2(fields.exponent - common) for part in fields[:2])
    l, slope, squared = l[:, None], a * v, k[:, None] ** 2 * a * b

    def across(values: np.ndarray) -> np.ndarray:
        return values[1] - values[0]

    # The flux gives ∫|u|² exactly, but cancels as q² turns real. Then u* solves the same equation as u.
    nearly = across(
        lommel(u, slope, Scaled(u.conj(), slope.conj(), common), squared.real + 1e-300, l, x)
    ).real
    is_complex = np.abs(squared.imag * nearly) > 1e-8 * np.abs(u * slope).sum(axis=0)
    of_u = np.divide(-across((u.conj() * slope).imag), squared.imag, out=nearly, where=is_complex)
    of_v = ((across(u.conj() * v) + squared / a * of_u) / a.conj()).real

    z, order = np.abs(squared) ** 0.5 * x, l + 0.5
    angles = np.arccos(order / np.maximum(z, order))
    is_bright = (across(angles) > 1e-3) & (squared.real > 0)
    mean = np.where(np.abs(u[1]) >= np.abs(u[0]), x[1], x[0]) ** -2.0
    np.divide(np.abs(squared) * across(angles), order**2 * across(np.tan(angles)), out=mean, where=is_bright)
    whole = across(lommel(u, slope, Scaled(u, slope, common), squared, l, x))
    return Integrals(middles, of_u, of_v, whole * mean / a, 2 * common)


def integrals(medium: Medium, l: np.ndarray, k: np.ndarray) -> tuple[Integrals, Scaled]:
    """Those inside the sphere, for a block of l; and the fields at its surface."""
    sizes = np.abs(medium.indices) * np.abs(k).min()
    is_thick = (
        medium.is_uniform
        & (sizes * np.diff(medium.edges) > _THICK)
        & (sizes * medium.edges[1:] > l.max() / 10)
    )
    edges, is_layer, _ = laid(medium, span_of(l), float(np.abs(k).max()), 1.0, np.where(is_thick, 0, np.inf))
    x, weights = panels(edges[:-1][~is_layer], edges[1:][~is_layer], _NODES)
    faces = np.array((edges[:-1][is_layer], edges[1:][is_layer]))
    stops = np.unique(np.concatenate((x, faces.ravel(), [1.0])))
    fields = exact_fields(medium, l, k, stops)

    def at(radii: np.ndarray) -> Scaled:
        return Scaled(*(np.moveaxis(part[:, stops.searchsorted(radii)], 0, -2) for part in fields))

    (u, v, exponent), a = at(x), medium.coefficients(k / medium.radius, x * medium.radius)[0]
    of_v = np.abs(v) ** 2 + (l * (l + 1))[:, None] * np.abs(u / (a * x)) ** 2
    at_nodes = Integrals(
        x, np.abs(u) ** 2 * weights, of_v * weights, (u / x) ** 2 / a * weights, 2 * exponent
    )
    parts = zip(at_nodes, _over_layers(medium, l, k, faces, at(faces)), strict=True)
    return Integrals(*(np.concatenate(pair, axis=-1) for pair in parts)), Scaled(
        *(part[:, -1] for part in fields)
    )
