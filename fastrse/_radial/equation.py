"""The radial equation of some cases, prepared once and then cheap to evaluate at any of their points.

A case is a sphere in one polarisation, and a point is a k with its channel: its l, plus PER_CASE times its case.
"""

import math
import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastrse_kernels.chebyshev import ROUNDING
from fastrse_kernels.collocation import Nodes, collocate_steps
from fastrse_kernels.layers import cross_layers, outgoing_states
from fastrse_kernels.media import Media, Stack, clear_singularities, fill_media
from fastrse_kernels.modes import match_modes
from fastrse_kernels.pack import LANES
from fastrse_kernels.state import STATE_SIZE, filled_state
from fastrse_kernels.stepping import StepTable, cross_steps
from fastrse_kernels.transfer import MOST_TERMS, NODES, build_transfer
from fastrse_kernels.wronskian import wronskian_values

from .._sphere.dispersion import response_of
from .._sphere.piecewise import points_in
from .._threads import WORTH_A_THREAD, in_slices
from .medium import Medium
from .stages import COLLOCATED, LAYERS, STEP_SECONDS, STEPS, UNDERFLOW_DEPTH, Route, bessel_seconds, span_of
from .tables import OF_K_ALONE, table_around, table_on_axis
from .zeros import near_zeros

PER_CASE = 2**20
NUDGE = 1e-7  # of a model's ε, to learn how fast a mode moves with it
_MOST_STATES = 640  # packs times edges that are recorded at once, which the processor's cache holds
_FIRST_CASE, _NO_EDGES = np.zeros(1, np.intp), np.empty(0, np.intp)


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

    @property
    def order(self) -> np.ndarray:
        return self.summary[:, 2].real


class Case(NamedTuple):
    medium: Medium
    samples: np.ndarray  # the k that it is to serve, or some around them, in the medium's units
    spacing: float  # well below the distance between its roots
    opaque: Any  # the pieces whose turns are divided out

    @classmethod
    def of(cls, medium: Medium, k: Any) -> "Case":
        """Where a material is opaque is for a survey to say, since it changes with k."""
        return cls(
            medium,
            np.array(k, complex, ndmin=1),
            medium.spacing,
            medium.conductors if medium.is_constant else (),
        )


def shape_of(medium: Medium) -> Any:
    """Cases of uniform layers can share an equation if this is the same."""
    kinds = tuple(model.is_analytic for model in medium.dispersion.models)
    return len(medium.edges), kinds, medium.profile.floor and medium.pol


class _Points(NamedTuple):
    """Each array has a place for each k, or one for all."""

    k: np.ndarray
    l: np.ndarray
    cases: np.ndarray
    response: np.ndarray
    media: Media


