"""Rows that run out from the centre, as a profile with jumps."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._checks import option, warn
from .._limits import MAX_LAYERS
from .._sphere.piecewise import Piecewise
from ..materials import Material
from .interpolation import interpolate
from .options import Options


class Rows(NamedTuple):
    r: np.ndarray
    values: np.ndarray  # complex ε, or n if is_index
    numbers: np.ndarray  # by which messages name the rows
    noun: str  # "line" or "row"
    is_index: bool

    def select(self, which: np.ndarray | slice) -> "Rows":
        return self._replace(r=self.r[which], values=self.values[which], numbers=self.numbers[which])

    def place(self, row: int | np.integer) -> str:
        return f"{self.noun} {self.numbers[row]}"

    def eps(self, row: int) -> complex:
        value = complex(self.values[row])
        return value * value if self.is_index else value


class Profile(NamedTuple):
    eps: Piecewise
    layer_radii: np.ndarray


def _without_surplus(rows: Rows) -> Rows:
    """At most two rows at a radius, and one at the centre."""
    same_r = np.diff(rows.r) == 0
    inside = np.concatenate(([False], same_r[:-1] & same_r[1:], [False]))
    repeats = np.append(False, np.diff(rows.values) == 0)
    rows = rows.select(~(inside & repeats))
    same_r, same_value = np.diff(rows.r) == 0, np.diff(rows.values) == 0
    rows = rows.select(~np.concatenate(([False, False], same_r[:-1] & same_r[1:] & same_value[1:])))
    same_r = np.diff(rows.r) == 0
    if len(third := np.flatnonzero(same_r[:-1] & same_r[1:]) + 2):
        raise ValueError(
            f"{rows.place(third[0])} gives a third value at radius {rows.r[third[0]]:g}; a jump takes two. "
            "If the radii were rounded, write them with more digits"
        )
    return rows.select(slice(1 if rows.r[1] == 0 else 0, None))


def _without_background(rows: Rows, background_eps: Any) -> Rows:
    """A jump at the last radius is the surface, and its outer value is the background's."""
    if len(rows.r) < 2 or rows.r[-1] != rows.r[-2]:
        return rows
    outside = rows.eps(-1)
    differs = not isinstance(background_eps, Material) and abs(outside - background_eps) > 1e-6 * abs(
        background_eps
    )
    if rows.values[-1] != rows.values[-2] and differs:
        shown = outside if outside.imag else round(outside.real, 12)
        raise ValueError(
            f"{rows.place(-1)} ends the table with a jump to ε = {shown}, which is not the background's. If "
            f"that is the medium outside, give {option('background_eps', shown)}; if not, remove it"
        )
    return rows.select(slice(-1))


def _core(rows: Rows, core_eps: complex | str | None) -> complex:
    first, outer = rows.r[0], rows.r[-1]
    step = rows.r[rows.r > first][0] - first if outer > first else 0.0
    # Grids that start one step, or half a step, from the centre leave nothing to decide.
    if core_eps is None and first > max(0.01 * outer, min(1.01 * step, 0.101 * outer)):
        raise ValueError(
            f"the first radius, {first:g} on {rows.place(0)}, is well above zero, and nothing says what lies "
            f"inside it. Give {option('core_eps', 'first')} to continue the first value to the centre, or "
            f"the core's permittivity, as in {option('core_eps', 1)}"
        )
    return rows.eps(0) if core_eps is None or isinstance(core_eps, str) else core_eps


def _warn_of_swapped_jumps(rows: Rows, jumps: np.ndarray) -> None:
    """Sorting by radius can leave the two rows of a jump in the wrong order, which makes a zigzag."""
    jumps = jumps[(jumps > 1) & (jumps < len(rows.r) - 1)]
    before, inner, outer, after = (rows.values[jumps + shift] for shift in (-2, -1, 0, 1))
    swapped = abs(before - outer) + abs(after - inner) < 0.5 * abs(outer - inner)
    if rows.numbers[0] < rows.numbers[-1]:  # written outward, two rows a tooth are a true sawtooth
        is_inner_end = np.isin(jumps - 2, [0, *jumps])
        swapped &= ~is_inner_end
    if swapped.any():
        row = jumps[swapped][0]
        warn(
            f"{rows.place(row - 1)} and {rows.place(row)}, a jump, seem to be in the wrong order: each "
            "continues the other's side. They are read in the direction in which the table runs"
        )


def radial_profile(rows: Rows, options: Options) -> Profile:
    """The profile through two or more rows whose radii never fall, and end above zero."""
    rows = _without_background(_without_surplus(rows), options.background_eps)
    jumps = np.flatnonzero(np.diff(rows.r) == 0) + 1
    if len(jumps) >= MAX_LAYERS:
        raise ValueError(f"the table has {len(jumps)} jumps, past the limit of {MAX_LAYERS} layers")
    _warn_of_swapped_jumps(rows, jumps)
    parts = [Piecewise.constant(_core(rows, options.core_eps), 0.0, rows.r[0])] if rows.r[0] > 0 else []
    parts += [
        interpolate(rows.r[start:stop], rows.values[start:stop], rows.is_index)
        for start, stop in pairwise([0, *jumps, len(rows.r)])
        if stop - start > 1
    ]
    return Profile(Piecewise.joined(parts), np.array([part.edges[-1] for part in parts]))
