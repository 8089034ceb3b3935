"""Which l can hold a mode of a given radial order, by Sturm's comparison theorem.

If one real solution has Z zeros in a well, every other has at least Z − 1 there, and so an order of at least
Z. The zeros only grow in number as k rises and l falls, so one corner vouches for a whole block of l and k.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from .chebyshev import value_at
from .compiler import helper, kernel
from .media import Makeup, eps_at
from .pack import ONE, modulus, reciprocal
from .wells import DIVIDING_DEPTH, decay_rate


class Search(NamedTuple):
    """A search for some radial orders in one polarisation, in units of `radius`."""

    orders: np.ndarray  # sorted
    radius: float
    floor: float  # of a perfect conductor
    is_dark: np.ndarray  # for each piece within `radius`: whether it is a conductor
    is_graded: np.ndarray
    is_tm: bool
    has_gain: bool
    opening: float  # the largest angle below the real axis
    loss_margin: float  # a factor for the change of the loss across a strip


class Cells(NamedTuple):
    """A sphere as a fine staircase."""

    edges: np.ndarray
    index_squared: np.ndarray
    a: np.ndarray  # |a|, or 0 in a metal
    optical_radii: (
        np.ndarray
    )  # |n| r at the outer edge, or 0 where no k that is searched makes the cell bright
    losses: np.ndarray  # the phases of a and b
    wells: np.ndarray  # the cells at which |n| r peaks, where a well is born as l falls
    peaks: np.ndarray  # a bound on |nk| r / Re k in each of those
    turns: np.ndarray  # the phase of k² at which each of those is as bright as it can be


def trapped_depth(re_z: Any, l: Any) -> Any:
    """The −Im z down to which a mode counts as whispering-gallery."""
    return np.maximum(0.3 * (l - re_z), 0.7 * l ** (1 / 3))


_trapped_depth = helper(trapped_depth)


@helper
def _phase(z: complex) -> float:
    return math.atan2(z.imag, z.real)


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


@helper
def _staircase(makeup: Makeup, search: Search, values: np.ndarray, highest_l: int) -> Cells:
    """For these values of the models. The thinnest well, about l^(−2/3) wide, spans several cells."""
    pieces, density = len(search.is_dark), min(max(7 * highest_l ** (2 / 3), 128), 2048)
    finest = min(16 * (makeup.mu.shape[1] + makeup.weights.shape[2]), 2 + 20_000 // pieces)
    room = int(density) + pieces * (finest + 2)
    edges, weights, optical, losses = np.empty(room), np.empty(room), np.empty(room), np.empty(room)
    squares, around, count = np.empty(room, np.complex128), np.zeros(room), 0
    edges[0] = search.floor
    for piece in range(pieces):
        inner, outer = makeup.edges[piece] / search.radius, makeup.edges[piece + 1] / search.radius
        parts = int((outer - inner) * density) + (finest if search.is_graded[piece] else 1)
        index, loss, weight = 0.0, 0.0, 0.0
        for part in range(parts if outer > search.floor else 0):
            edges[count + 1] = inner + (outer - inner) * (part + 1) / parts
            middle = (edges[count] + edges[count + 1]) / 2
            if part == 0 or search.is_graded[piece]:
                eps = eps_at(makeup, piece, middle * search.radius, values)
                mu = value_at(makeup.edges, makeup.mu, piece, middle * search.radius)
                squares[count], a = eps * mu, eps if search.is_tm else mu
                # Past twice the opening, no k that is searched makes a cell bright.
                can_be_bright = (
                    abs(_phase(eps * mu)) < math.pi / 4 + 2 * search.opening and not search.is_dark[piece]
                )
                index, loss = math.sqrt(modulus(eps * mu)) * can_be_bright, abs(_phase(eps)) + abs(_phase(mu))
                weight = modulus(a) * (can_be_bright and a.real > 0)
            else:
                squares[count] = squares[count - 1]
            weights[count], losses[count], optical[count] = weight, loss, index * edges[count + 1]
            around[count + 1], count = index * middle, count + 1
    wells, peaks, turns, found = np.empty(count, np.intp), np.empty(count), np.empty(count), 0
    for cell in range(count):
        changes_loss = cell + 1 < count and abs(losses[cell + 1] - losses[cell]) > 1e-3
        if changes_loss or around[cell] <= around[cell + 1] > around[cell + 2]:
            turns[found] = -min(max(_phase(squares[cell]), -2 * search.opening), 2 * search.opening)
            wells[found], peaks[found] = cell, 1.001 * optical[cell] / math.cos(turns[found] / 2)
            found += 1
    return Cells(edges, squares, weights[:count], optical, losses, wells[:found], peaks, turns)


@helper
def _spread(makeup: Makeup, pieces: int, values: np.ndarray) -> float:
    """The share by which an index that is no metal's may differ from that at the middle of three k."""
    spread = 0.0
    for piece in range(pieces + 1):
        own = piece if piece < pieces else len(makeup.mu)
        for place in range(3):
            r = makeup.edges[piece] + (makeup.edges[min(piece + 1, pieces)] - makeup.edges[piece]) * place / 2
            middle = eps_at(makeup, own, r, values[1])
            for side in range(0, 3, 2):
                eps = eps_at(makeup, own, r, values[side])
                if eps.real > 0 or middle.real > 0:
                    spread = max(spread, modulus(cmath.sqrt(eps * reciprocal(middle)) - 1))
    return spread


