"""The entire function whose zeros are the resonances: f = k^p exp(ck) (u v_out − v u_out).

(u, v) is the regular solution and (u_out, v_out) the outgoing one. The power p removes the pole at k = 0,
and c the millions of turns that a conductor adds.
"""

import math

import numpy as np

from .bessel import LN2
from .compiler import kernel
from .pack import LANES, ZERO, gather, lane, modulus, reciprocal, size, splat, with_lane
from .state import load_state


@kernel
def wronskian_values(
    regular: np.ndarray,
    outgoing: np.ndarray,
    l: np.ndarray,
    has_core: bool,
    c: complex,
    k: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[:, row, point] gets log f, f′/f, and the factor by which cancellation magnifies rounding in f.

    H has a pole of order l at k = 0, and the J of a core in closed form a zero of order l + 1.
    """
    packs = (len(k) + LANES - 1) // LANES
    for pack in range(packs):
        points, log_k, count = gather(k, pack * LANES), splat(0j), min(LANES, len(k) - pack * LANES)
        powers = splat(-1.0)
        for j in range(count):
            point = lane(points, j)
            if not has_core:
                powers = with_lane(powers, j, l[min(pack * LANES + j, len(l) - 1)])
            log_k = with_lane(log_k, j, complex(math.log(modulus(point)), math.atan2(point.imag, point.real)))
        for row in range(out.shape[1]):
            u, v, du, dv, exponent, factor, drift = load_state(regular, ZERO, row * packs + pack)
            outer = load_state(outgoing, ZERO, row * packs + pack)
            first, second = u * outer[1], v * outer[0]
            derivative = du * outer[1] + u * outer[3] - dv * outer[0] - v * outer[2]
            factor, power = factor * outer[5], powers + (0 if has_core else row)
            log_rest = (exponent + outer[4]) * LN2 + log_k * power + points * c
            slope_rest = drift + outer[6] + reciprocal(points) * power + c
            for j in range(count):
                parts, w = size(lane(first, j)) + size(lane(second, j)), lane(first, j) - lane(second, j)
                if size(w) < 1e-30 * parts:
                    w = complex(1e-30 * parts)
                whole, at = w * lane(factor, j), pack * LANES + j
                out[0, row, at] = lane(log_rest, j) + complex(
                    math.log(modulus(whole)), math.atan2(whole.imag, whole.real)
                )
                out[1, row, at] = lane(slope_rest, j) + lane(derivative, j) * reciprocal(w)
                out[2, row, at] = parts / size(w)
