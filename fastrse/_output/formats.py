"""Write any result in any format."""

import csv
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from .._checks import check_version
from .._files import PathLike, atomic_path
from .._spectrum.spectrum import COLUMN_TYPES, Spectrum
from .._sphere.describing import describe_sphere
from .._studies.netcdf import read_netcdf, with_real_parts, write_netcdf
from .._version import __version__
from .document import (
    FORMAT,
    MODE_KEYS,
    VERSION,
    as_json,
    is_whole,
    load_spectrum,
    mode_keys,
    mode_rows,
    spectrum_document,
)
from .studies import study_document, study_rows, study_table, whole_study
from .suffixes import SUFFIXES

if TYPE_CHECKING:
    import xarray


_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"  # a spreadsheet would run it as a formula
    return "" if isinstance(value, float) and math.isnan(value) else value


def write_csv(
    keys: Iterable[str], rows: Iterable[dict[str, Any]], constants: dict[str, Any], stream: TextIO
) -> None:
    """`constants` become columns too, so that the file is plain CSV and still says what it is."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow([*keys, *constants])
    writer.writerows(map(_cell, [*row.values(), *constants.values()]) for row in rows)


def _sources(lines: list[str], separator: str = " | ") -> dict[str, str]:
    return {"sources": separator.join(lines)} if lines else {}


def as_document(result: "Spectrum | xarray.Dataset") -> dict[str, Any]:
    return spectrum_document(result) if isinstance(result, Spectrum) else study_document(result)


def write_text(
    result: "Spectrum | xarray.Dataset", form: str, stream: TextIO, untrusted: bool = False
) -> None:
    """`untrusted` adds an expansion's artefacts to a table. The other formats always hold them, marked."""
    if form == "json":
        print(as_json(as_document(result)), file=stream)
    elif form == "table":
        print(
            result.table(untrusted=untrusted) if isinstance(result, Spectrum) else study_table(result),
            file=stream,
        )
    elif isinstance(result, Spectrum):
        constants = {"complete": is_whole(result), "unit": result.sphere.unit, "version": VERSION}
        write_csv(mode_keys(result), mode_rows(result), constants | _sources(result.sources), stream)
    else:
        write_csv(
            *study_rows(result),
            {"unit": result.attrs.get("unit"), "version": result.attrs["format_version"]}
            | _sources(result.attrs.get("sources", "").splitlines()),
            stream,
        )


def write_file(
    result: "Spectrum | xarray.Dataset", form: str, path: PathLike, untrusted: bool = False
) -> None:
    if form == "mat":
        from .matlab import spectrum_variables, study_variables, write_mat

        write_mat(
            spectrum_variables(result) if isinstance(result, Spectrum) else study_variables(result), path
        )
    elif form == "nc":
        write_netcdf(spectrum_dataset(result) if isinstance(result, Spectrum) else result, path)
    else:
        with atomic_path(path) as temporary, open(temporary, "w", encoding="utf-8", newline="") as file:
            write_text(result, form, file, untrusted)


def save(result: "Spectrum | xarray.Dataset", path: PathLike) -> None:
    """Write any result in the format that the suffix names: .nc, .json, .csv, .mat or .txt.

    The file is replaced atomically. `load` reads a spectrum back from .json, and a dataset from .nc.
    """
    if not (isinstance(result, Spectrum) or hasattr(result, "data_vars")):
        raise TypeError(f"result must be a Spectrum or an xarray Dataset, not {result!r:.60}")
    if (form := SUFFIXES.get(Path(path).suffix.lower())) is None:
        raise ValueError(f"path must end in one of {', '.join(SUFFIXES)}, but is {path}")
    if not isinstance(result, Spectrum) and form != "nc":
        result = whole_study(result)
    write_file(result, form, path)


def load(path: PathLike) -> "Spectrum | xarray.Dataset":
    """Read a result back: a Spectrum from .json, or from .nc a Dataset in which k is complex."""
    with open(path, "rb") as file:
        is_netcdf = file.read(4) == b"\x89HDF"
    if not is_netcdf:
        return load_spectrum(path)
    try:
        dataset = read_netcdf(path)
    except (OSError, ValueError) as error:
        raise ValueError(f"{path} is not a NetCDF file, or is cut short: {error}") from None
    check_version(str(path), dataset.attrs.get("format_version", VERSION), VERSION)
    return with_real_parts(dataset)


def spectrum_dataset(spectrum: Spectrum) -> "xarray.Dataset":
    import xarray

    variables = {
        name: ("mode", getattr(spectrum, name).copy())
        for name in (*COLUMN_TYPES, "Q", "wavelength", "linewidth", *mode_keys(spectrum)[len(MODE_KEYS) :])
    }
    attributes = {
        "format": FORMAT,
        "format_version": VERSION,
        "fastrse_version": __version__,
        "settings": as_json(spectrum.settings),
        "sphere": as_json(describe_sphere(spectrum.sphere)),
    }
    unit = {"unit": spectrum.sphere.unit} if spectrum.sphere.unit else {}
    return with_real_parts(
        xarray.Dataset(
            {**variables, "complete": is_whole(spectrum)},
            attrs=attributes | unit | _sources(spectrum.sources, "\n"),
        )
    )
