"""A sphere as plain data, for saved results and pickles."""

from typing import Any

from .expression import Expression
from .layers import Sphere, resolved_layers, structure_of
from .piecewise import Piecewise


def _describe(material: Any, parameters: dict[str, Any]) -> Any:
    if isinstance(material, str):
        return material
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
        for layer in resolved_layers(sphere)
    ]
    optional = {"unit": sphere.unit, "gain": structure_of(sphere).has_gain, "parameters": parameters}
    return {
        "layers": layers,
        "background_eps": _describe(sphere.background_eps, {}),
        **{key: value for key, value in optional.items() if value},
    }
