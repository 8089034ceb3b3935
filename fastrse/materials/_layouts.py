"""The layouts of other programs' tables of optical constants, as plain rows."""

import re

from .._tables.cells import is_number
from .._tables.lines import Line

_SETTING = re.compile(r"[\d\s.eE+-]+=\s*[^\W\d]")  # such as "241 = number of wavelengths"
_STARRED_ROW = re.compile(r"\s*DATA1\*\d+\*(.*)")


def _starred(lines: list[Line]) -> list[Line]:
    """SOPRA's and TFCalc's rows, which need not be in order."""
    rows = [
        line._replace(text=match[1].strip().rstrip("*").replace("*", "\t"))
        for line in lines
        if (match := _STARRED_ROW.match(line.text))
    ]
    stated = next(
        (match[1] for line in lines if (match := re.match(r"\s*POINTS\*(\d{1,9})\*", line.text))), None
    )
    if stated and int(stated) > len(rows):
        raise ValueError(f"it announces {stated} points and holds {len(rows)}, so it is cut short")
    try:
        return sorted(rows, key=lambda row: float(row.text.split()[0].replace(",", ".")))
    except (ValueError, IndexError):  # the reader names the bad cell
        return rows


def _count_line(lines: list[Line]) -> Line | None:
    """The first line of numbers, if it is shorter than the rows and starts with their count, as optool's does."""
    rows = [(line, line.text.split()) for line in lines if not line.is_comment]
    rows = [(line, cells) for line, cells in rows if all(map(is_number, cells[:2]))]
    if len(rows) < 2 or not (len(rows[0][1]) < len(rows[1][1]) and rows[0][1][0].isdecimal()):
        return None
    return rows[0][0] if int(rows[0][1][0]) == len(rows) - 1 else None


def plain_lines(lines: list[Line], name: str) -> tuple[list[Line], str | None]:
    """With the unit of the wavelengths, if the format fixes that and its columns: wavelength, n and k."""
    if any(_STARRED_ROW.match(line.text) for line in lines[:50]):
        return _starred(lines), "nm"
    lines = [line for line in lines if not _SETTING.match(line.text)]
    if count := _count_line(lines):
        lines.remove(count)
    return lines, "um" if count and name.lower().endswith(".lnk") else None
