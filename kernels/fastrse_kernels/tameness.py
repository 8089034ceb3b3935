"""What a sphere's materials do on a patch of the k plane: whether one contour can serve it, and how fine it must be."""

import cmath
import math

import numpy as np

from .chebyshev import value_at
from .compiler import kernel
from .media import Makeup, eps_at
from .pack import modulus

TAME, CUT_OUTSIDE, CUT_INSIDE = range(3)


@kernel
def survey_materials(
    makeup: Makeup,
    radius: float,
    floor: float,
    is_uniform: np.ndarray,
    may_cut: np.ndarray,
    response: np.ndarray,
    k: np.ndarray,
    reach: float,
    is_opaque: np.ndarray,
) -> tuple[int, float, float, bool]:
    """From samples no further than `reach` from any k of the patch. `response` has the axes (2, k, model).

    Marks the pieces that are opaque at every sample. Returns whether a zero of ε makes a branch cut; the least and
    the most radians by which the Wronskian turns per unit of k; and whether no ε changes by as much as 5%.
    """
    pieces, count = len(is_uniform), len(k)
    rates, own, is_mild = np.zeros(count), np.empty(count), True
    for piece in range(pieces):
        inner, outer = makeup.edges[piece], makeup.edges[piece + 1]
        width, across = max(outer / radius - max(inner / radius, floor), 0.0), 17 if pieces < 50 else 3
        across, opaque, turns = 1 if is_uniform[piece] else across, is_uniform[piece], (math.inf, -math.inf)
        for i in range(count):
            own[i], before, before_slope = 0.0, 0j, 0.0
            for place in range(across):
                r = inner + (outer - inner) * place / max(across - 1, 1)
                eps, mu = (
                    eps_at(makeup, piece, r, response[0, i]),
                    value_at(makeup.edges, makeup.mu, piece, r),
                )
                slope = modulus(eps_at(makeup, piece, r, response[1, i]))
                is_mild = is_mild and modulus(
                    eps - eps_at(makeup, piece, r, response[0, 0])
                ) < 0.05 * modulus(eps)
                if may_cut[piece] and place:
                    chord = eps - before
                    share = min(
                        max(-(before * chord.conjugate()).real / (modulus(chord) ** 2 + 1e-300), 0.0), 1.0
                    )
                    if modulus(before + share * chord) < reach * max(slope, before_slope):
                        return CUT_INSIDE, 0.0, 0.0, False
                before, before_slope, index, size = eps, slope, cmath.sqrt(eps * mu), modulus(k[i])
                # d(nk)/dk. A layer's phase is even in n, so near a zero of ε it moves as n² does.
                change = size * slope * modulus(mu) / (2 * max(modulus(index), 1 / (size * width + 1e-9)))
                own[i] += (modulus(index) + change) * width / across
                phase = index * k[i] * width
                opaque = opaque and abs(phase.imag) > max(0.3 * modulus(phase), 15)
                if opaque:  # the ray of a layer's own modes may run between the samples
                    turn = cmath.phase(-phase * phase)
                    turns = min(turns[0], turn), max(turns[1], turn)
        is_opaque[piece] = opaque and turns[1] - turns[0] < math.pi
        for i in range(0 if is_opaque[piece] else count):
            rates[i] += own[i]
    least, most = math.inf, 0.0
    for i in range(count):
        eps, slope = (
            eps_at(makeup, len(makeup.mu), 0.0, response[0, i]),
            modulus(eps_at(makeup, len(makeup.mu), 0.0, response[1, i])),
        )
        if eps.real < reach * slope:
            return CUT_OUTSIDE, 0.0, 0.0, False
        index = math.sqrt(modulus(eps))
        rate = max(rates[i], index + modulus(k[i]) * slope / (2 * index))
        least, most = min(least, rate), max(most, rate)
    return TAME, least, most, is_mild
