"""A sphere as plain data: the one form used by requests, study files and saved results."""

import math
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastrse_kernels.chebyshev import TERMS

from .._checks import complex_number, real_array, real_number
from .._limits import MAX_LAYERS, MAX_MATERIAL, MAX_PIECES
from .._sphere.expression import RESERVED_NAMES, Expression
from .._sphere.layers import Layer, Material, Sphere, names_perfect_conductor
from .._sphere.piecewise import Piecewise
from .building import sphere_from_arrays
from .options import Options
from .reader import read_profile

_SHARED_KEYS = ("background_eps", "unit", "gain")
_FILE_OPTIONS = ("quantity", "base_index", "columns", "decimal", "half", "core_eps", "shells", *_SHARED_KEYS)
_ARRAY_OPTIONS = ("base_index", "half", "core_eps", "shells", *_SHARED_KEYS)
_QUANTITIES = ("eps", "n", "dn")


def checked_keys(name: str, data: Any, required: Collection[str], optional: Collection[str] = ()) -> Mapping:
    """`data`, if it is a table with all required keys and none unknown: a typo must not pass as a default."""
    known = ", ".join([*required, *optional])
    if not isinstance(data, Mapping):
        raise TypeError(f"{name} must be a table with the keys {known}, not {data!r:.60}")
    for key in data:
        if key not in required and key not in optional:
            raise ValueError(f"{name} has the unknown key {key!r:.60}; its keys are {known}")
    for key in required:
        if key not in data:
            raise ValueError(f"{name} lacks the key {key!r}")
    return data


def _number(name: str, data: Any, parameters: Mapping[str, complex]) -> complex:
    """A number from a number, a pair [re, im], or an expression without r."""
    if isinstance(data, str):
        expression = Expression(data, parameters)
        if expression.uses_radius:
            raise ValueError(f"{name} cannot depend on r, but is {data!r:.60}")
        data = expression(0.0)
    elif isinstance(data, list) and len(data) == 2:
        data = complex(*(real_number(f"each part of {name}", part, signed=True) for part in data))
    number = complex_number(name, data)
    if math.isinf(math.hypot(number.real, number.imag)):
        raise ValueError(f"{name} is too large: its modulus is not finite")
    return number if number.imag else number.real


def _real_array(name: str, data: Any) -> np.ndarray:
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{name} must be a list of numbers, or of rows of equal length") from None
    return real_array(name, array)


def _series(name: str, data: Mapping) -> Piecewise:
    keys = ("edges", "re", "im", "errors")
    checked_keys(name, data, keys)
    edges, real, imag, errors = (_real_array(f"{key} of {name}", data[key]) for key in keys)
    fits = real.ndim == 2 and imag.shape == real.shape and len(real) > 0 and 0 < real.shape[1] <= TERMS
    if not (fits and edges.shape == (len(real) + 1,) and errors.shape == (len(real),)):
        raise ValueError(
            f"{name} needs n + 1 edges, n errors, and n rows of at most {TERMS} terms in re and im"
        )
    if (edges[1:] <= edges[:-1]).any() or (errors < 0).any() or np.abs([real, imag]).max() > MAX_MATERIAL:
        raise ValueError(
            f"{name} needs increasing edges, errors of 0 or more, and terms within {MAX_MATERIAL:g}"
        )
    return Piecewise(edges, real + 1j * imag, errors)


def _material(name: str, data: Any, parameters: Mapping[str, complex]) -> Material:
    if isinstance(data, Mapping):
        return _series(name, data)
    if name.startswith("eps") and names_perfect_conductor(data) and data.strip() not in parameters:
        return data
    if isinstance(data, str) and (expression := Expression(data, parameters)).uses_radius:
        return expression
    return _number(name, data, parameters)


def _parameters(own: Any, overriding: Mapping[str, complex] | None) -> dict[str, complex]:
    if not isinstance(own, Mapping) or not all(isinstance(name, str) for name in own):
        raise TypeError(f"parameters must be a table of names and numbers, not {own!r:.60}")
    values = {name: _number(f"parameter {name}", value, {}) for name, value in own.items()}
    values.update(overriding or {})
    if reserved := RESERVED_NAMES & values.keys():
        raise ValueError(f"{min(reserved)!r} has a meaning of its own in expressions; rename that parameter")
    return values


