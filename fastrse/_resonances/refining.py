"""From a root of the Wronskian to a mode: its last digits, its error, and its Q however high."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastrse_kernels.settling import prepare_roots, take_last_steps

from .._radial.dispersive import equation_around
from .._radial.equation import RadialEquation
from .._radial.medium import Medium
from .._radial.quadrature import panels
from .._radial.riccati import riccati_h
from .._radial.stages import resolving_edges
from .._roots.search import along_slant

_UNDERFLOW = 250  # a log₁₀ Q above this is taken from the energy balance, in logarithms
_MOST_STEPS = 60  # far more than Newton's method needs; a table's continuation converges more slowly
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


def _radiated(equation: RadialEquation, k: np.ndarray, l: np.ndarray) -> np.ndarray:
    """log₂ of the share of −Im k that radiates, for real k, by the normalised field."""
    medium, field = equation.medium, equation.match(k, np.array([len(equation.edges) - 1]), l)
    index, a, _ = medium.outside(k / medium.radius)
    outgoing = riccati_h(l, index * k)
    flux = np.abs(index / a) * np.abs(field.u[:, 0] / outgoing.value) ** 2
    return np.log2(flux) + 2 * (field.exponent[:, 0] - outgoing.exponent)


def _absorbed(medium: Medium, l: int, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share that is absorbed, as mantissas and binary exponents on quadrature nodes."""
    edges = resolving_edges(medium, l, k, 1.0)
    x, weights = panels(edges[:-1], edges[1:], 10)
    equation = equation_around(medium, l, k, stops=x)
    field = equation.match(k, equation.edges.searchsorted(x))
    u, v = np.abs(field.u) ** 2, np.abs(field.v) ** 2
    (a, b), real_k = medium.coefficients(k / medium.radius, x * medium.radius), k.real[:, None]
    density = real_k * b.imag * u + a.imag * (v + l * (l + 1) * u / np.abs(a * x) ** 2) / real_k
    return density * weights, np.where(density == 0, -np.inf, 2 * field.exponent)


def _energy_balance(equation: RadialEquation, k: np.ndarray, l: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log₂ of −Im k and its sign, for real k: what radiates, plus what is absorbed."""
    decay, sign = _radiated(equation, k, l), np.ones(len(k))
    for each in () if equation.medium.is_lossless else np.unique(l).tolist():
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
    facts, moving = np.empty((4, len(k))), np.arange(len(k))
    prepare_roots(k, l, equation.spacing, facts[0])
    for done in range(_MOST_STEPS // (5 if equation.is_analytic else 1)):
        summary = equation.match(k[moving], l=l[moving]).summary
        moving = moving[
            : take_last_steps(
                summary, not done, equation.medium.is_lossless, equation.is_analytic, moving, k, facts
            )
        ]
        if not len(moving):
            break
    _, error, log10_Q, order = facts

    if len(lost := (log10_Q > _UNDERFLOW).nonzero()[0]):
        log2_decay, sign = _energy_balance(equation, k.real[lost] + 0j, l[lost])
        k.imag[lost] = -sign * np.exp2(log2_decay)
        log10_Q[lost] = np.log10(k.real[lost] / 2) - log2_decay * math.log10(2)
    modes = np.lexsort((-k.imag, k.real))
    # At an electrostatic resonance k = 0 is a double root. That is a static field, and no mode.
    modes = modes[(np.abs(k) > np.minimum(_STATIC * error, 0.01 * equation.spacing))[modes]]
    return Refined(k[modes], error[modes], log10_Q[modes], order[modes].astype(int), l[modes])
