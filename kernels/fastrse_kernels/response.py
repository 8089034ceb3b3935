"""The sums over partial waves that give a sphere's response to a plane wave or to a dipole."""

import numpy as np

from .bessel import rung
from .compiler import helper, kernel
from .pack import (
    LANES,
    YES,
    ZERO,
    Pack,
    conjugate,
    gather,
    mul_add,
    real_part,
    reciprocal,
    scaled_down,
    scatter,
    splat,
    squared,
    times_i,
)
from .waves import (
    Layer,
    Layers,
    Legs,
    Wave,
    above_of,
    fill_for_waves,
    inflow,
    layer_at,
    load_wave,
    new_ladders,
    run_legs,
    wave_place,
)


@helper
def _coefficient(wave: Wave, ladder: np.ndarray, row: int, kappa: Pack, outside: Layer) -> tuple[Pack, Pack]:
    """W(wave, J)/W(wave, H) at the surface, and the flux into the sphere over |W(wave, H) a/q|²."""
    (j, g), above = rung(ladder, row), above_of(wave, row + 2.0, outside)
    with_j = scaled_down(wave.u * j.value - above * j.below, g.exponent - j.exponent)
    inverse = reciprocal(mul_add(kappa, with_j, times_i(wave.u * g.value - above * g.below)))
    return with_j * inverse, real_part(scaled_down(inflow(wave) * squared(inverse), g.exponent + g.exponent))


@kernel
def sum_mie_series(
    legs: Legs,
    media: Layers,
    k: np.ndarray,
    terms: np.ndarray,
    waves: np.ndarray,
    sums: np.ndarray,
    each: np.ndarray,
) -> None:
    """Run the legs, which leave the regular waves at the surface in the first slot, and sum terms[pack] of them.

    With w = 2l + 1, the rows of `sums` get Σ w (a + b), Σ w (|a|² + |b|²), Σ w (−1)^l (a − b), the sum in g·Qsca, and
    Σ w flux in TE and in TM. If it has room, each[l − 1] gets b, a and the two fluxes.
    """
    ladders = new_ladders(waves)
    for first in range(0, len(k), LANES):
        rows, pack = terms[first // LANES], min(first // LANES, waves.shape[1] - 1)
        run_legs(legs, media, k, first, rows, ladders, waves)
        q, te, tm = layer_at(media, len(media.n) - 1, first, gather(k, first))
        kappa = fill_for_waves(rows, q, q, YES, ladders[0])
        forward = power = backward = cosine = te_flux = tm_flux = a_above = b_above = splat(0j)
        for row in range(rows - 1, -1, -1):
            l, place = row + 1.0, wave_place(waves, ZERO, pack, row)
            b, of_te = _coefficient(load_wave(waves, place), ladders[0], row, kappa, te)
            a, of_tm = _coefficient(load_wave(waves, place + 1), ladders[0], row, kappa, tm)
            weight, share = 2 * l + 1, 1 / (l * (l + 1))
            forward, backward = mul_add(a + b, weight, forward), mul_add(b - a, weight, backward * -1.0)
            power = mul_add(squared(a) + squared(b), weight, power)
            neighbours = (a * conjugate(a_above) + b * conjugate(b_above)) * (l * l * (l + 2) * share)
            cosine = real_part(cosine + mul_add(a * conjugate(b), weight * share, neighbours))
            te_flux, tm_flux = mul_add(of_te, weight, te_flux), mul_add(of_tm, weight, tm_flux)
            a_above, b_above = a, b
            if row < len(each):
                for column, value in enumerate((b, a, of_te, of_tm)):
                    scatter(value, each[row, column], first)
        for column, value in enumerate((forward, power, backward, cosine, te_flux, tm_flux)):
            scatter(value, sums[column], first)


@helper
def _emitted(regular: Wave, outgoing: Wave, at_surface: Wave, rate: Pack) -> tuple[Pack, Pack]:
    """total + i radiated, for a source that couples to u and for one that couples to v = p + rate · u.

    The total, Re(i u₁u₂/W), is taken as what flows outward plus what flows inward, in which nothing cancels.
    """
    (u, p, _, _), (u_out, p_out, exponent, factor) = regular, outgoing
    over_w = squared(reciprocal(u * p_out - p * u_out))
    leaving = inflow(at_surface) * squared(at_surface.factor * reciprocal(factor))
    leaving = scaled_down(leaving, (exponent - at_surface.exponent) * 2.0)
    outward, inward = (inflow(outgoing) + leaving * 1j) * over_w * -1.0, inflow(regular) * over_w
    return (
        outward * squared(u) + inward * squared(u_out),
        outward * squared(mul_add(u, rate, p)) + inward * squared(mul_add(u_out, rate, p_out)),
    )


@kernel
def sum_dipole_series(
    regular: np.ndarray,
    outgoing: np.ndarray,
    radii: np.ndarray,
    terms: np.ndarray,
    c: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Slot i + 1 has the waves at radii[i], one of which is the surface. Each sum is total + i radiated.

    With w = 2l + 1, the rows of sums[i] get Σ w l(l+1) in u of TM, Σ w in u of TE, and Σ w in v of TM.
    """
    surface = 0
    while radii[surface] < 1:
        surface += 1
    for i in range(len(radii)):
        for pack in range(regular.shape[1]):
            over_r = gather(c, pack * LANES) * (1 / radii[i])
            radial = te = tm = splat(0j)
            for row in range(terms[i] - 1, -1, -1):
                l, here = row + 1.0, wave_place(regular, i + 1, pack, row)
                out = wave_place(regular, max(i, surface) + 1, pack, row)
                for pol in range(2):
                    of_u, of_v = _emitted(
                        load_wave(regular, here + pol),
                        load_wave(outgoing, here + pol),
                        load_wave(outgoing, out + pol),
                        over_r * (l + 1),
                    )
                    if pol:
                        radial, tm = (
                            mul_add(of_u, (2 * l + 1) * l * (l + 1), radial),
                            mul_add(of_v, 2 * l + 1, tm),
                        )
                    else:
                        te = mul_add(of_u, 2 * l + 1, te)
            for column, value in enumerate((radial, te, tm)):
                scatter(value, sums[i, column], pack * LANES)
