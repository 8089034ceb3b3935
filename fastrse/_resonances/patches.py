"""Cut a dispersive sphere's window into patches on which its materials are tame.

What is left surrounds a pole of ε, where modes pile up without end, or a branch cut.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._limits import MAX_PATCHES
from .._radial.dispersive import DispersiveEquation, with_constant
from .._radial.medium import Medium
from .._roots.cell import Cell
from .regions import Window

_SIDE = 5
_GRID = np.add.outer(np.linspace(0, 1, _SIDE), 1j * np.linspace(0, 1, _SIDE)).ravel()
_ACROSS = chebyshev.chebvander(np.linspace(-1, 1, 17), 31).T  # Chebyshev's polynomials across a graded piece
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
    opaque: tuple[int, ...] = ()  # pieces
    is_mild: bool = False  # the indices change so little that one plan of steps serves the window

    def equation(self, medium: Medium, l: int, whole_layers: bool = False) -> DispersiveEquation:
        equation = DispersiveEquation(medium, l, self.samples, whole_layers=whole_layers, opaque=self.opaque)
        equation.spacing, equation.in_rays_beyond = self.spacing, math.inf
        if not medium.is_uniform.all():
            equation.tabulate(self.samples)
        return equation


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


class Surveyor:
    """Surveys for one dispersive medium."""

    def __init__(self, medium: Medium) -> None:
        assert medium.dispersion is not None
        self.medium, self.dispersion = medium, medium.dispersion
        pieces = len(medium.is_uniform)
        parts, mu = medium.structure.parts[:, :pieces], medium.structure.mu.series[:pieces]
        across = _ACROSS[:, :: 17 if medium.is_uniform.all() else 1 if pieces < 50 else 8]
        self._weights = (parts @ across[: parts.shape[2]]).transpose(1, 2, 0)  # by piece, radius and model
        self._mu = (mu @ across[: mu.shape[1]])[..., None]
        self._widths = np.diff(np.maximum(medium.edges, medium.profile.floor))[:, None]
        scale = self.dispersion.micrometres * medium.radius
        self._poles = scale * np.concatenate([model.poles for model in self.dispersion.models])
        self._may_cut = ~medium.is_uniform & self.dispersion.pieces[:pieces] & (medium.pol == "TM")

    def _names(self, weights: np.ndarray) -> str:
        used = weights.reshape(-1, len(self.dispersion.models)).any(axis=0)
        return " and ".join(
            model.origin.name
            for model, is_used in zip(self.dispersion.models, np.ravel(used), strict=True)
            if is_used
        )

    def _cut(self, eps: np.ndarray, slope: np.ndarray, outside: np.ndarray, reach: float) -> str:
        if self.dispersion.outside.any() and (outside[0].real < reach * np.abs(outside[1])).any():
            names = self._names(self.dispersion.outside)
            return f"ε of the background, {names}, is not positive, which makes a branch cut"
        if self._may_cut.any():
            values, slopes = eps[self._may_cut], np.abs(slope[self._may_cut])
            chord = values[:, 1:] - values[:, :-1]
            share = (-(values[:, :-1] * chord.conj()).real / (np.abs(chord) ** 2 + 1e-300)).clip(0, 1)
            if (
                np.abs(values[:, :-1] + share * chord) < reach * np.maximum(slopes[:, 1:], slopes[:, :-1])
            ).any():
                names = self._names(self._weights[self._may_cut, :, 1:])
                return f"ε of the graded layer of {names} passes through zero, which makes a branch cut"
        return ""

    def survey(self, k: np.ndarray, extent: float, nearest: Callable[[np.ndarray], np.ndarray]) -> Survey:
        """For a region that spans `extent`, given a grid over it and its nearest point to any other."""
        medium, reach, clearance = self.medium, 0.9 * extent / (_SIDE - 1), extent / 3
        for model in self.dispersion.models:
            poles = model.poles * (self.dispersion.micrometres * medium.radius)
            if len(poles := poles[np.abs(poles - k[len(_GRID) // 2]) < 1.2 * extent]):
                # A weak pole and its modes cancel from afar, so the contour's points must be closer than it is.
                clearance = min(clearance, np.abs((closest := nearest(poles)) - poles).min())
                if clearance < _CLEARANCE * extent:
                    return Survey(k, f"{model.origin.name} has a pole, at which modes pile up without end")
                k = np.append(k, closest)
        response = with_constant(self.dispersion.response(k, medium.radius))
        (eps, slope), outside = self._weights @ response[:, None], medium.structure.outside_parts @ response
        if trouble := self._cut(eps, slope, outside, reach):
            return Survey(k, trouble)

        index, size = np.sqrt(eps * self._mu), np.abs(k)
        phases = index[:, 0] * k * self._widths
        is_opaque = medium.is_uniform & (np.abs(phases.imag) > np.maximum(0.3 * np.abs(phases), 15)).all(
            axis=1
        )
        if is_opaque.any():  # the ray of a layer's own modes may run between the samples
            turned = np.angle(-phases * phases)
            is_opaque &= turned.max(axis=1) - turned.min(axis=1) < np.pi
        # d(nk)/dk. A layer's phase is even in n, so near a zero of ε it moves as n² does.
        index = np.abs(index)
        group = index + size * np.abs(slope * self._mu) / (
            2 * np.maximum(index, 1 / (size * self._widths[..., None] + 1e-9))
        )
        around = np.sqrt(np.abs(outside[0]))
        rates = np.maximum(
            (group.mean(axis=1) * self._widths)[~is_opaque].sum(axis=0),
            around + size * np.abs(outside[1]) / (2 * around),
        )
        spacing, is_mild = 2 / rates.max(), bool((np.abs(eps - eps[..., :1]) < 0.05 * np.abs(eps)).all())
        if extent > _LONGEST * spacing or (extent > 64 * spacing and rates.max() > 4 * rates.min()):
            trouble = (
                f"the modes of {self._names(self._weights[..., 1:]) or 'the sphere'} lie too densely to list"
            )
        return Survey(k, trouble, min(spacing, clearance), tuple(is_opaque.nonzero()[0]), is_mild)

    def _patch(self, core: Cell) -> Patch:
        margin = min(0.9 * self.medium.spacing, max(0.05 * core.extent, 1e-3 * core.outer), 0.1 * core.outer)
        if len(self._poles):
            margin = min(
                margin, max(0.3 * np.abs(core.nearest(self._poles) - self._poles).min(), 0.005 * core.extent)
            )
        whole = _widened(core, margin)
        polar = grid_over(complex(whole.inner, whole.first), complex(whole.outer, whole.last))
        survey = self.survey(whole.point(polar), whole.extent, whole.nearest)
        return Patch(core, min(margin, 0.9 * survey.spacing), survey)

    def patches(self, window: Window) -> tuple[list[Patch], list[Patch]]:
        """Those that are tame, and those that are given up. Their cores tile a little more than the window."""
        medium = self.medium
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
                    f"the materials vary so much across the range asked for that it takes over "
                    f"{MAX_PATCHES} contours, which is past the limit. Narrow it, or raise qmin"
                )
            patch = self._patch(core := pending.pop())
            if not patch.survey.trouble:
                tame.append(patch)
            elif core.extent > _SMALLEST * max(core.outer, 0.01 * kmax):
                pending += core.halves(0.4817)
            elif not is_past_the_data(medium, core):
                if self._is_coarse_for_a_fit(core):
                    pending += core.halves(0.4817)
                else:
                    lost.append(patch)
        return tame, lost

    def _is_coarse_for_a_fit(self, core: Cell) -> bool:
        """Whether it lies at a sharp pole of a table's fit, and takes in more than what that pole hides."""
        scale = self.dispersion.micrometres * self.medium.radius
        poles = scale * np.concatenate([model.fitted_poles[0] for model in self.dispersion.models])
        is_near = np.abs(core.nearest(poles) - poles) < 2 * core.extent - poles.imag
        return (
            bool((is_near & (core.extent > -0.2 * poles.imag)).any()) and core.extent > _FINEST * core.outer
        )


def is_past_the_data(medium: Medium, cell: Cell) -> bool:
    """Whether the cell lies beside a pole of a table's fit, where no mode that it may hide could be trusted."""
    return bool(medium.dispersion and medium.dispersion.is_past_the_data(cell.corners / medium.radius).all())


@lru_cache(maxsize=8)
def plan_patches(medium: Medium, window: Window) -> tuple[list[Patch], list[Patch]]:
    """They are the same for every l."""
    return Surveyor(medium).patches(window)