def _layered_sphere(data: Mapping, parameters: Mapping[str, complex]) -> Sphere:
    if not isinstance(data["layers"], list):
        raise TypeError(f"layers must be a list of tables, not {data['layers']!r:.60}")
    if len(data["layers"]) > MAX_LAYERS:
        raise ValueError(f"layers is past the limit of {MAX_LAYERS} layers")
    if not isinstance(gain := data.get("gain", False), bool):
        raise TypeError(f"gain must be true or false, not {gain!r:.60}")
    layers: list[Layer] = []
    for number, layer in enumerate(data["layers"], 1):
        checked_keys(f"layer {number}", layer, ["radius", "eps"], ["mu"])
        radius: Any = _number(f"radius of layer {number}", layer["radius"], parameters)
        eps, mu = (
            _material(f"{key} of layer {number}", layer.get(key, 1), parameters) for key in ("eps", "mu")
        )
        layers.append(Layer(radius, eps, mu))
        # A series means nothing outside its edges.
        low = layers[-2].radius if number > 1 else 0.0
        for series in (eps, mu):
            if isinstance(series, Piecewise) and (series.edges[0] > low or series.edges[-1] < radius):
                raise ValueError(f"the edges in layer {number} must cover its radii, {low:g} to {radius:g}")
    background = _number("background_eps", data.get("background_eps", 1), parameters)
    return Sphere(layers, background, unit=data.get("unit"), gain=gain)


def _profile_options(
    data: Mapping, keys: Collection[str], parameters: Mapping[str, complex]
) -> dict[str, Any]:
    profile = data["profile"]
    if twice := [key for key in _SHARED_KEYS if key in data and key in profile]:
        raise ValueError(f"{twice[0]} is given both in the sphere and in its profile; keep one")
    options = {key: table[key] for table in (data, profile) for key in keys if key in table}
    for key in ("base_index", "core_eps", "background_eps"):
        if options.get(key) is not None and (key, options[key]) != ("core_eps", "first"):
            options[key] = _number(key, options[key], parameters)
    return options


def _file_sphere(data: Mapping, parameters: Mapping[str, complex], folder: str | os.PathLike[str]) -> Sphere:
    name = checked_keys("profile", data["profile"], ["file"], _FILE_OPTIONS)["file"]
    if not isinstance(name, str | os.PathLike):
        raise TypeError(f"file must be the name of a file, not {name!r:.60}")
    path = Path(folder, name)
    # Reading a pipe or a device, such as a server's own input, would never end.
    if not os.path.isfile(path):
        raise ValueError(f"the profile's file {str(path)!r:.300} does not exist, or is not a regular file")
    return read_profile(path, **_profile_options(data, _FILE_OPTIONS, parameters))


def _array_sphere(data: Mapping, parameters: Mapping[str, complex]) -> Sphere:
    profile = checked_keys("profile", data["profile"], [], ["file", "r", *_QUANTITIES, *_ARRAY_OPTIONS])
    quantities = [key for key in _QUANTITIES if key in profile]
    if "r" not in profile or len(quantities) != 1:
        raise ValueError("profile needs either file, or r with exactly one of eps, n and dn")
    quantity = quantities[0]
    r, values = profile["r"], profile[quantity]
    if not (isinstance(r, list) and isinstance(values, list)):
        raise TypeError(f"r and {quantity} of the profile must be lists of numbers")
    if len(r) != len(values):
        raise ValueError(f"the profile has {len(r)} radii but {len(values)} values of {quantity}")
    if len(r) > MAX_PIECES:
        raise ValueError(f"the profile is past the limit of {MAX_PIECES} rows")
    radii = [real_number(f"r in row {row}", radius, signed=True) for row, radius in enumerate(r, 1)]
    numbers = [_number(f"{quantity} in row {row}", value, parameters) for row, value in enumerate(values, 1)]
    options = Options(quantity, **_profile_options(data, _ARRAY_OPTIONS, parameters)).checked()
    return sphere_from_arrays(np.array(radii), np.array(numbers), options)


def sphere_from_description(
    data: Any,
    parameters: Mapping[str, complex] | None = None,
    *,
    folder: str | os.PathLike[str] | None = None,
) -> Sphere:
    """The sphere that `data` describes. `parameters` add to, and override, those that it holds.

    A profile's relative path starts from `folder`, or else from the working directory.
    """
    checked_keys("sphere", data, [], ["layers", "profile", *_SHARED_KEYS, "parameters"])
    if ("layers" in data) == ("profile" in data):
        raise ValueError("sphere needs exactly one of the keys 'layers' and 'profile'")
    values = _parameters(data.get("parameters", {}), parameters)
    if "layers" in data:
        return _layered_sphere(data, values)
    if isinstance(data["profile"], Mapping) and "file" in data["profile"]:
        return _file_sphere(data, values, folder or "")
    return _array_sphere(data, values)
