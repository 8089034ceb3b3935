"""Quadrature nodes for the overlap integrals, with the perturbation folded into the weights."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from fastrse_kernels.chebyshev import ROUNDING

from .._radial.quadrature import gauss_rule, panels
from .._sphere.layers import Sphere, structure_of
from .._sphere.piecewise import Piecewise, points_in
from .basis import Basis

# A panel of 256 nodes interpolates a wave of 360 radians to rounding.
_GRID_NODES, _GRID_PHASE = 256, 360.0


class Nodes(NamedTuple):
    """Radii, and weights times Δb, Δa and a₀ Δa/a: for the scalar, tangential and radial components."""

    r: np.ndarray
    scalar: np.ndarray
    tangential: np.ndarray
    radial: np.ndarray
    length: float  # of the range that the nodes cover


def _reciprocal_degrees(a: Piecewise, pieces: np.ndarray) -> tuple[np.ndarray, ...]:
    """The pieces, halved where need be, as (piece, low, high, the degree that resolves 1/a)."""
    low, high, done = a.edges[pieces], a.edges[pieces + 1], []
    count = 32
    while len(pieces):
        x = np.cos(np.pi * (np.arange(count) + 0.5) / count)
        values = 1 / a.on_pieces(pieces[:, None], points_in(low, high, x))
        peak = np.abs(values).max(axis=1)
        noise = a.errors[pieces] + 4 * ROUNDING * np.abs(a.series[pieces]).sum(axis=1)
        series = np.fft.fft(np.hstack((values, values[:, ::-1])))[:, :count] / count  # a cosine transform
        large = np.abs(series) > (1e-14 * peak + noise * peak**2)[:, None]
        degrees = (large * np.arange(count)).max(axis=1)
        resolved = (degrees < count - 4) | (high - low < 1e-12 * high)
        done.append((pieces[resolved], low[resolved], high[resolved], degrees[resolved]))
        pieces, low, high = pieces[~resolved], low[~resolved], high[~resolved]
        if count < 512:
            count *= 4
        else:
            middle = (low + high) / 2
            pieces, low, high = np.tile(pieces, 2), np.append(low, middle), np.append(middle, high)
    return tuple(map(np.concatenate, zip(*done, strict=True)))


def _on_even_grid(fine: Nodes, panel_count: int) -> Nodes:
    """Move the weights to even panels on which products of basis functions are polynomials, to rounding."""
    edges = np.linspace(0, 1, panel_count + 1)
    x, rule = gauss_rule(_GRID_NODES)
    to_weights = rule[:, None] * legendre.legvander(x, _GRID_NODES - 1) * (np.arange(_GRID_NODES) + 0.5)
    weights = np.stack(fine[1:4], axis=1)
    moments = np.zeros((panel_count, _GRID_NODES, 3), weights.dtype)
    panel, local = np.divmod(fine.r.clip(max=1 - ROUNDING) * panel_count, 1)
    for index in range(panel_count):
        (inside,) = (panel == index).nonzero()
        for part in np.array_split(inside, 1 + len(inside) // 8192):
            moments[index] += legendre.legvander(2 * local[part] - 1, _GRID_NODES - 1).T @ weights[part]
    scalar, tangential, radial = (to_weights @ moments).reshape(-1, 3).T
    return Nodes(panels(edges[:-1], edges[1:], _GRID_NODES)[0], scalar, tangential, radial, 1.0)


def perturbation_nodes(sphere: Sphere, basis: Basis, bandwidth: float) -> Nodes:
    """Panels that end at every jump and kink, for basis functions of up to `bandwidth` radians."""
    structure = structure_of(sphere)
    profiles = [(structure.eps, structure.background_eps), (structure.mu, 1.0)]
    (a, a_unit), (b, b_unit) = profiles if basis.pol == "TM" else profiles[::-1]
    changes_a, changes_b = (
        profile.series[:, 1:].any(axis=1) | (profile.series[:, 0] / unit != constant)
        for profile, unit, constant in ((a, a_unit, basis.a), (b, b_unit, basis.b))
    )
    if not (changes_a | changes_b).any():
        return Nodes(np.empty(0), np.empty(0), np.empty(0), np.empty(0), 0.0)
    pieces, low, high, degrees = _reciprocal_degrees(a, np.flatnonzero(changes_a | changes_b))
    low, high = low / sphere.radius, high / sphere.radius
    for profile in (a, b):
        degrees = np.maximum(
            degrees, ((profile.series != 0) * np.arange(profile.series.shape[1])).max(axis=1)[pieces]
        )
    phases = bandwidth * (high - low)
    # Rounding up lets similar profiles share their nodes, and with them the tabulated basis.
    degrees = np.where(phases > 100, 96 * (1 + degrees // 96), degrees)
    counts = np.ceil((phases + 11.5 * np.cbrt(phases) + degrees) / 2).astype(int) + 3

    groups = [(counts == count, int(count)) for count in np.unique(counts)]
    r, weights = np.concatenate([panels(low[group], high[group], count) for group, count in groups], axis=1)
    owners = np.concatenate([np.repeat(pieces[group], count) for group, count in groups])
    a_values, b_values = (
        a.on_pieces(owners, r * sphere.radius) / a_unit,
        b.on_pieces(owners, r * sphere.radius) / b_unit,
    )
    if not (a_values.imag.any() or b_values.imag.any()):
        a_values, b_values = a_values.real, b_values.real
    tangential = weights * (a_values - basis.a) * changes_a[owners]
    scalar = weights * (b_values - basis.b) * changes_b[owners]
    nodes = Nodes(r, scalar, tangential, tangential * basis.a / a_values, float((high - low).sum()))
    panel_count = 1 + int(2 * bandwidth / _GRID_PHASE)
    return _on_even_grid(nodes, panel_count) if len(r) > panel_count * _GRID_NODES else nodes
