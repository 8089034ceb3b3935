"""The normalised radial functions (u, v) of known modes, at any radii."""

from collections.abc import Callable

import numpy as np

from .equation import Case, RadialEquation
from .medium import Medium
from .riccati import Scaled, riccati_h
from .stages import span_of

_RADII_AT_ONCE = 20_000  # each gets a step of its own, so this bounds the table
_CENTRE = 1e-40  # of the radius: the field below is zero to any purpose

# Sorted radii in units of the medium's radius, the last being 1, to (u, v) there, one row a mode.
Interior = Callable[[np.ndarray], Scaled]


def exact_fields(medium: Medium, l: np.ndarray, k: np.ndarray, x: np.ndarray) -> Scaled:
    """By direct integration at the roots k, all in the medium's units. The l should lie in one block."""
    equation = RadialEquation([Case.of(medium, k)], span_of(l), x)
    matched, reached = equation.match(k, l, equation.edges.searchsorted(x)), x >= equation.route.innermost
    return Scaled(matched.u * reached, matched.v * reached, matched.exponent)


def radial_functions(
    medium: Medium, l: np.ndarray, k: np.ndarray, interior: Interior, r: np.ndarray
) -> Scaled:
    """u and v at true radii r, in true units. The sign is the one that makes u positive at the surface."""
    x, original = np.unique(r / medium.radius, return_inverse=True)
    shape = (len(k), len(x))
    u, v, exponent = np.zeros(shape, complex), np.zeros(shape, complex), np.zeros(shape)
    first, outside = int(x.searchsorted(_CENTRE)), int(x.searchsorted(1.0))
    for start in range(first, max(outside, first + 1), _RADII_AT_ONCE):
        part = slice(start, min(start + _RADII_AT_ONCE, outside))
        inner = interior(np.append(x[part], 1.0))
        # The slant settles the sign for a field that is purely imaginary.
        sign = np.copysign(1.0, inner.value[:, -1:].real + 0.1 * inner.value[:, -1:].imag)
        u[:, part], v[:, part] = sign * inner.value[:, :-1], sign * inner.slope[:, :-1]
        exponent[:, part] = inner.exponent[:, :-1]
    if outside < len(x):
        index, a_outside, _ = (np.reshape(each, (-1, 1)) for each in medium.outside(k / medium.radius))
        z = index * k[:, None]
        at_surface, beyond = riccati_h(l[:, None], z), riccati_h(l[:, None], z * x[outside:])
        # A fit to u and v together, since a leaky mode can lie on a zero of either.
        slope = inner.slope[:, -1:] * a_outside / z
        amplitude = sign * (inner.value[:, -1:] * at_surface.value.conj() + slope * at_surface.slope.conj())
        amplitude /= np.abs(at_surface.value) ** 2 + np.abs(at_surface.slope) ** 2
        u[:, outside:], v[:, outside:] = (
            amplitude * beyond.value,
            amplitude * beyond.slope * z / a_outside,
        )
        exponent[:, outside:] = inner.exponent[:, -1:] - at_surface.exponent + beyond.exponent
    return Scaled(
        u[:, original] / medium.radius**0.5, v[:, original] / medium.radius**1.5, exponent[:, original]
    )
