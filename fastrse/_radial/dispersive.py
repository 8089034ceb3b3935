"""The radial equation where ε depends on k."""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from fastrse_kernels.chebyshev import ROUNDING
from fastrse_kernels.dispersive import cross_dispersive_steps
from fastrse_kernels.materials import clear_singularities, fill_media
from fastrse_kernels.pack import LANES
from fastrse_kernels.state import STATE_SIZE, filled_state, unpacked
from fastrse_kernels.transfer import MOST_TERMS, NODES

from .._sphere.dispersion import Response
from .._sphere.piecewise import points_in
from .equation import NO_EDGES, RadialEquation, Setting
from .medium import Medium
from .stages import DISPERSIVE_STEPS, LAYERS, STEPS, UNDERFLOW_DEPTH, Route

_DENSE_X = np.linspace(-1, 1, 257)
_OF_CLEARANCE = 0.25  # the longest step, over the distance to a zero of ε in the complex r plane
_MOST_STOPS = 20_000
_WORST_SERIES = 1e-9
_CIRCLE, _POWERS = np.exp(2j * np.pi * (np.arange(LANES) + 0.5) / LANES)[:, None], np.arange(MOST_TERMS)
_TO_SERIES = np.linalg.inv(np.vstack((_CIRCLE**_POWERS, _POWERS * _CIRCLE ** (_POWERS - 1)))).T

_UNIT_STATES = np.concatenate((filled_state(1, 0)[0], filled_state(0, 1)[0]))
_ON_AXIS = chebyshev.chebpts1(LANES)
_TO_CHEBYSHEV = np.linalg.inv(
    np.vstack(
        [chebyshev.chebval(_ON_AXIS, chebyshev.chebder(np.eye(MOST_TERMS), order)).T for order in (0, 1)]
    )
).T
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(row), (0, MOST_TERMS - 1 - n)) for n, row in enumerate(np.eye(MOST_TERMS))]
)


def with_constant(response: np.ndarray) -> np.ndarray:
    """The models' values and slopes, after those of a model that is 1, as a structure's `parts` have them."""
    extended = np.empty((2, response.shape[1] + 1, response.shape[2]), complex)
    extended[0, 0], extended[1, 0], extended[:, 1:] = 1, 0, response
    return extended


def _rates(series: np.ndarray) -> np.ndarray:
    """The relative change of ε from each of many radii in a piece to the next, with a column for each k."""
    eps = chebyshev.chebvander(_DENSE_X, len(series) - 1) @ series
    return np.abs(np.diff(eps, axis=0)) / (np.minimum(np.abs(eps[1:]), np.abs(eps[:-1])) + 1e-300)


