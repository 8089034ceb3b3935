"""`resonances`: every mode of one l and polarisation in a window of |k| and Q."""

import math
from typing import Any

import numpy as np

from .._checks import angular_momentum, polarisation, warn
from .._expansion.problem import Problem, Setup
from .._limits import MAX_MODES, MAX_OPTICAL_SIZE
from .._radial.equation import RadialEquation
from .._radial.families import families
from .._radial.medium import Medium
from .._radial.seeds import ray_seeds
from .._roots.cell import Cell
from .._roots.counting import Contour
from .._roots.search import Found, Seeder, find_zeros
from .._spectrum.spectrum import COLUMN_TYPES, TRUSTED_ERROR, Gap, Spectrum, build_spectrum
from .._sphere.layers import Sphere, checked_sphere
from .refining import Refined, refine
from .regions import Region, Window

_MARGINS = (0.75, 0.83, 0.97)  # of the spacing, tried in turn if a root lies on the contour
_FULL_PRECISION = 1e-10  # a larger relative error is warned of
_LARGEST_SEED_BASIS = 400
_NEAR_EDGE = 30  # errors


def check_size(medium: Medium, window: Window) -> None:
    path = medium.optical_path * medium.radius
    hint = "k is in the inverse of the radii's unit"
    if (size := max(path, abs(medium.index_outside) * medium.radius) * window.kmax) > MAX_OPTICAL_SIZE:
        raise ValueError(
            f"at kmax = {window.kmax:g} the sphere's radius is {size:.3g} radians of light, past the limit of "
            f"{MAX_OPTICAL_SIZE}. Check the units: {hint}"
        )
    if (modes := path * (window.kmax - window.kmin) / math.pi) > MAX_MODES:
        raise ValueError(
            f"the window up to kmax = {window.kmax:g} holds about {modes:.0f} modes, past the limit of "
            f"{MAX_MODES}. Split it with kmin and kmax; {hint}"
        )


def _expansion_seeds(medium: Medium, l: int, contour: Contour) -> np.ndarray:
    """The eigenvalues of a small expansion, which sees the irregular spectra that ray optics does not."""
    size = int(l + 2.4 * medium.optical_path * contour.cell.reach / math.pi) + 16
    if size > min(_LARGEST_SEED_BASIS, 4 * contour.zeros + 32):  # dearer than cutting the window up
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


def _modes_around(
    medium: Medium, l: int, window: Window, seeds: np.ndarray | None = None
) -> tuple[Refined, tuple[Gap, ...]]:
    """The modes in a window and in a margin around it, in the medium's units."""
    radius = medium.radius
    bounds = (window.kmin * radius, window.kmax * radius, window.qmin)
    cells = [
        Cell.around_window(*bounds, share * medium.spacing, not medium.decays_only) for share in _MARGINS
    ]
    equation = RadialEquation(medium, l, cells[-1].reach)
    shape = (l, medium.pol == "TM", medium.index_outside, equation.edges, equation.index_squared)
    seeders: list[Seeder] = [
        lambda contour: ray_seeds(contour, *shape),
        lambda contour: _expansion_seeds(medium, l, contour),
    ]
    if seeds is not None:
        seeders.insert(0, lambda _: seeds * radius)
    found = find_zeros(equation, cells, seeders)
    return refine(equation, found.k), _gaps(found, medium, l)


def _settle_edges(medium: Medium, l: int, region: Region, modes: Refined) -> None:
    """Give a mode within rounding of an edge the very digits that the region across that edge gives it.

    Both then put it on the same side, so that regions tile.
    """
    for distances, window in region.edges(modes.k / medium.radius):
        (near,) = (distances * medium.radius < _NEAR_EDGE * modes.error).nonzero()
        if len(near):
            settled, _ = _modes_around(medium, l, window)
            misses = np.abs(modes.k[near, None] - settled.k)
            for mode, row in zip(near, misses, strict=True):
                if row.min(initial=np.inf) < _NEAR_EDGE * modes.error[mode]:
                    twin = row.argmin()
                    misses[:, twin] = np.inf
                    for column, values in zip(modes, settled, strict=True):
                        column[mode] = values[twin]


