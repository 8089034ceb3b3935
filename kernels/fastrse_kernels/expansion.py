"""Quadrature nodes, and the basis functions of the expansion on them."""

import math

import numpy as np

from .bessel import power_of_two, riccati_j
from .compiler import kernel
from .pack import LANES, gather, lane


@kernel
def gauss_legendre(x: np.ndarray, weights: np.ndarray) -> None:
    """The rule of len(x) nodes on [−1, 1], by Newton's method from Tricomi's estimate."""
    n = len(x)
    half = (n + 1) // 2
    lower, upper = np.empty(half), np.empty(half)
    for i in range(half):
        x[i] = -(1 - (n - 1) / (8 * n**3)) * math.cos(math.pi * (i + 0.75) / (n + 0.5))
    for _ in range(5):
        for i in range(half):
            lower[i], upper[i] = 1.0, x[i]
        for j in range(1, n):
            ratio = j / (j + 1)
            for i in range(half):
                product = x[i] * upper[i]
                lower[i], upper[i] = upper[i], product + ratio * (product - lower[i])
        for i in range(half):
            sine_squared = (1 - x[i]) * (1 + x[i])
            slope = n * (lower[i] - x[i] * upper[i]) / sine_squared
            weights[i] = 2 / (sine_squared * slope * slope)
            x[i] -= upper[i] / slope
    for i in range(n // 2):
        x[n - 1 - i], weights[n - 1 - i] = -x[i], weights[i]


@kernel
def regular_fields(
    l: int,
    wavenumbers: np.ndarray,
    amplitudes: np.ndarray,
    exponents: np.ndarray,
    r: np.ndarray,
    values: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """values[q, n] = amplitudes[n] · 2**exponents[n] · J(wavenumbers[n] r[q]), and slopes the same with J′."""
    for start in range(0, len(wavenumbers), LANES):
        points, amplitude = gather(wavenumbers, start), gather(amplitudes, start)
        for q in range(len(r)):
            value, slope, scale = riccati_j(l, points * r[q])
            value, slope = value * amplitude, slope * amplitude
            for j in range(min(LANES, len(wavenumbers) - start)):
                exponent = lane(scale, j).real + exponents[start + j]
                # Products of such tails would be subnormal, which slows BLAS down many times.
                factor = power_of_two(exponent) if exponent > -330 else 0.0
                values[q, start + j], slopes[q, start + j] = lane(value, j) * factor, lane(slope, j) * factor
