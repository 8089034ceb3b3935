"""How a solution gets from the centre to the surface: uniform layers in closed form, the rest in steps."""

from itertools import pairwise
from typing import Any

import numpy as np

from fastrse_kernels.steps import lay_steps
from fastrse_kernels.wells import Stages

from .medium import Medium

STEPS, LAYERS, COLLOCATED = range(3)  # the last are steps whose matrix is no polynomial in k² alone

# Rough costs for a pack of k. They only decide what is done in closed form, and how work is sliced.
STEP_SECONDS = 1.5e-7
_CALL_SECONDS = 1.5e-6
UNDERFLOW_DEPTH = 850.0  # e-folds into a barrier, past which a mode's field is zero in doubles


def span_of(l: Any) -> range:
    """From the lowest to the highest of some l."""
    return range(l, l + 1) if isinstance(l, int) else range(int(np.min(l)), int(np.max(l)) + 1)


def bessel_seconds(l: int) -> float:
    return 7e-7 + 5e-9 * (l + min(l, 150))


def _collocated(medium: Medium, ls: range) -> np.ndarray:
    return medium.structure.holds_material[: len(medium.is_uniform)] | (len(ls) > 1)


def _steps_worth_a_layer(medium: Medium, ls: range, stops: np.ndarray | None) -> np.ndarray:
    """For each piece, the steps that cost as much as its closed form. A thin layer is thus stepped."""
    if not medium.has_uniform_piece:
        return medium.edges[1:] + np.inf
    worth = np.where(medium.is_uniform, (2 * bessel_seconds(ls[-1]) + _CALL_SECONDS) / STEP_SECONDS, np.inf)
    worth[0] -= bessel_seconds(ls[-1]) / STEP_SECONDS  # a core has one end
    worth[_collocated(medium, ls) & medium.is_uniform] *= (
        0 if stops is None else 0.1
    )  # they cost ten times as much
    return worth if stops is None else worth * (1 + np.diff(stops.searchsorted(medium.edges)) / 4)


def laid(
    medium: Medium,
    ls: range,
    kmax: float,
    needed: float,
    most_steps: np.ndarray,
    most_depth: float = UNDERFLOW_DEPTH,
) -> tuple[np.ndarray, np.ndarray, complex]:
    count = 256 + 2 * len(medium.edges)
    while True:
        edges, is_layer = np.empty(count), np.zeros(count, bool)
        count, first_v = lay_steps(
            medium.profile, ls[0], ls[-1], kmax, needed, most_depth, most_steps, edges, is_layer
        )
        if count <= len(edges):
            return edges[:count], is_layer[: count - 1], first_v


