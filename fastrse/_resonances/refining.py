"""From a root of the Wronskian to a mode: its last digits, its error, and its Q however high."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastrse_kernels.chebyshev import ROUNDING

from .._radial.equation import RadialEquation
from .._radial.medium import Medium
from .._radial.quadrature import panels
from .._radial.riccati import riccati_h
from .._radial.stages import resolving_edges
from .._roots.search import along_slant

_UNDERFLOW = 1e-250  # an Im k below this is taken from the energy balance, in logarithms
_MOST_STEPS = 12
_APART = 30  # errors, for two roots to count as resolved
_STATIC = 4  # errors, within which a root cannot be told from k = 0


class Refined(NamedTuple):
    k: np.ndarray
    error: np.ndarray
    log10_Q: np.ndarray
    order: np.ndarray
    l: np.ndarray

    def select(self, which: np.ndarray) -> "Refined":
        return Refined(*(column[which] for column in self))

    @classmethod
    def joined(cls, parts: Sequence["Refined"]) -> "Refined":
        return cls(*map(np.concatenate, zip(NO_MODES, *parts, strict=True)))


NO_MODES = Refined(*(np.empty(0, kind) for kind in (complex, float, float, int, np.intp)))


def _neighbour_distances(k: np.ndarray, l: np.ndarray) -> np.ndarray:
    """For points sorted by l and then along a line; exact where it is small."""
    distances = np.full(len(k) + 1, np.inf)
    np.copyto(distances[1:-1], np.abs(k[1:] - k[:-1]), where=l[1:] == l[:-1])
    return np.minimum(distances[1:], distances[:-1])


def _radiated(equation: RadialEquation, k: np.ndarray, l: np.ndarray) -> np.ndarray:
    """log₂ of the share of −Im k that radiates, for real k, by the normalised field."""
    medium, field = equation.medium, equation.match(k, np.array([len(equation.edges) - 1]), l)
    outgoing = riccati_h(l, medium.index_outside * k)
    flux = abs(medium.index_outside / medium.a_outside) * np.abs(field.u[:, 0] / outgoing.value) ** 2
    return np.log2(flux) + 2 * (field.exponent[:, 0] - outgoing.exponent)


def _absorbed(medium: Medium, l: int, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share that is absorbed, as mantissas and binary exponents on quadrature nodes."""
    edges = resolving_edges(medium, l, k, 1.0)
    x, weights = panels(edges[:-1], edges[1:], 10)
    equation = RadialEquation(medium, l, float(k.real.max()), stops=x)
    field = equation.match(k, equation.edges.searchsorted(x))
    u, v = np.abs(field.u) ** 2, np.abs(field.v) ** 2
    a, b, real_k = medium.a(x * medium.radius), medium.b(x * medium.radius), k.real[:, None]
    density = real_k * b.imag * u + a.imag * (v + l * (l + 1) * u / np.abs(a * x) ** 2) / real_k
    return density * weights, np.where(density == 0, -np.inf, 2 * field.exponent)


def _energy_balance(equation: RadialEquation, k: np.ndarray, l: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log₂ of −Im k and its sign, for real k: what radiates, plus what is absorbed."""
    decay, sign = _radiated(equation, k, l), np.ones(len(k))
    for each in () if equation.medium.is_real_inside else np.unique(l).tolist():
        own = l == each
        terms, exponents = _absorbed(equation.medium, each, k[own])
        common = np.maximum(exponents.max(axis=1), decay[own])
        total = (terms * np.exp2(exponents - common[:, None])).sum(axis=1) + np.exp2(decay[own] - common)
        decay[own], sign[own] = np.log2(np.abs(total)) + common, np.sign(total)
    return decay, sign


def refine(equation: RadialEquation, roots: np.ndarray, l: np.ndarray | None = None) -> Refined:
    """The modes at these roots, by increasing real part, all in the medium's units. `l` gives each its own."""
    sequence = along_slant(roots)
    if l is not None:
        sequence = sequence[l[sequence].argsort(kind="stable")]
    k, l = roots[sequence], np.full(len(roots), equation.l) if l is None else l[sequence]
    size, room = np.abs(k), np.minimum(_neighbour_distances(k, l), equation.spacing)
    room = np.minimum(room, 2 * size)  # near the origin, the mirror root is the neighbour
    # From the real axis, one step gives a tiny Im k to its own precision; from a rounded one it would not.
    k.imag[np.abs(k.imag) < np.minimum(1e-13 * size, 0.03 * room)] = 0
    error, order = np.empty(len(k)), np.empty(len(k), int)
    moving = np.arange(len(k))
    for done in range(_MOST_STEPS):
        matched = equation.match(k[moving], l=l[moving])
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
        log2_decay, sign = _energy_balance(equation, k.real[lost] + 0j, l[lost])
        k.imag[lost] = -sign * np.exp2(log2_decay)
        log10_Q[lost] = np.log10(k.real[lost] / 2) - log2_decay * math.log10(2)
    # Two modes that coincide within rounding share their losses in a way that rounding decides.
    log10_Q[(room < _APART * error) & (np.abs(k.imag) < _APART * error) & (k.real > 0)] = np.nan
    # At an electrostatic resonance k = 0 is a double root. That is a static field, and no mode.
    (modes,) = ((np.abs(k) > _STATIC * error) | (size > 0.01 * equation.spacing)).nonzero()
    modes = modes[np.lexsort((-k.imag[modes], k.real[modes]))]
    return Refined(k[modes], error[modes], log10_Q[modes], order[modes], l[modes])
