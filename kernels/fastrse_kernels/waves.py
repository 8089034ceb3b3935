"""Carry the partial waves of every l and both polarisations across uniform layers, at real k.

A wave is factor · 2**exponent · (u, p), where p = v − c (l + 1) u/r and c is the real part of the background's 1/a.
That takes out of v what a small sphere shares with the background, and leaves Wronskians and fluxes as they are.
An array of waves has the axes (slot, pack, l − 1, polarisation, WAVE_SIZE), with TE first.
"""

from typing import NamedTuple

import numpy as np

from .bessel import Scaled, empty_ladder, fill_ladder, outgoing_over_i, rung
from .compiler import helper, kernel
from .pack import (
    LANES,
    SLOT,
    ZERO,
    Pack,
    binary_exponent,
    conjugate,
    gather,
    load,
    mul_add,
    real_part,
    reciprocal,
    scaled_down,
    select,
    splat,
    store,
    times_i,
)

_PARTS = 4
WAVE_SIZE = _PARTS * SLOT
# The starts of legs that begin a solution: with J, with any multiple of J, on a perfect conductor, and with H.
CENTRE, ANY_SCALE, CONDUCTOR, INFINITY = 0.0, -1.0, -2.0, -3.0

Wave = tuple[Pack, Pack, Pack, Pack]  # u, p, exponent and factor
Layer = tuple[Pack, Pack, Pack]  # −q/a, its inverse, and 1/a − c


class Legs(NamedTuple):
    """Each takes the waves in one slot from a start radius to an end within one layer, and puts them in a slot."""

    radii: np.ndarray  # the start, the end, and the layer's outer radius
    places: np.ndarray  # the layer, the two slots, and the highest l


@helper
def wave_place(waves: np.ndarray, slot: int, pack: int, row: int) -> int:
    """Where that TE wave begins. The TM wave follows it."""
    return ((slot * waves.shape[1] + pack) * waves.shape[2] + row) * 2


@helper
def load_wave(waves: np.ndarray, place: int) -> Wave:
    at = place * _PARTS
    return load(waves, at), load(waves, at + 1), load(waves, at + 2), load(waves, at + 3)


@helper
def _store_wave(waves: np.ndarray, place: int, wave: Wave) -> None:
    for part in range(_PARTS):
        store(waves, place * _PARTS + part, wave[part])


@helper
def inflow(wave: Wave) -> Pack:
    """−Im(u* v), without the wave's scale."""
    return real_part(times_i(conjugate(wave[0]) * wave[1]))


@helper
def layer_at(media: np.ndarray, layer: int, first: int, k: Pack) -> tuple[Pack, Layer, Layer]:
    """q = nk, and the layer in TE and TM.

    media[layer] has the rows n, 1/μ, 1/ε, 1/μ − c and 1/ε − c, for each k or once for all.
    """
    rows, q = media[layer], k * gather(media[layer, 0], first)
    te, tm = q * gather(rows[1], first) * -1.0, q * gather(rows[2], first) * -1.0
    return q, (te, reciprocal(te), gather(rows[3], first)), (tm, reciprocal(tm), gather(rows[4], first))


@helper
def p_of(value: Pack, above: Pack, rate: float, layer: Layer) -> Pack:
    """From F_l and F_{l+1}, with rate = (l + 1)/r."""
    return mul_add(value, layer[2] * rate, above * layer[0])


@helper
def above_of(wave: Wave, rate: float, layer: Layer) -> Pack:
    """The inverse: the wave as a Riccati–Bessel function of the layer, of order l + 1."""
    return mul_add(wave[0], layer[2] * -rate, wave[1]) * layer[1]


