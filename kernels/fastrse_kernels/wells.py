"""The well in which a mode lives, and its radial order there.

With q² = k²ab − (l + ½)²/r², a stretch is bright where the field oscillates and dark where it decays, by
tunnelling or by absorption. A well is a run of bright stretches that no thick dark one divides.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiler import helper
from .pack import modulus

DIVIDING_DEPTH = 2.0  # e-folds of decay that part two wells


class Stages(NamedTuple):
    """The stretches between `edges` that a solution crosses one at a time: short steps, or uniform layers."""

    edges: np.ndarray
    is_layer: np.ndarray
    index_squared: np.ndarray  # a b, or its mean over a step
    a: np.ndarray  # of a layer
    doubts: np.ndarray  # of a step: the errors of ∫a, ∫l(l+1)/(a r²) and ∫b


@helper
def ray_phase(z: float, order: float) -> float:
    """∫ q dr from the turning point of a uniform medium, with z = nkr and order = l + ½."""
    return math.sqrt(z * z - order * order) - order * math.acos(order / z) if z > order else 0.0


@helper
def decay_rate(squared: complex) -> float:
    """|Im q|."""
    return math.sqrt(max(modulus(squared) - squared.real, 0.0) / 2)


@helper
def _half_waves(z: float, order: float, u: float, slope: float) -> float:
    """Debye's phase less the field's own quadrant, over π. It grows by one at each node, to within a half."""
    if z > order:
        return ray_phase(z, order) / math.pi - (0.0 if u * slope >= 0 else 0.5)
    return 0.0 if u * slope >= 0 else -0.5


@helper
def _layer(
    stages: Stages, layer: int, order: float, k: complex, field: np.ndarray
) -> tuple[int, float, bool]:
    """A layer's nodes, the depth of its dark inner part, and whether a bright part follows."""
    inner, outer, squared = stages.edges[layer], stages.edges[layer + 1], k * k * stages.index_squared[layer]
    turning = min(order / math.sqrt(max(squared.real - max(squared.imag, 0.0), 0.0)), outer)
    depth, width = 0.0 if inner else np.inf, max(turning - inner, 0.0) / 16
    for i in range(16):
        depth += width * decay_rate(squared - (order / (inner + (i + 0.5) * width)) ** 2)
    q, a = math.sqrt(max(squared.real, 0.0)), stages.a[layer]
    u, slope, u_end = field[layer, 0].real, (a * field[layer, 1]).real, field[layer + 1, 0].real
    waves = _half_waves(q * outer, order, u_end, (a * field[layer + 1, 1]).real)
    if depth >= DIVIDING_DEPTH:
        return math.floor(waves + 0.5) if turning < outer else 0, depth, turning < outer
    is_odd = int((u if u else slope) * u_end < 0)
    waves -= _half_waves(q * inner, order, u, slope)
    return max(2 * math.floor((waves - is_odd) / 2 + 0.5), 0) + is_odd, depth, turning < outer


@helper
def order_in_well(stages: Stages, l: int, k: complex, field: np.ndarray, peak: int) -> int:
    """One more than the nodes of u in the well at edge `peak`, or 0 if there is no well there.

    A trapped mode's normalised field is nearly real, and a step is shorter than half a wave. Wiggles in
    an absorbing stretch count only if the well goes on beyond it.
    """
    nodes, has_well, edges = 0, False, stages.edges
    for direction in range(-1, 2, 2):
        stage, depth, pending = peak + min(direction, 0), 0.0, 0
        while 0 <= stage < len(stages.is_layer) and depth < DIVIDING_DEPTH:
            centrifugal = (2 * l + 1) / (edges[stage] + edges[stage + 1])
            squared = k * k * stages.index_squared[stage] - centrifugal * centrifugal
            if stages.is_layer[stage]:
                own, dark, is_bright = _layer(stages, stage, l + 0.5, k, field)
            else:
                own, is_bright = (
                    int(field[stage, 0].real * field[stage + 1, 0].real < 0),
                    squared.real > max(squared.imag, 0.0),
                )
                dark = 0.0 if is_bright else (edges[stage + 1] - edges[stage]) * decay_rate(squared)
            if is_bright and (direction < 0 or depth + dark < DIVIDING_DEPTH):
                nodes, pending, has_well = nodes + pending + own, 0, True
                depth = dark if direction < 0 else 0.0
            else:
                depth += dark
                if depth < DIVIDING_DEPTH and -squared.real > abs(squared.imag):
                    nodes += own
                else:
                    pending += own
            stage += direction
    return nodes + 1 if has_well else 0
