"""From what each layer was given to series on common pieces."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._limits import MAX_PIECES
from .._units import needed_scale
from ..materials._material import Material, terms_of
from ..materials._model import Model
from .dispersion import NO_DISPERSION, Dispersion
from .expression import Expression
from .fitting import resolve
from .piecewise import Piecewise
from .structure import Structure

PEC = "PEC"

Weights = dict[Model | None, Any]
Parts = dict[Model | None, Piecewise]  # the weight of each model in one layer; that of None is the rest of ε


class Resolved(NamedTuple):
    structure: Structure
    eps: list[Parts]
    mu: list[Piecewise]


def material_in(value: Any) -> Material | None:
    if isinstance(value, Expression):
        return value.material
    return value if isinstance(value, Material) else None


def _series(value: Any, name: str, low: float, high: float) -> Piecewise:
    if isinstance(value, Piecewise) and (value.edges[0], value.edges[-1]) == (low, high):
        return value
    return resolve(value, name, low, high) if callable(value) else Piecewise.constant(value, low, high)


def _factor(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if (expression := Expression(given)).material:
        raise ValueError(
            f"{given!r:.60} names a material. Text that is added to a material, or multiplies one, may hold "
            "only numbers and r"
        )
    return expression if expression.uses_radius else complex(expression(0.0))


def weights_in(material: Material) -> Weights:
    """Each model's weight, as a number or a function of r."""
    products: dict[Model | None, list[list[Any]]] = {None: []}
    for model, factors in terms_of(material):
        products.setdefault(model, []).append([_factor(each) for each in factors])

    def weight(terms: list[list[Any]]) -> Any:
        if len(terms) == 1 and len(terms[0]) == 1:
            return terms[0][0]

        def at(r: Any) -> Any:
            return sum(math.prod(each(r) if callable(each) else each for each in term) for term in terms)

        return at if any(callable(each) for term in terms for each in term) else complex(at(None))

    return {model: weight(terms) for model, terms in products.items()}


def constant_weights(name: str, value: Any) -> Weights:
    weights: Weights = weights_in(material) if (material := material_in(value)) else {None: value}
    if any(map(callable, weights.values())):
        raise ValueError(f"{name} cannot depend on r")
    return weights


def resolve_layers(layers: Sequence[Any], background: Any, unit: str | None) -> Resolved:
    outside = constant_weights("background_eps", background)
    eps: list[Parts] = []
    mu, low, pieces = [], 0.0, (0, 0)
    for number, layer in enumerate(layers, 1):
        material = material_in(layer.eps)
        plain: Weights = outside if layer.eps == PEC else {None: layer.eps}
        weights = weights_in(material) if material else plain
        eps.append(
            {
                model: _series(each, f"eps of layer {number}", low, layer.radius)
                for model, each in weights.items()
            }
        )
        mu.append(_series(layer.mu, f"mu of layer {number}", low, layer.radius))
        low, pieces = (
            layer.radius,
            (pieces[0] + max(len(each.series) for each in eps[-1].values()), pieces[1] + len(mu[-1].series)),
        )
        if max(pieces) > MAX_PIECES:
            raise ValueError(
                f"{'eps' if pieces[0] > MAX_PIECES else 'mu'} has too many jumps and kinks: it is past the "
                f"limit of {MAX_PIECES} smooth pieces"
            )

    models = tuple(dict.fromkeys(model for parts in [*eps, outside] for model in parts if model))
    profiles = [Piecewise.joined(mu), Piecewise.joined([parts[None] for parts in eps])]
    for model in models:
        absent = (Piecewise.constant(0, parts[None].edges[0], parts[None].edges[-1]) for parts in eps)
        profiles.append(
            Piecewise.joined([parts.get(model, zero) for parts, zero in zip(eps, absent, strict=True)])
        )
    if any(len(each.series) > len(layers) for each in profiles):
        edges = np.unique(np.concatenate([each.edges for each in profiles]))
        profiles = [each.on_edges(edges) for each in profiles]

    dispersion = NO_DISPERSION
    if models:
        scale = needed_scale(f"{models[0].origin.name} depends on wavelength, so it", unit)
        around = np.array([outside.get(model, 0) for model in models], complex)
        dispersion = Dispersion(models, tuple(profiles[2:]), around, scale)
    core = layers[0].radius if layers[0].eps == PEC else 0.0
    return Resolved(Structure(profiles[1], profiles[0], outside[None], core, dispersion), eps, mu)
