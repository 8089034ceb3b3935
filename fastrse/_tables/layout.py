"""Which lines are titles, which holds the names of the columns, and which are rows."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._checks import counted
from .cells import SEPARATORS, SPACES, find_separator, is_number, split
from .lines import Line
from .names import Name, length_unit, read_name

_HEADER_LINES = 30  # the names are looked for this far above the first row
_STATED_UNIT = re.compile(r"length unit\W*+(.*)", re.IGNORECASE)
_NOT_A_VALUE = re.compile(r"nan|-?inf|n/?a|null|#.*", re.IGNORECASE)
_FAILED_CELL = re.compile(r"#N/A|#NV|#[A-Z/0]+[!?]")
_LEADING_ROLES = ("spectral", "radius", "outer radius", "position")


class Row(NamedTuple):
    line: Line
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def numeric_width(self) -> int:
        """The number of cells up to the last number."""
        return next((count for count in range(len(self.cells), 0, -1) if is_number(self.cells[count - 1])), 0)


class Layout(NamedTuple):
    separator: str
    names: list[Name]  # empty without a header
    annotations: list[Row]  # between the names and the rows: units, sample names
    stated_unit: str | None  # from a line of its own, as COMSOL writes it
    rows: list[Row]

    def cells_below(self, column: int, is_unit: Callable[[str], bool]) -> list[str]:
        """Those above the rows that may give a column's unit. A word of a remark does not."""
        cells = []
        for row in self.annotations[: 2 if self.names else None]:
            # Spaces cannot mark the empty cells of a row of units, so there the unit may stand anywhere.
            if self.separator == SPACES and all(map(is_unit, row.cells)):
                cells += row.cells
            elif self.separator != SPACES or (
                len(row.cells) == len(self.rows[0].cells) and row.cell(column) != "in"
            ):
                cells.append(row.cell(column))
        return cells


def _holds_units(row: Row) -> bool:
    """Whether it is a row of units, in which 1 may stand for none."""
    return not any(is_number(cell) and cell != "1" for cell in row.cells) and any(map(length_unit, row.cells))


def _is_data(row: Row, fewest: int) -> bool:
    kinds = [is_number(cell) for cell in row.cells if cell]
    if row.line.is_comment or sum(kinds) < fewest or _holds_units(row):
        return False
    return kinds[0] or sum(kinds) >= max(len(kinds) - 1, 2)


def _is_damaged_data(row: Row, first: Row, follows_names: bool) -> bool:
    """Whether a line just above the rows is one of them with a bad cell, which must not pass as a title."""
    numbers = sum(map(is_number, row.cells))
    if row.line.is_comment or _holds_units(row):
        return False
    if follows_names:
        return numbers > 0 or all(cell[:1].isdigit() or _FAILED_CELL.fullmatch(cell) for cell in row.cells)
    looks_numeric = bool(re.search("[0-9]", row.cell(0)) or _NOT_A_VALUE.fullmatch(row.cell(0)))
    return len(row.cells) == len(first.cells) and numbers > 0 and (looks_numeric or not row.cell(0))


def _phrases(words: list[str]) -> list[str]:
    """Words joined into names where spaces separate both: "Refractive index", "r (um)"."""
    words = words[:200]
    names = []
    while words:
        count = next((n for n in (3, 2) if len(words) >= n and read_name(" ".join(words[:n])).role), 1)
        names.append(" ".join(words[:count]))
        words = words[count:]
    return names


def _splittings(row: Row, separator: str) -> list[list[str]]:
    """Ways to cut a line of names. A header in a comment need not share the rows' separator."""
    text = row.line.text.strip()
    words = [word.strip('"') for word in re.findall(r'"[^"]*+"|\S++(?: *+[(\[][^)\]]{0,40}+[)\]])*+', text)]
    spaced = [re.split(r"\s{2,}|\t", text), words, _phrases(words)]
    others = [split(text, other) for other in SEPARATORS if other not in (separator, SPACES)]
    return [*others, *spaced] if separator == SPACES else [row.cells, *others, *spaced]


def _closing_names(row: Row, count: int) -> list[str]:
    """The last words of a remark, if each names a column, as in "FORMAT = wavl n k"."""
    words = re.findall(r"[^\s,;:=(\[]++(?: *+[(\[][^)\]]{0,40}+[)\]])?", row.line.text[-200:])[-count:]
    roles = [read_name(word).role for word in words]
    return words if all(roles) and len(set(roles)) == count and roles[0] in _LEADING_ROLES else []


