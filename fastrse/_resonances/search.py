"""The counted search of one l and polarisation, and from its modes to a spectrum's columns."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._expansion.problem import Problem, Setup
from .._radial.batch import Modes, data_doubts
from .._radial.equation import Case, RadialEquation
from .._radial.families import families
from .._radial.medium import Medium
from .._radial.seeds import ray_seeds
from .._roots.counting import Contour
from .._roots.search import Found, Seeder, find_zeros
from .._spectrum.spectrum import TRUSTED_ERROR, Gap, with_cause
from .._sphere.layers import Sphere
from .contours import cells_around, searchable
from .patches import Patch, is_past_the_data, plan_patches
from .refining import NO_MODES, Refined, refine
from .regions import Region, Window

_LARGEST_SEED_BASIS = 400
_OFF_THE_AXIS = 1 + 1e-4j  # so as not to meet the pole of a lossless material
_NEAR_EDGE = 30  # errors


def _expansion_seeds(medium: Medium, l: int, contour: Contour) -> np.ndarray:
    """The eigenvalues of a small expansion, which sees the irregular spectra that ray optics does not."""
    size = int(l + 2.4 * medium.optical_path * contour.cell.reach / math.pi) + 16
    is_dearer_than_cutting = size > min(_LARGEST_SEED_BASIS, 4 * contour.zeros + 32)
    if is_dearer_than_cutting or len(medium.conductors) or medium.profile.floor:
        return np.empty(0, complex)
    scaled, _ = Problem(medium.sphere, Setup(l, medium.pol, 16 * (size // 16 + 1))).modes()
    return scaled * medium.radius / (medium.index_outside * medium.sphere.radius)


def _box(medium: Medium, l: int, k: np.ndarray, missing: int | None) -> Gap:
    re_k, im_k = (
        (float(part.min() / medium.radius), float(part.max() / medium.radius)) for part in (k.real, k.imag)
    )
    return Gap(l, medium.pol, re_k, im_k, missing)


def _gaps(found: Found, medium: Medium, l: int) -> tuple[Gap, ...]:
    """A box around each cell with missing roots, and one around all cells that could not be counted."""
    gaps = [gap for gap in found.gaps if not is_past_the_data(medium, gap.cell)]
    uncounted = [gap.cell for gap in gaps if gap.missing is None]
    groups = [([gap.cell], gap.missing) for gap in gaps if gap.missing is not None]
    return tuple(
        _box(
            medium, l, np.concatenate([cell.point(cell.outline(cell.extent / 8)) for cell in cells]), missing
        )
        for cells, missing in ([*groups, (uncounted, None)] if uncounted else groups)
    )


def medium_for(sphere: Sphere, pol: str, window: Window) -> Medium:
    """The medium to plan a search of this window with."""
    return Medium(sphere, pol, np.array((window.kmax, max(window.kmin, 0.1 * window.kmax))) * _OFF_THE_AXIS)


def _given_up(medium: Medium, l: int, lost: list[Patch]) -> tuple[Gap, ...]:
    """One gap for each cause and place."""
    boxes: list[tuple[str, np.ndarray]] = []
    for patch in sorted(lost, key=lambda each: each.core.inner):
        k, cause = patch.core.corners, patch.survey.trouble
        near = (
            n
            for n, (other, own) in enumerate(boxes)
            if other == cause and np.abs(own - k[0]).min() < 0.1 * abs(k[0]) + 3 * patch.core.extent
        )
        if (place := next(near, None)) is None:
            boxes.append((cause, k))
        else:
            boxes[place] = cause, np.append(boxes[place][1], k)
    return tuple(with_cause(_box(medium, l, k, None), cause) for cause, k in boxes)


def _dispersive_modes(
    medium: Medium, l: int, window: Window, seeds: np.ndarray | None
) -> tuple[Refined, tuple[Gap, ...]]:
    tame, lost = plan_patches(medium, window)
    parts, gaps = [], _given_up(medium, l, lost)
    for patch in tame:
        is_planned = len(tame) == 1 and patch.survey.is_mild
        local = medium if is_planned else medium.around(patch.survey.samples / medium.radius)
        (equation := RadialEquation([patch.survey.case(local)], l)).tabulate()
        seeders: list[Seeder] = [partial(ray_seeds, equation=equation)]
        if seeds is not None:
            seeders.insert(0, lambda _: seeds * medium.radius)
        found = find_zeros(equation, [patch.widened(share) for share in (0.8, 0.89, 1)], seeders)
        modes = refine(equation, found.k)
        parts.append(modes.select(patch.core.contains(modes.k)))
        gaps += _gaps(found, medium, l)
    modes = Refined.joined(parts)
    return modes.select(np.lexsort((-modes.k.imag, modes.k.real))), gaps


def modes_around(
    medium: Medium, l: int, window: Window, seeds: np.ndarray | None = None
) -> tuple[Refined, tuple[Gap, ...]]:
    """The modes in a window and in a margin around it, in the medium's units. `seeds` are in true ones."""
    if not (medium.is_constant or medium.is_empty):
        return _dispersive_modes(medium, l, window, seeds)
    medium, window, left_out = searchable(medium, l, window)
    if medium.is_empty:
        return NO_MODES, ()
    cells = cells_around(medium, window)
    equation = RadialEquation([Case.of(medium, cells[-1].reach)], l)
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
        for l in set(modes.l[near].tolist()) if len(near) else ():
            settled, own = (
                modes_around(medium_for(medium.sphere, medium.pol, window), l, window)[0],
                near[modes.l[near] == l],
            )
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
    k = k[inside]
    family = families(scaled * medium.outside(k)[0], l) if len(l) else np.empty(0, "U7")
    if not (order.all() or (medium.is_constant and medium.is_dielectric)):
        # A mode in no well is bound to the face of a metal, if there is one.
        family[(order == 0) & (family != "leaky") & (scaled.real > 0) & medium.has_metal(k)] = "plasmon"
    if np.count_nonzero(is_made_up := medium.dispersion.is_past_the_data(k)):
        is_made_up[is_made_up] = data_doubts(Modes.of(medium, l[is_made_up], scaled[is_made_up]))[1]
        family[is_made_up] = ""
    return {
        "k": k,
        "error": error / medium.radius,
        "log10_Q": log10_Q,
        "l": l,
        "pol": np.full(len(l), medium.pol),
        "family": family,
        "radial_order": order * ((family == "WG") & ~(log10_Q < 0)),
        "trusted": (error <= TRUSTED_ERROR * np.abs(scaled)) & ~is_made_up,
    }
