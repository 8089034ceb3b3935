"""Where ray optics puts the modes."""

import math

import numpy as np

from .compiler import kernel
from .pack import modulus
from .wells import Stages, ray_phase


@kernel
def ray_wavenumbers(stages: Stages, l: int, low: float, high: float, steepest: float, k: np.ndarray) -> float:
    """Fill k, with |k| from low to high, evenly in the radial phase ∫ √(n²k² − (l + ½)²/r²) dr; return its range.

    Loss turns them below the real axis. A stage that would turn its own modes past `steepest` is left out.
    """
    edges, count, order = stages.edges, len(stages.is_layer), l + 0.5
    points, stride = min(16 + len(k) // 2, 512), 1 + count // 512
    phases, turned, stage = np.zeros(points + 1), 0.0, 0
    while stage < count:
        end, squared = stage + 1, stages.index_squared[stage]
        while end < min(stage + stride, count) and not (stages.is_layer[stage] or stages.is_layer[end]):
            end += 1
        angle = math.atan2(squared.imag, squared.real) / 2 if squared.imag or squared.real < 0 else 0.0
        if abs(angle) <= min(steepest, 1.2):
            inner, outer, index = edges[stage], edges[end], math.sqrt(modulus(squared))
            before, centrifugal = phases[points] - phases[0], 2 * order / (inner + outer)
            for i in range(points + 1):
                q = index * (low + (high - low) * i / points)
                if stages.is_layer[stage]:
                    phases[i] += ray_phase(q * outer, order) - ray_phase(q * inner, order)
                else:
                    phases[i] += (outer - inner) * math.sqrt(max(q * q - centrifugal * centrifugal, 0.0))
            turned += angle * (phases[points] - phases[0] - before)
        stage = end
    i, span = 0, phases[points] - phases[0]
    for n in range(len(k) if span > 0 else 0):
        level = phases[0] + span * (n + 0.75) / (len(k) + 0.25)
        while phases[i + 1] < level:
            i += 1
        size = low + (high - low) / points * (i + (level - phases[i]) / (phases[i + 1] - phases[i]))
        k[n] = complex(size * math.cos(turned / span), -size * math.sin(turned / span))
    return span
