"""Spheres and scans from flags, files and requests."""

import argparse
import json
import math
import re
import tomllib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import check_version, checked_keys, collected_warnings, real_number, whole_number
from .._input.description import sphere_from_description
from .._limits import MAX_FILE_BYTES, MAX_L, MAX_SCAN_POINTS
from .._sphere.layers import Sphere
from .._studies.points import Points

STUDY_VERSION = 1
_TABLE_FLAGS = ("quantity", "base_index", "columns", "decimal", "half", "core_eps", "shells")
_SCAN_SETTINGS = (
    "kmax",
    "kmin",
    "qmin",
    "track",
    "solver",
    "N",
    "method",
    "static",
    "static_size",
    "basis_eps",
    "lowest",
)


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The flags that the user gave, so that the defaults stay those of the functions."""
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def read_data(path: str) -> Any:
    """The content of a TOML file, or of a JSON file if it is named so."""
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"{path} is past the limit of {MAX_FILE_BYTES} bytes")
    try:
        try:
            text = content.decode(json.detect_encoding(content))
        except UnicodeDecodeError:
            text = content.decode("cp1252")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        return json.loads(text) if path.lower().endswith(".json") else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"cannot read {path}: {error}") from None


def _named_materials(flags: list[str]) -> dict[str, Any]:
    named = {}
    for flag in flags:
        name, _, source = flag.partition("=")
        if not (name.strip().isidentifier() and source):
            raise ValueError(f"--material takes NAME=SOURCE, as in film=ellipsometry.csv, not {flag!r:.60}")
        is_file = Path(source).exists() or Path(source).suffix.lower() in (
            ".csv",
            ".txt",
            ".yml",
            ".yaml",
            ".dat",
        )
        named[name.strip()] = {"file": str(Path(source).resolve())} if is_file else source
    return named


def sphere_from_flags(options: argparse.Namespace) -> Sphere:
    for owner, flags in (("eps", ("mu", "radius")), ("profile", _TABLE_FLAGS)):
        if getattr(options, owner) is None and (stray := given(options, *flags)):
            raise ValueError(f"--{min(stray).replace('_', '-')} goes with --{owner}")
    shared = given(options, "background_eps", "unit", "gain", "at")
    if options.material:
        shared["materials"] = _named_materials(options.material)
    if options.sphere is not None:
        data = read_data(options.sphere)
        if not isinstance(data, Mapping) or not isinstance(description := data.get("sphere", data), Mapping):
            raise TypeError(f"{options.sphere} must hold a sphere's description")
        if options.material and isinstance(description.get("materials"), Mapping):
            shared["materials"] = {**description["materials"], **shared["materials"]}
        return sphere_from_description({**description, **shared}, folder=Path(options.sphere).parent)
    if options.profile is not None:
        return sphere_from_description(
            {"profile": {"file": options.profile, **given(options, *_TABLE_FLAGS)}, **shared}
        )
    if options.eps is not None:
        return sphere_from_description(
            {"layers": [{"radius": 1, **given(options, "radius", "eps", "mu")}], **shared}
        )
    if any(len(layer) not in (2, 3) for layer in options.layer):
        raise ValueError(
            "--layer takes RADIUS EPS, or RADIUS EPS MU; put an expression with spaces in quotes"
        )
    layers = [dict(zip(("radius", "eps", "mu"), layer, strict=False)) for layer in options.layer]
    return sphere_from_description({"layers": layers, **shared})


def _range(name: str, data: Any) -> Any:
    if not isinstance(data, Mapping):
        return data
    checked_keys(f"the range of {name}", data, ("from", "to", "count"), ("log",))
    if not isinstance(is_log := data.get("log", False), bool):
        raise TypeError(f"log in the range of {name} must be true or false")
    first, last = (
        real_number(f"{key} of {name}", data[key], signed=True, positive=is_log) for key in ("from", "to")
    )
    count = whole_number(f"count of {name}", data["count"], 1, MAX_SCAN_POINTS)
    return np.geomspace(first, last, count) if is_log else np.linspace(first, last, count)


def _make_sphere(description: Any, folder: Path, /, **values: Any) -> Sphere:
    return sphere_from_description(description, values, folder=folder)


def _names_in(data: Any) -> set[str]:
    if isinstance(data, Mapping | list):
        return set().union(*map(_names_in, data.values() if isinstance(data, Mapping) else data))
    return set(re.findall(r"\w+", data)) if isinstance(data, str) else set()


def _check_described(description: Any, folder: Path, points: Any) -> None:
    """A typo would fail every point, and an unused parameter would repeat one sphere: refuse both now."""
    checked = Points.checked(points)
    failures = []
    for number in np.linspace(0, min(math.prod(checked.shape), MAX_SCAN_POINTS) - 1, 16).astype(int).tolist():
        try:
            with collected_warnings():
                _make_sphere(description, folder, **checked[number])
            break
        except (ValueError, TypeError) as error:
            failures.append(error)
    else:
        raise failures[0]
    if unused := checked.columns.keys() - _names_in(description):
        raise ValueError(f"the scan varies {min(unused)}, which the sphere does not use")


def scan_arguments(study: Any, folder: Path) -> dict[str, Any]:
    """The arguments of `scan` from a study file's or a request's table."""
    optional = ("version", "ranges", "points", "output", *_SCAN_SETTINGS)
    checked_keys("the study", study, ("sphere", "l", "pol"), optional)
    check_version("the study", study.get("version", STUDY_VERSION), STUDY_VERSION)
    if ("ranges" in study) == ("points" in study) or not isinstance(study.get("ranges", {}), Mapping):
        raise ValueError("the study needs either a table `ranges` or a list `points`")
    points = (
        study["points"]
        if "points" in study
        else {name: _range(name, data) for name, data in study["ranges"].items()}
    )
    _check_described(study["sphere"], folder, points)
    l = study["l"]
    if isinstance(l, Mapping):
        checked_keys("the range of l", l, ("from", "to"))
        l = range(
            whole_number("from of l", l["from"], 1, MAX_L), whole_number("to of l", l["to"], 1, MAX_L) + 1
        )
    arguments = {name: study[name] for name in _SCAN_SETTINGS if name in study}
    if "output" in study:
        if not isinstance(study["output"], str) or not study["output"].lower().endswith(".nc"):
            raise ValueError(
                f"output must be the name of a .nc file, not {study['output']!r:.60}; --out writes other formats"
            )
        arguments["out"] = study["output"]
    make_sphere = partial(_make_sphere, study["sphere"], folder.resolve())
    return arguments | {"make_sphere": make_sphere, "parameters": points, "l": l, "pol": study["pol"]}