@helper
def _crossed(wave: Wave, above: Pack, here: tuple[Scaled, Scaled], there: tuple[Scaled, Scaled]) -> Wave:
    """αJ + βG there and its order above, from the same here.

    The larger of α and β goes into the factor, so that its phase cannot drown the flux that the other adds.
    """
    (j_here, g_here), (j_there, g_there) = here, there
    alpha, beta = above * g_here[0] - wave[0] * g_here[1], wave[0] * j_here[1] - above * j_here[0]
    of_j, of_g = g_here[2] + j_there[2], j_here[2] + g_there[2]
    size_j, size_g = binary_exponent(alpha, alpha) + of_j, binary_exponent(beta, beta) + of_g
    lead, common = select(size_j, size_g, alpha, beta), select(size_j, size_g, of_j, of_g)
    other = select(size_j, size_g, beta, alpha) * reciprocal(lead)
    other, factor = scaled_down(other, common + common - of_j - of_g), wave[3] * lead
    shift = binary_exponent(factor, factor)
    return (
        mul_add(
            select(size_j, size_g, g_there[0], j_there[0]),
            other,
            select(size_j, size_g, j_there[0], g_there[0]),
        ),
        mul_add(
            select(size_j, size_g, g_there[1], j_there[1]),
            other,
            select(size_j, size_g, j_there[1], g_there[1]),
        ),
        wave[2] + common + shift,
        scaled_down(factor, shift),
    )


@helper
def new_ladders(waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return empty_ladder(waves.shape[2]), empty_ladder(waves.shape[2])


@helper
def fill_for_waves(terms: int, z: Pack, farthest: Pack, is_normalised: bool, ladder: np.ndarray) -> Pack:
    """Row l − 1 gets the orders l and l + 1. Returns κ."""
    lowest = np.empty(1, np.intp)
    lowest[0] = 2
    return fill_ladder(lowest, ZERO, terms, z, farthest, is_normalised, ladder)[1]


@helper
def run_legs(
    legs: Legs, media: np.ndarray, k: np.ndarray, first: int, terms: int, ladders: tuple, waves: np.ndarray
) -> None:
    """For the pack of k that begins at `first`. `waves` may have room for just that pack."""
    points, pack = gather(k, first), min(first // LANES, waves.shape[1] - 1)
    radii, places = legs
    for leg in range(len(radii)):
        start, end, rows = radii[leg, 0], radii[leg, 1], min(places[leg, 3], terms)
        (q, te, tm), kappa = layer_at(media, places[leg, 0], first, points), splat(0j)
        is_new = leg == 0 or start != radii[leg - 1, 0] or places[leg, 0] != places[leg - 1, 0]
        for side in range(0 if is_new and start > 0 else 1, 2):
            z, count = q * radii[leg, side], rows if side else terms
            kappa = fill_for_waves(count, z, q * radii[leg, 2], start != ANY_SCALE, ladders[side])
        here, there, over_start, over_end = ladders[0], ladders[1], 1 / start, 1 / end
        source, target = (
            wave_place(waves, places[leg, 1], pack, ZERO),
            wave_place(waves, places[leg, 2], pack, ZERO),
        )
        for row in range(rows):
            rate, one = (row + 2) * over_end, splat(1.0)
            for pol in range(2):
                layer = tm if pol else te
                if start > 0:
                    wave = load_wave(waves, source + 2 * row + pol)
                    above = above_of(wave, (row + 2) * over_start, layer)
                    u, above, exponent, factor = _crossed(wave, above, rung(here, row), rung(there, row))
                elif start == CONDUCTOR:  # u = 0 in TE, and v = 0 in TM
                    u, above, exponent, factor = (
                        one * pol,
                        reciprocal(q) * rate if pol else te[1],
                        splat(0j),
                        one,
                    )
                elif start == INFINITY:
                    (u, above, exponent), factor = outgoing_over_i(there, row, kappa), splat(1j)
                else:
                    (u, above, exponent), factor = rung(there, row)[0], one
                _store_wave(waves, target + 2 * row + pol, (u, p_of(u, above, rate, layer), exponent, factor))


@kernel
def carry_waves(legs: Legs, media: np.ndarray, k: np.ndarray, waves: np.ndarray) -> None:
    ladders = new_ladders(waves)
    for first in range(0, len(k), LANES):
        run_legs(legs, media, k, first, waves.shape[2], ladders, waves)
