"""Cubics between rows: of fourth order on a smooth table, and never outside the two rows that they join."""

import numpy as np

from fastrse_kernels.chebyshev import ROUNDING

from .._sphere.piecewise import Piecewise

_STENCIL = 5


def _polynomial_slopes(r: np.ndarray, y: np.ndarray) -> np.ndarray:
    """At each row, the slope of the polynomial through it and its nearest rows (Lagrange's form)."""
    size, rows = min(_STENCIL, len(r)), np.arange(len(r))
    window = (rows - size // 2).clip(0, len(r) - size)[:, None] + np.arange(size)
    others = window[window != rows[:, None]].reshape(len(r), size - 1)
    offsets = r[others] - r[:, None]
    terms = (y[others] - y[:, None]) / offsets
    for j in range(size - 1):
        for m in range(size - 1):
            if m != j:
                terms[:, j] *= offsets[:, m] / (offsets[:, m] - offsets[:, j])
    return terms.sum(axis=1)


def _between(values: np.ndarray, one: np.ndarray | float, other: np.ndarray) -> np.ndarray:
    return values.clip(np.minimum(one, other), np.maximum(one, other))


def _limited_slopes(r: np.ndarray, y: np.ndarray) -> np.ndarray:
    slopes, secants = _polynomial_slopes(r, y), np.diff(y) / np.diff(r)
    # Between the secants on either side, so that a straight stretch stays straight beside a steep one.
    slopes[1:-1] = _between(slopes[1:-1], secants[:-1], secants[1:])
    ends = [0, -1]
    slopes[ends] = _between(slopes[ends], secants[ends], 3 * secants[ends] - 2 * slopes[[1, -2]])
    # A cubic is monotonic if both of its end slopes lie between 0 and three times its secant.
    slopes[:-1] = _between(slopes[:-1], 0.0, 3 * secants)
    slopes[1:] = _between(slopes[1:], 0.0, 3 * secants)
    return slopes


def interpolate(r: np.ndarray, values: np.ndarray, is_index: bool) -> Piecewise:
    """ε through two or more rows of rising radius, whose values are ε or, if `is_index`, its root.

    It is ε that is interpolated, so that a table of n and one of n² give the same sphere. Two rows alone
    show no curvature, and are joined by a straight line in the table's own quantity.
    """
    eps = values**2 if is_index else values
    if len(r) == 2:
        slopes = (values[1] - values[0]) / (r[1] - r[0]) * (2 * values if is_index else np.ones(2))
    else:
        slopes = _limited_slopes(r, eps.real) + 1j * _limited_slopes(r, eps.imag)
    half_widths, mean, rise = np.diff(r) / 2, (eps[1:] + eps[:-1]) / 2, np.diff(eps) / 2
    low, high = slopes[:-1] * half_widths, slopes[1:] * half_widths
    # T₂ and T₃ have slopes ±4 and 9 at the ends.
    second, third = (high - low) / 8, ((high + low) / 2 - rise) / 8
    series = np.stack([mean - second, rise - third, second, third], axis=1)
    return Piecewise(r.copy(), series, ROUNDING * np.abs(series).sum(axis=1))
