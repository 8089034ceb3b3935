"""A spectrum as a versioned JSON document, and back."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import (
    POLARISATIONS,
    angular_momentum,
    channels_of,
    check_version,
    one_of,
    one_or_more,
    polarisation,
    radial_order,
    real_number,
    whole_number,
)
from .._choices import ON_REQUEST
from .._expansion.coefficients import Coefficients
from .._expansion.static import STATIC_SETS
from .._files import PathLike
from .._input.description import sphere_from_description
from .._radial.families import FAMILIES
from .._spectrum.columns import MODE_KEYS, all_columns, in_real_parts
from .._spectrum.spectrum import Gap, Spectrum, build_spectrum, with_cause
from .._sphere.describing import describe_sphere
from .._sphere.layers import structure_of
from .._version import __version__

FORMAT, VERSION = "fastrse-spectrum", 1
# Written only for what a reader of version 1 would misread or choke on, so that all else still opens there.
EXTENDED_VERSION = 2
_NUMBERS_IN_SETTINGS = {
    "solve": ("N", "basis_eps"),
    "resonances": ("kmin", "kmax", "qmin"),
    "resonances_between": ("shortest", "longest", "qmin"),
    "resonances_near": ("wavelength", "shortest", "longest", "qmin"),
}


def strict(value: Any) -> Any:
    """Plain data that strict JSON can hold: null for what is not finite, and {re, im} for what is complex."""
    if isinstance(value, np.ndarray | np.generic) and not np.iscomplexobj(value):
        return (
            value.tolist() if value.dtype.kind == "f" and np.isfinite(value).all() else strict(value.tolist())
        )
    if isinstance(value, complex | np.ndarray | np.generic):
        return {"re": strict(np.real(np.asarray(value))), "im": strict(np.imag(np.asarray(value)))}
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return value


def as_json(document: Any) -> str:
    """One line of ASCII. Python writes the shortest digits that read back as the same double."""
    return json.dumps(strict(document), allow_nan=False)


def is_whole(spectrum: Spectrum) -> bool:
    """What an export calls complete: it holds every mode of its window."""
    return spectrum.complete and not spectrum.selected_from


def as_rows(columns: Mapping[str, np.ndarray]) -> Iterator[dict[str, Any]]:
    lists = [values.tolist() for values in columns.values()]
    return (dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True))


def _version_needed(spectrum: Spectrum) -> int:
    has_news = (
        spectrum.settings.get("orders")
        or (
            "shortest" not in spectrum.settings
            and len(channels_of(spectrum.settings["l"], spectrum.settings["pol"])) > 1
        )
        or any(gap.cause for gap in spectrum.gaps)
        or structure_of(spectrum.sphere).perfect_core
        or spectrum.sources
        or (spectrum.family == "plasmon").any()
    )
    return EXTENDED_VERSION if has_news else VERSION


def spectrum_document(spectrum: Spectrum) -> dict[str, Any]:
    document = {
        "format": FORMAT,
        "version": _version_needed(spectrum),
        "fastrse_version": __version__,
        "settings": dict(spectrum.settings),
        "unit": spectrum.sphere.unit,
        "complete": spectrum.complete,
        "gaps": [gap._asdict() | vars(gap) for gap in spectrum.gaps],
        "modes": list(as_rows(in_real_parts(all_columns(spectrum)))),
        "sphere": describe_sphere(spectrum.sphere),
    }
    if spectrum.sources:
        document["sources"] = spectrum.sources
    if spectrum.why_empty:
        document["why_empty"] = spectrum.why_empty
    if spectrum.selected_from:
        document["selected_from"] = spectrum.selected_from
    if spectrum.coefficients is not None:
        document["coefficients"] = vars(spectrum.coefficients)
    return document


def _array(data: Any) -> np.ndarray:
    if isinstance(data, np.ndarray):  # as a pickle has it
        return data
    if not isinstance(data, Mapping):
        return np.array(data, dtype=float)
    values = _array(data["re"]).astype(complex)
    values.imag = _array(data["im"])
    return values


def _check_settings(settings: Mapping[str, Any]) -> None:
    """Those that tables, fields and exports rely on."""
    solver = settings["solver"]
    if solver not in _NUMBERS_IN_SETTINGS:
        raise ValueError(f"its solver, {solver!r:.40}, is not known")
    for name in _NUMBERS_IN_SETTINGS[solver]:
        real_number(f"{name} in its settings", settings[name])
    if settings.get("orders") is not None:
        one_or_more("orders", settings["orders"], radial_order)
    if "shortest" not in _NUMBERS_IN_SETTINGS[solver]:
        channels_of(settings["l"], settings["pol"])
    if solver == "solve" and one_of("method", settings["method"], ("ML4", "ML3")) == "ML3":
        one_of("static", settings["static"], STATIC_SETS)


def _gap(data: Mapping[str, Any]) -> Gap:
    re_k, im_k = ((float(low), float(high)) for low, high in (data["re_k"], data["im_k"]))
    gap = Gap(angular_momentum(data["l"]), polarisation(data["pol"]), re_k, im_k, data["missing"])
    return with_cause(gap, str(data["cause"])) if data.get("cause") else gap


def _spectrum_from(document: Mapping[str, Any]) -> Spectrum:
    columns = {key: [mode[key] for mode in document["modes"]] for key in MODE_KEYS}
    k = _array({"re": columns["k_re"], "im": columns["k_im"]})
    if not np.isfinite(k).all():
        raise ValueError("a mode's k is not a finite number")
    _check_settings(document["settings"])
    if not isinstance(document["complete"], bool):
        raise TypeError("complete must be true or false")
    if (selected_from := document.get("selected_from")) is not None:
        whole_number("selected_from", selected_from, 1, 2**53)
    coefficients = None
    if "coefficients" in document:
        arrays = {name: _array(data) for name, data in document["coefficients"].items()}
        arrays |= {name: arrays[name].reshape(len(arrays[name]), len(k)) for name in "ab"}
        coefficients = Coefficients(**arrays)
    spectrum = build_spectrum(
        sphere_from_description(document["sphere"]),
        document["settings"],
        complete=document["complete"],
        gaps=tuple(map(_gap, document["gaps"])),
        coefficients=coefficients,
        selected_from=selected_from,
        why_empty=str(document.get("why_empty", "")),
        k=k,
        error=np.nan_to_num(_array(columns["error"]), nan=np.inf, posinf=np.inf),
        log10_Q=np.where(_array(columns["Q"]) == 0, -np.inf, _array(columns["log10_Q"])),
        **{key: columns[key] for key in ("l", "pol", "family", "radial_order", "trusted")},
    )
    if not (np.isin(spectrum.pol, POLARISATIONS).all() and np.isin(spectrum.family, FAMILIES).all()):
        raise ValueError("a mode's pol or family is not known")
    keys = document["modes"][0] if len(k) else ()
    return spectrum.showing(*(name for name in ON_REQUEST if name in keys or f"{name}_re" in keys))


def read_json(path: PathLike) -> Any:
    try:
        return json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is not JSON, or is cut short: {error}. Only .json and .nc results can be loaded"
        ) from None


def spectrum_from_document(document: Any, path: PathLike) -> Spectrum:
    """`path` names the source in messages."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(
            f'{path} is not a saved spectrum: it lacks "format": "{FORMAT}". fastrse.load reads the others'
        )
    check_version(str(path), document.get("version"), EXTENDED_VERSION)
    try:
        return _spectrum_from(document)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{path} is a damaged spectrum: {type(error).__name__}: {error}") from None
