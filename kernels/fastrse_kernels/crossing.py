"""The crossing of a uniform layer, for modes at complex k and for partial waves at real k alike."""

from typing import NamedTuple

from .compiler import helper
from .pack import Pack, binary_exponent, mul_add, reciprocal, scaled_down, select, splat


class Pair(NamedTuple):
    """Two numbers that fix a solution at one radius, over 2**exponent."""

    first: Pack
    second: Pack
    exponent: Pack


class Crossing(NamedTuple):
    """The solution there, times the Wronskian of J and G, is lead · 2**exponent · (first, second).

    (first, second) is of_j · J + of_g · G, and one of the two weights is 1: that of J where `j_leads` is positive.
    """

    first: Pack
    second: Pack
    exponent: Pack
    lead: Pack
    of_j: Pack
    of_g: Pack
    j_leads: Pack


@helper
def crossed(first: Pack, second: Pack, j_here: Pair, g_here: Pair, j_there: Pair, g_there: Pair) -> Crossing:
    """αJ + βG there, with α = W(solution, G) and β = W(J, solution) here.

    The larger of α and β is taken out, so that its phase cannot drown the loss or the flux that the other adds.
    """
    alpha, beta = first * g_here.second - second * g_here.first, second * j_here.first - first * j_here.second
    of_j, of_g = g_here.exponent + j_there.exponent, j_here.exponent + g_there.exponent
    size_j, size_g = binary_exponent(alpha, alpha) + of_j, binary_exponent(beta, beta) + of_g
    lead, common = select(size_j, size_g, alpha, beta), select(size_j, size_g, of_j, of_g)
    other = scaled_down(select(size_j, size_g, beta, alpha) * reciprocal(lead), common + common - of_j - of_g)
    return Crossing(
        mul_add(
            select(size_j, size_g, g_there.first, j_there.first),
            other,
            select(size_j, size_g, j_there.first, g_there.first),
        ),
        mul_add(
            select(size_j, size_g, g_there.second, j_there.second),
            other,
            select(size_j, size_g, j_there.second, g_there.second),
        ),
        common,
        lead,
        select(size_j, size_g, splat(1.0), other),
        select(size_j, size_g, other, splat(1.0)),
        size_j - size_g,
    )
