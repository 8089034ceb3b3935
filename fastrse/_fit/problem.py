"""The question of a fit: a function that makes spheres, the ranges of its unknowns, and the peaks."""

from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._checks import collected_warnings, real_number
from .._limits import MAX_UNKNOWNS
from .._ranges import in_unit
from .._sphere.layers import Sphere
from .._units import first_unit, has_unit, length_in


class Unknowns(NamedTuple):
    """A point has a coordinate from −1 to 1 for each."""

    make_sphere: Callable[..., Sphere]
    names: list[str]
    lows: np.ndarray
    highs: np.ndarray

    @property
    def half_widths(self) -> np.ndarray:
        return (self.highs - self.lows) / 2

    def values(self, points: np.ndarray) -> np.ndarray:
        return np.clip(self.lows + (points + 1) * self.half_widths, self.lows, self.highs)

    def sphere(self, point: np.ndarray) -> Sphere:
        sphere = self.make_sphere(**dict(zip(self.names, self.values(point).tolist(), strict=True)))
        if not isinstance(sphere, Sphere):
            raise TypeError(f"make_sphere must return a Sphere, not {sphere!r:.60}")
        return sphere

    def sphere_or_none(self, point: np.ndarray) -> Sphere | None:
        """Part of the ranges may hold no sphere, as where a shell would be thicker than the radius."""
        try:
            return self.sphere(point)
        except ValueError:
            return None

    def corner_spheres(self) -> Iterator[Sphere]:
        corners = product((-0.99, 0.99), repeat=len(self.names))
        return filter(None, map(self.sphere_or_none, map(np.array, corners)))

    def any_sphere(self) -> Sphere:
        middle = np.zeros(len(self.names))
        with collected_warnings():
            return self.sphere_or_none(middle) or next(self.corner_spheres(), None) or self.sphere(middle)


def _ends(name: str, given: Any) -> list[Any]:
    if isinstance(given, Mapping) and given.keys() == {"from", "to"}:
        return [given["from"], given["to"]]
    if isinstance(given, str | Mapping) or not np.iterable(given) or len(ends := list(given)) != 2:
        raise TypeError(
            f"the range of {name} must be a pair, its least and its greatest value, not {given!r:.60}"
        )
    return ends


def _with_ends(
    make_sphere: Callable[..., Sphere], ranges: dict[str, list[Any]], unit: str | None
) -> Unknowns:
    rows = []
    for name, ends in ranges.items():
        label = f"the range of {name}"
        low, high = (real_number(label, each, signed=True) for each in in_unit(label, ends, length_in, unit))
        if not high - low > 1e-9 * max(abs(low), abs(high)):
            raise ValueError(
                f"{label}, from {ends[0]} to {ends[1]}, is empty. Give its least value first, and put a known "
                "value into the sphere itself"
            )
        rows.append((low, high))
    return Unknowns(make_sphere, list(ranges), *np.array(rows).T)


def _unit_of(make_sphere: Callable[..., Sphere], ends: dict[str, list[Any]]) -> str | None:
    """Only a sphere knows its unit, so the ends are read in one unit after another until they make a sphere."""
    failures = []
    for unit in (first_unit(each for pair in ends.values() for each in pair), "um", "nm", "mm", "m"):
        try:
            return _with_ends(make_sphere, ends, unit).any_sphere().unit
        except ValueError as error:
            failures.append(error)
    raise failures[0]


def checked_unknowns(make_sphere: Any, ranges: Any) -> tuple[Unknowns, Sphere, list[str]]:
    """With one of their spheres, and the names of those that were given as lengths with a unit."""
    if not callable(make_sphere):
        raise TypeError(
            f"make_sphere must be a function that takes the unknowns and returns a Sphere, not {make_sphere!r:.60}"
        )
    if not isinstance(ranges, Mapping) or not all(isinstance(name, str) for name in ranges):
        raise TypeError(f"ranges must be a table such as {{'radius': (6, 10)}}, not {ranges!r:.60}")
    if not 1 <= len(ranges) <= MAX_UNKNOWNS:
        raise ValueError(f"a fit takes from 1 to {MAX_UNKNOWNS} unknowns, but there are {len(ranges)} ranges")
    ends = {name: _ends(name, given) for name, given in ranges.items()}
    lengths = [name for name, pair in ends.items() if any(map(has_unit, pair))]
    unknowns = _with_ends(make_sphere, ends, _unit_of(make_sphere, ends) if lengths else None)
    return unknowns, unknowns.any_sphere(), lengths


class Problem(NamedTuple):
    """A family is a polarisation and a radial order. Wavelengths are in vacuum, in the sphere's unit."""

    unknowns: Unknowns
    wavelengths: np.ndarray
    errors: np.ndarray | None
    families: list[tuple[str, int]]
    allowed: np.ndarray  # by peak and family

    @property
    def span(self) -> tuple[float, float]:
        return float(self.wavelengths.min()), float(self.wavelengths.max())
