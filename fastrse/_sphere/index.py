"""A refractive index, given in place of a permittivity."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import complex_number
from ..materials import Material
from .expression import Expression


class NegativeIndex(ValueError):
    """Raised from inside a profile, and not to be taken for a failure of the user's function."""


def masked_as_nan(values: Any) -> Any:
    return np.where(values.mask, np.nan, values.data) if isinstance(values, np.ma.MaskedArray) else values


class Squared:
    """The ε of an index that varies with r. Pickled layers name this class."""

    def __init__(self, index: Callable[[np.ndarray], Any]) -> None:
        self.index = index
        self.breakpoints = getattr(index, "breakpoints", getattr(index, "x", None))

    def __call__(self, r: np.ndarray) -> np.ndarray:
        values = np.asarray(masked_as_nan(self.index(r)))
        if values.dtype.kind not in "iufc":
            return values  # for the fit to refuse
        if (negative := np.broadcast_to(values.real < 0, np.shape(r))).any():
            raise NegativeIndex(
                f"the index is negative at r = {np.asarray(r)[negative].min():.6g}. Note that r is the true radius, "
                "and not a fraction of the sphere's"
            )
        return values * (1.0 * values)

    def __repr__(self) -> str:
        return f"<the square of {self.index!r}>"


def eps_of_index(name: str, index: Any) -> Any:
    """n², in the form in which n is given. A material stands for itself."""
    value = Expression(index) if isinstance(index, str) else index
    if isinstance(value, Expression):
        if value.material and not value.is_one_name:
            raise ValueError(
                f"arithmetic on a material acts on its permittivity, so give {value.text!r:.60} as eps, not as {name}"
            )
        value = value.material or (value if value.uses_radius else value(0.0))
    if isinstance(value, Material):
        return value
    if callable(value):
        return Squared(value)
    if (number := complex_number(name, value)).real < 0:
        raise ValueError(f"{name} is a refractive index, and cannot be negative: {number.real:g}")
    return number * number if number.imag else number.real * number.real


def eps_or_index(prefix: str, eps: Any, index: Any, default: Any = None) -> Any:
    """The permittivity from the arguments `prefix`eps and `prefix`n, of which the first has this default."""
    is_default = eps is default or (isinstance(eps, int | float) and eps == default)
    if index is None:
        if eps is None:
            raise TypeError(f"give {prefix}eps, the permittivity, or {prefix}n, the refractive index")
        return eps
    if not is_default:
        raise ValueError(f"give {prefix}eps or {prefix}n, not both")
    return eps_of_index(f"{prefix}n", index)
