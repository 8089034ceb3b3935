"""Lines as cells: which separator a table uses, and what looks like a number."""

import csv
import re
from collections.abc import Sequence

from .lines import Line

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)  # of two that fit equally, the earlier

_DIGITS = r"(?:[0-9]++(?:[.,][0-9]++)*+\.?|[.,][0-9]++)(?:[eEdD][+-]?[0-9]++)?"
_IMAGINARY = rf"(?P<signs>[+-]{{0,2}})\s*+(?P<imag>{_DIGITS})\*?[ijIJ]"
_NUMBER = re.compile(rf"(?:(?P<real>[+-]?{_DIGITS})\s*+(?=[+-]|$))?(?:{_IMAGINARY})?")
_SPACED_CELL = re.compile(rf'"([^"]*+)"|(\S++(?: [+-]{{1,2}} ?-?{_DIGITS}[ijIJ]\)?(?!\S))?)')
_THOUSANDS_SPACE = re.compile(r"(?<=[0-9])[\u00a0\u202f\u2009](?=[0-9]{3}(?![0-9]))")
_END_COMMENT = re.compile(r"(?<=[0-9ij.)]\s)\s*+(?:#|%|//)\s.*")


def number_parts(cell: str) -> tuple[str, str] | None:
    """The signed real and imaginary parts as they are written, or None if the cell is no number."""
    if not cell.isascii():
        cell = _THOUSANDS_SPACE.sub("", cell).replace("−", "-").replace("–", "-")
    if cell.startswith("(") and cell.endswith(("j)", "i)")):  # as Python writes a complex number
        cell = cell[1:-1].strip()
    if not cell or not (match := _NUMBER.fullmatch(cell)):
        return None
    imag = "-" * (match["signs"].count("-") % 2) + match["imag"] if match["imag"] else "0"
    return match["real"] or "0", imag


def is_number(cell: str) -> bool:
    return number_parts(cell) is not None


def split(text: str, separator: str) -> list[str]:
    text = _END_COMMENT.sub("", text)
    if separator == SPACES:
        return [quoted or plain for quoted, plain in _SPACED_CELL.findall(text)]
    return [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])]


def find_separator(lines: Sequence[Line], fewest: int = 2) -> str:
    """The separator that turns most of a sample of the lines into numbers."""
    texts = [line.text for line in lines if not line.is_comment]
    sample = texts[:: -(1 + len(texts) // 50)]

    def fit(separator: str, numbers: int) -> float:
        rows = [[is_number(cell) for cell in split(text, separator) if cell] for text in sample]
        return sum(sum(row) / len(row) for row in rows if sum(row) >= numbers)

    fits = {separator: fit(separator, 2) for separator in SEPARATORS}
    if max(fits.values()) < len(sample) / 4:
        fits = {separator: fit(separator, fewest) for separator in SEPARATORS}
    # Spaces also split what tabs do, but lose the empty cells and break up the names.
    if fits["\t"] > 0 and all("\t" in text for text in sample if any(map(is_number, text.split()[:1]))):
        return "\t"
    return max(SEPARATORS, key=fits.__getitem__)
