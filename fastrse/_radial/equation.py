"""The radial equation, prepared once and then cheap to evaluate at any |k| up to a bound."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np

from fastrse_kernels.chebyshev import ROUNDING
from fastrse_kernels.dispersive import cross_dispersive_steps
from fastrse_kernels.layers import cross_layers, outgoing_states
from fastrse_kernels.modes import match_modes
from fastrse_kernels.pack import LANES
from fastrse_kernels.state import STATE_SIZE, filled_state
from fastrse_kernels.stepping import cross_steps
from fastrse_kernels.transfer import MOST_TERMS, build_transfer
from fastrse_kernels.wronskian import wronskian_values

from .._threads import WORTH_A_THREAD, in_slices
from .medium import Medium
from .stages import DISPERSIVE_STEPS, LAYERS, STEP_SECONDS, STEPS, UNDERFLOW_DEPTH, Route, bessel_seconds

_MOST_STATES = 640  # packs times edges that are recorded at once, which the processor's cache holds
_NO_MEDIA = np.empty((0, 4, 0), complex)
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


class Setting(NamedTuple):
    """The medium as the kernels take it for some k. Each array has a place for each k, or one for all."""

    runs: list[tuple[int, int, int, Any]]
    background: np.ndarray
    media: np.ndarray  # n, d(nk)/dk, a and da/dk of each stage, or none if the stages' own hold for every k


class RadialEquation:
    """Called with an array of k, this is the entire function whose zeros are the resonances.

    `stops` are sorted radii, in (0, 1], that get an edge so that the field can be read there. With `whole_layers`,
    which needs a sphere of uniform layers, the equation serves every l up to the given one.
    """

    is_analytic = True

    def __init__(
        self,
        medium: Medium,
        l: int,
        kmax: float,
        stops: np.ndarray | None = None,
        *,
        whole_layers: bool = False,
        most_depth: float = UNDERFLOW_DEPTH,
    ) -> None:
        self._prepare(
            medium, l, kmax, Route(medium, None if whole_layers else l, kmax, stops, most_depth=most_depth)
        )

    def _prepare(self, medium: Medium, l: int, kmax: float, route: Route) -> None:
        self.medium, self.l, self.kmax, self.route = medium, l, kmax, route
        self.edges, self._own_l = route.stages.edges, np.array([l], np.intp)
        runs = [(kind, first, end, self._run(kind, first, end)) for kind, first, end in route.runs]
        background = np.array([[medium.index_outside], [medium.index_outside], [medium.a_outside], [0]])
        self._setting = Setting(runs, background, _NO_MEDIA)
        counts = [0, 0, 0]
        for kind, first, end in route.runs:
            counts[kind] += end - first
        layers, steps = counts[LAYERS], counts[STEPS] + 10 * counts[DISPERSIVE_STEPS]
        self._seconds = (steps * STEP_SECONDS + (2 * layers + 1) * bessel_seconds(l)) / LANES
        self.noise = medium.relative_noise + ROUNDING * (4 + math.sqrt(l)) * math.sqrt(layers)
        self.spacing, self.in_rays_beyond = medium.spacing, 3 * (l + 1) / abs(medium.index_outside)

        self._conductor_rate = medium.conductor_rate
        self._start = filled_state(*(route.start or (0, 0)))

    def _run(self, kind: int, first: int, end: int) -> Any:
        """What the kernel of this kind needs of a run of stages."""
        if kind == STEPS:
            return self._steps(first, end)
        stages, media = self.route.part(first, end), np.zeros((end - first, 4, 1), complex)
        media[:, :2, 0], media[:, 2, 0] = np.sqrt(stages.index_squared)[:, None], stages.a
        return stages.edges, media

    def _steps(self, first: int, end: int) -> tuple[np.ndarray, np.ndarray, complex, float]:
        medium, route = self.medium, self.route
        table = np.empty((end - first, 1 if medium.is_real_inside else 2, MOST_TERMS, 4))
        terms = np.empty(end - first, np.intp)

        def build(part: slice) -> None:
            low, high = first + part.start, first + part.stop
            stages, pieces = route.part(low, high), route.pieces[low:high]
            build_transfer(medium.profile, self.l, self.kmax, stages, pieces, table[part], terms[part])

        in_slices(build, end - first, 1e-6)
        return table, terms, 0j, self.kmax**2

    def _at(self, k: np.ndarray, is_final: bool) -> Setting:
        """Only the final Newton step needs every digit."""
        return self._setting

    def _carry(
        self, setting: Setting, l: np.ndarray, k: np.ndarray, inward: bool, states: np.ndarray
    ) -> None:
        """Across every stage: in place if `states` has one edge, and otherwise from edge to edge."""
        for kind, first, end, run in reversed(setting.runs) if inward else setting.runs:
            part = states if len(states) == 1 else states[first : end + 1]
            if kind == LAYERS:
                cross_layers(*run, l, k, inward, part)
            else:
                (cross_steps if kind == STEPS else cross_dispersive_steps)(*run, k, inward, part)

    def _values(self, l: np.ndarray, rows: int, k: np.ndarray) -> np.ndarray:
        setting, values = self._at(k, False), np.empty((3, rows, len(k)), complex)
        regular = self._start.repeat(rows * -(-len(k) // LANES), axis=1)
        outgoing = np.empty_like(regular)
        self._carry(setting, l, k, False, regular)
        outgoing_states(setting.background, l, k, outgoing)
        wronskian_values(regular, outgoing, l, self.route.start is None, self._conductor_rate, k, values)
        return self._made_analytic(setting, l, k, values)

    def _made_analytic(
        self, setting: Setting, l: np.ndarray, k: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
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

    def solution(self, k: np.ndarray, edges: np.ndarray, is_outgoing: bool) -> np.ndarray:
        """The states of the regular or the outgoing solution at any k, on the edges with these indices."""
        setting, packs = self._at(k, False), -(-len(k) // LANES)
        is_in_place = not is_outgoing and len(edges) == 1 and edges[0] == len(self.edges) - 1
        states = np.empty((1 if is_in_place else len(self.edges), packs, STATE_SIZE))
        states[0] = self._start
        if is_outgoing:
            outgoing_states(setting.background, self._own_l, k, states)
        self._carry(setting, self._own_l, k, is_outgoing, states)
        return states if is_in_place else states[edges]

    def match(self, k: np.ndarray, edges: np.ndarray = NO_EDGES, l: np.ndarray | None = None) -> Matched:
        """Integrate from both ends at the given roots. The fields are those on the edges with these indices."""
        summary, fields = np.empty((len(k), 3), complex), np.empty((len(k), len(edges), 3), complex)
        at_once = LANES * max(_MOST_STATES // len(self.edges), 1)

        def evaluate(whole: slice) -> None:
            stages = self.route.stages
            if self.medium.dispersion:
                stages = stages._replace(index_squared=stages.index_squared.copy(), a=stages.a.copy())
            for first in range(whole.start, whole.stop, at_once):
                part = slice(first, min(first + at_once, whole.stop))
                points, orders = k[part], self._own_l if l is None else l[part]
                regular, outgoing = _recording_space(len(self.edges), -(-len(points) // LANES))
                regular[0], outgoing[0] = self._start, 0
                setting = self._at(points, True)
                self._carry(setting, orders, points, False, regular)
                outgoing_states(setting.background, orders, points, outgoing)
                self._carry(setting, orders, points, True, outgoing)
                match_modes(
                    stages,
                    setting.media,
                    regular,
                    outgoing,
                    orders,
                    points,
                    edges,
                    summary[part],
                    fields[part],
                )

        in_slices(evaluate, len(k), 5 * self._seconds)
        return Matched(summary, fields[..., 0], fields[..., 1], fields[..., 2].real)
