"""The polar parts of the scalar and vector spherical harmonics, for any l."""

import math

import numpy as np

from .bessel import power_of_two
from .compiler import kernel


@kernel
def polar_harmonic(
    l: int, m: int, cosines: np.ndarray, sines: np.ndarray, over_sine: int, values: np.ndarray
) -> None:
    """Y_lm(θ, 0) / sin(θ)^over_sine for over_sine ≤ m ≤ l, with the Condon–Shortley phase (DLMF 14.30.1).

    The recurrence runs up in l, which is stable. Its start, sin^m θ, can underflow while the result is
    of order one, so the scale is carried apart.
    """
    start = 1 / math.sqrt(4 * math.pi)
    for n in range(1, m + 1):
        start *= -math.sqrt((2 * n + 1) / (2 * n))
    factors = np.empty(l + 1)
    for n in range(m + 1, l + 1):
        factors[n] = math.sqrt((4.0 * n * n - 1) / ((n - m) * (n + m)))
    for i in range(len(values)):
        if sines[i] == 0 and m > over_sine:
            values[i] = 0.0
            continue
        exponent = (m - over_sine) * math.log2(sines[i]) if m > over_sine else 0.0
        whole = float(math.floor(exponent))
        behind, current = 0.0, start * 2.0 ** (exponent - whole)
        for n in range(m + 1, l + 1):
            behind, current = current / factors[n], factors[n] * (cosines[i] * current - behind)
            if abs(current) > 2.0**200:
                behind, current, whole = behind * 2.0**-200, current * 2.0**-200, whole + 200
        values[i] = current * power_of_two(whole)


@kernel
def angular_functions(cosines: np.ndarray, table: np.ndarray) -> None:
    """table[:, l − 1] gets π_l = P_l¹/sin θ and τ_l = dP_l¹/dθ, with Bohren and Huffman's signs."""
    for i in range(len(cosines)):
        table[0, 0, i], table[1, 0, i] = 1.0, cosines[i]
    for l in range(2, table.shape[1] + 1):
        for i in range(len(cosines)):
            below, further = table[0, l - 2, i], table[0, l - 3, i] if l > 2 else 0.0
            table[0, l - 1, i] = ((2 * l - 1) * cosines[i] * below - l * further) / (l - 1)
            table[1, l - 1, i] = l * cosines[i] * table[0, l - 1, i] - (l + 1) * below
