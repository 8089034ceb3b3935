"""Cut a dispersive sphere's window into patches on which its materials are tame.

What is left surrounds a pole of ε, where modes pile up without end, or a branch cut.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fastrse_kernels.tameness import CUT_INSIDE, CUT_OUTSIDE, survey_materials

from .._limits import MAX_PATCHES
from .._radial.equation import Case
from .._radial.medium import Medium
from .._roots.cell import Cell
from .regions import Window

_SIDE = 5
_GRID = np.add.outer(np.linspace(0, 1, _SIDE), 1j * np.linspace(0, 1, _SIDE)).ravel()
_SMALLEST = 0.01  # of |k|: a patch that is not tame by then is given up
_FINEST = 1e-6  # the same, beside a sharp pole of a table's fit
_CLEARANCE = 0.015  # of its extent, between a patch and a pole
_LONGEST = 4096  # spacings across one patch


def grid_over(low: complex, high: complex) -> np.ndarray:
    """Points of the rectangle with these corners."""
    return low + _GRID.real * (high - low).real + 1j * _GRID.imag * (high - low).imag


class Survey(NamedTuple):
    """What the materials do on some points of the k plane, in the medium's units."""

    samples: np.ndarray
    trouble: str  # why they are no place for one contour, or empty
    spacing: float = 0.0
    opaque: Any = ()  # pieces
    is_mild: bool = False  # the indices change so little that one plan of steps serves the window

    def case(self, medium: Medium) -> Case:
        return Case(medium, self.samples, self.spacing, self.opaque)


class Patch(NamedTuple):
    """It owns the roots in `core`, and is searched with a margin around that."""

    core: Cell
    margin: float
    survey: Survey

    def widened(self, share: float) -> Cell:
        return _widened(self.core, share * self.margin)


def _widened(cell: Cell, margin: float) -> Cell:
    turn = margin / cell.outer
    return Cell(
        0j, max(cell.inner - margin, cell.inner / 2), cell.outer + margin, cell.first - turn, cell.last + turn
    )


def _names(medium: Medium, weights: np.ndarray) -> str:
    """Of the models that these weights, one model a row, make use of."""
    pairs = zip(medium.dispersion.models, weights[1:], strict=True)
    return " and ".join(model.origin.name for model, own in pairs if own.any())


def survey(
    medium: Medium, k: np.ndarray, extent: float, nearest: Callable[[np.ndarray], np.ndarray]
) -> Survey:
    """For a region that spans `extent`, given a grid over it and its nearest point to any other."""
    dispersion, makeup, clearance = medium.dispersion, medium.structure.makeup, extent / 3
    for model in dispersion.models:
        poles = model.poles * (dispersion.micrometres * medium.radius)
        if len(poles := poles[np.abs(poles - k[len(_GRID) // 2]) < 1.2 * extent]):
            # A weak pole and its modes cancel from afar, so the contour's points must be closer than it is.
            clearance = min(clearance, np.abs((closest := nearest(poles)) - poles).min())
            if clearance < _CLEARANCE * extent:
                return Survey(k, f"{model.origin.name} has a pole, at which modes pile up without end")
            k = np.append(k, closest)
    response, count = dispersion.response(k, medium.radius).transpose(0, 2, 1).copy(), len(medium.is_uniform)
    may_cut, is_opaque = (
        ~medium.is_uniform & medium.structure.holds_material[:count] & (medium.pol == "TM"),
        np.empty(count, bool),
    )
    cut, slowest, fastest, is_mild = survey_materials(
        makeup, medium.radius, medium.profile.floor, medium.is_uniform, may_cut, response, k,
        0.9 * extent / (_SIDE - 1), is_opaque,
    )  # fmt: skip
    if cut == CUT_OUTSIDE:
        return Survey(
            k,
            f"ε of the background, {_names(medium, makeup.outside)}, is not positive, which makes a branch cut",
        )
    if cut == CUT_INSIDE:
        names = _names(medium, makeup.weights[:, may_cut.nonzero()[0]])
        return Survey(k, f"ε of the graded layer of {names} passes through zero, which makes a branch cut")
    spacing = 2 / fastest
    if extent > _LONGEST * spacing or (extent > 64 * spacing and fastest > 4 * slowest):
        return Survey(
            k, f"the modes of {_names(medium, makeup.weights) or 'the sphere'} lie too densely to list"
        )
    return Survey(k, "", min(spacing, clearance), is_opaque.nonzero()[0], is_mild)


def _patch(medium: Medium, core: Cell) -> Patch:
    margin = min(0.9 * medium.spacing, max(0.05 * core.extent, 1e-3 * core.outer), 0.1 * core.outer)
    if len(poles := medium.dispersion.poles * medium.radius):
        margin = min(margin, max(0.3 * np.abs(core.nearest(poles) - poles).min(), 0.005 * core.extent))
    whole = _widened(core, margin)
    polar = grid_over(complex(whole.inner, whole.first), complex(whole.outer, whole.last))
    found = survey(medium, whole.point(polar), whole.extent, whole.nearest)
    return Patch(core, min(margin, 0.9 * found.spacing), found)


def _is_coarse_for_a_fit(medium: Medium, core: Cell) -> bool:
    """Whether it lies at a sharp pole of a table's fit, and takes in more than what that pole hides."""
    scale = medium.dispersion.micrometres * medium.radius
    poles = scale * np.concatenate([model.fitted_poles[0] for model in medium.dispersion.models])
    is_near = np.abs(core.nearest(poles) - poles) < 2 * core.extent - poles.imag
    return bool((is_near & (core.extent > -0.2 * poles.imag)).any()) and core.extent > _FINEST * core.outer


def is_past_the_data(medium: Medium, cell: Cell) -> bool:
    """Whether the cell lies beside a pole of a table's fit, where no mode that it may hide could be trusted."""
    return bool(medium.dispersion.is_past_the_data(cell.corners / medium.radius).all())


@lru_cache(maxsize=8)
def plan_patches(medium: Medium, window: Window) -> tuple[list[Patch], list[Patch]]:
    """Those that are tame, and those that are given up, for any l. Their cores tile a little more than the window."""
    kmin, kmax = window.kmin * medium.radius, window.kmax * medium.radius
    spare = min(0.1 * medium.spacing, 1e-3 * kmax)
    bottom = window.opening + spare / kmax
    top = spare / kmax if medium.decays_only else bottom
    pending = [Cell(0j, max(kmin - spare, 0.99 * kmin, 1e-6 * kmax), kmax + spare, -bottom, top)]
    tame: list[Patch] = []
    lost: list[Patch] = []
    while pending:
        if len(tame) + len(lost) > MAX_PATCHES:
            raise ValueError(
                f"the materials vary so much across the range asked for that it takes over {MAX_PATCHES} contours, "
                "which is past the limit. Narrow it, or raise qmin"
            )
        patch = _patch(medium, core := pending.pop())
        if not patch.survey.trouble:
            tame.append(patch)
        elif core.extent > _SMALLEST * max(core.outer, 0.01 * kmax):
            pending += core.halves(0.4817)
        elif not is_past_the_data(medium, core):
            if _is_coarse_for_a_fit(medium, core):
                pending += core.halves(0.4817)
            else:
                lost.append(patch)
    return tame, lost
