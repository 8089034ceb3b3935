"""The modes of many l in a band of wavelengths, for any number of spheres and polarisations at once.

A band is cut into strips of Re k, each with the l that can matter there. In uniform layers one recurrence serves all
those l, and in a graded sphere one table serves a block of them. What that search hands back is searched l by l.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fastrse_kernels.orders import Search, mark_candidates

from .._radial.batch import block_end, has_whole_layers, positions_by
from .._radial.equation import PER_CASE, Case, RadialEquation, shape_of
from .._radial.medium import Medium
from .._roots.family import Tile, family_zeros
from .._spectrum.spectrum import Gap
from .._threads import threaded_map
from .contours import search_seconds
from .patches import grid_over, survey
from .refining import Refined, refine
from .regions import Band
from .search import modes_around

_STRIP = 4.0  # spacings, so that one l has about three roots in a strip
_FEWEST_SHARED_L = 8
_MOST_STEPPED_STRIPS = 8  # in a wider band of a graded sphere, each l is better off with a table of its own
_MOST_SHARED_PIECES = 2000
_WORTH_A_TABLE = 16  # values of l
_BATCH = 1500  # pairs of l and strip in one task


class Strip(NamedTuple):
    """low ≤ Re k < high and |Im k| ≤ depth, in the medium's units, for `members` successive l."""

    low: float
    high: float
    depth: float
    first: int
    members: int


class _Block(NamedTuple):
    """Strips of one plan that one case serves."""

    plan: int
    case: Case
    strips: list[Strip]

    @property
    def size(self) -> int:
        return sum(strip.members for strip in self.strips)


