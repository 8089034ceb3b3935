"""Search a region until the zeros found meet its count."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .cell import Cell
from .counting import Contour, Entire, trace
from .iteration import Zeros, muller, newton

Seeder = Callable[[Contour], np.ndarray]

# Off centre, and in no simple ratio, so that a cut does not run along a row of zeros or an axis.
_CUTS = (0.4817, 0.5531, 0.4129)
_NEWTON_STEPS = 30
_FEW = 3  # missing zeros that are worth a try with Muller before the cell is cut
_MOST_CUTS = 60
_MOST_BLIND_CUTS = 7  # of a cell whose boundary is lost in rounding


class Gap(NamedTuple):
    """A cell with zeros that were not found; `missing` is None if they could not even be counted."""

    cell: Cell
    missing: int | None


class Found(NamedTuple):
    k: np.ndarray
    gaps: list[Gap]


def along_slant(k: np.ndarray) -> np.ndarray:
    """An order in which close points are adjacent, whether the others lie in rows or in columns."""
    return (k * (0.8 + 0.6j)).real.argsort()


def _remaining_guesses(contour: Contour, placed: np.ndarray) -> np.ndarray:
    """Guesses for the zeros beyond `placed`, on an ellipse with their mean and spread."""
    missing = contour.zeros - len(placed)
    middle = contour.midpoints.mean()
    mean = middle + (contour.charges @ (contour.midpoints - middle) - (placed - middle).sum()) / missing
    variance = (contour.charges @ (contour.midpoints - mean) ** 2 - ((placed - mean) ** 2).sum()) / missing
    angles = 2 * np.pi * (np.arange(missing) + 0.2) / missing
    ring = np.sqrt(2 * variance) * (np.cos(angles) + 0.2j * np.sin(angles)) if missing > 1 else np.zeros(1)
    guesses = contour.cell.pulled_inside(mean + ring)
    # Guesses pulled onto one point would move as one.
    return contour.cell.pulled_inside(guesses + 1e-3 * contour.cell.extent * np.exp(1j * angles))


def _filled_up(contour: Contour, known: Zeros, seeds: np.ndarray) -> Zeros:
    """The known zeros, and one guess for each of the others."""
    seeds = seeds[contour.cell.contains(seeds)]
    room = contour.zeros - len(known.k)
    if len(known.k) and len(seeds):
        claimed = [np.abs(seeds - zero).argmin() for zero in known.k]
        seeds = np.delete(seeds, claimed)
    if len(seeds) > room:
        to_boundary = np.array([np.abs(contour.midpoints - seed).min() for seed in seeds])
        seeds = seeds[np.sort(to_boundary.argsort()[len(seeds) - room :])]
    points = known.joined(Zeros.guessed(seeds))
    if len(seeds) < room:
        points = points.joined(Zeros.guessed(_remaining_guesses(contour, points.k)))
    return points


def _distinct(function: Entire, points: Zeros) -> Zeros:
    """The settled points, where those that coincide stay only as far as a count around them bears them out."""
    (settled,) = points.radii.nonzero()
    zeros = points.select(settled[along_slant(points.k[settled])])
    touching = np.abs(zeros.k[1:] - zeros.k[:-1]) < 8 * (zeros.radii[1:] + zeros.radii[:-1])
    if not np.count_nonzero(touching):
        return zeros
    keep: list[int] = []
    for group in np.split(np.arange(len(zeros.k)), np.flatnonzero(~touching) + 1):
        multiplicity = 1
        if len(group) > 1:
            middle = zeros.k[group].mean()
            others = np.abs(np.delete(zeros.k, group) - middle).min(initial=function.spacing)
            around = trace(
                function, Cell.around_point(middle, min(1e3 * zeros.radii[group].max(), others / 3))
            )
            multiplicity = 1 if around is None else around.zeros
        keep.extend(group[:multiplicity])
    return zeros.select(np.array(keep, dtype=int))


def _iterate(function: Entire, contour: Contour, known: Zeros, seeds: np.ndarray) -> Zeros:
    points = newton(function, contour, _filled_up(contour, known, seeds), _NEWTON_STEPS)
    zeros = _distinct(function, points)
    if 0 < contour.zeros - len(zeros.k) < len(points.k):  # the moments now show where the rest are
        rest = Zeros.guessed(_remaining_guesses(contour, zeros.k))
        zeros = _distinct(function, newton(function, contour, zeros.joined(rest), _NEWTON_STEPS // 2))
    if 0 < contour.zeros - len(zeros.k) <= _FEW:
        for guess in _remaining_guesses(contour, zeros.k):
            closer = Zeros.guessed(np.array([muller(function, contour, zeros.k, guess)]))
            zeros = _distinct(function, newton(function, contour, zeros.joined(closer), 4))
    return zeros


def _cut(function: Entire, cell: Cell, zeros: int | None) -> list[tuple[Cell, Contour | None]]:
    for fraction in _CUTS if zeros is not None else _CUTS[:1]:
        halves = [(half, trace(function, half)) for half in cell.halves(fraction)]
        counts = [contour.zeros for _, contour in halves if contour is not None]
        if zeros is None or (len(counts) == 2 and sum(counts) == zeros):
            return halves
    return []


def find_zeros(function: Entire, cells: Sequence[Cell], seeders: Sequence[Seeder]) -> Found:
    """All zeros in the first of `cells` whose boundary is clear of them.

    Each seeder gets a turn while zeros are missing. After that, cells are halved around the missing ones.
    """
    whole = next(filter(None, (trace(function, cell) for cell in cells)), None)
    none = Zeros.guessed(np.empty(0))
    pending = [(whole.cell if whole else cells[0], whole, none, 0)]
    found, gaps = [none.k], []
    while pending:
        cell, contour, zeros, depth = pending.pop()
        count = contour.zeros if contour else None
        if contour:
            if len(zeros.k) > contour.zeros:
                zeros = none
            for seeder in seeders if depth == 0 else [lambda _: none.k]:
                if len(zeros.k) < contour.zeros:
                    zeros = _iterate(function, contour, zeros, seeder(contour))
            if len(zeros.k) == count:
                found.append(zeros.k)
                continue
        halves = _cut(function, cell, count) if depth < (_MOST_CUTS if contour else _MOST_BLIND_CUTS) else []
        pending += [
            (half, traced, zeros.select(half.contains(zeros.k)), depth + 1) for half, traced in halves
        ]
        if not halves:
            found.append(zeros.k)
            gaps.append(Gap(cell, None if count is None else count - len(zeros.k)))
    return Found(np.concatenate(found), gaps)
