"""A solution of the radial equation at one radius, for a pack of k, and where it is kept between kernels.

The solution is factor · 2**exponent · (u, v), and its derivative in k is the same times
(du, dv) + drift · (u, v). An array of states has the axes (edge, pack, STATE_SIZE).
"""

from typing import NamedTuple

import numpy as np

from .compiler import helper
from .pack import LANES, SLOT, Pack, binary_exponent, load, reciprocal, scaled_down, slanted_real, store

_PARTS = 7
STATE_SIZE = _PARTS * SLOT
U, V, DU, DV, EXPONENT, FACTOR, DRIFT = np.arange(_PARTS)


class State(NamedTuple):
    u: Pack
    v: Pack
    du: Pack
    dv: Pack
    exponent: Pack
    factor: Pack
    drift: Pack


def filled_state(u: complex, v: complex) -> np.ndarray:
    """An array of one state, which is (u, v) for every k."""
    return np.array([[[u, v, 0, 0, 0, 1, 0]]], complex).view(float).repeat(LANES, axis=2)


def unpacked(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The true (u, v) and their derivatives, each with the axes (edge, pack, 2, lane)."""
    halves = states.reshape(*states.shape[:2], _PARTS, 2, LANES)
    parts = halves[..., 0, :] + 1j * halves[..., 1, :]
    scale = parts[:, :, FACTOR, None] * np.exp2(parts[:, :, EXPONENT, None].real)
    return scale * parts[:, :, :2], scale * (parts[:, :, 2:4] + parts[:, :, DRIFT, None] * parts[:, :, :2])


@helper
def load_state(states: np.ndarray, edge: int, pack: int) -> State:
    at = (edge * states.shape[1] + pack) * _PARTS
    u, v, du, dv = load(states, at), load(states, at + 1), load(states, at + 2), load(states, at + 3)
    return State(u, v, du, dv, load(states, at + 4), load(states, at + 5), load(states, at + 6))


@helper
def store_state(states: np.ndarray, edge: int, pack: int, state: State) -> None:
    for part in range(_PARTS):
        store(states, (edge * states.shape[1] + pack) * _PARTS + part, state[part])


@helper
def entry(states: np.ndarray, edge: int, point: int, part: int) -> complex:
    """One part of one point's state."""
    e, pack, at = np.uintp(edge), np.uintp(point // LANES), np.uintp(part * SLOT + point % LANES)
    return complex(states[e, pack, at], states[e, pack, at + np.uintp(LANES)])


@helper
def rescaled(state: State) -> State:
    u, v, du, dv, exponent, factor, drift = state
    e = binary_exponent(u, v)
    return State(
        scaled_down(u, e),
        scaled_down(v, e),
        scaled_down(du, e),
        scaled_down(dv, e),
        exponent + e,
        factor,
        drift,
    )


@helper
def turned(state: State) -> State:
    """The same solution, with (u, v) as nearly real as it can be.

    Behind a barrier the solution is real but for a constant phase and a tiny part that holds the loss.
    The phase would drown that part in rounding, so it is turned out into the factor.
    """
    u, v, du, dv, exponent, factor, drift = rescaled(state)
    along_u, along_v = slanted_real(u), slanted_real(v)
    projection = u * along_u + v * along_v
    inverse = reciprocal(projection)
    rate, factor = (du * along_u + dv * along_v) * inverse, factor * projection
    shift = binary_exponent(factor, factor)
    du, dv = (du - rate * u) * inverse, (dv - rate * v) * inverse
    return State(u * inverse, v * inverse, du, dv, exponent + shift, scaled_down(factor, shift), drift + rate)


@helper
def wronskian(first: State, second: State) -> tuple[Pack, Pack]:
    """u₁v₂ − v₁u₂ and its derivative, without the scales and the drifts."""
    u, v, du, dv, _, _, _ = first
    return u * second.v - v * second.u, du * second.v + u * second.dv - dv * second.u - v * second.du
