"""The counted search of one l and polarisation, and from its modes to a spectrum's columns."""

import math
from typing import Any

import numpy as np

from .._expansion.problem import Problem, Setup
from .._radial.equation import RadialEquation
from .._radial.families import families
from .._radial.medium import Medium
from .._radial.seeds import ray_seeds
from .._roots.counting import Contour
from .._roots.search import Found, Seeder, find_zeros
from .._spectrum.spectrum import TRUSTED_ERROR, Gap
from .contours import cells_around, searchable
from .refining import NO_MODES, Refined, refine
from .regions import Region, Window

_LARGEST_SEED_BASIS = 400
_NEAR_EDGE = 30  # errors


def _expansion_seeds(medium: Medium, l: int, contour: Contour) -> np.ndarray:
    """The eigenvalues of a small expansion, which sees the irregular spectra that ray optics does not."""
    size = int(l + 2.4 * medium.optical_path * contour.cell.reach / math.pi) + 16
    is_dearer_than_cutting = size > min(_LARGEST_SEED_BASIS, 4 * contour.zeros + 32)
    if is_dearer_than_cutting or len(medium.conductors) or medium.profile.floor:
        return np.empty(0, complex)
    scaled, _ = Problem(medium.sphere, Setup(l, medium.pol, 16 * (size // 16 + 1))).modes()
    return scaled * medium.radius / (medium.index_outside * medium.sphere.radius)


def _gaps(found: Found, medium: Medium, l: int) -> tuple[Gap, ...]:
    """A box around each cell with missing roots, and one around all cells that could not be counted."""
    uncounted = [gap.cell for gap in found.gaps if gap.missing is None]
    groups = [([gap.cell], gap.missing) for gap in found.gaps if gap.missing is not None]
    gaps = []
    for cells, missing in [*groups, (uncounted, None)] if uncounted else groups:
        k = np.concatenate([cell.point(cell.outline(cell.extent / 8)) for cell in cells]) / medium.radius
        re_k, im_k = ((float(part.min()), float(part.max())) for part in (k.real, k.imag))
        gaps.append(Gap(l, medium.pol, re_k, im_k, missing))
    return tuple(gaps)


def modes_around(
    medium: Medium, l: int, window: Window, seeds: np.ndarray | None = None
) -> tuple[Refined, tuple[Gap, ...]]:
    """The modes in a window and in a margin around it, in the medium's units. `seeds` are in true ones."""
    medium, window, left_out = searchable(medium, l, window)
    if medium.is_empty:
        return NO_MODES, ()
    cells = cells_around(medium, window)
    equation = RadialEquation(medium, l, cells[-1].reach)
    seeders: list[Seeder] = [
        lambda contour: ray_seeds(contour, equation),
        lambda contour: _expansion_seeds(medium, l, contour),
    ]
    if seeds is not None:
        seeders.insert(0, lambda _: seeds * medium.radius)
    found = find_zeros(equation, cells, seeders)
    return refine(equation, found.k), _gaps(found, medium, l) + left_out


def _settle_edges(region: Region, medium: Medium, modes: Refined) -> None:
    """Give a mode within rounding of an edge the very digits that the region across that edge gives it.

    Both then put it on the same side, so that regions tile.
    """
    reach = modes.error * (_NEAR_EDGE / medium.radius)
    for distances, window in region.edges(modes.k / medium.radius):
        (near,) = (distances < reach).nonzero()
        for l in set(modes.l[near].tolist()):
            settled, own = modes_around(medium, l, window)[0], near[modes.l[near] == l]
            misses = np.abs(modes.k[own, None] - settled.k)
            for mode, row in zip(own, misses, strict=True):
                if row.min(initial=np.inf) < _NEAR_EDGE * modes.error[mode]:
                    twin = row.argmin()
                    misses[:, twin] = np.inf
                    for column, values in zip(modes, settled, strict=True):
                        column[mode] = values[twin]


def columns_in(region: Region, medium: Medium, modes: Refined) -> dict[str, Any]:
    """A spectrum's columns for those of the modes that lie in the region."""
    _settle_edges(region, medium, modes)
    k = (modes.k.view(float) / medium.radius).view(
        complex
    )  # by parts, to keep the sign of an Im k that underflowed
    inside = region.holds(k)
    if region.qmin:
        inside &= ~(modes.log10_Q < math.log10(region.qmin))  # a Q that is not known may be high enough
    scaled, error, log10_Q, order, l = modes.select(inside := inside.nonzero()[0])
    family = families(scaled * medium.index_outside, l)
    return {
        "k": k[inside],
        "error": error / medium.radius,
        "log10_Q": log10_Q,
        "l": l,
        "pol": np.full(len(l), medium.pol),
        "family": family,
        "radial_order": order * ((family == "WG") & ~(log10_Q < 0)),
        "trusted": error <= TRUSTED_ERROR * np.abs(scaled),
    }
