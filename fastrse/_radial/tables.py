"""Series that stand in for collocation: each step's matrix in k², and in l(l+1) too, from its values and slopes."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from fastrse_kernels.collocation import Nodes, collocate_steps
from fastrse_kernels.pack import LANES
from fastrse_kernels.state import STATE_SIZE, filled_state, unpacked
from fastrse_kernels.stepping import L_TERMS, StepTable
from fastrse_kernels.transfer import MOST_TERMS

Response = Callable[[np.ndarray], np.ndarray]

_WORST_SERIES = 1e-9
_STEPS_AT_ONCE = 128
_CIRCLE, _POWERS = np.exp(2j * np.pi * (np.arange(LANES) + 0.5) / LANES)[:, None], np.arange(MOST_TERMS)
_TO_SERIES = np.linalg.inv(np.vstack((_CIRCLE**_POWERS, _POWERS * _CIRCLE ** (_POWERS - 1)))).T
OF_K_ALONE = np.column_stack((_POWERS, 0 * _POWERS))

_UNIT_STATES = np.concatenate((filled_state(1, 0)[0], filled_state(0, 1)[0]))
_ON_AXIS = chebyshev.chebpts1(LANES)
_TO_CHEBYSHEV = np.linalg.inv(
    np.vstack(
        [chebyshev.chebval(_ON_AXIS, chebyshev.chebder(np.eye(MOST_TERMS), order)).T for order in (0, 1)]
    )
).T
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(row), (0, MOST_TERMS - 1 - n)) for n, row in enumerate(np.eye(MOST_TERMS))]
)


def _matrices(
    nodes: Nodes, response: Response, l: np.ndarray, centre: complex, radius: float, s: np.ndarray
) -> np.ndarray:
    """Those at k² = centre + radius · s, then their slopes in s; by step, l, column and row."""
    k, parts = np.tile(np.sqrt(centre + radius * s + 0j), 2 * len(l)), []
    at_k, orders = response(k), l.repeat(2 * LANES)
    for first in range(0, len(nodes.widths), _STEPS_AT_ONCE):
        some = Nodes._make([*(each[first : first + _STEPS_AT_ONCE] for each in nodes[:-1]), nodes.is_tm])
        states = np.empty((len(some.widths) + 1, 2 * len(l), STATE_SIZE))
        states[0] = np.tile(_UNIT_STATES, (len(l), 1))
        collocate_steps(some, at_k, True, orders, k, False, states)
        values, slopes = unpacked(states[1:])
        parts.append(np.concatenate((values, slopes * (radius / (2 * k[:LANES]))), axis=3))
    return np.concatenate(parts).reshape(-1, len(l), 2, 2, MOST_TERMS)


def _entries(parts: list[np.ndarray]) -> np.ndarray:
    """From the real and perhaps the imaginary series, each by step, column, row and term."""
    return np.ascontiguousarray(np.stack(parts).transpose(1, 0, 4, 3, 2)).reshape(
        len(parts[0]), len(parts), -1, 4
    )


def table_around(
    nodes: Nodes, response: Response, ls: range, samples: np.ndarray, is_real: bool
) -> tuple[StepTable, float] | None:
    """For a search around the samples, from a circle; with its relative error. None if it does not converge."""
    squares = samples * samples
    centre = complex(
        squares.real.min() + squares.real.max(), (squares.imag.min() + squares.imag.max()) * (not is_real)
    )
    centre /= 2
    if not (radius := float(np.abs(squares - centre).max())) < 0.8 * centre.real:
        return None
    low, high = (l * (l + 1.0) for l in (ls[0], ls[-1]))
    l_centre, l_radius, t = (
        (high + low) / 2,
        (high - low) / 2,
        chebyshev.chebpts1(L_TERMS if high > low else 1),
    )
    matrices = _matrices(
        nodes, response, np.sqrt(0.25 + l_centre + l_radius * t) - 0.5, centre, radius, _CIRCLE[:, 0]
    )
    series = np.moveaxis(matrices @ _TO_SERIES, 1, -1) @ np.linalg.inv(chebyshev.chebvander(t, len(t) - 1)).T
    sizes = np.abs(series)
    shares = (sizes / sizes.max(axis=(3, 4), keepdims=True)).max(axis=(1, 2))  # by step and both degrees
    least = 1e-14 if high > low else 1e-15
    tail = shares[:, -2:].max(axis=(1, 2)).sum() + shares[..., -1].max(axis=1).sum() * (high > low)
    if not tail < _WORST_SERIES:
        return None
    degrees = np.argwhere(shares.max(axis=0) > least)
    degrees = degrees[np.argsort(-shares.max(axis=0)[*degrees.T])]
    terms = 1 + ((shares[:, *degrees.T] > least) * np.arange(len(degrees))).max(axis=1)
    series = series[..., *degrees.T]
    entries = _entries([series.real] if is_real else [series.real, series.imag])
    table = StepTable(
        entries, terms, np.ascontiguousarray(degrees), centre, radius, l_centre, l_radius or 1.0
    )
    return table, tail + least / 4 * len(series)


def table_on_axis(nodes: Nodes, response: Response, l: int, low: float, high: float) -> StepTable | None:
    """For real k, where the series is exact to rounding and a weak loss keeps its own digits.

    The materials must be analytic.
    """
    centre, radius = (high**2 + low**2) / 2 + 0j, (high**2 - low**2) / 2
    matrices = _matrices(nodes, response, np.array([float(l)]), centre, radius, _ON_AXIS)[:, 0]
    series = np.stack((matrices.real, matrices.imag)) @ _TO_CHEBYSHEV
    sizes = np.abs(series)
    needed = (sizes > 2e-15 * sizes.max(axis=4, keepdims=True)).any(axis=0)
    # An entry that nearly vanishes in one step is all rounding, so the others speak for it.
    needed = needed.sum(axis=(1, 2)) > 1
    if needed[:, -2:].any():
        return None
    terms = 2 + (needed * _POWERS).max(axis=1)
    series *= (terms[:, None] > _POWERS)[:, None, None]
    return StepTable(_entries(list(series @ _TO_POWERS)), terms, OF_K_ALONE, centre, radius, 0.0, 1.0)
