"""Where the modes of given radial orders can lie: which l, and how far below the real axis."""

import math

import numpy as np

from fastrse_kernels.orders import Cells, mark_candidates

from .._radial.families import trapped_depth
from .._radial.medium import Medium

_CELLS = 2048  # the thinnest well of any l, about l^(−2/3) wide, spans several


class Candidates:
    """For one medium, in its units. `opening` is the largest angle below the real axis that is searched."""

    def __init__(self, medium: Medium, orders: list[int], opening: float) -> None:
        self._medium, self._orders = medium, np.array(sorted(orders), np.intp)
        grid = np.linspace(0, 1, _CELLS + 1)
        graded = medium.sampled(min(medium.resolving_count, 2 + 20_000 // len(medium.edges)))[0][
            ~medium.is_uniform
        ]
        edges = np.unique(np.concatenate((grid, medium.edges, graded.ravel().clip(0, 1))))
        edges = edges[edges >= medium.profile.floor]
        self._middles = middles = (edges[1:] + edges[:-1]) / 2
        a, b = (profile(middles * medium.radius) + 0j for profile in (medium.a, medium.b))
        self._losses = np.abs(np.angle(a)) + np.abs(np.angle(b))
        self._is_transparent = medium.is_dielectric and not (self._losses > 1e-6).any()

        # Past twice the opening, no k that is searched makes a cell bright.
        can_be_bright = np.abs(np.angle(a * b)) < math.pi / 4 + 2 * opening
        can_be_bright &= ~np.isin(medium.edges.searchsorted(middles) - 1, medium.conductors)
        self._optical_radii = np.sqrt(np.abs(a * b)) * edges[1:] * can_be_bright
        around = np.pad(np.sqrt(np.abs(a * b)) * middles * can_be_bright, 1)
        changes_loss = np.append(np.abs(np.diff(self._losses)) > 1e-3, False)
        (wells,) = (((around[1:-1] > around[2:]) & (around[1:-1] >= around[:-2])) | changes_loss).nonzero()
        turns = -np.angle(a * b)[wells].clip(-2 * opening, 2 * opening)
        weights = np.abs(a) * (can_be_bright & (a.real > 0))
        self._cells = Cells(
            edges, a * b, weights, wells, 1.001 * self._optical_radii[wells] / np.cos(turns / 2), turns
        )

    def marks(self, low: float, high: float, highest_l: int) -> np.ndarray:
        """By l, whether a wanted mode may have low ≤ Re k ≤ high. Only whispering-gallery modes have an order."""
        marks, index = np.zeros(highest_l + 1, bool), self._medium.index_outside
        first = max(int(low * (index.real - abs(index.imag))), 1)
        mark_candidates(self._cells, self._is_transparent, self._orders, low, high, first, marks)
        return marks

    def depth(self, low: float, high: float, first_l: int, last_l: int) -> float:
        """The largest |Im k| of such a mode: absorption is bounded by the loss that it reaches, and radiation
        is nothing but close to the critical angle.
        """
        medium, index = self._medium, self._medium.index_outside
        turning = self._middles[self._optical_radii * high > first_l].min(initial=1.0)
        reached = self._middles > turning * math.exp(-((10 / first_l) ** (2 / 3)) - 5 / first_l)
        loss = self._losses[reached].max(initial=0.0) + abs(np.angle(medium.a_outside * medium.b_outside))
        loss *= 2 if medium.dispersion else 1  # for its change across the strip
        scale = first_l ** (1 / 3)
        radiation = 2 * scale / abs(index) if first_l - high * abs(index) < 6 * scale else 0.0
        family = (trapped_depth(low * index.real, last_l) + high * abs(index.imag)) / index.real
        return min(high * math.tan(min(0.6 * loss, 1.5)) + radiation, math.inf if medium.has_gain else family)
