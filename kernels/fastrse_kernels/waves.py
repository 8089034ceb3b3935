"""Carry the partial waves of every l and both polarisations across uniform layers, at real k.

A wave is factor · 2**exponent · (u, p), where p = v − c (l + 1) u/r and c is the real part of the background's 1/a.
That takes out of v what a small sphere shares with the background, and leaves Wronskians and fluxes as they are.
An array of waves has the axes (slot, pack, l − 1, polarisation, WAVE_SIZE), with TE first.
"""

from typing import NamedTuple

import numpy as np

from .bessel import empty_ladder, fill_ladder, outgoing_over_i, rung
from .compiler import helper, kernel
from .crossing import Pair, crossed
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
    splat,
    store,
    times_i,
)

_PARTS = 4
WAVE_SIZE = _PARTS * SLOT
# The starts of legs that begin a solution: with J, with any multiple of J, on a perfect conductor, and with H.
CENTRE, ANY_SCALE, CONDUCTOR, INFINITY = 0.0, -1.0, -2.0, -3.0


class Wave(NamedTuple):
    u: Pack
    p: Pack
    exponent: Pack
    factor: Pack


class Layer(NamedTuple):
    """A uniform layer in one polarisation."""

    rate: Pack  # −q/a
    over_rate: Pack
    contrast: Pack  # 1/a − c


class Layers(NamedTuple):
    """The uniform layers and last the background, with a column for each k or one for all."""

    n: np.ndarray
    over_a: np.ndarray  # by layer, polarisation and k
    contrast: np.ndarray  # the same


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
    return Wave(load(waves, at), load(waves, at + 1), load(waves, at + 2), load(waves, at + 3))


@helper
def _store_wave(waves: np.ndarray, place: int, wave: Wave) -> None:
    for part in range(_PARTS):
        store(waves, place * _PARTS + part, wave[part])


@helper
def inflow(wave: Wave) -> Pack:
    """−Im(u* v), without the wave's scale."""
    return real_part(times_i(conjugate(wave.u) * wave.p))


@helper
def layer_at(media: Layers, layer: int, first: int, k: Pack) -> tuple[Pack, Layer, Layer]:
    """q = nk, and the layer in TE and TM."""
    q, over_a, contrast = k * gather(media.n[layer], first), media.over_a[layer], media.contrast[layer]
    te, tm = q * gather(over_a[0], first) * -1.0, q * gather(over_a[1], first) * -1.0
    return (
        q,
        Layer(te, reciprocal(te), gather(contrast[0], first)),
        Layer(tm, reciprocal(tm), gather(contrast[1], first)),
    )


@helper
def p_of(value: Pack, above: Pack, rate: float, layer: Layer) -> Pack:
    """From F_l and F_{l+1}, with rate = (l + 1)/r."""
    return mul_add(value, layer.contrast * rate, above * layer.rate)


@helper
def above_of(wave: Wave, rate: float, layer: Layer) -> Pack:
    """The inverse: the wave as a Riccati–Bessel function of the layer, of order l + 1."""
    return mul_add(wave.u, layer.contrast * -rate, wave.p) * layer.over_rate


@helper
def _pairs(ladder: np.ndarray, row: int) -> tuple[Pair, Pair]:
    """J and G of the orders l + 1 and l, whose Wronskian is 1."""
    j, g = rung(ladder, row)
    return Pair(j.value, j.below, j.exponent), Pair(g.value, g.below, g.exponent)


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
    legs: Legs, media: Layers, k: np.ndarray, first: int, terms: int, ladders: tuple, waves: np.ndarray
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
                    (j_here, g_here), (j_there, g_there) = _pairs(here, row), _pairs(there, row)
                    across = crossed(above, wave.u, j_here, g_here, j_there, g_there)
                    above, u, factor = across.first, across.second, wave.factor * across.lead
                    shift = binary_exponent(factor, factor)
                    exponent, factor = wave.exponent + across.exponent + shift, scaled_down(factor, shift)
                elif start == CONDUCTOR:  # u = 0 in TE, and v = 0 in TM
                    u, above, exponent, factor = (
                        one * pol,
                        reciprocal(q) * rate if pol else te.over_rate,
                        splat(0j),
                        one,
                    )
                elif start == INFINITY:
                    (u, above, exponent), factor = outgoing_over_i(there, row, kappa), splat(1j)
                else:
                    (u, above, exponent), factor = rung(there, row)[0], one
                _store_wave(
                    waves, target + 2 * row + pol, Wave(u, p_of(u, above, rate, layer), exponent, factor)
                )


@kernel
def carry_waves(legs: Legs, media: Layers, k: np.ndarray, waves: np.ndarray) -> None:
    ladders = new_ladders(waves)
    for first in range(0, len(k), LANES):
        run_legs(legs, media, k, first, waves.shape[2], ladders, waves)
