"""Layer and Sphere: the description that every solver takes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import complex_number, radii, real_number, warn, whole_number
from .._limits import MAX_LAYERS, MAX_MATERIAL, MAX_PIECES, MAX_RADIUS, MIN_RADIUS
from .expression import Expression
from .fitting import resolve
from .piecewise import Piecewise
from .structure import Structure

Material = complex | str | Callable[[np.ndarray], Any]
PEC = "PEC"


def names_perfect_conductor(value: Any) -> bool:
    return isinstance(value, str) and value.strip().upper() == PEC


def _constant(name: str, value: Any) -> complex:
    number = complex_number(name, value)
    if (size := math.hypot(number.real, number.imag)) > MAX_MATERIAL:
        raise ValueError(f"|{name}| = {size:g} is past the limit of {MAX_MATERIAL:g}")
    return number if number.imag else number.real


def checked_material(name: str, value: Any) -> Material:
    if isinstance(value, str):
        return Expression(value)
    try:
        return value if callable(value) else _constant(name, value)
    except TypeError:
        raise TypeError(
            f"{name} must be a number, a function of an array of radii, or an expression in r, "
            f"not {value!r:.60}"
        ) from None


@dataclass(frozen=True)
class Layer:
    """A shell from the previous layer's radius, or the centre, out to `radius`.

    `eps` and `mu` are each a real or complex number, a function of an array of true radii, or
    arithmetic on r as a string, such as "13 - 12*r". Loss is a positive imaginary part.
    The first layer's `eps` may be "PEC", for a perfect electric conductor.
    """

    radius: float
    eps: Material
    mu: Material = 1.0

    def __post_init__(self) -> None:
        radius = real_number("radius", self.radius, positive=True)
        if not MIN_RADIUS <= radius <= MAX_RADIUS:
            raise ValueError(f"radius = {radius:g} is past the limits, {MIN_RADIUS:g} to {MAX_RADIUS:g}")
        object.__setattr__(self, "radius", radius)
        eps = PEC if names_perfect_conductor(self.eps) else checked_material("eps", self.eps)
        object.__setattr__(self, "eps", eps)
        object.__setattr__(self, "mu", checked_material("mu", self.mu))
        if self.eps == PEC and self.mu != 1:
            raise ValueError("no field enters a perfect conductor, so its mu has no meaning: leave it out")


def _checked_layers(layers: Iterable[Layer]) -> tuple[Layer, ...]:
    if isinstance(layers, Layer):
        return (layers,)
    if not isinstance(layers, Iterable):
        raise TypeError(f"layers must be a list of Layer, not {layers!r:.60}")
    checked: list[Layer] = []
    for number, layer in enumerate(layers, 1):
        if not isinstance(layer, Layer):
            raise TypeError(f"layers must hold only Layer(radius, eps), but item {number} is {layer!r:.60}")
        if number > MAX_LAYERS:
            raise ValueError(f"layers is past the limit of {MAX_LAYERS} layers")
        if checked and layer.radius <= checked[-1].radius:
            raise ValueError(
                f"layers must have increasing radii, from the centre out, but layer {number} has radius "
                f"{layer.radius:g} after {checked[-1].radius:g}"
            )
        if checked and layer.eps == PEC:
            raise ValueError(
                f'layer {number} is "PEC", but only the core can be, since no field passes a perfect conductor. '
                "For a cavity, give its wall a real metal's permittivity, such as 1 + 1e8j"
            )
        checked.append(layer)
    if not checked:
        raise ValueError("layers is empty: a sphere needs at least one Layer")
    return tuple(checked)


def _resolved(layers: tuple[Layer, ...], name: str, outside: complex) -> list[Piecewise]:
    parts, low, pieces = [], 0.0, 0
    for number, layer in enumerate(layers, 1):
        material = getattr(layer, name)
        if isinstance(material, Piecewise) and (material.edges[0], material.edges[-1]) == (low, layer.radius):
            parts.append(material)
        elif callable(material):
            parts.append(resolve(material, f"{name} of layer {number}", low, layer.radius))
        else:
            parts.append(Piecewise.constant(outside if material == PEC else material, low, layer.radius))
        low, pieces = layer.radius, pieces + len(parts[-1].series)
        if pieces > MAX_PIECES:
            raise ValueError(f"{name} is past the limit of {MAX_PIECES} smooth pieces")
    return parts


def _storable(material: Material, resolved: Piecewise) -> Material:
    """A Python function can be neither saved nor, in general, pickled. Its series can."""
    return resolved if callable(material) and not isinstance(material, Expression) else material


class Sphere:
    """Concentric layers in a uniform background. Immutable.

    Each function is sampled once, here, and resolved to rounding accuracy; its jumps and kinks are found.
    `unit` only labels the output. `gain=True` confirms that a negative imaginary part is meant as gain.

    >>> Sphere([Layer(0.6, eps=12), Layer(1.0, eps=lambda r: 3 - r**2)]).eps([0.3, 0.8, 2]).round(12)
    array([12.  ,  2.36,  1.  ])
    """

    def __init__(
        self,
        layers: Iterable[Layer],
        background_eps: complex = 1.0,
        *,
        unit: str | None = None,
        gain: bool = False,
    ) -> None:
        self._layers = _checked_layers(layers)
        self._background_eps = _constant("background_eps", background_eps)
        if self._background_eps.real <= 0:
            raise ValueError(f"background_eps must have a positive real part, not {self._background_eps:g}")
        if unit is not None and not isinstance(unit, str):
            raise TypeError(f"unit must be the name of a length unit, such as 'um', not {unit!r:.60}")
        self._unit = unit or None

        self._resolved = (
            _resolved(self._layers, "eps", self._background_eps),
            _resolved(self._layers, "mu", 1.0),
        )
        eps, mu = map(Piecewise.joined, self._resolved)
        if len(eps.series) + len(mu.series) > 2 * len(self._layers):
            edges = np.union1d(eps.edges, mu.edges)
            eps, mu = eps.on_edges(edges), mu.on_edges(edges)
        core = self._layers[0]
        self._structure = Structure(eps, mu, self._background_eps, core.radius if core.eps == PEC else 0.0)

        if not gain and (amplifying := self._structure.amplifying_parts):
            warn(
                f"Im {amplifying[0]} < 0 means gain here, where time goes as exp(-iωt). For loss, make it "
                "positive; if gain is meant, say gain=True"
            )

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self._layers

    @property
    def background_eps(self) -> complex:
        return self._background_eps

    @property
    def radius(self) -> float:
        """The last layer's radius."""
        return self._layers[-1].radius

    @property
    def unit(self) -> str | None:
        return self._unit

    @property
    def edges(self) -> np.ndarray:
        """The radii between which ε and μ are smooth, from 0 to `radius`: every jump and kink is among them."""
        return self._structure.eps.edges.copy()

    def eps(self, r: ArrayLike, derivative: int = 0) -> np.ndarray:
        """ε at any radii, the background included, or one of its derivatives. On an edge, the inner value.

        In a perfect conductor it is −∞.
        """
        values = self._sample(self._structure.eps, self._background_eps, r, derivative)
        if (core := self._structure.perfect_core) and not derivative:
            return np.where(radii("r", r) <= core, -np.inf, values)
        return values

    def mu(self, r: ArrayLike, derivative: int = 0) -> np.ndarray:
        """μ, in the same way as `eps`."""
        return self._sample(self._structure.mu, 1.0, r, derivative)

    def _sample(self, profile: Piecewise, outside: complex, r: ArrayLike, derivative: int) -> np.ndarray:
        points = radii("r", r)
        if order := whole_number("derivative", derivative, 0, 8):
            profile, outside = profile.derivative(order), 0.0
        return np.where(points <= self.radius, profile(np.minimum(points, self.radius)), outside)

    def __reduce__(self) -> tuple[Any, ...]:
        from .. import _pickles
        from .describing import describe_sphere

        return _pickles.sphere_version_1, (describe_sphere(self),)

    def __repr__(self) -> str:
        shown = (
            ", ".join(map(repr, self._layers)) if len(self._layers) <= 6 else f"{len(self._layers)} layers"
        )
        unit = f", unit={self._unit!r}" if self._unit else ""
        return f"Sphere([{shown}], background_eps={self._background_eps!r}{unit})"


def structure_of(sphere: Sphere) -> Structure:
    """A function, since an attribute of Sphere would be public."""
    return sphere._structure


def resolved_layers(sphere: Sphere) -> tuple[Layer, ...]:
    """The layers, with each Python function replaced by its series."""
    return tuple(
        Layer(layer.radius, _storable(layer.eps, eps), _storable(layer.mu, mu))
        for layer, eps, mu in zip(sphere.layers, *sphere._resolved, strict=True)
    )


def checked_sphere(sphere: Any) -> Sphere:
    if not isinstance(sphere, Sphere):
        raise TypeError(f"sphere must be a Sphere, such as Sphere([Layer(1, eps=4)]), not {sphere!r:.60}")
    return sphere
