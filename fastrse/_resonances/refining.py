"""From a root of the Wronskian to a mode: its last digits, its error, and its Q however high."""

import math
from typing import NamedTuple

import numpy as np

from fastrse_kernels.chebyshev import ROUNDING

from .._radial.equation import RadialEquation
from .._radial.quadrature import panels
from .._radial.riccati import riccati_h
from .._roots.search import along_slant

_UNDERFLOW = 1e-250  # an Im k below this is taken from the energy balance, in logarithms
_MOST_STEPS = 12
_APART = 30  # errors, for two roots to count as resolved
_STATIC = 4  # errors, within which a root cannot be told from k = 0
_NO_EDGES = np.empty(0, np.intp)


class Refined(NamedTuple):
    k: np.ndarray
    error: np.ndarray
    log10_Q: np.ndarray
    order: np.ndarray


def _neighbour_distances(k: np.ndarray) -> np.ndarray:
    """For points sorted along a line; exact where it is small."""
    distances = np.concatenate(([np.inf], np.abs(k[1:] - k[:-1]), [np.inf]))
    return np.minimum(distances[1:], distances[:-1])


def _energy_balance(equation: RadialEquation, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log₂ of −Im k and its sign, for real k: what radiates, plus what is absorbed, by the normalised field."""
    medium, l = equation.medium, equation.l
    x, weights = (
        (np.empty(0),) * 2 if medium.is_lossless else panels(equation.edges[:-1], equation.edges[1:], 10)
    )
    if len(x):
        equation = RadialEquation(medium, l, equation.kmax, stops=x)
    field = equation.match(k, equation.edges.searchsorted(np.append(x, 1.0)))
    u, v = np.abs(field.u) ** 2, np.abs(field.v[:, :-1]) ** 2
    outgoing = riccati_h(l, medium.index_outside * k)
    radiated = abs(medium.index_outside / medium.a_outside) * u[:, -1] / np.abs(outgoing.value) ** 2
    a, b, real_k = medium.a(x * medium.radius), medium.b(x * medium.radius), k.real[:, None]
    absorbed = (
        real_k * b.imag * u[:, :-1] + a.imag * (v + l * (l + 1) * u[:, :-1] / np.abs(a * x) ** 2) / real_k
    )
    terms, exponents = np.column_stack((absorbed * weights, radiated)), 2 * field.exponent
    exponents[:, -1] -= 2 * outgoing.exponent
    exponents[terms == 0] = -np.inf
    common = exponents.max(axis=1)
    total = (terms * np.exp2(exponents - common[:, None])).sum(axis=1)
    return np.log2(np.abs(total)) + common, np.sign(total)


def refine(equation: RadialEquation, roots: np.ndarray) -> Refined:
    """The modes at these roots, by increasing real part, all in the medium's units."""
    k = roots[along_slant(roots)]
    size, room = np.abs(k), np.minimum(_neighbour_distances(k), equation.spacing)
    room = np.minimum(room, 2 * size)  # near the origin, the mirror root is the neighbour
    # From the real axis, one step gives a tiny Im k to its own precision; from a rounded one it would not.
    k.imag[np.abs(k.imag) < np.minimum(1e-13 * size, 0.03 * room)] = 0
    error, order = np.empty(len(k)), np.empty(len(k), int)
    moving = np.arange(len(k))
    for done in range(_MOST_STEPS):
        matched = equation.match(k[moving], _NO_EDGES)
        step, space = np.abs(matched.correction), room[moving]
        is_own = step < space / 4  # a longer step may be heading for the neighbour's root
        drowned = not done and (k.imag != 0) & (np.abs(k.imag) < np.minimum(3 * matched.error, 0.03 * room))
        k[moving] += np.where(is_own, matched.correction, 0)
        unsettled = step > np.maximum(matched.error, 1e-12 * np.minimum(size[moving], 1e3 * space))
        error[moving], order[moving] = matched.error + step * (unsettled | ~is_own), matched.order
        # A close neighbour slows Newton's method down, which a tiny Im k is the first to feel.
        unsettled |= np.abs(matched.correction.imag) * step > 1e-10 * np.abs(k.imag[moving]) * space
        if np.any(drowned):  # an ill-conditioned root, whose Im k so far is its error
            k.imag[drowned], unsettled[drowned] = 0, True
        moving = moving[unsettled & is_own]
        if not len(moving):
            break
    error += ROUNDING * size

    # Lossless roots pair as (k, −k*), so one close to the axis is on it. Otherwise the side is just unknown.
    k.real[np.abs(k.real) < (10 if equation.medium.is_lossless else 1) * error] = 0
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        log10_Q = np.log10(k.real / np.abs(2 * k.imag))
    if (lost := (np.abs(k.imag) < _UNDERFLOW) & (k.real > 0)).any():
        log2_decay, sign = _energy_balance(equation, k.real[lost] + 0j)
        k.imag[lost] = -sign * np.exp2(log2_decay)
        log10_Q[lost] = np.log10(k.real[lost] / 2) - log2_decay * math.log10(2)
    # Two modes that coincide within rounding share their losses in a way that rounding decides.
    log10_Q[(room < _APART * error) & (np.abs(k.imag) < _APART * error) & (k.real > 0)] = np.nan
    # At an electrostatic resonance k = 0 is a double root. That is a static field, and no mode.
    (modes,) = ((np.abs(k) > _STATIC * error) | (size > 0.01 * equation.spacing)).nonzero()
    modes = modes[np.lexsort((-k.imag[modes], k.real[modes]))]
    return Refined(k[modes], error[modes], log10_Q[modes], order[modes])
