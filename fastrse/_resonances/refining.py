"""From a root of the Wronskian to a mode: its last digits, its error, and its Q however high."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastrse_kernels.settling import prepare_roots, take_last_steps

from .._radial.equation import RadialEquation
from .._radial.losses import decay_rates, summed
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
        sign, log2_decay = summed(*decay_rates(equation, k.real[lost] + 0j, l[lost]))
        k.imag[lost] = -sign * np.exp2(log2_decay)
        log10_Q[lost] = np.log10(k.real[lost] / 2) - log2_decay * math.log10(2)
    modes = np.lexsort((-k.imag, k.real))
    # At an electrostatic resonance k = 0 is a double root. That is a static field, and no mode.
    modes = modes[(np.abs(k) > np.minimum(_STATIC * error, 0.01 * equation.spacing))[modes]]
    return Refined(k[modes], error[modes], log10_Q[modes], order[modes].astype(int), l[modes])
