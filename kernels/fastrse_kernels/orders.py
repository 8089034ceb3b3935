"""Which l can hold a mode of a given radial order, by Sturm's comparison theorem.

If one real solution has Z zeros in a well, every other has at least Z − 1 there, and so an order of at least
Z. The zeros only grow in number as k rises and l falls, so one corner vouches for a whole block of l and k.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .compiler import helper, kernel
from .pack import ONE
from .wells import DIVIDING_DEPTH, decay_rate


class Cells(NamedTuple):
    """A sphere as a fine staircase."""

    edges: np.ndarray
    index_squared: np.ndarray
    a: np.ndarray  # |a|, or 0 in a metal
    wells: np.ndarray  # the cells at which |n| r peaks, where a well is born as l falls
    peaks: np.ndarray  # a bound on |nk| r / Re k in each of those
    turns: np.ndarray  # the phase of k² at which each of those is as bright as it can be


@helper
def _half_waves(
    cells: Cells, cell: int, direction: int, l: int, k_squared: complex, most_depth: float, enough: float
) -> float:
    """Prüfer's angle over π, from a zero at this cell's near edge to the end of the well."""
    u, v, zeros, waves, depth = 0.0, 1.0, 0.0, 0.0, 0.0
    while 0 <= cell < len(cells.a) and depth < most_depth and waves < enough and cells.a[cell]:
        a, width = cells.a[cell], cells.edges[cell + 1] - cells.edges[cell]
        squared = (
            k_squared * cells.index_squared[cell]
            - 4 * l * (l + 1) / (cells.edges[cell] + cells.edges[cell + 1]) ** 2
        )
        q = math.sqrt(abs(squared.real)) + 1e-100
        if squared.real > 0:
            angle = math.atan2(q * u, a * v) + q * width
            passed = math.floor(angle / math.pi)
            angle, zeros = angle - passed * math.pi, zeros + passed
            u, v = math.sin(angle), q * math.cos(angle) / a
        else:
            ratio = math.tanh(q * width)
            angle, u, v = 0.0, u + ratio * a * v / q, v + ratio * q * u / a
            scale = math.copysign(1 / (abs(u) + abs(v)), u)
            u, v, zeros = u * scale, v * scale, zeros + (u < 0)
        if squared.real > 2 * max(squared.imag, 0.0):
            waves, depth = zeros + angle / math.pi, 0.0
        else:
            depth += width * decay_rate(squared)
        cell += direction
    return waves


@helper
def _least_order(cells: Cells, first: int, last: int, low: float, high: float, enough: float) -> float:
    """A bound on the orders in this block of l and k; infinite if it has no well. It keeps half a wave to spare."""
    least, depth = np.inf, DIVIDING_DEPTH / 2
    for i in range(len(cells.wells)):
        if high * cells.peaks[i] > first and least > 1:
            for turned in range(1 + (cells.turns[i] != 0)):
                k_squared, cell = low * low * cmath.exp(1j * turned * cells.turns[i]), cells.wells[i]
                own = k_squared * cells.index_squared[cell]
                if turned or own.real > own.imag:
                    inward = _half_waves(cells, cell, -ONE, last, k_squared, depth, enough + 1)
                    outward = _half_waves(cells, cell + 1, ONE, last, k_squared, depth, enough + 1)
                    least = min(least, 1 + max(math.floor(inward - 0.5), 0) + math.floor(outward))
    return least


@kernel
def mark_candidates(
    cells: Cells,
    is_transparent: bool,
    orders: np.ndarray,
    low: float,
    high: float,
    first: int,
    marks: np.ndarray,
) -> None:
    """From l = first on, mark where a mode of one of the sorted `orders` may have low ≤ Re k ≤ high."""
    l, block, enough = first, 256, float(orders[-1])
    while l < len(marks):
        last = min(l + block, len(marks)) - 1
        least, most = _least_order(cells, l, last, low, high, enough), np.inf
        if is_transparent and least <= orders[-1] and (orders[0] > 2 or orders[-1] > len(orders) + 2):
            most = 2.5 + _half_waves(cells, len(cells.a) - 1, -ONE, l, complex(high * high), np.inf, enough)
        is_possible = False
        for order in orders:
            is_possible = is_possible or least <= order <= most
        if is_possible and block > 1:
            block //= 2
        else:
            marks[l] = is_possible
            l, block = last + 1, block if is_possible else 2 * block