def search_region(
    medium: Medium, l: int, region: Region, seeds: np.ndarray | None = None
) -> tuple[dict[str, Any], tuple[Gap, ...], np.ndarray]:
    """A spectrum's columns and gaps, and all roots found in and around the region, to seed a similar sphere."""
    check_size(medium, region.window)
    if medium.is_empty:
        return {name: np.empty(0, kind) for name, kind in COLUMN_TYPES.items()}, (), np.empty(0, complex)
    modes, gaps = _modes_around(medium, l, region.window, seeds)
    _settle_edges(medium, l, region, modes)
    k, error, log10_Q, order = modes
    family, trusted = families(k * medium.index_outside, l), error <= TRUSTED_ERROR * np.abs(k)
    order *= (family == "WG") & ~(log10_Q < 0)
    k.view(float)[:] /= medium.radius  # by parts, to keep the sign of an Im k that underflowed
    inside = region.holds(k)
    if region.qmin:
        inside &= ~(log10_Q < math.log10(region.qmin))  # a Q that is not known may be high enough
    columns = {
        "k": k, "error": error / medium.radius, "log10_Q": log10_Q, "l": np.full(len(k), l),
        "pol": np.full(len(k), medium.pol), "family": family, "radial_order": order, "trusted": trusted,
    }  # fmt: skip
    return {name: column[inside] for name, column in columns.items()}, gaps, k


def search_window(
    medium: Medium, l: int, window: Window, seeds: np.ndarray | None = None
) -> tuple[Spectrum, np.ndarray]:
    """The window's modes, with no warning, and the seeds for a similar sphere."""
    columns, gaps, roots = search_region(medium, l, window, seeds)
    settings = {"solver": "resonances", "l": l, "pol": medium.pol, **window._asdict()}
    return build_spectrum(medium.sphere, settings, complete=not gaps, gaps=gaps, **columns), roots


def doubts_about(spectrum: Spectrum) -> list[str]:
    """What a user must be told about a searched spectrum."""
    doubts = []
    if spectrum.gaps:
        more = f"; and {len(spectrum.gaps) - 3} more gaps" if len(spectrum.gaps) > 3 else ""
        doubt = f"the spectrum is not complete: {'; '.join(map(str, spectrum.gaps[:3]))}{more}"
        if any(gap.missing is None for gap in spectrum.gaps):
            doubt += (
                ". The sphere reflects too weakly there for double precision; a qmin leaves that region out"
            )
        doubts.append(doubt)
    relative = spectrum.error / np.abs(spectrum.k)
    if (loose := relative > _FULL_PRECISION).any():
        doubts.append(
            f"{loose.sum()} modes are ill-conditioned, with errors up to {relative.max():.0e} of |k| "
            f"(at k = {spectrum.k[relative.argmax()]:.6g}); see each mode's error"
        )
    if (merged := np.isnan(spectrum.log10_Q)).any():
        doubts.append(
            f"{merged.sum()} modes near k = {spectrum.k[merged][0].real:.6g} coincide within rounding, so their "
            "separate Q are unknown and their fields are not told apart"
        )
    return doubts


def resonances(
    sphere: Sphere, l: int, pol: str, kmax: float, *, kmin: float = 0.0, qmin: float = 0.0
) -> Spectrum:
    """Every resonance with kmin ≤ |k| < kmax, Re k ≥ 0 and |Q| ≥ qmin, to machine precision.

    The roots of the radial equation are counted by the argument principle and sought until the count is
    met. If it cannot be, `complete` is false and an AccuracyWarning says where the gap is.

    Args:
        sphere: The sphere.
        l: The angular momentum, from 1.
        pol: "TE" or "TM".
        kmax: The upper bound of |k|, the vacuum wavenumber, in the inverse of the radii's unit.
        kmin: The lower bound.
        qmin: The least Q. With kmin, it keeps the work small for a large sphere.

    >>> from fastrse import spheres
    >>> s = resonances(spheres.quadratic(), l=20, pol="TM", kmax=15, qmin=1)
    >>> print(f"{s.k[0]:.7g}", s.complete)
    14.4954-6.464014e-09j True
    """
    medium = Medium(checked_sphere(sphere), polarisation(pol))
    spectrum, _ = search_window(medium, angular_momentum(l), Window.checked(kmin, kmax, qmin))
    for doubt in doubts_about(spectrum):
        warn(doubt)
    return spectrum
