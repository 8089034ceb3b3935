"""`read`: a file of the database, an export of its site, or a user's own table."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._checks import one_of
from .._tables.cells import SPACES
from .._tables.columns import Chooser, Wanted, checked_columns, listed, with_role
from .._tables.layout import Layout, find_layout
from .._tables.lines import Line, split_lines
from .._tables.sources import Source, is_file, opened, source_name
from .._tables.values import complex_values, read_values
from .._units import SPECTRAL_UNITS, is_spectral_unit, micrometres, to_wavelength
from ._formulas import NO_ABSORPTION
from ._material import Material, of_model
from ._model import Model, Origin
from ._pages import load_yaml, model_of_page
from ._table import Rows, Table, checked_rows, joined_range

_CHOOSER = Chooser("the wavelength", ("eps", "n"))
_BLOCK_OF_K = re.compile(r"\W*wl\W+k\W*", re.IGNORECASE)  # the site's exports give n, and then k
_NAMES_A_LENGTH = re.compile(r"wave ?length|wl|wvl|lam|λ", re.IGNORECASE)


class _Options(NamedTuple):
    unit: str | None
    quantity: str | None
    columns: Wanted
    decimal: str | None


def _spectral_column(layout: Layout) -> int:
    found = with_role(layout, "spectral")
    if not found:
        raise ValueError(
            f"no column is named as a wavelength, an energy, a frequency or a wavenumber: {_CHOOSER.which_columns}"
        )
    # Several say the same, so any whose unit is known will do.
    return next((column for column in found if _stated_unit(layout, column)), found[0])


def _stated_unit(layout: Layout, column: int) -> str | None:
    name = layout.names[column] if column < len(layout.names) else None
    rows = layout.annotations[: 2 if layout.names else None]
    below = [
        cell for row in rows for cell in (row.cells if layout.separator == SPACES else [row.cell(column)])
    ]
    return next(filter(is_spectral_unit, [*((name.note, name.text) if name else ()), *below]), None)


def _unit(layout: Layout, column: int, given: str | None) -> str:
    stated, name = (
        _stated_unit(layout, column),
        layout.names[column].text if column < len(layout.names) else "",
    )
    if given and stated and not np.isclose(to_wavelength(2.0, given), to_wavelength(2.0, stated)):
        raise ValueError(
            f"the header gives column {column + 1} in {stated}, but unit is {given!r}: leave the option out"
        )
    unit = given or stated or ("um" if name.lower() == "wl" else None)
    if unit is None:
        raise ValueError(
            f"nothing says in what unit column {column + 1} is. Put it in the header, as in 'wavelength (nm)', or give "
            f"unit, which may be {SPECTRAL_UNITS}"
        )
    if _NAMES_A_LENGTH.match(name) and not micrometres(unit):
        raise ValueError(f"{listed(layout, [column])} is a length, and cannot be in {unit}")
    return unit


def _check_order(layout: Layout, first: np.ndarray, values: np.ndarray) -> None:
    """Rows that turn back are several measurements, which must not be shuffled into one."""
    if (empty := first <= 0).any():
        raise ValueError(f"line {layout.rows[empty.argmax()].line.number} must start with a number above 0")
    steps = np.sign(np.diff(first))
    wrong = (steps == (1 if steps.sum() < 0 else -1)) | ((steps == 0) & (np.diff(values) != 0))
    if wrong.any():
        raise ValueError(
            f"line {layout.rows[wrong.argmax() + 1].line.number} is out of order, or gives a second value at one "
            "wavelength. Sort the rows, or split the file if it holds several measurements"
        )


def _block(lines: Sequence[Line], options: _Options) -> tuple[np.ndarray, np.ndarray]:
    """Wavelengths in µm, and n + iκ."""
    layout = find_layout(lines, {each.casefold() for each in options.columns or () if isinstance(each, str)})
    positions, quantity = _CHOOSER.choose(
        layout, options.columns, options.quantity, bool(options.quantity), lambda: _spectral_column(layout)
    )
    numbers = read_values(layout, positions, options.decimal)
    values = complex_values(layout, positions, numbers)
    _check_order(layout, numbers[0].real, values)
    if (gain := values.imag < 0).any():
        raise ValueError(
            f"line {layout.rows[gain.argmax()].line.number} has a negative imaginary part, which means gain here, "
            "where the index is n + ik. Change the sign, or set noise below zero to 0"
        )
    wavelengths = to_wavelength(numbers[0].real, _unit(layout, positions[0], options.unit))
    return wavelengths, np.sqrt(values + 0j) if quantity == "eps" else values


def _table(source: Source, origin: Origin, options: _Options) -> Model:
    lines = split_lines(source.text, source.first_number)
    cut = next(
        (place for place, line in enumerate(lines) if place and _BLOCK_OF_K.fullmatch(line.text)), len(lines)
    )
    wavelengths, index = _block(lines[:cut], options)
    n = checked_rows("n", wavelengths, index.real)
    kappa: Rows | None = checked_rows("k", wavelengths, index.imag) if index.imag.any() else None
    if cut < len(lines):
        wavelengths, values = _block(lines[cut:], options._replace(quantity="n", columns=(1, 2)))
        kappa = checked_rows("k", wavelengths, values.real)
    return Table(joined_range(origin._replace(notes=(NO_ABSORPTION,) * (kappa is None)), n, kappa), n, kappa)


def read(
    path: Any,
    *,
    unit: str | None = None,
    quantity: str | None = None,
    columns: Sequence[int | str] | str | None = None,
    decimal: str | None = None,
    sheet: int | str | None = None,
) -> Material:
    """The material in a YAML file of refractiveindex.info, in an export of that site, or in a table.

    A table has n and perhaps k, or ε and perhaps its imaginary part, against wavelength, energy, frequency or
    wavenumber. It is read as `read_profile` reads one, so it may be a workbook, an open file, a DataFrame or arrays.
    Where it is ambiguous, a ValueError names the option:

    unit: that of the first column, such as "nm", "eV", "THz" or "1/cm", if the header has none.
    quantity: "n" or "eps", if the header does not say.
    columns: the wavelength, the value and perhaps its imaginary part, by name or by number from 1.
    decimal: "." or ",".
    sheet: a workbook's sheet, by name or by number from 1.
    """
    if unit is not None:
        to_wavelength(1.0, unit)
    options = _Options(
        unit,
        None if quantity is None else one_of("quantity", quantity, ("eps", "n")),
        checked_columns(columns),
        None if decimal is None else one_of("decimal", decimal, (".", ",")),
    )
    with opened(path, sheet) as source:
        text, name = source.text, Path(source_name(path)).name
        if not re.search(r"^\s*DATA:", text.replace("\r", "\n"), re.MULTILINE) or "type" not in text:
            return of_model(
                _table(source, Origin(name, f"the file {name}" if is_file(path) else ""), options)
            )
        if any(options):
            raise ValueError("it is a page of the database, which needs no options")
        return of_model(model_of_page(load_yaml(text), name))