def _material_series(medium: Medium, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pieces that hold a material, their series by term, piece and k, and the places of those that vary much."""
    assert medium.dispersion is not None
    (pieces,) = medium.dispersion.pieces[: len(medium.is_uniform)].nonzero()
    series = medium.structure.parts[:, pieces].T @ values
    return pieces, series, (np.abs(series[1:]).sum(axis=0) > 0.2 * np.abs(series[0])).any(axis=1).nonzero()[0]


def _near_zeros(medium: Medium, values: np.ndarray) -> tuple[np.ndarray, float]:
    """In TM: further edges where a graded ε comes close to zero, and the radius of the innermost metal."""
    (pieces, series, varied), stops = _material_series(medium, values), [np.empty(0)]
    metals = pieces[(series[0].real - np.abs(series[1:]).sum(axis=0) < 0.5 * np.abs(series[0])).any(axis=1)]
    for place in varied:
        counts = np.append(0, _rates(series[:, place]).max(axis=1).cumsum() / _OF_CLEARANCE)
        x = np.interp(np.arange(1, min(counts[-1], _MOST_STOPS)), counts, _DENSE_X)
        stops.append(np.interp(x, (-1, 1), medium.edges[pieces[place] :][:2]))
    return np.concatenate(stops), float(medium.edges[metals[0] + 1]) if len(metals) else 1.0


def grazes_zero(medium: Medium, k: np.ndarray) -> np.ndarray:
    """Marks the k, in the medium's units, at which a graded ε passes zero too closely for steps shared among k."""
    assert medium.dispersion is not None
    _, series, varied = _material_series(
        medium, with_constant(medium.dispersion.response(k, medium.radius))[0]
    )
    marks = np.zeros(len(k), bool)
    for place in varied:
        marks |= _rates(series[:, place]).max(axis=0) > _OF_CLEARANCE
    return marks


class DispersiveEquation(RadialEquation):
    """For k around the given `samples`, in the medium's units.

    `response` replaces the sphere's own. The `opaque` pieces have their turns divided out.
    """

    def __init__(
        self,
        medium: Medium,
        l: int,
        samples: np.ndarray,
        stops: np.ndarray | None = None,
        *,
        whole_layers: bool = False,
        response: Response | None = None,
        opaque: Any = (),
        most_depth: float = UNDERFLOW_DEPTH,
    ) -> None:
        assert medium.dispersion is not None
        self._response = response or medium.dispersion.response
        self.is_analytic = medium.dispersion.is_analytic
        is_tm, kmax = medium.pol == "TM", float(np.abs(samples).max())
        values = with_constant(self._response(samples, medium.radius))[0] if is_tm else np.empty(0)
        finer, deepest = _near_zeros(medium, values) if is_tm and not whole_layers else (np.empty(0), 1.0)
        route = Route(medium, None if whole_layers else l, kmax, stops, deepest, finer, most_depth)

        # μ and the parts of ε in the middle of each stage, and last in the background.
        structure, edges = medium.structure, route.stages.edges
        self._profiles = (structure.mu, structure.eps, *medium.dispersion.weights)
        self._weights = np.empty((len(edges), len(self._profiles)), complex)
        for column, profile in zip(self._weights[:-1].T, self._profiles, strict=True):
            is_constant = profile.series.shape[1] == 1
            column[:] = (
                profile.series[route.pieces, 0]
                if is_constant
                else profile(medium.radius * (edges[1:] + edges[:-1]) / 2)
            )
        self._weights[-1] = 1, *structure.outside_parts
        self._prepare(medium, l, kmax, route)
        self._conductor_rate, self._tables = 0j, dict[int, Any]()
        self._opaque = np.diff(edges) * np.isin(route.pieces, opaque) if len(opaque) else np.empty(0)
        self._poles = self._stages_with_a_pole(values) if is_tm else NO_EDGES

    def _stages_with_a_pole(self, values: np.ndarray) -> np.ndarray:
        """A uniform layer's 1/ε gives the Wronskian a simple pole, which neighbours of one material share."""
        medium, pieces = self.medium, self.route.pieces
        assert medium.dispersion is not None
        (stages,) = (medium.dispersion.pieces[pieces] & medium.is_uniform[pieces]).nonzero()
        if len(stages) < 2:
            return stages.copy()
        eps = self._weights[stages, 1:] @ values
        is_alike = np.abs(eps[1:] * eps[:-1, :1] - eps[:-1] * eps[1:, :1]) <= 1e-13 * np.abs(
            eps[1:] * eps[:-1, :1]
        )
        return np.delete(stages, 1 + np.flatnonzero((np.diff(stages) == 1) & is_alike.all(axis=1)))

    def _run(self, kind: int, first: int, end: int) -> Any:
        if kind == STEPS:
            return self._steps(first, end)
        medium, stages = self.medium, self.route.part(first, end)
        if kind == LAYERS:
            return stages.edges
        x, pieces = (
            points_in(stages.edges[:-1], stages.edges[1:], 2 * NODES - 1),
            self.route.pieces[first:end],
        )
        parts = [profile.on_pieces(pieces[:, None], x * medium.radius) for profile in self._profiles]
        widths, centrifugal = np.diff(stages.edges), self.l * (self.l + 1) / x**2
        stages.doubts[:, ::2] = widths[:, None] * (medium.profile.noise[:, pieces].T + 2 * ROUNDING)
        stages.doubts[:, 1] = stages.doubts[:, 0] * centrifugal[:, 0] / np.abs(stages.a) ** 2
        return widths, np.stack((centrifugal, *parts), axis=2), medium.pol == "TM"

    def _matrices(self, run: Any, centre: complex, radius: float, s: np.ndarray) -> np.ndarray:
        """The transfer matrices at k² = centre + radius · s, then their slopes in s; by step, column and row."""
        k, states = np.tile(np.sqrt(centre + radius * s + 0j), 2), np.empty((len(run[0]) + 1, 2, STATE_SIZE))
        states[0] = _UNIT_STATES
        cross_dispersive_steps(*run, True, self._response(k, self.medium.radius), k, False, states)
        values, slopes = unpacked(states[1:])
        return np.concatenate((values, slopes * (radius / (2 * k[:LANES]))), axis=3)

    def _keep_table(
        self, place: int, parts: np.ndarray, needed: np.ndarray, centre: complex, radius: float
    ) -> None:
        """`parts` has the real and the imaginary series, and `needed` marks each step's terms that matter."""
        table = np.ascontiguousarray(parts.transpose(1, 0, 4, 3, 2)).reshape(-1, 2, MOST_TERMS, 4)
        self._tables[place] = table, 1 + (needed * _POWERS).max(axis=1), centre, radius

    def tabulate(self, samples: np.ndarray) -> None:
        """Speed up the search: each dispersive step's matrix as a series in k² around the samples, if it converges.

        The series comes from the values and slopes on a circle. The final Newton step does without it.
        """
        squares = samples * samples
        centre = complex(squares.real.min() + squares.real.max(), squares.imag.min() + squares.imag.max()) / 2
        radius = float(np.abs(squares - centre).max())
        for place, (kind, _, _, run) in enumerate(self._setting.runs):
            if kind == DISPERSIVE_STEPS and radius < 0.8 * centre.real:
                series = self._matrices(run, centre, radius, _CIRCLE.ravel()) @ _TO_SERIES
                shares = np.abs(series) / np.abs(series).max(axis=3, keepdims=True)
                if (tail := shares[..., -2:].max(axis=(1, 2, 3)).sum()) < _WORST_SERIES:
                    needed = (shares > 1e-15).any(axis=(1, 2))
                    self._keep_table(place, np.stack((series.real, series.imag)), needed, centre, radius)
                    self.noise += tail + ROUNDING * len(series)

    def tabulate_on_axis(self, low: float, high: float) -> None:
        """The same for real k, where the series is exact to rounding and a weak loss keeps its own digits.

        The graded materials must be analytic.
        """
        centre, radius = (high**2 + low**2) / 2 + 0j, (high**2 - low**2) / 2
        for place, (kind, _, _, run) in enumerate(self._setting.runs):
            if kind == DISPERSIVE_STEPS:
                matrices = self._matrices(run, centre, radius, _ON_AXIS)
                series = np.stack((matrices.real, matrices.imag)) @ _TO_CHEBYSHEV
                sizes = np.abs(series)
                needed = (sizes > 2e-15 * sizes.max(axis=4, keepdims=True)).any(axis=0)
                # An entry that nearly vanishes in one step is all rounding, so the others speak for it.
                needed = needed.sum(axis=(1, 2)) > 1
                if not needed[:, -2:].any():
                    series *= ((needed * _POWERS).max(axis=1, keepdims=True) + 1 >= _POWERS)[:, None, None]
                    self._keep_table(place, series @ _TO_POWERS, np.roll(needed, 1, axis=1), centre, radius)

    def _at(self, k: np.ndarray, is_final: bool) -> Setting:
        response, media = (
            self._response(k, self.medium.radius),
            np.empty((len(self._weights), 4, len(k)), complex),
        )
        fill_media(self._weights, self.medium.pol == "TM", response, k, media)
        runs = []
        for place, (kind, first, end, run) in enumerate(self._setting.runs):
            if place in self._tables and not is_final:
                kind, run = STEPS, self._tables[place]
            elif kind == LAYERS:
                run = run, media[first:end]
            elif kind == DISPERSIVE_STEPS:
                run = *run, False, response
            runs.append((kind, first, end, run))
        return Setting(runs, media[-1], media)

    def _made_analytic(
        self, setting: Setting, l: np.ndarray, k: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        clear_singularities(setting.media, self.route.start is None, self._poles, self._opaque, l, k, values)
        return values


def equation_around(
    medium: Medium, l: int, k: np.ndarray, stops: np.ndarray | None = None, spare: float = 0.0
) -> RadialEquation:
    """The equation that serves these k, in the medium's units, and any up to `spare` beyond them."""
    if medium.dispersion is None:
        return RadialEquation(medium, l, float(np.abs(k).max()) + spare, stops)
    return DispersiveEquation(medium, l, k, stops)
