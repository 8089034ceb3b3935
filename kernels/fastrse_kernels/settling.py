"""The bookkeeping around the last Newton steps, which take a root to a mode."""

import math

import numpy as np

from .chebyshev import ROUNDING
from .compiler import kernel
from .pack import modulus

SHARP = 1e-8  # |Im k| / Re k, below which even a table has an exact derivative
_APART = 30  # errors, for two roots to count as resolved


@kernel
def prepare_roots(k: np.ndarray, l: np.ndarray, spacing: np.ndarray, room: np.ndarray) -> None:
    """room[n] gets the distance to the nearest root of the same l, for roots sorted by l and then along a line."""
    for n in range(len(k)):
        room[n] = min(spacing[n], 2 * modulus(k[n]))  # near the origin, the mirror root is the neighbour
        if n and l[n] == l[n - 1]:
            apart = modulus(k[n] - k[n - 1])
            room[n - 1], room[n] = min(room[n - 1], apart), min(room[n], apart)
    for n in range(len(k)):
        # From the real axis, one step gives a tiny Im k to its own precision; from a rounded one it would not.
        if abs(k[n].imag) < min(1e-11 * modulus(k[n]), 1e-9 * spacing[n], 0.03 * room[n]):
            k[n] = k[n].real


@kernel
def take_last_steps(
    summary: np.ndarray,
    is_first: bool,
    is_lossless: bool,
    is_analytic: bool,
    moving: np.ndarray,
    k: np.ndarray,
    facts: np.ndarray,
) -> int:
    """Correct k[moving] by the summary of `match_modes`. Those that need another step go to the front of `moving`.

    The rows of `facts` are each root's room, which is given, then its error, log₁₀|Q| and radial order.
    Returns how many go on.
    """
    count = 0
    for i in range(len(moving)):
        n, correction, error = moving[i], summary[i, 0], summary[i, 1].real
        step, before, room = modulus(correction), k[n], facts[0, n]
        is_own = step < room / 4  # a longer step may be heading for the neighbour's root
        after = before + correction if is_own else before
        # What is left after a step is its square over the room, unless the derivative is only approximate.
        is_exact = is_analytic or abs(after.imag) < SHARP * after.real
        unsettled = step > max(
            error,
            min(1e-10 * modulus(before), 1e-9 * room) if is_exact else 2 * ROUNDING * modulus(before),
        )
        error += ROUNDING * modulus(before) + (step if unsettled or not is_own else 0.0)
        # A close neighbour slows Newton's method down, which a tiny Im k is the first to feel.
        unsettled = unsettled or abs(correction.imag) * step > 1e-10 * abs(after.imag) * room
        if is_first and 0 < abs(before.imag) < min(3 * summary[i, 1].real + 3 * step, 1e-3 * room):
            after, unsettled = complex(after.real), True  # its Im k so far was its error
        if unsettled and is_own:
            moving[count] = n
            count += 1
        elif abs(after.real) < (10 if is_lossless else 1) * error:
            # Lossless roots pair as (k, −k*), so one close to the axis is on it. Otherwise the side is just unknown.
            after = complex(0.0, after.imag)
        log10_Q = math.log10(after.real / abs(2 * after.imag))
        # Two modes that coincide within rounding share their losses in a way that rounding decides.
        if room < _APART * error and abs(after.imag) < _APART * error and after.real > 0:
            log10_Q = np.nan
        k[n], facts[1, n], facts[2, n], facts[3, n] = after, error, log10_Q, summary[i, 2].real
    return count
