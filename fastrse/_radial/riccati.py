"""Riccati–Bessel functions on arrays, as a value and a derivative that share a binary exponent."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastrse_kernels.bessel import outgoing_functions, regular_functions

from .._threads import in_slices


class Scaled(NamedTuple):
    """F = value · 2**exponent and F′ = slope · 2**exponent."""

    value: np.ndarray
    slope: np.ndarray
    exponent: np.ndarray


def unscaled(mantissa: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """mantissa · 2**exponent, which may overflow to infinity or underflow to zero."""
    result, power = np.empty(mantissa.shape, complex), np.clip(exponent, -5000, 5000).astype(np.int32)
    with np.errstate(over="ignore", under="ignore"):
        result.real, result.imag = np.ldexp(mantissa.real, power), np.ldexp(mantissa.imag, power)
    return result


def _evaluate(function: Callable[..., None], l: int, z: ArrayLike) -> Scaled:
    """`function` gets a slice, then that slice of z and of the results."""
    points = np.array(z, dtype=complex, order="C")
    result = Scaled(np.empty_like(points), np.empty_like(points), np.empty(points.shape))
    flat = [array.reshape(-1) for array in (points, *result)]
    in_slices(lambda part: function(part, *(array[part] for array in flat)), points.size, 5e-8 + 2e-9 * l)
    return result


def riccati_j(l: int, z: ArrayLike) -> Scaled:
    """J(z) = z j_l(z)."""
    return _evaluate(lambda _, *arrays: regular_functions(int(l), *arrays), l, z)


def riccati_h(l: int | np.ndarray, z: ArrayLike) -> Scaled:
    """H(z) = z h_l⁽¹⁾(z), for one l, or for an array that broadcasts to z."""
    orders = np.array(l if np.size(l) == 1 else np.broadcast_to(l, np.shape(z)), np.intp).ravel()

    def evaluate(part: slice, *arrays: np.ndarray) -> None:
        outgoing_functions(orders if len(orders) == 1 else orders[part], *arrays)

    return _evaluate(evaluate, int(orders.max(initial=0)), z)
