"""read_profile: a table file as a Sphere."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from .._checks import option
from .._sphere.layers import Sphere
from .._tables.layout import find_layout
from .._tables.lines import split_lines
from .._tables.sources import Source, opened
from .._tables.values import complex_values, read_values
from ..materials import Material
from .building import sphere_from_arrays
from .columns import choose_columns
from .options import Options


def read_profile(
    path: Any,
    *,
    quantity: str | None = None,
    base_index: float | None = None,
    columns: Sequence[int | str] | str | None = None,
    decimal: str | None = None,
    half: str | None = None,
    core_eps: complex | str | None = None,
    background_eps: complex | str | Material = 1.0,
    unit: str | None = None,
    gain: bool = False,
    shells: str | None = None,
    sheet: int | str | None = None,
    core_n: complex | None = None,
    background_n: complex | str | Material | None = None,
) -> Sphere:
    """The sphere in a table of radius against ε, n, n and an extinction coefficient, or Δn.

    `path` is a text file or an .xlsx workbook, by name or open; a DataFrame or an xarray object; or arrays, as
    in {"r": r, "n": n}.

    A repeated radius is a jump. Between jumps, ε is interpolated by cubics that never overshoot.
    The encoding, separator and header are found from the file. Where it is ambiguous, a ValueError
    names the option that settles it:

    quantity: "eps", "n" or "dn", if the header does not say.
    base_index: the index that Δn is added to.
    columns: the radius, the value and perhaps its imaginary part, by name or by number from 1.
    decimal: "." or ","; the other mark may then separate thousands.
    half: "mean", "positive" or "negative", for signed positions across the diameter.
    core_eps: ε inside the first radius, or "first" to continue the first row's value.
    shells: "outer" or "thickness" if each row is one uniform shell, given so; "no" for a smooth profile.
    sheet: a workbook's sheet, by name or by number from 1, if several hold a table.
    background_eps, gain: as for Sphere.
    core_n, background_n: refractive indices, in place of core_eps and background_eps.
    unit: a label for the radii, if the header has none.
    """
    options = Options(
        quantity, base_index, cast(Any, columns), decimal, half, core_eps, background_eps, unit, gain, shells,
        core_n, background_n,
    ).checked()  # fmt: skip
    with opened(path, sheet) as source:
        return _read(source, options)


def _read(source: Source, options: Options) -> Sphere:
    wanted = {column.casefold() for column in options.columns or () if isinstance(column, str)}
    layout = find_layout(split_lines(source.text, source.first_number), wanted.__contains__)
    columns = choose_columns(layout, options)
    extra = [] if columns.inner_radii is None else [columns.inner_radii]
    numbers, inner_radii = np.split(
        read_values(layout, columns.positions + extra, options.decimal), [len(columns.positions)]
    )
    # A table from the centre with two rows at a radius already says where the jumps are.
    has_jumps = not numbers[0].all() and (np.diff(numbers[0]) == 0).any()
    shells = options.shells if has_jumps else columns.shells
    if columns.hint_of_shells and not has_jumps:
        raise ValueError(
            f"{columns.hint_of_shells!r:.40} suggests one row a shell. If so, and the radii are the outer ones, give "
            f"{option('shells', 'outer')}; for samples of a smooth profile, give {option('shells', 'no')}"
        )
    lines = [row.line.number for row in layout.rows]
    return sphere_from_arrays(
        numbers[0].real,
        complex_values(layout, columns.positions, numbers, columns.quantity),
        options._replace(quantity=columns.quantity, unit=columns.unit, shells=shells),
        lines=lines,
        may_span_diameter=columns.may_span_diameter,
        inner_radii=inner_radii[0].real if extra else None,
    )
