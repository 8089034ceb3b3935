"""The radial equation, prepared once and then cheap to evaluate at any |k| up to a bound."""

import math
import threading
from typing import NamedTuple

import numpy as np

from fastrse_kernels.chebyshev import ROUNDING
from fastrse_kernels.layers import cross_layers, outgoing_states
from fastrse_kernels.modes import match_modes
from fastrse_kernels.pack import LANES
from fastrse_kernels.state import STATE_SIZE, filled_state
from fastrse_kernels.stepping import cross_steps
from fastrse_kernels.transfer import MOST_TERMS, build_transfer
from fastrse_kernels.wronskian import wronskian_values

from .._threads import WORTH_A_THREAD, in_slices
from .medium import Medium
from .stages import STEP_SECONDS, Route, bessel_seconds

_MOST_STATES = 640  # packs times edges that are recorded at once, which the processor's cache holds
NO_EDGES = np.empty(0, np.intp)


_spare = threading.local()


def _recording_space(edges: int, packs: int) -> np.ndarray:
    """Two arrays of states. A thread keeps its last ones, since fresh pages cost more than filling them."""
    size = 2 * edges * packs * STATE_SIZE
    if edges * packs > _MOST_STATES:
        return np.empty((2, edges, packs, STATE_SIZE))
    if not hasattr(_spare, "states"):
        _spare.states = np.empty(2 * _MOST_STATES * STATE_SIZE)
    return _spare.states[:size].reshape(2, edges, packs, STATE_SIZE)


class Matched(NamedTuple):
    """Per mode: a Newton correction, its error and the radial order; and the normalised (u, v) · 2**exponent."""

    summary: np.ndarray
    u: np.ndarray
    v: np.ndarray
    exponent: np.ndarray

    @property
    def correction(self) -> np.ndarray:
        return self.summary[:, 0]

    @property
    def error(self) -> np.ndarray:
        return self.summary[:, 1].real


class RadialEquation:
    """Called with an array of k, this is the entire function whose zeros are the resonances.

    `stops` are sorted radii, in (0, 1], that get an edge so that the field can be read there. With `whole_layers`,
    which needs a sphere of uniform layers, the equation serves every l up to the given one.
    """

    def __init__(
        self,
        medium: Medium,
        l: int,
        kmax: float,
        stops: np.ndarray | None = None,
        *,
        whole_layers: bool = False,
    ) -> None:
        self.medium, self.l, self.kmax = medium, l, kmax
        self.route = route = Route(medium, None if whole_layers else l, kmax, stops)
        self.edges, self._own_l = route.stages.edges, np.array([l], np.intp)
        self._runs = [
            (first, end, self._layers(first, end) if is_layer else self._steps(first, end), is_layer)
            for is_layer, first, end in route.runs
        ]
        layers = sum(end - first for is_layer, first, end in route.runs if is_layer)
        steps = len(route.pieces) - layers
        self._seconds = (steps * STEP_SECONDS + (2 * layers + 1) * bessel_seconds(l)) / LANES
        self.noise = medium.relative_noise + ROUNDING * (4 + math.sqrt(l)) * math.sqrt(layers)
        self.spacing, self.in_rays_beyond = medium.spacing, 3 * (l + 1) / abs(medium.index_outside)

        self._start = filled_state(*(route.start or (0, 0)))

    def _layers(self, first: int, end: int) -> tuple[np.ndarray, ...]:
        stages = self.route.part(first, end)
        return stages.edges, np.sqrt(stages.index_squared), stages.a

    def _steps(self, first: int, end: int) -> tuple[np.ndarray, np.ndarray, float]:
        medium, route = self.medium, self.route
        table = np.empty((end - first, 1 if medium.is_real_inside else 2, MOST_TERMS, 4))
        terms = np.empty(end - first, np.intp)

        def build(part: slice) -> None:
            low, high = first + part.start, first + part.stop
            stages, pieces = route.part(low, high), route.pieces[low:high]
            build_transfer(medium.profile, self.l, self.kmax, stages, pieces, table[part], terms[part])

        in_slices(build, end - first, 1e-6)
        return table, terms, self.kmax

    def _carry(self, l: np.ndarray, k: np.ndarray, inward: bool, states: np.ndarray) -> None:
        """Across every stage: in place if `states` has one edge, and otherwise from edge to edge."""
        for first, end, run, is_layer in reversed(self._runs) if inward else self._runs:
            part = states if len(states) == 1 else states[first : end + 1]
            if is_layer:
                cross_layers(*run, l, k, inward, part)
            else:
                cross_steps(*run, k, inward, part)

    def _values(self, l: np.ndarray, rows: int, k: np.ndarray) -> np.ndarray:
        medium, values = self.medium, np.empty((3, rows, len(k)), complex)
        regular = self._start.repeat(rows * -(-len(k) // LANES), axis=1)
        outgoing = np.empty_like(regular)
        self._carry(l, k, False, regular)
        outgoing_states(medium.index_outside, medium.a_outside, l, k, outgoing)
        wronskian_values(regular, outgoing, l, self.route.start is None, medium.conductor_rate, k, values)
        return values

    def __call__(self, k: np.ndarray, l: np.ndarray | None = None) -> np.ndarray:
        """Three rows: log f, f′/f and the cancellation. `l` gives each k its own."""
        if len(k) * self._seconds < WORTH_A_THREAD:
            return self._values(self._own_l if l is None else l, 1, k)[:, 0]
        parts = in_slices(
            lambda part: self._values(self._own_l if l is None else l[part], 1, k[part])[:, 0],
            len(k),
            self._seconds,
        )
        return np.concatenate(parts, axis=1)

    def for_members(self, k: np.ndarray, first: int, count: int) -> np.ndarray:
        """The same for `count` successive l from one recurrence, with the axes (3, l, k)."""
        return self._values(np.array([first], np.intp), count, k)

    def match(self, k: np.ndarray, edges: np.ndarray = NO_EDGES, l: np.ndarray | None = None) -> Matched:
        """Integrate from both ends at the given roots. The fields are those on the edges with these indices."""
        summary, fields = np.empty((len(k), 3), complex), np.empty((len(k), len(edges), 3), complex)
        medium, at_once = self.medium, LANES * max(_MOST_STATES // len(self.edges), 1)

        def evaluate(whole: slice) -> None:
            for first in range(whole.start, whole.stop, at_once):
                part = slice(first, min(first + at_once, whole.stop))
                points, orders = k[part], self._own_l if l is None else l[part]
                regular, outgoing = _recording_space(len(self.edges), -(-len(points) // LANES))
                regular[0], outgoing[0] = self._start, 0
                self._carry(orders, points, False, regular)
                outgoing_states(medium.index_outside, medium.a_outside, orders, points, outgoing)
                self._carry(orders, points, True, outgoing)
                match_modes(
                    self.route.stages, regular, outgoing, orders, points, edges, summary[part], fields[part]
                )

        in_slices(evaluate, len(k), 5 * self._seconds)
        return Matched(summary, fields[..., 0], fields[..., 1], fields[..., 2].real)