def _candidates(
    medium: Medium, cuts: list[float], wanted: np.ndarray, orders: list[int], opening: float
) -> Iterator[Any]:
    """For each strip, the runs of l at which these orders can lie: the first, their number, and their depth."""
    is_dark = np.zeros(len(medium.is_uniform), bool)
    is_dark[medium.conductors] = True
    search = Search(
        np.array(orders), medium.radius, medium.profile.floor, is_dark, ~medium.is_uniform, medium.pol == "TM",
        medium.has_gain, opening, 1.0 if medium.is_constant else 2.0,
    )  # fmt: skip
    k = np.array([(low, (low + high) / 2, high) for low, high in pairwise(cuts)]) * (
        (1 + 1e-9j) / medium.radius
    )
    values, runs = medium.dispersion.response(k.ravel())[0].T.copy(), np.empty((len(wanted) // 2 + 1, 3))
    for strip, (low, high) in enumerate(pairwise(cuts)):
        own = values[3 * strip : 3 * strip + 3]
        yield runs[: mark_candidates(medium.structure.makeup, search, own, low, high, wanted, runs)].tolist()


class EveryL:
    """A plan for one medium. `wanted` marks the l to search, and `orders` narrows them to where those can lie."""

    def __init__(self, medium: Medium, band: Band, wanted: np.ndarray, orders: list[int] | None) -> None:
        self.medium, self.band, self._is_layered = medium, band, has_whole_layers(medium)
        # A little wider than the band, whose own edges are settled later.
        low, high = (2 * math.pi * medium.radius / each for each in (band.longest, band.shortest))
        is_narrow = self._is_layered or high - low < _MOST_STEPPED_STRIPS * _STRIP * medium.spacing
        self._is_shared = len(medium.edges) <= _MOST_SHARED_PIECES and bool(
            orders or (is_narrow and np.count_nonzero(wanted) >= _FEWEST_SHARED_L)
        )
        cuts = [low * (1 - 1e-5)]
        while cuts[-1] < high * (1 + 1e-5) and not medium.is_empty:
            width = min(_STRIP * medium.spacing, 0.25 * cuts[-1]) if self._is_shared or orders else math.inf
            cuts.append(min(cuts[-1] + width, high * (1 + 2e-5)))

        if orders and cuts[1:]:
            runs = list(_candidates(medium, cuts, wanted, orders, band.window.opening))
        else:
            ends = np.flatnonzero(np.diff(wanted, prepend=False, append=False)).reshape(-1, 2).tolist()
            runs = [[(first, end - first, math.inf) for first, end in ends]] * (len(cuts) - 1)
        self.strips: list[Strip] = []
        for (low, high), own in zip(pairwise(cuts), runs, strict=True):
            for first, count, depth in own:
                first, end = int(first), int(first + count)
                while first < end:
                    stop = min(first + _BATCH if self._is_layered else block_end(first, _BATCH // 2), end)
                    self.strips.append(
                        Strip(low, high, min(depth, high / (2 * band.qmin)), first, stop - first)
                    )
                    first = stop

    def __len__(self) -> int:
        """The pairs of l and strip."""
        return sum(strip.members for strip in self.strips)

    @property
    def seconds(self) -> float:
        """A rough time on one core."""
        if self._is_shared and self._is_layered:
            sizes = (each.members * (1e-5 + 5e-9 * each.first + 1e-8 * each.members) for each in self.strips)
            return len(self.medium.is_uniform) * sum(sizes)
        return (0.3 if self._is_shared else 1) * sum(
            float(search_seconds(self.medium, first + np.arange(members), high, high - low + depth).sum())
            for low, high, depth, first, members in self.strips
        )

    def corners(self, strip: Strip) -> tuple[complex, complex]:
        """Of its contour, which must stay clear of a conductor's own modes."""
        margin = min(0.3 * self.medium.spacing, (0.04 if len(self.medium.conductors) else 0.1) * strip.low)
        top = margin + (0 if self.medium.decays_only else strip.depth)
        return complex(strip.low, -strip.depth - margin), complex(strip.high, top)

    def _tame(self, strips: list[Strip]) -> Iterator[tuple[Case | None, list[Strip]]]:
        """Runs of them, each with its case; or with None, if the materials are not tame all over it."""
        lows, highs = zip(*map(self.corners, strips), strict=True)
        low = complex(lows[0].real, min(each.imag for each in lows))
        high = complex(highs[-1].real, max(each.imag for each in highs))
        medium, k = self.medium, grid_over(low, high)
        if medium.is_constant:
            yield Case.of(medium, k), strips
            return
        found = survey(
            medium, k, max((high - low).real, (high - low).imag),
            lambda k: k.real.clip(low.real, high.real) + 1j * k.imag.clip(low.imag, high.imag),
        )  # fmt: skip
        if not found.trouble:
            yield (
                found.case(medium if self._is_layered else medium.around(found.samples / medium.radius)),
                strips,
            )
        elif len(strips) == 1:
            yield None, strips
        else:
            yield from self._tame(strips[: len(strips) // 2])
            yield from self._tame(strips[len(strips) // 2 :])

    def cases(self) -> Iterator[tuple[Case | None, list[Strip]]]:
        """The strips by the case that serves them. Those with None are to be searched one l at a time."""
        if not self._is_shared:
            yield None, self.strips
            return
        for strips in _batches(self.strips, lambda strip: strip.members, _BATCH * self._is_layered):
            yield from self._tame(strips)

    def alone(self, strip: Strip) -> tuple[Refined, tuple[Gap, ...]]:
        qmin = max(self.band.qmin, strip.low / (2 * strip.depth + 1e-12 * strip.low))
        shortest, longest = (2 * math.pi * self.medium.radius / each for each in (strip.high, strip.low))
        modes, gaps = modes_around(self.medium, strip.first, Band(shortest, longest, qmin).window)
        return modes.select((modes.k.real >= strip.low) & (modes.k.real < strip.high)), gaps


def _together(plans: Sequence[EveryL], blocks: list[_Block]) -> tuple[list[Refined], list[tuple[int, Strip]]]:
    """Each block's modes; and the strips that must be searched one l at a time, with their plans."""
    tiles, origins = [], []
    for number, (plan, case, strips) in enumerate(blocks):
        spacing = min(0.4 * case.spacing, 0.15 * strips[0].low)
        tiles += [
            Tile(*plans[plan].corners(s), number * PER_CASE + s.first, s.members, spacing) for s in strips
        ]
        origins += [(plan, strip) for strip in strips]
    ls = range(min(s.first for _, s in origins), max(s.first + s.members for _, s in origins))
    cases = [block.case for block in blocks]
    equation = RadialEquation(cases, ls, whole_layers=has_whole_layers(cases[0].medium))
    if len(ls) >= _WORTH_A_TABLE:
        equation.tabulate()
    found = family_zeros(equation, tiles)
    channels, least_q = (
        found.members[found.owners],
        np.array([plans[block.plan].band.qmin for block in blocks]),
    )
    may_count = np.abs(found.k.imag) < found.k.real * (0.501 / least_q[channels // PER_CASE] + 1e-9)
    modes = refine(equation, found.k[may_count], channels[may_count])
    numbers, l = np.divmod(modes.l, PER_CASE)
    failed = zip(found.tiles[found.failed].tolist(), found.members[found.failed].tolist(), strict=True)
    return (
        [modes._replace(l=l).select(own) for own in positions_by(numbers, len(blocks))],
        [(origins[tile][0], origins[tile][1]._replace(first=l % PER_CASE, members=1)) for tile, l in failed],
    )


def search_plans(
    plans: Sequence[EveryL], advance: Callable[[int], object]
) -> list[tuple[Refined, tuple[Gap, ...]]]:
    """Each plan's modes and gaps. `advance` is told how many pairs of l and strip each task has done."""
    groups: dict[Any, list[_Block]] = {}
    left: list[list[Strip]] = [[] for _ in plans]
    for number, plan in enumerate(plans):
        for case, strips in plan.cases():
            if case is None:
                left[number] += strips
            else:
                key = shape_of(plan.medium) if has_whole_layers(plan.medium) else len(groups)
                groups.setdefault(key, []).append(_Block(number, case, strips))

    def together(blocks: list[_Block]) -> tuple[list[Refined], list[tuple[int, Strip]]]:
        modes, failed = _together(plans, blocks)
        advance(sum(block.size for block in blocks) - len(failed))
        return modes, failed

    def alone(task: tuple[int, Strip, int]) -> tuple[Refined, tuple[Gap, ...]]:
        result = plans[task[0]].alone(task[1])
        advance(task[2])
        return result

    parts: list[list[Refined]] = [[] for _ in plans]
    gaps: list[tuple[Gap, ...]] = [() for _ in plans]
    tasks = [task for group in groups.values() for task in _batches(group, lambda block: block.size, _BATCH)]
    for blocks, (modes, failed) in zip(tasks, threaded_map(together, tasks), strict=True):
        for block, own in zip(blocks, modes, strict=True):
            parts[block.plan].append(own)
        for number, strip in failed:
            left[number].append(strip)
    singles = [(number, *task) for number, strips in enumerate(left) for task in _joined_by_l(strips)]
    for (number, _, _), (found, missed) in zip(singles, threaded_map(alone, singles), strict=True):
        parts[number].append(found)
        gaps[number] += missed
    return list(zip(map(Refined.joined, parts), gaps, strict=True))


def _batches(items: list[Any], size_of: Callable[[Any], int], most: int) -> list[list[Any]]:
    batches: list[list[Any]] = []
    size = math.inf
    for item in items:
        if (size := size + size_of(item)) > most:
            batches.append([])
            size = size_of(item)
        batches[-1].append(item)
    return batches


def _joined_by_l(strips: list[Strip]) -> list[tuple[Strip, int]]:
    """Strips of one l each, with their number of parts. Neighbours are joined, so no root lies on a cut."""
    by_l: dict[int, list[tuple[Strip, int]]] = {}
    for strip in sorted(strips):
        for l in range(strip.first, strip.first + strip.members):
            own = by_l.setdefault(l, [])
            if own and own[-1][0].high == strip.low:
                last, parts = own.pop()
                own.append((last._replace(high=strip.high, depth=max(last.depth, strip.depth)), parts + 1))
            else:
                own.append((strip._replace(first=l, members=1), 1))
    return [task for _, own in sorted(by_l.items()) for task in own]