@helper
def _depth(
    cells: Cells, search: Search, outside: complex, low: float, high: float, first: int, last: int
) -> float:
    """The largest |Im k| of a mode with an order, for these l.

    Absorption is bounded by the loss that the mode reaches, and radiation is nothing but close to the critical angle.
    """
    turning, loss = 1.0, 0.0
    for cell in range(len(cells.a) - 1, -1, -1):
        if cells.optical_radii[cell] * high > first:
            turning = cells.edges[cell]
    reach = turning * math.exp(-((10 / first) ** (2 / 3)) - 5 / first)
    for cell in range(len(cells.a)):
        if cells.edges[cell + 1] > reach:
            loss = max(loss, cells.losses[cell])
    index, scale = cmath.sqrt(outside), first ** (1 / 3)
    loss = (loss + abs(_phase(outside))) * search.loss_margin
    radiation = 2 * scale / modulus(index) if first - high * modulus(index) < 6 * scale else 0.0
    family = (_trapped_depth(low * index.real, last) + high * abs(index.imag)) / index.real
    return min(high * math.tan(min(0.6 * loss, 1.5)) + radiation, math.inf if search.has_gain else family)


@kernel
def mark_candidates(
    makeup: Makeup,
    search: Search,
    values: np.ndarray,
    low: float,
    high: float,
    wanted: np.ndarray,
    runs: np.ndarray,
) -> int:
    """Of the `wanted` l, those at which a mode of one of the orders may have low ≤ Re k ≤ high.

    `values` has the models' ε at both ends and between them, one k a row. Each run of such l gets a row of `runs`:
    its first l, its length, and the largest |Im k| of such a mode. Returns their number.
    """
    cells, orders = _staircase(makeup, search, values[1], len(wanted)), search.orders
    spread = _spread(makeup, len(search.is_dark), values)
    outside = eps_at(makeup, len(makeup.mu), 0.0, values[1])
    low, high, index, is_transparent = (
        low * max(1 - spread, 0.01),
        high * (1 + spread),
        cmath.sqrt(outside),
        True,
    )
    for cell in range(len(cells.a)):
        is_transparent = is_transparent and cells.losses[cell] <= 1e-6
    l, block, enough, count = max(int(low * (index.real - abs(index.imag))), 1), 256, float(orders[-1]), 0
    while l < len(wanted):
        last = min(l + block, len(wanted)) - 1
        least, most = _least_order(cells, l, last, low, high, enough), np.inf
        if is_transparent and least <= orders[-1] and (orders[0] > 2 or orders[-1] > len(orders) + 2):
            most = 2.5 + _half_waves(cells, len(cells.a) - 1, -ONE, l, complex(high * high), np.inf, enough)
        is_possible = False
        for order in orders:
            is_possible = is_possible or least <= order <= most
        if is_possible and last > l:
            block = (last - l + 1) // 2
            continue
        if is_possible and wanted[l]:
            if not count or runs[count - 1, 0] + runs[count - 1, 1] < l:
                runs[count, 0], runs[count, 1], count = l, 0, count + 1
            runs[count - 1, 1] += 1
        l, block = last + 1, 1 if is_possible else 2 * block
    for run in range(count):
        first = int(runs[run, 0])
        runs[run, 2] = _depth(cells, search, outside, low, high, first, first + int(runs[run, 1]) - 1)
    return count
