"""Where a mode's energy goes. Each share of −Im k comes from the normalised field, in the medium's units."""

from typing import Any

import numpy as np

from .dispersive import equation_around
from .equation import RadialEquation
from .medium import Medium
from .quadrature import panels
from .riccati import riccati_h
from .stages import resolving_edges

Terms = tuple[np.ndarray, np.ndarray]  # mantissas and binary exponents, one row a mode


def shift_with_index(
    medium: Medium, l: Any, k: np.ndarray, r: float, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """dk/dn for the background beyond r, from the normalised field there, all in true units.

    It is −u² δ(v/u)/k, where v/u = (n k/a) H′/H, and a is 1 in TE and n² in TM.
    """
    index, a, _ = medium.outside(k)
    potential, sign = l * (l + 1) / r**2 - (index * k) ** 2, 1 if medium.pol == "TE" else -1
    return -(sign * u * v + r * (potential * u**2 / a - a * v**2)) / (index * k)


def through_surface(equation: RadialEquation, k: np.ndarray, l: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log₂ of the share that radiates; and the sign and log₂ of what the background's loss adds to that."""
    medium, field = equation.medium, equation.match(k, np.array([len(equation.edges) - 1]), l)
    (u, v, exponent), radius = (part[:, 0] for part in field[1:]), medium.radius
    index = medium.outside(k.real / radius + 0j)[0]
    outgoing = riccati_h(l, index.real * k.real)
    flux = index.real ** (1 if medium.pol == "TE" else -1) * np.abs(u / outgoing.value) ** 2
    added = (
        -index.imag
        * radius
        * shift_with_index(medium, l, k / radius, radius, u / radius**0.5, v / radius**1.5).real
    )
    with np.errstate(divide="ignore"):
        return (
            np.log2(flux) + 2 * (exponent - outgoing.exponent),
            np.stack((np.sign(added), np.log2(np.abs(added)) + 2 * exponent)),
        )


def absorbed_inside(medium: Medium, l: int, k: np.ndarray) -> Terms:
    """On quadrature nodes. The loss is that at Re k, since Im ε at a complex k holds stored energy too."""
    edges = resolving_edges(medium, l, k, 1.0)
    x, weights = panels(edges[:-1], edges[1:], 10)
    equation = equation_around(medium, l, k, stops=x)
    field = equation.match(k, equation.edges.searchsorted(x))
    u, v, real_k = np.abs(field.u) ** 2, np.abs(field.v) ** 2, k.real[:, None]
    a, b = medium.coefficients(k.real / medium.radius + 0j, x * medium.radius)
    at_mode = medium.coefficients(k / medium.radius, x * medium.radius)[0]
    density = real_k * b.imag * u + a.imag * (v + l * (l + 1) * u / np.abs(at_mode * x) ** 2) / real_k
    return density * weights, np.where(density == 0, -np.inf, 2 * field.exponent)


def summed(mantissas: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """The sign and the log₂ of each row's sum, as two rows."""
    common = np.maximum(exponents.max(axis=1, keepdims=True), -1e300)
    total = (mantissas * np.exp2(exponents - common)).sum(axis=1)
    with np.errstate(divide="ignore"):
        return np.stack((np.sign(total), np.log2(np.abs(total)) + common[:, 0]))


def decay_rates(equation: RadialEquation, k: np.ndarray, l: np.ndarray) -> Terms:
    """Two columns: what radiates, and what is absorbed. They add up to −Im k, to a share of about 1/Q."""
    radiated, absorbed = through_surface(equation, k, l)
    for each in () if equation.medium.is_lossless else np.unique(l).tolist():
        own = l == each
        inside = absorbed_inside(equation.medium, each, k[own])
        absorbed[:, own] = summed(*map(np.column_stack, zip(inside, absorbed[:, own], strict=True)))
    return np.column_stack((np.ones(len(k)), absorbed[0])), np.column_stack((radiated, absorbed[1]))
