"""A sphere as plain data: the one form used by requests, study files and saved results."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fastrse_kernels.chebyshev import TERMS

from .._checks import complex_number, real_array
from .._limits import MAX_LAYERS, MAX_MATERIAL
from .expression import RESERVED_NAMES, Expression
from .layers import Layer, Material, Sphere
from .piecewise import Piecewise


def checked_keys(name: str, data: Any, required: Collection[str], optional: Collection[str] = ()) -> Mapping:
    """`data`, if it is a table with all required keys and no unknown one: a typo must not pass as a default."""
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
        data = complex_number(name, data[0]) + 1j * complex_number(name, data[1])
    number = complex_number(name, data)
    return number if number.imag else number.real


def _series(name: str, data: Mapping) -> Piecewise:
    keys = ("edges", "re", "im", "errors")
    checked_keys(name, data, keys)
    edges, real, imag, errors = (real_array(f"{key} of {name}", data[key]) for key in keys)
    fits = real.ndim == 2 and imag.shape == real.shape and len(real) > 0 and 0 < real.shape[1] <= TERMS
    if not (fits and edges.shape == (len(real) + 1,) and errors.shape == (len(real),)):
        raise ValueError(
            f"{name} needs n + 1 edges, n errors, and n rows of at most {TERMS} terms in re and im"
        )
    if (np.diff(edges) <= 0).any() or (errors < 0).any() or np.abs([real, imag]).max() > MAX_MATERIAL:
        raise ValueError(
            f"{name} needs increasing edges, errors of 0 or more, and terms within {MAX_MATERIAL:g}"
        )
    return Piecewise(edges, real + 1j * imag, errors)


def _material(name: str, data: Any, parameters: Mapping[str, complex]) -> Material:
    if isinstance(data, Mapping):
        return _series(name, data)
    if isinstance(data, str) and (expression := Expression(data, parameters)).uses_radius:
        return expression
    return _number(name, data, parameters)


def sphere_from_description(data: Any, parameters: Mapping[str, complex] | None = None) -> Sphere:
    """The sphere that `data` describes. `parameters` add to, and override, those that it holds."""
    checked_keys("sphere", data, ["layers"], ["background_eps", "unit", "gain", "parameters"])
    own = data.get("parameters", {})
    if not isinstance(own, Mapping):
        raise TypeError(f"parameters must be a table of names and numbers, not {own!r:.60}")
    values = {name: _number(f"parameter {name}", value, {}) for name, value in own.items()} | dict(
        parameters or {}
    )
    if reserved := RESERVED_NAMES & values.keys():
        raise ValueError(f"{min(reserved)!r} has a meaning of its own in expressions; rename that parameter")
    if not isinstance(data["layers"], list):
        raise TypeError(f"layers must be a list of tables, not {data['layers']!r:.60}")
    if len(data["layers"]) > MAX_LAYERS:
        raise ValueError(f"layers is past the limit of {MAX_LAYERS} layers")
    if not isinstance(gain := data.get("gain", False), bool):
        raise TypeError(f"gain must be true or false, not {gain!r:.60}")
    layers = []
    for number, layer in enumerate(data["layers"], 1):
        checked_keys(f"layer {number}", layer, ["radius", "eps"], ["mu"])
        radius: Any = _number(f"radius of layer {number}", layer["radius"], values)
        eps, mu = (_material(f"{key} of layer {number}", layer.get(key, 1), values) for key in ("eps", "mu"))
        layers.append(Layer(radius, eps, mu))
    background = _number("background_eps", data.get("background_eps", 1), values)
    return Sphere(layers, background, unit=data.get("unit"), gain=gain)


def _describe(material: Any, parameters: dict[str, Any]) -> Any:
    if isinstance(material, Piecewise):
        return {
            "edges": material.edges.tolist(),
            "re": material.series.real.tolist(),
            "im": material.series.imag.tolist(),
            "errors": material.errors.tolist(),
        }
    if isinstance(material, Expression):
        parameters.update({name: _describe(value, {}) for name, value in material.parameters.items()})
        return material.text
    return [material.real, material.imag] if material.imag else material.real


def describe_sphere(sphere: Sphere) -> dict[str, Any]:
    """Plain data from which `sphere_from_description` rebuilds the sphere, to the last digit."""
    parameters: dict[str, Any] = {}
    layers = [
        {
            "radius": layer.radius,
            "eps": _describe(layer.eps, parameters),
            "mu": _describe(layer.mu, parameters),
        }
        for layer in sphere._storable_layers
    ]
    optional = {"unit": sphere.unit, "gain": sphere._has_gain, "parameters": parameters}
    return {
        "layers": layers,
        "background_eps": _describe(sphere.background_eps, {}),
        **{key: value for key, value in optional.items() if value},
    }
