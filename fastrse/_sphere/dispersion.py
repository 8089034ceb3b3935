"""The part of ε that depends on frequency: Σ weight(r) · model(k), in the sphere and around it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..materials._model import Model
from .piecewise import Piecewise

# From a flat array of k to each model's ε and dε/dk, with the axes (2, model, k).
Response = Callable[[np.ndarray, float], np.ndarray]


@dataclass(frozen=True, eq=False)
class Dispersion:
    """Wavenumbers are in the inverse of the sphere's unit, which is `micrometres` µm."""

    models: tuple[Model, ...]
    weights: tuple[Piecewise, ...]  # on the pieces of the sphere's structure
    outside: np.ndarray  # the weights in the background
    micrometres: float

    def response(self, k: np.ndarray, length: float = 1.0) -> np.ndarray:
        """`length` is a further unit, in whose inverse k and the slopes are."""
        values, scale = np.empty((2, len(self.models), len(k)), complex), 1 / (self.micrometres * length)
        for number, model in enumerate(self.models):
            values[:, number] = model(k * scale)
        values[1] *= scale
        return values

    @cached_property
    def pieces(self) -> np.ndarray:
        """Marks those that hold a material."""
        return np.any([weight.series.any(axis=1) for weight in self.weights], axis=0)

    def is_past_the_data(self, k: np.ndarray) -> np.ndarray:
        """Marks the k that lie beside a pole of some table's fit."""
        return np.any(
            [model.is_past_the_data(k / self.micrometres).any(axis=1) for model in self.models], axis=0
        )

    @property
    def is_analytic(self) -> bool:
        return all(model.is_analytic for model in self.models)

    @cached_property
    def is_lossless(self) -> bool:
        is_real = all(weight.is_real for weight in self.weights) and not self.outside.imag.any()
        return is_real and all(model.is_lossless for model in self.models)

    @property
    def amplifies(self) -> bool:
        """Whether a weight turns a material's loss, or its real part, into gain."""
        for model, weight, outside in zip(self.models, self.weights, self.outside, strict=True):
            values = np.append(weight.samples, outside)
            if values.imag.min() < -1e-12 * np.abs(values.imag).max() or (
                values.real.min() < -1e-12 and not model.is_lossless
            ):
                return True
        return False

    @property
    def sources(self) -> list[str]:
        """A line for each material: its name, where its data come from, and what to know about it."""
        origins = dict.fromkeys(model.origin for model in self.models)
        return [
            ". ".join(part.rstrip(".") for part in (name, source, *notes) if part)
            for name, source, notes, *_ in origins
        ]

    @property
    def range(self) -> tuple[float, float]:
        """The shortest and the longest wavelength at which every material is known, in the sphere's unit."""
        origins = [model.origin for model in self.models]
        shortest, longest = max(each.shortest for each in origins), min(each.longest for each in origins)
        return shortest / self.micrometres, longest / self.micrometres

    def check_range(self, kmin: float, kmax: float) -> None:
        shortest, longest = (2 * np.pi * self.micrometres / k if k else np.inf for k in (kmax, kmin))
        for model in self.models:
            least = 2 * np.pi * self.micrometres / model.origin.longest
            model.check_range(
                shortest, longest, "" if kmin else f" That needs a kmin of {least:.6g} or more."
            )
