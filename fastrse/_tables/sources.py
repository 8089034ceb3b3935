"""Whatever holds a table, as text: a file, an open file, a workbook, a DataFrame or arrays."""

import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._checks import option, whole_number
from .._limits import MAX_FILE_BYTES, MAX_ROWS
from .cells import is_number
from .lines import MAX_LINES, as_text

_ZIP_MARK = b"PK\x03\x04"
_MOST_SHEET_COLUMNS = 256
_MOST_ARRAYS = 3


class Source(NamedTuple):
    text: str
    first_number: int = 1  # of its first line, in messages
    is_text: bool = True


def _as_lines(rows: Iterable[Iterable[Any]]) -> str:
    """Python writes a number with the digits that read back as the same double."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        ["" if cell is None else " ".join(str(cell).split()) for cell in row] for row in rows
    )
    return text.getvalue()


def _chosen_sheet(book: Any, sheet: Any) -> str:
    def rows_of(page: Any, most: int) -> list[list[Any]]:
        page.reset_dimensions()  # the stated size may be wrong, or the whole grid
        return [row[:_MOST_SHEET_COLUMNS] for row in islice(page.iter_rows(values_only=True), most)]

    def has_table(page: Any) -> bool:
        return any(sum(is_number(str(cell)) for cell in row) >= 2 for row in rows_of(page, 200))

    pages = book.worksheets
    titles = ", ".join(f"{page.title!r:.40}" for page in pages[:20])
    if sheet is None:
        if len(found := [page for page in pages if has_table(page)] or pages[:1]) != 1:
            raise ValueError(
                f"the workbook has a table on several sheets. Choose one of {titles}, as in {option('sheet', 1)}"
            )
    elif not (found := [page for page in pages if page.title.casefold() == str(sheet).strip().casefold()]):
        if isinstance(sheet, str) and not sheet.strip().isdecimal():
            raise ValueError(f"the workbook has no sheet {sheet!r:.40}; it has {titles}")
        found = [
            pages[whole_number("sheet", int(sheet) if isinstance(sheet, str) else sheet, 1, len(pages)) - 1]
        ]
    if len(rows := rows_of(found[0], MAX_LINES + 1)) > MAX_LINES and any(rows[-1]):
        raise ValueError(f"the table is past the limit of {MAX_ROWS} rows")
    width = max(
        (max((n for n, cell in enumerate(row, 1) if cell is not None), default=0) for row in rows), default=0
    )
    return _as_lines([*row, *[None] * width][:width] for row in rows)


def _workbook(data: bytes, sheet: Any) -> str:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that it does not know
        try:
            size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
            if size > 2 * MAX_FILE_BYTES:
                raise ValueError(f"the workbook unpacks to more than the limit of {2 * MAX_FILE_BYTES} bytes")
            return _chosen_sheet(
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), sheet
            )
        except ValueError:
            raise
        except Exception as error:  # a damaged archive can raise anything
            raise ValueError(
                "the file is a damaged workbook or another archive; save it as .xlsx or CSV"
            ) from error


def _contents(source: Any) -> bytes | str:
    try:
        if hasattr(source, "read"):
            data = source.read(MAX_FILE_BYTES + 1)
        else:
            with open(source, "rb") as file:
                is_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
                data = None if is_large else file.read(MAX_FILE_BYTES + 1)  # a pipe states no size
    except UnicodeDecodeError:
        raise ValueError(
            "the file is not in the encoding that it was opened with; open it with 'rb'"
        ) from None
    except OSError as error:
        raise ValueError(f"the file cannot be read: {error.strerror or error}") from error
    if data is None or len(data) > MAX_FILE_BYTES:
        raise ValueError(f"the file is past the limit of {MAX_FILE_BYTES} bytes")
    return data


def _unnamed_columns(source: Any) -> list[Any]:
    """A tuple holds columns. An array or a list may hold rows too, which its shape must show."""
    if isinstance(source, tuple) and len(source) <= _MOST_ARRAYS:
        return list(source)
    try:
        table = np.asarray(source)
    except ValueError:
        raise ValueError("its rows or columns differ in length") from None
    if table.ndim != 2:
        raise TypeError(
            "path must be a file, a DataFrame, or arrays such as {'r': radii, 'n': indices}, "
            f"not {source!r:.60}"
        )
    if max(table.shape) <= _MOST_ARRAYS:
        raise ValueError(
            "so small an array may hold rows or columns; name the columns, as in {'r': ..., 'n': ...}"
        )
    return list(table if len(table) <= _MOST_ARRAYS else table.T)


def _columns(source: Any) -> tuple[list[Any], list[Any]]:
    """Their names, if they have any, and their values."""
    if hasattr(source, "reset_index"):  # of pandas, whose index may be the radius
        is_named = any(name is not None for name in source.index.names)
        pairs = list(source.reset_index(drop=not is_named and source.ndim == 2).items())
    elif isinstance(source, Mapping):
        pairs = list(source.items())
    elif names := getattr(getattr(source, "dtype", None), "names", None):
        pairs = [(name, source[name]) for name in names]
    else:
        return [], _unnamed_columns(source)
    has_names = any(isinstance(name, str) for name, _ in pairs)
    return [name for name, _ in pairs if has_names], [values for _, values in pairs]


def _arrays(source: Any) -> Source:
    names, columns = _columns(source)
    arrays = [np.asarray(column) for column in columns]
    if len({array.shape for array in arrays}) != 1 or arrays[0].ndim != 1:
        raise ValueError(
            f"its columns must be flat and equally long, but have shapes {[each.shape for each in arrays]}"
        )
    if len(arrays[0]) > MAX_ROWS:
        raise ValueError(f"the table is past the limit of {MAX_ROWS} rows")
    rows = list(zip(*(array.tolist() for array in arrays), strict=True))
    for number, row in enumerate(rows, 1):  # such a row would pass for a title, or for an empty line
        if sum(is_number(str(cell)) for cell in row) < 2:
            raise ValueError(f"row {number} lacks a number: it is {row!r:.60}")
    return Source(_as_lines([names, *rows]), first_number=0, is_text=False)


def is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def source_name(source: Any) -> str:
    name = getattr(source, "name", None) if callable(getattr(source, "read", None)) else source
    return os.fspath(name) if isinstance(name, str | os.PathLike) else "the table"


def _source(source: Any, sheet: Any) -> Source:
    data = _contents(source) if is_file(source) else None
    if isinstance(data, bytes) and data.startswith(_ZIP_MARK):
        return Source(as_text(_workbook(data, sheet)), is_text=False)
    if sheet is not None:
        raise ValueError("sheet (--sheet) is only for a workbook")
    return _arrays(source) if data is None else Source(as_text(data))


@contextmanager
def opened(source: Any, sheet: Any = None) -> Iterator[Source]:
    """Any ValueError in the block names the source."""
    is_text = True
    try:
        table = _source(source, sheet)
        is_text = table.is_text
        yield table
    except ValueError as error:
        message = str(error)
        if not is_text:
            message = re.sub(
                r"\bline\b", "row", message.replace(", or start the line with # to leave it out", "")
            )
        raise ValueError(f"{source_name(source)}: {message}") from error.__cause__
