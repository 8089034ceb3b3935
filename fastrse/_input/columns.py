"""Which columns hold the radius and the material, what that material is, and the radius's unit."""

import re
from typing import NamedTuple

from .._checks import option, warn
from .._tables.cells import SPACES, is_number
from .._tables.layout import Layout
from .._tables.names import is_unit, length_unit, read_name, speaks_of_shells, states_scale, unit_label
from .options import Options

_QUANTITIES = ("eps", "n", "dn")
_WHICH_COLUMNS = "give the radius, the value and any imaginary part, by name or by number, as in " + option(
    "columns", [1, 2]
)
_WHICH_QUANTITY = f"give {option('quantity', 'eps')}, or 'n', or 'dn'"


class Columns(NamedTuple):
    positions: list[int]  # the radius, the value and perhaps the imaginary part
    quantity: str
    unit: str | None
    may_span_diameter: bool  # named as a position, not as a radius
    shells: str | None  # what the first column gives of each shell, if a row is a shell
    hint_of_shells: str | None  # a name that suggests so, and leaves it open
    inner_radii: int | None  # the column of the shells' inner radii


def _with_role(layout: Layout, *roles: str) -> list[int]:
    return [position for position, name in enumerate(layout.names) if name.role in roles]


def _listed(layout: Layout, positions: list[int]) -> str:
    return " and ".join(f"{layout.names[position].text!r:.40}" for position in positions[:6])


