"""One l's radial equation, tabulated once and then cheap to evaluate at any |k| up to a bound."""

from typing import NamedTuple

import numpy as np

from fastrse_kernels.modes import match_modes
from fastrse_kernels.steps import lay_steps
from fastrse_kernels.transfer import MOST_TERMS, build_transfer
from fastrse_kernels.wronskian import graded_wronskian

from .._threads import in_slices
from .medium import Medium

_SECONDS_A_STEP = 1.5e-8  # for one k; rough costs like this only decide how work is sliced


class Matched(NamedTuple):
    """Per mode: a Newton correction, its error, its radial order, and the normalised (u, v) · 2**exponent."""

    correction: np.ndarray
    error: np.ndarray
    order: np.ndarray
    u: np.ndarray
    v: np.ndarray
    exponent: np.ndarray


class RadialEquation:
    """Called with an array of k, this is the entire function whose zeros are the resonances.

    `stops` are radii, in (0, 1], that get a step edge so that the field can be read there.
    """

    def __init__(self, medium: Medium, l: int, kmax: float, stops: np.ndarray | None = None) -> None:
        self.medium, self.l, self.kmax = medium, l, kmax
        self.noise, self.spacing = medium.relative_noise, medium.spacing
        profile = (medium.edges, medium.a_series, medium.b_series, medium.noise, l, kmax)
        needed = 1.0 if stops is None else float(stops.min(initial=1.0))
        steps = np.empty(256 + 2 * len(medium.edges))
        count, first_v = lay_steps(*profile, needed, steps)
        if count > len(steps):
            lay_steps(*profile, needed, steps := np.empty(count))
        self.edges = steps[:count] if stops is None else np.union1d(steps[:count], stops[stops > steps[0]])

        count = len(self.edges) - 1
        self.pieces = medium.edges.searchsorted(self.edges[:-1], "right") - 1
        self._table = np.empty((count, 1 if medium.is_real_inside else 2, MOST_TERMS, 4))
        self._terms = np.empty(count, np.intp)
        self._doubts, self.index_squared = np.empty((count, 3)), np.empty(count, complex)

        def build(part: slice) -> None:
            build_transfer(
                *profile, self.edges[part.start : part.stop + 1], self.pieces[part],
                self._table[part], self._terms[part], self._doubts[part], self.index_squared[part],
            )  # fmt: skip

        in_slices(build, count, 1e-6)
        self._ends = (kmax, first_v, l, medium.index_outside, medium.a_outside)
        self._seconds = _SECONDS_A_STEP * (count + l / 10)

    def __call__(self, k: np.ndarray) -> np.ndarray:
        def evaluate(part: slice) -> np.ndarray:
            values = np.empty((3, part.stop - part.start), complex)
            graded_wronskian(self._table, self._terms, *self._ends, k[part], values)
            return values

        parts = in_slices(evaluate, len(k), self._seconds)
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def match(self, k: np.ndarray, edges: np.ndarray) -> Matched:
        """Integrate from both ends at the given roots. The fields are those on the edges with these indices."""
        summary, fields = np.empty((len(k), 3), complex), np.empty((len(k), len(edges), 3), complex)

        def evaluate(part: slice) -> None:
            match_modes(
                self._table,
                self._terms,
                self._doubts,
                self.edges,
                self.index_squared,
                *self._ends,
                k[part],
                edges,
                summary[part],
                fields[part],
            )

        in_slices(evaluate, len(k), 5 * self._seconds)
        order = summary[:, 2].real.astype(int)
        return Matched(
            summary[:, 0], summary[:, 1].real, order, fields[..., 0], fields[..., 1], fields[..., 2].real
        )
