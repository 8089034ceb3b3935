"""Which columns hold the radius and the material, what that material is, and the radius's unit."""

from typing import NamedTuple

from .._checks import option
from .._tables.columns import Chooser, listed, role_of, with_role
from .._tables.layout import Layout
from .._tables.names import is_unit, length_unit, speaks_of_shells, unit_label
from .options import Options

_CHOOSER = Chooser("the radius", ("eps", "n", "dn"))


class Columns(NamedTuple):
    positions: list[int]  # the radius, the value and perhaps the imaginary part
    quantity: str
    unit: str | None
    may_span_diameter: bool  # named as a position, not as a radius
    shells: str | None  # what the first column gives of each shell, if a row is a shell
    hint_of_shells: str | None  # a name that suggests so, and leaves it open
    inner_radii: int | None  # the column of the shells' inner radii


def _radius_column(layout: Layout, shells: str | None) -> int:
    roles = ["outer radius", "radius", "position", "thickness"]
    roles = (
        ["thickness", "diameter", *roles] if shells == "thickness" else roles
    )  # a thickness is often named d
    found = next(filter(None, (with_role(layout, role) for role in roles)), [])
    if len(found) == 1:
        return found[0]
    if found:
        cause = f"{listed(layout, found)} could each be the radius"
    elif diameters := with_role(layout, "diameter"):
        cause = (
            f"{listed(layout, diameters)} seems to hold diameters, which must be halved and named 'radius'. "
            "If it holds radii or signed positions"
        )
    elif inner := with_role(layout, "inner radius"):
        cause = f"{listed(layout, inner)} does not say where the last shell ends. If it holds outer radii"
    elif spectral := with_role(layout, "spectral"):
        cause = (
            f"the table runs over {listed(layout, spectral)}, not over the radius: it is a spectrum, not a "
            "profile. If the name is wrong"
        )
    else:
        cause = "no column is named as a radius, such as 'r' or 'radius'"
    raise ValueError(f"{cause}: {_CHOOSER.which_columns(layout)}")


def _unit(layout: Layout, radius: int, given: str | None) -> str | None:
    note = layout.names[radius].note if radius < len(layout.names) else ""
    cells = layout.cells_below(radius, is_unit)
    found = length_unit(note) or next(filter(None, map(length_unit, cells)), layout.stated_unit)
    if given and found and (length_unit(given) or given).replace("µ", "u") != found.replace("µ", "u"):
        raise ValueError(
            f"the header gives the radii in {found}, but unit (--unit) is {given!r:.40}. That option "
            "converts nothing in a table: leave it out"
        )
    return given or found or unit_label(note)


def _shells(layout: Layout, role: str | None, given: str | None) -> tuple[str | None, str | None]:
    if given:
        return None if given == "no" else given, None
    if role == "outer radius":
        return "outer", None
    if role == "thickness":
        raise ValueError(
            f"{listed(layout, with_role(layout, role))} suggests one row a shell, but not which end is the centre. "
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
    positions, quantity = _CHOOSER.choose(
        layout,
        options.columns,
        quantity,
        bool(options.quantity),
        lambda: _radius_column(layout, options.shells),
    )
    role = role_of(layout, positions[0])
    unit = _unit(layout, positions[0], options.unit)
    shells, hint = _shells(layout, role, options.shells)
    inner = next(iter(with_role(layout, "inner radius")), None) if shells == "outer" else None
    may_span_diameter = role not in ("radius", "outer radius") and not options.columns
    return Columns(
        positions, quantity, unit, may_span_diameter, shells, hint, None if inner in positions else inner
    )
