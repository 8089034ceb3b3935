"""The modes of many l in a band of wavelengths, for one polarisation.

The band is cut into strips of Re k, each with the l that can matter there. In a sphere of uniform layers one
recurrence serves all those l. Any other sphere, and whatever that search hands back, is searched l by l.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise, repeat
from typing import NamedTuple

import numpy as np

from .._radial.equation import RadialEquation
from .._radial.medium import Medium
from .._roots.family import Tile, family_zeros
from .._spectrum.spectrum import Gap
from .._threads import threaded_map
from .candidates import Candidates
from .contours import search_seconds
from .patches import Surveyor, grid_over
from .refining import NO_MODES, Refined, refine
from .regions import Band
from .search import modes_around

_STRIP = 4.0  # spacings, so that one l has about three roots in a strip
_MOST_SHARED_LAYERS = 100  # past this, steps that skip the dark centre are quicker
_FEWEST_SHARED_L = 8
_BATCH = 1500  # pairs of l and strip in one task


class Strip(NamedTuple):
    """low ≤ Re k < high and |Im k| ≤ depth, in the medium's units, for `members` successive l."""

    low: float
    high: float
    depth: float
    first: int
    members: int


def _runs(marks: np.ndarray) -> Iterator[tuple[int, int]]:
    """The first index and the length of each run of marks, in parts of at most a batch."""
    for first, end in np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2).tolist():
        for start in range(first, end, _BATCH):
            yield start, min(_BATCH, end - start)


def _candidates(
    medium: Medium, cuts: np.ndarray, orders: list[int], opening: float
) -> Iterator[tuple[Candidates, float]]:
    """For each strip, those of a constant sphere, and the share by which the true index may differ from its own."""
    if medium.dispersion is None:
        yield from repeat((Candidates(medium, orders, opening), 0.0))
        return
    k = np.linspace(cuts[:-1], cuts[1:], 3).T * (1 + 1e-9j) / medium.radius
    r = np.append(medium.sampled(3)[0], 2) * medium.radius
    squared = np.multiply(*medium.coefficients(k.ravel(), r)).reshape(*k.shape, -1)

    def spread(strip: int, reference: int) -> float:
        is_dielectric = (squared[strip].real > 0).any(axis=0)
        return float(np.abs(np.sqrt(squared[strip] / squared[reference, 1]) - 1)[:, is_dielectric].max())

    frozen, reference = None, 0
    for strip in range(len(k)):
        if frozen is None or not (share := spread(strip, reference)) * cuts[strip] < medium.spacing:
            frozen = Candidates(Medium(medium.sphere, medium.pol, k[strip, 1:2]), orders, opening)
            reference, share = strip, spread(strip, strip)
        yield frozen, share


