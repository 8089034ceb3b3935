"""From a root of the Wronskian to a mode: its last digits, its error, and its Q however high."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastrse_kernels.settling import prepare_roots, take_last_steps

from .._radial.equation import PER_CASE, RadialEquation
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
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(NO_MODES, *parts, strict=True)))


NO_MODES = Refined(*(np.empty(0, kind) for kind in (complex, float, float, int, np.intp)))


def refine(equation: RadialEquation, roots: np.ndarray, l: np.ndarray | None = None) -> Refined:
    """The modes at these roots, by increasing real part, all in the media's units. `l` gives each its channel."""
    sequence, media = along_slant(roots), [case.medium for case in equation.cases]
    if l is not None:
        sequence = sequence[l[sequence].argsort(kind="stable")]
    k, l = roots[sequence], np.full(len(roots), equation.l) if l is None else l[sequence]
    facts, moving = np.empty((4, len(k))), np.arange(len(k))
    spacings = np.array([case.spacing for case in equation.cases])[l // PER_CASE]
    is_lossless, is_analytic = all(each.is_lossless for each in media), media[0].dispersion.is_analytic
    prepare_roots(k, l, spacings, facts[0])
    for done in range(_MOST_STEPS // (5 if is_analytic else 1)):
        summary = equation.match(k[moving], l[moving]).summary
        if not len(
            moving := moving[: take_last_steps(summary, not done, is_lossless, is_analytic, moving, k, facts)]
        ):
            break
    _, error, log10_Q, order = facts

    (underflowed,) = (log10_Q > _UNDERFLOW).nonzero()
    for case in {channel // PER_CASE for channel in l[underflowed].tolist()}:
        lost = underflowed[l[underflowed] // PER_CASE == case]
        sign, log2_decay = summed(*decay_rates(media[case], l[lost] % PER_CASE, k.real[lost] + 0j))
        k.imag[lost] = -sign * np.exp2(log2_decay)
        log10_Q[lost] = np.log10(k.real[lost] / 2) - log2_decay * math.log10(2)
    modes = np.lexsort((-k.imag, k.real))
    # At an electrostatic resonance k = 0 is a double root. That is a static field, and no mode.
    modes = modes[(np.abs(k) > np.minimum(_STATIC * error, 0.01 * spacings))[modes]]
    return Refined(k[modes], error[modes], log10_Q[modes], order[modes].astype(int), l[modes])