def _numeric(layout: Layout) -> list[int]:
    sample = layout.rows[:: 1 + len(layout.rows) // 50]
    return sorted({column for row in sample for column, cell in enumerate(row.cells) if is_number(cell)})


def _asked_for(layout: Layout, column: int | str) -> int:
    if isinstance(column, int):
        if column > (width := max(len(row.cells) for row in layout.rows)):
            raise ValueError(f"columns (--columns) asks for column {column}, but the table has {width}")
        return column - 1
    texts = [name.text.casefold() for name in layout.names]
    found = [position for position, text in enumerate(texts) if text == column.casefold()] or [
        position
        for position, text in enumerate(texts)
        if text.split("(")[0].split("[")[0].strip() == column.casefold()
    ]
    if len(found) != 1:
        known = _listed(layout, list(range(len(texts)))) or "no names"
        raise ValueError(
            f"columns (--columns) asks for {column!r:.40}, which is not the name of exactly one column: the "
            f"header has {known}. A number from 1 serves too"
        )
    return found[0]


def _radius_column(layout: Layout, shells: str | None) -> int:
    roles = ["outer radius", "radius", "position", "thickness"]
    roles = (
        ["thickness", "diameter", *roles] if shells == "thickness" else roles
    )  # a thickness is often named d
    found = next(filter(None, (_with_role(layout, role) for role in roles)), [])
    if len(found) == 1:
        return found[0]
    if found:
        cause = f"{_listed(layout, found)} could each be the radius"
    elif diameters := _with_role(layout, "diameter"):
        cause = (
            f"{_listed(layout, diameters)} seems to hold diameters, which must be halved and named 'radius'. "
            "If it holds radii or signed positions"
        )
    elif inner := _with_role(layout, "inner radius"):
        cause = f"{_listed(layout, inner)} does not say where the last shell ends. If it holds outer radii"
    elif spectral := _with_role(layout, "spectral"):
        cause = (
            f"the table runs over {_listed(layout, spectral)}, not over the radius: it is a spectrum, not a "
            "profile. If the name is wrong"
        )
    else:
        cause = "no column is named as a radius, such as 'r' or 'radius'"
    raise ValueError(f"{cause}: {_WHICH_COLUMNS}")


def _by_name(layout: Layout, quantity: str | None, shells: str | None) -> list[int]:
    radius, numeric = _radius_column(layout, shells), _numeric(layout)
    unknown = [column for column in numeric if column < len(layout.names) and not layout.names[column].role]
    named = _with_role(layout, *_QUANTITIES)
    values = _with_role(layout, quantity) if quantity else named
    if named and not values:
        raise ValueError(
            f"the options say that the table holds {quantity}, but its header says {_listed(layout, named)}. "
            f"If the header is wrong, {_WHICH_COLUMNS}"
        )
    if len({layout.names[column].role for column in values}) > 1:
        raise ValueError(f"{_listed(layout, values)} could each be the material: {_WHICH_QUANTITY}")
    values = values or unknown
    if len(values) != 1:
        cause = f"{_listed(layout, values)} could each be" if values else "no column is named as"
        raise ValueError(f"{cause} the permittivity or the index: {_WHICH_COLUMNS}")

    kind = layout.names[values[0]].role or quantity
    imaginary = _with_role(layout, "Im eps" if kind == "eps" else "Im n")
    any_imaginary = _with_role(layout, "Im eps", "Im n")
    if kind and (len(imaginary) > 1 or (any_imaginary and not imaginary)):
        raise ValueError(
            f"it is not clear that {_listed(layout, any_imaginary)} is the imaginary part of "
            f"{_listed(layout, values)}: {_WHICH_COLUMNS}"
        )
    for column in _with_role(layout, "mu"):
        if not all(re.fullmatch(r"1([.,]0*)?([eE][+-]?0+)?", row.cell(column)) for row in layout.rows):
            raise ValueError(
                f"{_listed(layout, [column])} is a permeability, which a table cannot give; build the sphere "
                f"from Layer(radius, eps, mu). To leave it out, {_WHICH_COLUMNS}"
            )
    # A column without a name, before the radius, is the row count that data frames write.
    if unused := [c for c in unknown if c not in values and (layout.names[c].text or c > radius)]:
        warn(f"the numbers under {_listed(layout, unused)} are not used. To confirm, {_WHICH_COLUMNS}")
    return [radius, *values, *imaginary[:1]]


def _positions(layout: Layout, options: Options, quantity: str | None) -> list[int]:
    if options.columns:
        positions = [_asked_for(layout, column) for column in options.columns]
        if len(set(positions)) < len(positions):
            raise ValueError("columns (--columns) asks for one column twice")
        return positions
    if layout.names:
        return _by_name(layout, quantity, options.shells)
    if len(positions := _numeric(layout)) != 2:
        commas = " (or its decimal commas clash with the commas between cells)" * (layout.separator == ",")
        raise ValueError(
            f"the table has {len(positions)} columns of numbers and no header that names them{commas}: "
            + _WHICH_COLUMNS
        )
    return positions


def _unit(layout: Layout, radius: int, given: str | None) -> str | None:
    note = layout.names[radius].note if radius < len(layout.names) else ""
    # Spaces cannot mark the empty cells of a row of units, so there the unit may stand anywhere.
    cells = [
        cell
        for row in layout.annotations[: 2 if layout.names else None]
        for cell in (
            row.cells if layout.separator == SPACES and all(map(is_unit, row.cells)) else [row.cell(radius)]
        )
    ]
    found = length_unit(note) or next(filter(None, map(length_unit, cells)), layout.stated_unit)
    if given and found and (length_unit(given) or given).replace("µ", "u") != found.replace("µ", "u"):
        raise ValueError(
            f"the header gives the radii in {found}, but unit (--unit) is {given!r:.40}. The unit is only a "
            "label, and converts nothing: leave the option out"
        )
    return given or found or unit_label(note)


def _check_scales(layout: Layout, positions: list[int], is_confirmed: bool) -> None:
    for column in positions[1:]:
        name = layout.names[column] if column < len(layout.names) else read_name("")
        below = [
            row.cell(column)
            for row in layout.annotations[:1]
            if layout.names and (length_unit(row.cell(positions[0])) or " " not in row.cell(column))
        ]
        if scale := next(filter(states_scale, [name.note if name.role else name.text, *below]), None):
            cause = f"column {column + 1} is in {scale!r}, but plain relative values are needed"
            if not is_confirmed:
                raise ValueError(f"{cause}: rescale it. To take its numbers as they stand, {_WHICH_COLUMNS}")
            warn(f"{cause}; its numbers are taken as they stand")


def _shells(layout: Layout, role: str | None, given: str | None) -> tuple[str | None, str | None]:
    if given:
        return None if given == "no" else given, None
    if role == "outer radius":
        return "outer", None
    if role == "thickness":
        raise ValueError(
            f"{_listed(layout, _with_role(layout, role))} suggests one row a shell, but not which end is the centre. "
            f"Put the rows in order from the centre out, and give {option('shells', 'thickness')}"
        )
    hints = [
        name.text
        for name in layout.names
        if name.role in ("inner radius", "thickness") or speaks_of_shells(name.text)
    ]
    return None, hints[0] if hints else None


def choose_columns(layout: Layout, options: Options) -> Columns:
    quantity = options.quantity or ("dn" if options.base_index else None)
    positions = _positions(layout, options, quantity)
    roles = [layout.names[column].role if column < len(layout.names) else None for column in positions]
    quantity = quantity or roles[1]
    if quantity not in _QUANTITIES:
        raise ValueError(
            f"no header says whether column {positions[1] + 1} holds the permittivity, the refractive index "
            f"or a difference of index: {_WHICH_QUANTITY}"
        )
    if not options.quantity and roles[2:] == ["Im n" if quantity == "eps" else "Im eps"]:
        raise ValueError(
            f"{_listed(layout, positions[1:])} are parts of different quantities: {_WHICH_QUANTITY}"
        )
    _check_scales(layout, positions, bool(options.columns))
    unit = _unit(layout, positions[0], options.unit)
    shells, hint = _shells(layout, roles[0], options.shells)
    inner = next(iter(_with_role(layout, "inner radius")), None) if shells == "outer" else None
    may_span_diameter = roles[0] not in ("radius", "outer radius") and not options.columns
    return Columns(
        positions, quantity, unit, may_span_diameter, shells, hint, None if inner in positions else inner
    )