class EveryL:
    """`wanted` marks the l to search, and `orders` narrows them to those at which these orders can lie."""

    def __init__(self, medium: Medium, band: Band, wanted: np.ndarray, orders: list[int] | None) -> None:
        self.medium, self.band = medium, band
        layers = len(medium.is_uniform)
        self._is_shared = (
            medium.is_uniform.all() and layers <= _MOST_SHARED_LAYERS and wanted.sum() >= _FEWEST_SHARED_L
        )
        # A little wider than the band, whose own edges are settled later.
        low, high = (2 * math.pi * medium.radius / each for each in (band.longest, band.shortest))
        cuts = [low * (1 - 1e-5)]
        while cuts[-1] < high * (1 + 1e-5):
            width = min(_STRIP * medium.spacing, 0.25 * cuts[-1]) if self._is_shared or orders else math.inf
            cuts.append(min(cuts[-1] + width, high * (1 + 2e-5)))

        self._cuts, self.strips = np.array(cuts), list[Strip]()
        narrowers = (
            _candidates(medium, self._cuts, orders, band.window.opening) if orders else repeat((None, 0.0))
        )
        for (low, high), (candidates, spread) in zip(
            pairwise([] if medium.is_empty else cuts), narrowers, strict=False
        ):
            bounds = low * max(1 - spread, 0.01), high * (1 + spread)
            marks = wanted & candidates.marks(*bounds, len(wanted) - 1) if candidates else wanted
            for first, count in _runs(marks):
                depth = candidates.depth(*bounds, first, first + count - 1) if candidates else math.inf
                self.strips.append(Strip(low, high, min(depth, high / (2 * band.qmin)), first, count))

    def __len__(self) -> int:
        """The pairs of l and strip."""
        return sum(strip.members for strip in self.strips)

    @property
    def seconds(self) -> float:
        """A rough time on one core."""
        if self._is_shared:
            sizes = (each.members * (1e-5 + 5e-9 * each.first + 1e-8 * each.members) for each in self.strips)
            return len(self.medium.is_uniform) * sum(sizes)
        return sum(
            float(search_seconds(self.medium, first + np.arange(members), high, high - low + depth).sum())
            for low, high, depth, first, members in self.strips
        )

    def _tile(self, strip: Strip) -> Tile:
        # Its corner must stay clear of a conductor's own modes.
        margin = min(0.3 * self.medium.spacing, (0.04 if len(self.medium.conductors) else 0.1) * strip.low)
        top = margin + (0 if self.medium.decays_only else strip.depth)
        return Tile(
            complex(strip.low, -strip.depth - margin), complex(strip.high, top), strip.first, strip.members
        )

    def _shared_equation(self, tiles: list[Tile]) -> RadialEquation | None:
        """None if the materials are not tame all over these tiles."""
        highest = max(tile.first + tile.members for tile in tiles)
        low = complex(tiles[0].low.real, min(tile.low.imag for tile in tiles))
        high = complex(tiles[-1].high.real, max(tile.high.imag for tile in tiles))
        if self.medium.dispersion is None:
            return RadialEquation(self.medium, highest, abs(complex(high.real, low.imag)), whole_layers=True)
        survey = Surveyor(self.medium).survey(
            grid_over(low, high),
            max((high - low).real, (high - low).imag),
            lambda k: k.real.clip(low.real, high.real) + 1j * k.imag.clip(low.imag, high.imag),
        )
        return None if survey.trouble else survey.equation(self.medium, highest, whole_layers=True)

    def _together(self, strips: list[Strip]) -> tuple[Refined, list[Strip]]:
        """The modes, and the strips that must be searched one l at a time."""
        tiles = [self._tile(strip) for strip in strips]
        if (equation := self._shared_equation(tiles)) is None:
            if len(strips) == 1:
                return NO_MODES, strips
            first, second = (
                self._together(strips[: len(strips) // 2]),
                self._together(strips[len(strips) // 2 :]),
            )
            return Refined.joined([first[0], second[0]]), first[1] + second[1]
        found = family_zeros(equation, tiles, min(0.4 * equation.spacing, 0.15 * strips[0].low))
        may_count = np.abs(found.k.imag) < found.k.real * (0.501 / self.band.qmin + 1e-9)
        failed = zip(found.tiles[found.failed].tolist(), found.members[found.failed].tolist(), strict=True)
        modes = refine(equation, found.k[may_count], found.members[found.owners[may_count]])
        return modes, [strips[tile]._replace(first=l, members=1) for tile, l in failed]

    def _alone(self, strip: Strip) -> tuple[Refined, tuple[Gap, ...]]:
        qmin = max(self.band.qmin, strip.low / (2 * strip.depth + 1e-12 * strip.low))
        shortest, longest = (2 * math.pi * self.medium.radius / each for each in (strip.high, strip.low))
        modes, gaps = modes_around(self.medium, strip.first, Band(shortest, longest, qmin).window)
        return modes.select((modes.k.real >= strip.low) & (modes.k.real < strip.high)), gaps

    def search(self, advance: Callable[[int], object]) -> tuple[Refined, tuple[Gap, ...]]:
        """`advance` is told how many pairs of l and strip each task has done."""

        def together(strips: list[Strip]) -> tuple[Refined, list[Strip]]:
            modes, failed = self._together(strips)
            advance(sum(strip.members for strip in strips) - len(failed))
            return modes, failed

        def alone(task: tuple[Strip, int]) -> tuple[Refined, tuple[Gap, ...]]:
            result = self._alone(task[0])
            advance(task[1])
            return result

        shared = threaded_map(together, _batches(self.strips)) if self._is_shared else []
        left = [strip for _, failed in shared for strip in failed] if self._is_shared else self.strips
        single = threaded_map(alone, _joined_by_l(left))
        modes = Refined.joined([part for part, _ in [*shared, *single]])
        return modes, tuple(gap for _, gaps in single for gap in gaps)


def _batches(strips: list[Strip]) -> list[list[Strip]]:
    batches: list[list[Strip]] = []
    size = _BATCH
    for strip in strips:
        if size + strip.members > _BATCH:
            batches.append([])
            size = 0
        batches[-1].append(strip)
        size += strip.members
    return batches


def _joined_by_l(strips: list[Strip]) -> list[tuple[Strip, int]]:
    """Strips of one l each, with their number of parts. Neighbours are joined, so no root lies on a cut."""
    by_l: dict[int, list[tuple[Strip, int]]] = {}
    for strip in strips:
        for l in range(strip.first, strip.first + strip.members):
            own = by_l.setdefault(l, [])
            if own and own[-1][0].high == strip.low:
                last, parts = own.pop()
                own.append((last._replace(high=strip.high, depth=max(last.depth, strip.depth)), parts + 1))
            else:
                own.append((strip._replace(first=l, members=1), 1))
    return [task for own in by_l.values() for task in own]