class RadialEquation:
    """Called with an array of k, this is the entire function whose zeros are the resonances.

    It serves one l or a range of them. `stops` are sorted radii, in (0, 1], that get an edge so that the field can be
    read there. With `whole_layers`, which needs uniform layers, it serves every l, and may have several cases.
    """

    def __init__(
        self,
        cases: Sequence[Case],
        l: int | range,
        stops: np.ndarray | None = None,
        *,
        whole_layers: bool = False,
        most_depth: float = UNDERFLOW_DEPTH,
    ) -> None:
        self.cases, self.ls = cases, l if isinstance(l, range) else span_of(l)
        medium, samples, self.spacing, _ = cases[0]
        self.medium = medium
        self.l, self.kmax, self._own_l = (
            self.ls[-1],
            float(np.abs(samples).max()),
            np.array(self.ls[-1:], np.intp),
        )
        may_vanish = medium.pol == "TM" and not (whole_layers or medium.is_constant)
        finer, deepest = near_zeros(medium, samples) if may_vanish else ((), 1.0)
        self.route = route = Route(
            medium, None if whole_layers else self.ls, self.kmax, stops, deepest, finer, most_depth
        )
        self.edges, self._start = route.stages.edges, filled_state(*(route.start or (0, 0)))
        builders: dict[int, Callable[[int, int], Any]] = {STEPS: self._polynomials, COLLOCATED: self._nodes}
        self._runs: list[tuple[int, int, int, Any]] = [
            (kind, first, end, kind in builders and builders[kind](first, end))
            for kind, first, end in route.runs
        ]
        self._tables: dict[int, StepTable | None] = {}  # by their first stage

        counts = [0, 0, 0]
        for kind, first, end in route.runs:
            counts[kind] += end - first
        layers, steps = counts[LAYERS], counts[STEPS] + 10 * counts[COLLOCATED]
        self._seconds = (steps * STEP_SECONDS + (2 * layers + 1) * bessel_seconds(self.l)) / LANES
        self.noise = max(case.medium.relative_noise for case in cases)
        self.noise += ROUNDING * (4 + math.sqrt(self.l)) * math.sqrt(layers)
        self.in_rays_beyond = 3 * (self.l + 1) / abs(medium.index_outside) if medium.is_constant else math.inf
        self._has_singularities = not medium.is_constant or any(len(case.opaque) for case in cases)
        self._fixed = (
            self._own_media() if medium.is_constant and len(cases) == 1 and not counts[COLLOCATED] else None
        )

    def _polynomials(self, first: int, end: int) -> StepTable:
        medium, route = self.medium, self.route
        entries = np.empty((end - first, 1 if medium.is_real_inside else 2, MOST_TERMS, 4))
        terms = np.empty(end - first, np.intp)

        def build(part: slice) -> None:
            low, high = first + part.start, first + part.stop
            stages, pieces = route.part(low, high), route.pieces[low:high]
            build_transfer(medium.profile, self.l, self.kmax, stages, pieces, entries[part], terms[part])

        in_slices(build, end - first, 1e-6)
        return StepTable(entries, terms, OF_K_ALONE, 0j, self.kmax**2, self.l * (self.l + 1.0), 1.0)

    def _nodes(self, first: int, end: int) -> Nodes:
        medium, stages, pieces = self.medium, self.route.part(first, end), self.route.pieces[first:end]
        x, widths = points_in(stages.edges[:-1], stages.edges[1:], 2 * NODES - 1), np.diff(stages.edges)
        stages.doubts[:, ::2] = widths[:, None] * (medium.profile.noise[:, pieces].T + 2 * ROUNDING)
        stages.doubts[:, 1] = stages.doubts[:, 0] * self.l * (self.l + 1) / np.abs(stages.a * x[:, 0]) ** 2
        return Nodes(
            widths, x, *medium.structure.sampled(pieces[:, None], x * medium.radius), medium.pol == "TM"
        )

    def _own_media(self) -> Media:
        """The fast path of a constant ε, for which the stages' own coefficients hold at every k."""
        stages, rows = self.route.stages, np.zeros((3, len(self.edges), 1), complex)
        rows[0, :-1, 0], rows[0, -1] = np.sqrt(stages.index_squared), self.medium.index_outside
        rows[1, :-1, 0], rows[1, -1] = stages.a, self.medium.a_outside
        return Media(self.edges[:, None].copy(), rows[0], rows[0], rows[1], rows[2])

    @cached_property
    def _stack(self) -> Stack:
        cases, pieces, count = self.cases, self.route.pieces, len(self.edges)
        radii = np.array([self.edges, *(case.medium.edges[-count:] for case in cases[1:])])
        middles, parts = (radii + np.roll(radii, -1, axis=1)) / 2, []
        has_pole, opaque, own = (
            np.zeros(radii.shape, bool),
            np.zeros(radii.shape),
            np.append(pieces, PER_CASE),
        )
        for number, (medium, samples, _, opaque_pieces) in enumerate(cases):
            parts.append(medium.structure.sampled(own, middles[number] * medium.radius))
            if medium.pol == "TM":
                has_pole[number, _stages_with_a_pole(medium, pieces, parts[-1][1], samples)] = True
            if len(opaque_pieces):
                opaque[number, :-1] = np.diff(radii[number]) * np.isin(pieces, opaque_pieces)
        is_tm = np.array([case.medium.pol == "TM" for case in cases])
        mu, weights = map(np.array, zip(*parts, strict=True))
        return Stack(radii, mu, weights, is_tm, has_pole, opaque)

    @cached_property
    def _kinds(self) -> tuple[list[Any], np.ndarray, np.ndarray]:
        """The distinct sets of models, and for each case its set and the factor that takes its k to 1/µm."""
        media, sets = [case.medium for case in self.cases], dict[Any, int]()
        numbers = [sets.setdefault(medium.dispersion.models, len(sets)) for medium in media]
        return (
            list(sets),
            np.array(numbers),
            np.array([1 / (m.dispersion.micrometres * m.radius) for m in media]),
        )

    def _response(self, k: np.ndarray, cases: np.ndarray = _FIRST_CASE) -> np.ndarray:
        sets, numbers, scales = self._kinds
        if len(sets) == 1:
            return response_of(sets[0], k, scales[cases])
        response, numbers = np.empty((2, 1 + len(sets[0]), len(k)), complex), numbers[cases]
        order = numbers.argsort(kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            response[..., own] = response_of(sets[numbers[own[0]]], k[own], scales[cases[own]])
        return response

    def tabulate(self) -> None:
        """Speed up a search around the samples. The final Newton step does without it."""
        medium, samples = self.cases[0][:2]
        is_real = medium.is_lossless and medium.dispersion.is_analytic
        for kind, first, _, nodes in self._runs:
            if kind == COLLOCATED and (
                found := table_around(nodes, self._response, self.ls, samples, is_real)
            ):
                self._tables[first], self.noise = found[0], self.noise + found[1]

    def tabulate_on_axis(self, low: float, high: float) -> None:
        for kind, first, _, nodes in self._runs:
            if kind == COLLOCATED:
                self._tables[first] = table_on_axis(nodes, self._response, self.l, low, high)

    def _points(self, k: np.ndarray, channels: np.ndarray | None, nudged: int = 0) -> _Points:
        cases, l = _FIRST_CASE, self._own_l if channels is None else channels
        if self._fixed:
            return _Points(k, l, cases, k, self._fixed)
        if len(self.cases) > 1:
            cases, l = np.divmod(l, PER_CASE)
        response, shape = self._response(k, cases), (len(self.edges), len(k))
        if nudged:
            response[:, nudged] *= 1 + NUDGE
        fill_media(
            self._stack, cases, response, k, media := Media(np.empty(shape), *np.empty((4, *shape), complex))
        )
        return _Points(k, l, cases, response, media)

    def _carry(self, points: _Points, inward: bool, states: np.ndarray, is_final: bool = False) -> None:
        """Across every stage: in place if `states` has one edge, and otherwise from edge to edge."""
        k, l, _, response, media = points
        for kind, first, end, run in self._runs[::-1] if inward else self._runs:
            part = states if len(states) == 1 else states[first : end + 1]
            if kind == LAYERS:
                cross_layers(media, first, end, l, k, inward, states)
            elif table := run if kind == STEPS else not is_final and self._tables.get(first):
                cross_steps(table, l, k, inward, part)
            else:
                collocate_steps(run, response, False, l.astype(float), k, inward, part)

    def for_members(self, k: np.ndarray, channels: np.ndarray | None, count: int) -> np.ndarray:
        """log f, f′/f and the cancellation, for `count` successive l from each channel's on, with the axes (3, l, k).

        The points of one pack must share their l, unless the count is 1.
        """
        points, values = self._points(k, channels), np.empty((3, count, len(k)), complex)
        regular, has_core = self._start.repeat(count * -(-len(k) // LANES), axis=1), self.route.start is None
        self._carry(points, False, regular)
        outgoing_states(points.media, points.l, k, outgoing := np.empty_like(regular))
        wronskian_values(regular, outgoing, points.l, has_core, k, values)
        if self._has_singularities:
            clear_singularities(self._stack, points.cases, points.media, has_core, points.l, k, values)
        return values

    def __call__(self, k: np.ndarray, channels: np.ndarray | None = None) -> np.ndarray:
        """The same three rows for each point's own l."""
        if len(k) * self._seconds < WORTH_A_THREAD:
            return self.for_members(k, channels, 1)[:, 0]

        def some(part: slice) -> np.ndarray:
            return self.for_members(k[part], None if channels is None else channels[part], 1)[:, 0]

        return np.concatenate(in_slices(some, len(k), self._seconds), axis=1)

    def solution(self, k: np.ndarray, edges: np.ndarray, is_outgoing: bool) -> np.ndarray:
        """The states of the regular or the outgoing solution at any k, on the edges with these indices."""
        points, packs = self._points(k, None), -(-len(k) // LANES)
        is_in_place = not is_outgoing and len(edges) == 1 and edges[0] == len(self.edges) - 1
        states = np.empty((1 if is_in_place else len(self.edges), packs, STATE_SIZE))
        states[0] = self._start
        if is_outgoing:
            outgoing_states(points.media, points.l, k, states)
        self._carry(points, is_outgoing, states)
        return states if is_in_place else states[edges]

    def match(
        self,
        k: np.ndarray,
        channels: np.ndarray | None = None,
        edges: np.ndarray = _NO_EDGES,
        nudged: int = 0,
    ) -> Matched:
        """Integrate from both ends at the given roots. The fields are those on the edges with these indices.

        `nudged` is the number, from 1, of a model whose ε is to be raised by the share NUDGE.
        """
        summary, fields = np.empty((len(k), 3), complex), np.empty((len(k), len(edges), 3), complex)
        at_once = LANES * max(_MOST_STATES // len(self.edges), 1)

        def evaluate(whole: slice) -> None:
            for first in range(whole.start, whole.stop, at_once):
                part = slice(first, min(first + at_once, whole.stop))
                points = self._points(k[part], None if channels is None else channels[part], nudged)
                regular, outgoing = _recording_space(len(self.edges), -(-len(points.k) // LANES))
                regular[0], outgoing[0] = self._start, 0
                self._carry(points, False, regular, True)
                outgoing_states(points.media, points.l, points.k, outgoing)
                self._carry(points, True, outgoing, True)
                stages, media = self.route.stages, points.media
                match_modes(
                    stages, media, regular, outgoing, points.l, points.k, edges, summary[part], fields[part]
                )

        in_slices(evaluate, len(k), 5 * self._seconds)
        return Matched(summary, fields[..., 0], fields[..., 1], fields[..., 2].real)


def _stages_with_a_pole(
    medium: Medium, pieces: np.ndarray, weights: np.ndarray, samples: np.ndarray
) -> np.ndarray:
    """A uniform layer's 1/ε gives the Wronskian a simple pole, which neighbours of one material share."""
    (stages,) = (medium.structure.holds_material[pieces] & medium.is_uniform[pieces]).nonzero()
    if len(stages) < 2:
        return stages
    eps = weights[stages] @ medium.dispersion.values(samples / medium.radius).T
    is_alike = np.abs(eps[1:] * eps[:-1, :1] - eps[:-1] * eps[1:, :1]) <= 1e-13 * np.abs(
        eps[1:] * eps[:-1, :1]
    )
    return np.delete(stages, 1 + np.flatnonzero((np.diff(stages) == 1) & is_alike.all(axis=1)))
