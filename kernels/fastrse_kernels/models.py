"""Each substance's ε and dε/dk at complex k, in 1/µm: formulas, and tables with their continuation."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from .compiler import helper, kernel
from .pack import ONE, ZERO, reciprocal
from .settling import SHARP

OSCILLATORS = 0  # a kind of formula, beside the database's 3 to 9
_NODES, _WEIGHTS = hermegauss(11)
_WEIGHTS /= _WEIGHTS.sum()


class Rows(NamedTuple):
    """A table. Rows of n or κ are wavelengths that never fall, over values; there are none if it has no such rows."""

    n: np.ndarray
    kappa: np.ndarray
    wavenumbers: np.ndarray  # of all rows within the range, rising
    gaps: np.ndarray  # between those
    missed: np.ndarray  # what the formula misses of ε there


@helper
def _formula(kind: int, terms: np.ndarray, k: complex) -> tuple[complex, complex]:
    """Oscillators are Σ s/(w − c k² − igk) over rows (s, w, c, g). The others sum c λ^p/(λ^q − d)^m over rows
    (c, p, q, d, m), which gives n in the kinds 5 to 7, (ε − 1)/(ε + 2) in kind 8, and otherwise ε.
    """
    total, slope = 0j, 0j
    if kind == OSCILLATORS:
        for term in range(len(terms)):
            s, w, c, g = terms[term, 0].real, terms[term, 1].real, terms[term, 2].real, terms[term, 3].real
            inverse = reciprocal(w - k * (c * k + 1j * g))
            total, slope = total + s * inverse, slope + s * inverse * inverse * (2 * c * k + 1j * g)
        return total, slope
    wavelength = 2 * math.pi * reciprocal(k)
    size, angle = abs(wavelength), math.atan2(wavelength.imag, wavelength.real)
    for term in range(len(terms)):
        p, q, m = terms[term, 1].real, terms[term, 2].real, terms[term, 4].real
        raised = wavelength * wavelength if q == 2 else wavelength
        inverse = reciprocal(raised - terms[term, 3]) if m else 1 + 0j
        value = terms[term, 0] * complex(math.cos(p * angle), math.sin(p * angle)) * size**p * inverse
        value *= inverse if m == 2 else 1 + 0j
        total, slope = total + value, slope + value * (m * q * raised * inverse - p) * reciprocal(k)
    if (
        kind == 9 and abs(k.imag) < 1e-9 * k.real
    ):  # its two complex terms cancel on the real axis only to rounding
        return complex(total.real, k.imag * slope.real), complex(slope.real)
    if kind == 8:
        inverse = reciprocal(1 - total)
        return (1 + 2 * total) * inverse, 3 * slope * inverse * inverse
    return (total * total, 2 * total * slope) if 5 <= kind <= 7 else (total, slope)


@kernel
def evaluate_formula(
    kind: int, terms: np.ndarray, k: np.ndarray, values: np.ndarray, slopes: np.ndarray
) -> None:
    for i in range(len(k)):
        values[i], slopes[i] = _formula(kind, terms, k[i])


@helper
def _place(x: np.ndarray, here: float, hint: int) -> tuple[int, float]:
    """The first row past `here`, or the last that has a width; and the share of the way to it, within 0 and 1."""
    low, high = hint - 1, hint
    if not x[low] <= here < x[high]:
        low, high = 0, len(x) - 1
        while high > 1 and x[high - 1] == x[high]:
            high -= 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if x[middle] <= here else (low, middle)
    return high, min(max((here - x[low]) / (x[high] - x[low]), 0.0), 1.0) if x[high] > x[low] else 0.0


@helper
def _line(rows: np.ndarray, k: float, hints: np.ndarray, which: int) -> tuple[float, float]:
    """The value and its slope in k. Past the ends, where only a contour's margin goes, it is level."""
    if not rows.shape[1]:
        return 0.0, 0.0
    wavelength = 2 * math.pi / k
    right, share = _place(rows[0], wavelength, hints[which])
    hints[which], rise, width = (
        right,
        rows[1, right] - rows[1, right - 1],
        rows[0, right] - rows[0, right - 1],
    )
    has_slope = width > 0 and rows[0, 0] <= wavelength <= rows[0, -1]
    value = rows[1, right] if share == 1 else rows[1, right - 1] + share * rise
    return value, -rise / width * wavelength / k if has_slope else 0.0


@helper
def _on_axis(
    rows: Rows, fitted: tuple[complex, complex], k: float, hints: np.ndarray
) -> tuple[complex, complex]:
    """Without rows of n, the index is the formula's. `hints` keeps the rows that were last used."""
    (n, n_slope), (kappa, kappa_slope) = _line(rows.n, k, hints, ZERO), _line(rows.kappa, k, hints, ONE)
    index, slope = complex(n, kappa), complex(n_slope, kappa_slope)
    if not rows.n.shape[1]:
        root = cmath.sqrt(fitted[0])
        index, slope = index + root, slope + 0.5 * fitted[1] * reciprocal(root)
    return index * index, 2 * index * slope


@kernel
def evaluate_table(
    kind: int, terms: np.ndarray, rows: Rows, k: np.ndarray, values: np.ndarray, slopes: np.ndarray
) -> None:
    """On the real axis, the rows joined by straight lines. Off it, the formula plus what that misses, smoothed over
    a range as wide as |Im k| and continued to first order.
    """
    known, hints, right = rows.wavenumbers, np.empty(2, np.intp), ONE
    hints[0] = hints[1] = 1
    for i in range(len(k)):
        real, imag = k[i].real, k[i].imag
        if abs(imag) <= SHARP * real:
            fitted = (0j, 0j) if rows.n.shape[1] else _formula(kind, terms, complex(real))
            level, slope = _on_axis(rows, fitted, real, hints)
            values[i], slopes[i] = level + 1j * imag * slope, slope
            continue
        right, share = _place(known, real, right)
        spans = (4 * imag / (rows.gaps[right - 1] + share * (rows.gaps[right] - rows.gaps[right - 1]))) ** 4
        mean, change = 0j, 0j
        for node in range(len(_NODES)):
            here = min(max(real + imag * _NODES[node], known[0]), known[-1])
            fitted = _formula(kind, terms, complex(here))
            missed = _on_axis(rows, fitted, here, hints)[0] - fitted[0]
            if rows.n.shape[1]:
                # Straight lines cut the corners of a curved n, so a mode that spans rows heeds the rows alone.
                right, share = _place(known, here, right)
                at_rows = rows.missed[right - 1] + share * (rows.missed[right] - rows.missed[right - 1])
                missed += (at_rows - missed) * (spans / (1 + spans))
            mean, change = mean + missed * _WEIGHTS[node], change + missed * (_WEIGHTS[node] * _NODES[node])
        value, slope = _formula(kind, terms, k[i])
        values[i], slopes[i] = value + mean + 1j * change, slope + change * (1 / imag)
