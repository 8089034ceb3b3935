"""The entire function whose zeros are the resonances: f = k^p (u v_out − v u_out).

(u, v) is the regular solution and (u_out, v_out) the outgoing one. The power p removes the pole at k = 0.
"""

import math

import numpy as np

from .bessel import LN2
from .compiler import kernel
from .pack import LANES, ZERO, gather, lane, modulus, reciprocal, size, splat, with_lane
from .state import load_state, wronskian


@kernel
def wronskian_values(
    regular: np.ndarray,
    outgoing: np.ndarray,
    l: np.ndarray,
    has_core: bool,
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
            inner, outer = (
                load_state(regular, ZERO, row * packs + pack),
                load_state(outgoing, ZERO, row * packs + pack),
            )
            first, second, derivative = inner.u * outer.v, inner.v * outer.u, wronskian(inner, outer)[1]
            factor, power = inner.factor * outer.factor, powers + (0 if has_core else row)
            log_rest = (inner.exponent + outer.exponent) * LN2 + log_k * power
            slope_rest = inner.drift + outer.drift + reciprocal(points) * power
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
