"""A table of peaks: their places, and perhaps their errors, polarisations and radial orders."""

import re
from typing import Any, NamedTuple

import numpy as np

from .._checks import counted, one_of, option
from .._tables.cells import is_number
from .._tables.columns import listed, with_role
from .._tables.layout import Layout, find_layout
from .._tables.lines import Line, split_lines
from .._tables.sources import opened
from .._tables.values import read_values
from .._units import SPECTRAL_UNITS, has_unit, is_spectral_unit, micrometres, split_quantity, to_wavelength
from ..materials._reading import stated_spectral_unit

_PLACE = r"(?:peak|line|resonance|mode|measured|vacuum|air|cent(?:re|er)|position|location)s?"
_NAMES = {
    "place": rf"(?:{_PLACE}|wavelengths?|lambda|λ|frequency|energy|wavenumber)+(?:in)?(?:[nuµμp]m|[tg]hz|ev)?",
    "error": r"(?:(?:wavelength|lambda|λ|peak|cent(?:re|er)|position|frequency|energy|standard)?"
    r"(?:err(?:or)?|unc(?:ertainty)?|sigma|σ|std(?:dev|err)?|sd)|d(?:elta)?(?:lambda|λ))(?:[nuµμp]m|[tgm]hz)?",
    "pol": r"pol(?:ari[sz]ation)?",
    "order": r"(?:radial)?order",
}
_UNKNOWN = ("", "?", "-", "none", "nan", "unknown")


class Table(NamedTuple):
    places: np.ndarray
    unit: str | None
    errors: np.ndarray | None = None
    error_unit: str | None = None
    pol: list[str | None] | None = None
    orders: list[Any] | None = None
    speaks_of_air: bool = False


def _kind(name: str) -> str | None:
    word = re.sub(r"[(\[].*|[\W_]", "", name.casefold())
    return next((kind for kind, pattern in _NAMES.items() if re.fullmatch(pattern, word)), None)


def _named(layout: Layout, kind: str) -> list[int]:
    return [column for column, name in enumerate(layout.names) if _kind(name.text) == kind]


def _unit(layout: Layout, column: int) -> str | None:
    name = layout.names[column].text if column < len(layout.names) else ""
    ending = re.split(r"[\s_/,(\[]+", name.rstrip(")] "))[-1]
    return stated_spectral_unit(layout, column) or (ending if is_spectral_unit(ending) else None)


def _place_column(layout: Layout) -> int:
    named = with_role(layout, "spectral") or _named(layout, "place")
    found = [column for column in named if _unit(layout, column)][:1] or named
    if not layout.names:
        found = [column for column, cell in enumerate(layout.rows[0].cells) if is_number(cell)]
    if len(found) != 1:
        cause = (
            f"{listed(layout, found)} could each hold the peaks"
            if layout.names and found
            else f"no header says which of its {counted(len(layout.rows[0].cells), 'column')} holds the peaks"
        )
        mark = f". If the commas mark decimals, give {option('decimal', ',')}" * (layout.separator == ",")
        raise ValueError(f"{cause}: name that column, as in 'wavelength (nm)'{mark}")
    return found[0]


def _layout(lines: list[Line], decimal: str | None) -> Layout:
    rows = [line for line in lines if not line.is_comment]
    is_paired = [bool(re.fullmatch(r"\s*\d+,\d+\s*", line.text)) for line in rows]
    titles = [line for line, paired in zip(rows, is_paired, strict=True) if not paired]
    # One column with decimal commas looks like two, unless its heading or the caller says otherwise.
    is_single = any(is_paired) and (
        decimal == "," or (titles and not any("," in line.text or line.text[0].isdigit() for line in titles))
    )
    return find_layout(lines, lambda name: bool(_kind(name)), fewest=1, separator=";" if is_single else None)


def _one_a_line(lines: list[Line]) -> list[Line]:
    """The peaks may all stand on one line."""
    numeric = [line for line in lines if not line.is_comment and line.text.strip()[:1].isdigit()]
    if len(numeric) != 1:
        return lines
    cells = re.split(
        r"[\s;,]+(?=\d)" if "." in numeric[0].text else r",?[\s;]+(?=\d)", numeric[0].text.strip()
    )
    return lines[: lines.index(numeric[0])] + [numeric[0]._replace(text=cell) for cell in cells]


def _numbers(layout: Layout, column: int, unit: str | None, decimal: str | None) -> np.ndarray:
    cells = [row.cell(column) for row in layout.rows]
    if decimal is None and micrometres(unit) and not any("." in cell for cell in cells):
        decimal = ","  # no peak is measured to whole nanometres, with a mark for thousands
    (numbers,) = read_values(layout, [column], decimal)
    if (wrong := (numbers.real <= 0) | (numbers.imag != 0)).any():
        raise ValueError(
            f"line {layout.rows[wrong.argmax()].line.number}, column {column + 1}: the number must be above 0"
        )
    return numbers.real


def _labels(layout: Layout, kind: str) -> list[Any] | None:
    cells = [row.cell(column) for column in _named(layout, kind)[:1] for row in layout.rows]
    return [
        None if cell.lower() in _UNKNOWN else float(cell) if is_number(cell) else cell for cell in cells
    ] or None


def _with_units_in_cells(lines: list[Line]) -> Table | None:
    """A list such as 591.2 nm, one on a line."""
    texts = [line.text.strip(' \t",;') for line in lines if not line.is_comment]
    texts = texts[1:] if texts and not texts[0][0].isdigit() else texts
    if not texts or not all(map(has_unit, texts)):
        return None
    return Table(np.array([to_wavelength(*split_quantity("a peak", text)) for text in texts]), "um")


def read_peaks(source: Any, unit: str | None, decimal: str | None, sheet: Any) -> Table:
    decimal = decimal and one_of("decimal", decimal, (".", ","))
    with opened(source, sheet, fewest=1) as table:
        lines = _one_a_line(split_lines(table.text, table.first_number))
        if listed_alone := _with_units_in_cells(lines):
            return listed_alone
        layout = _layout(lines, decimal)
        stated = _unit(layout, column := _place_column(layout))
        if unit and stated and not np.isclose(to_wavelength(2.0, unit), to_wavelength(2.0, stated)):
            raise ValueError(
                f"the header gives the peaks in {stated}, but peak_unit (--peak-unit) is {unit!r}: leave the option out"
            )
        unit, name = unit or stated, layout.names[column].text if layout.names else ""
        if not unit and re.match(r"f$|freq|e$|energy|photon|wave ?n", name.casefold()):
            raise ValueError(f"the column {name!r} needs its unit in brackets, which may be {SPECTRAL_UNITS}")
        peaks = Table(
            _numbers(layout, column, unit, decimal),
            unit,
            speaks_of_air="air" in re.split(r"[\W_]", name.lower()),
        )
        for column in _named(layout, "error")[:1]:
            own = _unit(layout, column) or unit
            peaks = peaks._replace(errors=_numbers(layout, column, own, decimal), error_unit=own)
        return peaks._replace(pol=_labels(layout, "pol"), orders=_labels(layout, "order"))
