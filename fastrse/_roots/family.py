"""The zeros of many functions at once, where one evaluation serves a whole run of them.

Each member is counted around the same rectangles, and its moments there say where its few zeros lie. What
does not come out clean is handed back, for a search of that member alone.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from fastrse_kernels.contour import add_moments
from fastrse_kernels.pack import LANES

_MOST_ZEROS = 6  # of one member in one rectangle: higher moments are too inexact
_MOST_HALVINGS = 24
_NEWTON_STEPS = 16
_VALUES_AT_ONCE = 100_000


class Family(Protocol):
    """Entire functions f(k), numbered by whole numbers. `noise` and the three rows are those of `Entire`."""

    @property
    def noise(self) -> float: ...

    def __call__(self, k: np.ndarray, members: np.ndarray, /) -> np.ndarray:
        """Each k with its own member."""

    def for_members(self, k: np.ndarray, firsts: np.ndarray, count: int, /) -> np.ndarray:
        """Each k with its own first member and those that follow it, on the axes (3, member, k)."""


class Tile(NamedTuple):
    """A rectangle by its lower left and upper right corners, and the successive members to search in it."""

    low: complex
    high: complex
    first: int
    members: int
    spacing: float  # well below the distance between zeros

    @property
    def segments(self) -> tuple[int, int]:
        """Across it and up it. The zeros lie in rows, which the sides only cross."""
        size = (self.high - self.low) / self.spacing
        return max(math.ceil(size.real), 2), max(math.ceil(size.imag / 2.4), 2)


def _outline(across: int, up: int) -> np.ndarray:
    """Of the unit square, anticlockwise and closed. Its last point repeats to fill a pack."""
    marks = (0, across, across + up, 2 * across + up, 2 * (across + up))
    return np.asarray(np.interp(np.arange(marks[-1] // LANES * LANES + LANES), marks, (0, 1, 1 + 1j, 1j, 0)))


def _alike(tiles: Sequence[Tile]) -> Iterator[list[int]]:
    """The places of tiles that have one outline and about as many members, as many as are evaluated at once."""
    groups: dict[tuple[int, ...], list[int]] = {}
    for place, tile in enumerate(tiles):
        groups.setdefault((*tile.segments, (tile.members + 7).bit_length()), []).append(place)
    for (across, up, bits), places in groups.items():
        at_once = max(_VALUES_AT_ONCE // (2 * (across + up) << bits), 1)
        yield from (places[start : start + at_once] for start in range(0, len(places), at_once))


class FamilyZeros(NamedTuple):
    k: np.ndarray
    owners: np.ndarray  # of each zero, its place in the lists below
    tiles: np.ndarray  # these three have an entry for each member of each tile
    members: np.ndarray
    failed: np.ndarray


class _Census:
    """The moments of each member's zeros in each tile."""

    def __init__(self, family: Family, tiles: Sequence[Tile]) -> None:
        low, high, firsts, counts, spacings = map(np.array, zip(*tiles, strict=True))
        self.family, self.tiles, starts = (
            family,
            np.arange(len(tiles)).repeat(counts),
            counts.cumsum() - counts,
        )
        self.members = np.arange(len(self.tiles)) + (firsts - starts)[self.tiles]
        self.low, self.high, self.spacings = low[self.tiles], high[self.tiles], spacings[self.tiles]
        # The zeros gather along the top, however deep a tile is.
        self.centres = (self.low + self.high).real / 2 + 0j
        self.moments = np.zeros((len(self.members), _MOST_ZEROS + 1), complex)
        self.failed = np.zeros(len(self.members), bool)

        unsure = []
        for own in map(np.array, _alike(tiles)):
            unit, size, most = _outline(*tiles[own[0]].segments), (high - low)[own, None], counts[own].max()
            k = low[own, None] + unit.real * size.real + 1j * (unit.imag * size.imag)
            for first in range(0, most, at_once := max(_VALUES_AT_ONCE // k.size, 1)):
                rows = np.arange(first, min(first + at_once, most))[:, None]
                values = family.for_members(k.ravel(), (firsts[own] + first).repeat(len(unit)), len(rows))
                owners = np.where(rows < counts[own], starts[own] + rows, -1).ravel()
                unsure.append(self._add(k, values.reshape(3, len(owners), -1), owners))
        k, values, owners = (
            np.concatenate(parts, axis)
            for parts, axis in zip(zip(*unsure, strict=True), (0, 1, 0), strict=True)
        )
        for _ in range(_MOST_HALVINGS):
            if not len(owners):
                break
            middles = k.mean(axis=1)
            values = np.stack((values[..., 0], family(middles, self.members[owners]), values[..., 1]), axis=2)
            k, values, owners = self._add(np.stack((k[:, 0], middles, k[:, 1]), axis=1), values, owners)
        self.failed[owners] = True
        self.moments /= 2j * np.pi

    def _add(self, k: np.ndarray, values: np.ndarray, owners: np.ndarray) -> tuple[np.ndarray, ...]:
        """Take in the sure segments of these paths, and return the others as paths of two points."""
        unsure = np.zeros((len(owners), k.shape[1] - 1), bool)
        add_moments(
            k,
            np.ascontiguousarray(values),
            owners,
            self.centres,
            self.family.noise,
            self.moments,
            self.failed,
            unsure,
        )
        paths, segments = unsure.nonzero()
        rows, ends = paths[:, None], segments[:, None] + (0, 1)
        return k[rows % len(k), ends], values[:, rows, ends], owners[paths]


def _from_power_sums(sums: np.ndarray) -> np.ndarray:
    """The numbers whose first, second, … powers have these sums, one set a row, by Newton's identities."""
    count = sums.shape[1]
    companion = np.tile(np.eye(count, k=-1, dtype=complex), (len(sums), 1, 1))
    for m in range(count):
        companion[:, 0, m] = (sums[:, m] - (companion[:, 0, :m] * sums[:, :m][:, ::-1]).sum(axis=1)) / (m + 1)
    return np.linalg.eigvals(companion) if count > 1 else sums


def _polished(family: Family, members: np.ndarray, k: np.ndarray, spacings: np.ndarray) -> np.ndarray:
    """Aberth's iteration on each row of guesses. A row that does not settle on distinct zeros becomes NaN."""
    moving, itself = np.arange(len(k)), np.eye(k.shape[1], dtype=bool)
    for _ in range(_NEWTON_STEPS):
        here, spacing = k[moving], spacings[moving]
        slopes = family(here.ravel(), members[moving].repeat(k.shape[1]))[1].reshape(here.shape)
        apart = np.where(itself, np.inf, here[:, :, None] - here[:, None])
        steps = 1 / (slopes - (1 / apart).sum(axis=2))
        k[moving] = here - steps / np.maximum(np.abs(steps) / spacing[:, None], 1)
        k[moving[~(np.abs(apart).min(axis=(1, 2)) > 1e-3 * spacing)]] = np.nan
        is_far = np.maximum(np.abs(steps), 1 / np.abs(slopes)).max(axis=1) > 1e-7 * spacing
        if not len(moving := moving[is_far & np.isfinite(k[moving]).all(axis=1)]):
            break
    k[moving] = np.nan
    return k


def family_zeros(family: Family, tiles: Sequence[Tile]) -> FamilyZeros:
    """The zeros of each tile's members in it, counted."""
    census = _Census(family, tiles)
    counts = np.rint(census.moments[:, 0].real).astype(int)
    failed = census.failed | (counts < 0) | (counts > _MOST_ZEROS)
    zeros, owners = [np.empty(0, complex)], [np.empty(0, np.intp)]
    for count in np.unique(counts[~failed & (counts > 0)]).tolist():
        (rows,) = (~failed & (counts == count)).nonzero()
        guesses = census.centres[rows, None] + _from_power_sums(census.moments[rows, 1 : count + 1])
        with np.errstate(all="ignore"):
            k = _polished(family, census.members[rows], guesses, census.spacings[rows])
        above, below = k - census.low[rows, None], census.high[rows, None] - k
        is_inside = ((above.real > 0) & (above.imag > 0) & (below.real > 0) & (below.imag > 0)).all(axis=1)
        failed[rows[~is_inside]] = True
        zeros.append(k[is_inside].ravel())
        owners.append(rows[is_inside].repeat(count))
    return FamilyZeros(np.concatenate(zeros), np.concatenate(owners), census.tiles, census.members, failed)