def _still_needed(medium: Medium, edges: np.ndarray, is_layer: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The edges, less those inside a uniform piece where the stops are as close as the steps."""
    if len(stops) < len(edges) / 2 or not medium.has_uniform_piece:
        return edges
    inner, pieces = edges[1:-1], medium.edges.searchsorted(edges[:-1], "right") - 1
    around = np.diff(stops, prepend=-np.inf, append=np.inf)[stops.searchsorted(inner)]
    is_spare = (pieces[1:] == pieces[:-1]) & medium.is_uniform[pieces[1:]] & ~is_layer[1:]
    return np.delete(edges, 1 + np.flatnonzero(is_spare & (around < 1.05 * np.diff(edges)[1:])))


class Route:
    """The stages for some l up to |k| = kmax; or, with `ls` None, every piece as a layer, which serves any l.

    Attributes:
        stages: Their edges and coefficients. Those of the steps are filled in with the transfer table.
        pieces: The piece that holds each stage.
        start: (u, v) on the first edge, or None if the first stage is a core that begins with J.
        innermost: The radius below which the field is zero, or underflows.
        runs: (kind, first stage, end) for each run of stages of one kind.
    """

    def __init__(
        self,
        medium: Medium,
        ls: range | None,
        kmax: float,
        stops: np.ndarray | None = None,
        deepest: float = 1.0,
        finer: Any = (),
        most_depth: float = UNDERFLOW_DEPTH,
    ) -> None:
        """The start is forgotten by the first stop, and by the radius `deepest`, within `most_depth`.

        `finer` adds edges.
        """
        floor, first_v = medium.profile.floor, 0j
        if ls is None:
            edges = medium.edges[medium.edges >= floor]
            is_layer = np.ones(len(edges) - 1, bool)
        else:
            needed = deepest if stops is None else float(stops.min(initial=deepest))
            edges, is_layer, first_v = laid(
                medium, ls, kmax, needed, _steps_worth_a_layer(medium, ls, stops), most_depth
            )
        self.innermost = float(edges[0])
        if stops is not None or len(finer):
            finer = np.append(finer, () if stops is None else stops)
            finer = np.union1d(
                edges if stops is None else _still_needed(medium, edges, is_layer, stops),
                finer[finer > edges[0]],
            )
            edges, is_layer = finer, is_layer[edges.searchsorted(finer[:-1], "right") - 1]
        self.pieces = medium.edges.searchsorted(edges[:-1], "right") - 1

        self.start: tuple[complex, complex] | None = (1, first_v)
        if floor and edges[0] == floor:
            self.start = (0, 1) if medium.pol == "TE" else (1, 0)
        elif is_layer[0]:  # whatever lies inside it is forgotten, so it may as well reach the centre
            self.start, self.innermost, edges[0] = None, float(np.nextafter(self.innermost, 2)), 0.0

        count = len(is_layer)
        a = medium.profile.a[self.pieces, 0]
        self.stages = Stages(edges, is_layer, a * medium.profile.b[self.pieces, 0], a, np.empty((count, 3)))
        self.runs = [(STEPS if ls else LAYERS, 0, count)] * bool(count)
        if count and ls and (medium.has_uniform_piece or len(ls) > 1 or not medium.is_constant):
            kinds = np.where(
                is_layer, LAYERS, np.where(_collocated(medium, ls)[self.pieces], COLLOCATED, STEPS)
            )
            cuts = [0, *(np.flatnonzero(kinds[1:] != kinds[:-1]) + 1).tolist(), count]
            self.runs = [(int(kinds[first]), first, end) for first, end in pairwise(cuts)]

    def part(self, first: int, end: int) -> Stages:
        if end - first == len(self.pieces):
            return self.stages
        return Stages(self.stages.edges[first : end + 1], *(each[first:end] for each in self.stages[1:]))


def resolving_edges(medium: Medium, ls: range, k: np.ndarray, needed: float) -> np.ndarray:
    """Edges so close that the fields at these k are low polynomials between them, where they are not zero.

    In a conductor the field decays as fast as it turns, so the panels may widen away from its faces.
    """
    kmax, skins, l = float(np.abs(k).max()), np.full(len(medium.is_uniform), np.inf), ls[-1]
    for piece in medium.conductors:
        q = medium.indices[piece] * k
        if (np.abs(q.imag) > 0.3 * np.abs(q)).all():
            skins[piece] = 0
    edges, is_layer, _ = laid(medium, ls, kmax, needed, skins)
    cuts = [edges]
    for inner, outer in zip(edges[:-1][is_layer], edges[1:][is_layer], strict=True):
        index = medium.indices[medium.edges.searchsorted(outer) - 1]
        depths = 8 * (1.12 ** np.arange(400) - 1) / (abs(index) * kmax + (l + 1) / outer)
        cuts.append(outer - depths[depths < outer - inner])
        if inner > edges[0] or inner in medium.edges:
            depths *= (abs(index) * kmax + (l + 1) / outer) / (abs(index) * kmax + (l + 1) / inner)
            cuts.append(inner + depths[depths < (outer - inner) / 2])
    return np.unique(np.concatenate(cuts))
