"""Where a mode's ε|E|² is largest outside any metal, for m = l."""

from typing import NamedTuple

import numpy as np

from .collocation import empty_work, moved
from .compiler import helper, kernel
from .media import Makeup, eps_at, mu_at
from .pack import LANES, lane, modulus, reciprocal, splat, with_lane

_RIVALS, _ZOOMS = 4, 6


class Peaks(NamedTuple):
    """For each mode: ε there, and the squares of E's parts, without the square of the harmonic on the equator."""

    eps: np.ndarray
    radial: np.ndarray
    tangential: np.ndarray
    is_at_pole: np.ndarray  # as it can be only for l = 1


@helper
def _density(is_tm: bool, l: int, k: complex, r: float, eps: complex, u: complex, v: complex) -> tuple:
    """The largest on the shell of radius r, and then what `Peaks` holds."""
    radial, tangential = (
        u * reciprocal(k * eps * r * r) * is_tm,
        v * reciprocal(k * r) if is_tm else u * (1 / r),
    )
    radial, tangential = radial * radial * (l * (l + 1.0)), tangential * tangential
    equator, pole = modulus(radial) + modulus(tangential) * l / (l + 1), modulus(tangential) * (l == 1)
    return modulus(eps) * (eps.real > 0) * max(equator, pole), radial, tangential, pole > equator


@kernel
def locate_peaks(
    makeup: Makeup,
    is_tm: bool,
    values: np.ndarray,
    l: np.ndarray,
    k: np.ndarray,
    r: np.ndarray,
    pieces: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
    peaks: Peaks,
) -> None:
    """From each mode's (u, v) on the edges r of some steps, which lie in these pieces. values[n] has its models' ε."""
    work, sizes, here = empty_work(), np.empty(len(pieces)), np.empty(LANES)
    for n in range(len(k)):
        own, largest = values[min(n, len(values) - 1)], -1.0
        for step in range(len(pieces)):  # Hermite's cubic through u gives the field inside to about a tenth
            width, sizes[step] = r[step + 1] - r[step], 0.0
            eps = eps_at(makeup, pieces[step], r[step] + width / 2, own)
            stretch = (eps if is_tm else mu_at(makeup, pieces[step], r[step] + width / 2)) * width
            rise, first, last = u[n, step + 1] - u[n, step], stretch * v[n, step], stretch * v[n, step + 1]
            bend, twist = 3 * rise - 2 * first - last, first + last - 2 * rise
            for t in (0.0, 1 / 3, 2 / 3, 1.0):
                value, slope = (
                    u[n, step] + t * (first + t * (bend + t * twist)),
                    first + t * (2 * bend + 3 * t * twist),
                )
                size = _density(
                    is_tm, l[n], k[n], r[step] + t * width, eps, value, slope * reciprocal(stretch)
                )[0]
                sizes[step] = max(sizes[step], size)
        for _ in range(min(_RIVALS, len(pieces))):
            step = 0
            for other in range(len(pieces)):
                step = other if sizes[other] > sizes[step] else step
            low, high, sizes[step] = r[step], r[step + 1], -1.0
            for zoom in range(_ZOOMS + 1):
                radii, best, spacing = splat(0j), 0, (high - low) / (LANES - 1)
                for j in range(LANES):
                    radii = with_lane(radii, j, low + spacing * j)
                state = moved(
                    work, makeup, is_tm, own, pieces[step], l[n], k[n], r[step], radii, u[n, step], v[n, step]
                )
                for j in range(LANES):
                    eps = eps_at(makeup, pieces[step], low + spacing * j, own)
                    found = _density(
                        is_tm, l[n], k[n], low + spacing * j, eps, lane(state.u, j), lane(state.v, j)
                    )
                    here[j], best = found[0], j if found[0] > here[best] else best
                    if zoom == _ZOOMS and found[0] > largest:
                        largest, peaks.eps[n] = found[0], eps
                        peaks.radial[n], peaks.tangential[n], peaks.is_at_pole[n] = found[1:]
                left, right = max(best - 1, 0), min(best + 1, LANES - 1)
                if zoom == _ZOOMS - 1:  # the top of a parabola, unless it is on a face
                    curve = 2 * here[best] - here[left] - here[right]
                    shift = (
                        (here[right] - here[left]) / (2 * curve) if left < best < right and curve > 0 else 0.0
                    )
                    low = high = low + spacing * (best + shift)
                else:
                    low, high = low + spacing * left, low + spacing * right