def _is_closing_text(row: Row) -> bool:
    return not any(is_number(cell) or _NOT_A_VALUE.fullmatch(cell) for cell in row.cells) and bool(
        re.match(r"\W*[^\W\d]{3}", row.line.text)
    )


def _find_names(
    preamble: Sequence[Row], rows: Sequence[Row], separator: str, is_wanted: Callable[[str], bool]
) -> tuple[int, list[Name]]:
    """The position and the names of the line with most known names, the last of equals; or −1 and none."""
    fewest, most = rows[0].numeric_width, max(len(row.cells) for row in rows)
    best: tuple[int, list[Name]] = (-1, [])
    best_score = 0
    for position in reversed(range(len(preamble))):
        for cells in [
            *_splittings(preamble[position], separator),
            _closing_names(preamble[position], fewest),
        ]:
            is_own = cells is preamble[position].cells
            if not (fewest <= len(cells) <= most or is_own):
                continue
            names = list(map(read_name, cells))
            known = sum(
                bool(name.role or name.one_below) or is_wanted(name.text.casefold()) for name in names
            )
            # A header of the wrong width is kept if it is unmistakable, so that its rows are refused.
            if known > best_score and (fewest <= len(cells) <= most or known >= 2):
                best, best_score = (position, names), known
    return best


def _check_widths(rows: Sequence[Row], names: Sequence[Name], separator: str) -> None:
    hint = {
        ",": " Commas separate the cells here, so a decimal or thousands comma needs quotes round its number",
        SPACES: " Spaces separate the cells here, so no number may hold one",
    }.get(separator, "")
    first = rows[0]
    for row in rows:
        if names and len(row.cells) > len(names) and row.numeric_width > len(names):
            raise ValueError(
                f"line {row.line.number} has {row.numeric_width} cells, but the header names "
                f"{counted(len(names), 'column')}.{hint}".rstrip(".")
            )
        if len(row.cells) != len(first.cells) and row.numeric_width not in (0, first.numeric_width):
            raise ValueError(
                f"line {row.line.number} has {counted(len(row.cells), 'cell')}, but line "
                f"{first.line.number} has {len(first.cells)}: one is cut short or has a cell too many.{hint}"
            )


def find_layout(
    lines: Sequence[Line], is_wanted: Callable[[str], bool], *, fewest: int = 2, separator: str | None = None
) -> Layout:
    """`is_wanted` knows the names, in lower case, by which the caller asks for columns. A row has `fewest` numbers."""
    separator = separator or find_separator(lines, fewest)
    split_lines = [Row(line, split(line.text, separator)) for line in lines]
    start = next((position for position, row in enumerate(split_lines) if _is_data(row, fewest)), None)
    if start is None:
        wanted = (
            "two numbers, separated by a comma, a tab, a semicolon or spaces" if fewest > 1 else "a number"
        )
        raise ValueError(
            f"no line holds {wanted}"
            + (f". Line {lines[-1].number} is {lines[-1].text!r:.60}" if lines else "")
        )
    preamble = split_lines[max(start - _HEADER_LINES, 0) : start]
    rows = [row for row in split_lines[start:] if not row.line.is_comment]
    while _is_closing_text(rows[-1]):
        rows.pop()
    position, names = _find_names(preamble, rows, separator, is_wanted)
    if any(re.search(r"- ?2$", name.text) for name in names):  # "n-1" is then the first of several samples
        names = [name._replace(one_below=None) for name in names]
    annotations = preamble[position + 1 :]

    # The third row of an Origin header is the sample's name, which may be a whole number.
    has_sample_row = len(annotations) > 1 and _holds_units(annotations[0])
    for offset, row in enumerate(annotations):
        could_name = not is_number(row.cell(0)) and all(c.isdigit() or not is_number(c) for c in row.cells)
        is_sample_row = has_sample_row and offset == 1 and could_name
        if not is_sample_row and _is_damaged_data(row, rows[0], bool(names)):
            annotations, rows = annotations[:offset], [*annotations[offset:], *rows]
            break
    rows = [row for row in rows if not row.line.is_comment]
    _check_widths(rows, names, separator)
    stated = (_STATED_UNIT.search(line.text) for line in lines[:start])
    unit = next((length_unit(match[1].strip('",; \t')) for match in stated if match), None)
    return Layout(separator, names, annotations, unit, rows)
