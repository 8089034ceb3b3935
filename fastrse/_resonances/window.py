"""`resonances`: every mode of one l and polarisation in a window of |k| and Q."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import angular_momentum, polarisation, real_number, warn
from .._expansion.problem import Problem, Setup
from .._expansion.trust import TRUSTED_ERROR
from .._limits import MAX_MODES, MAX_OPTICAL_SIZE
from .._radial.equation import RadialEquation
from .._radial.families import families
from .._radial.medium import Medium
from .._roots.cell import Cell
from .._roots.counting import Contour
from .._roots.search import Found, Seeder, find_zeros
from .._roots.seeds import ray_seeds
from .._spectrum.spectrum import COLUMN_TYPES, Gap, Spectrum
from .._sphere.layers import Sphere, checked_sphere
from .refining import refine

_MARGINS = (0.75, 0.83, 0.97)  # of the spacing, tried in turn if a root lies on the contour
_FULL_PRECISION = 1e-10  # a larger relative error is warned of
_LARGEST_SEED_BASIS = 400


class Window(NamedTuple):
    """kmin ≤ |k| < kmax and |Q| ≥ qmin."""

    kmin: float
    kmax: float
    qmin: float

    @classmethod
    def checked(cls, kmin: Any, kmax: Any, qmin: Any) -> "Window":
        window = cls(
            real_number("kmin", kmin), real_number("kmax", kmax, positive=True), real_number("qmin", qmin)
        )
        if window.kmin >= window.kmax:
            raise ValueError(f"kmin = {window.kmin:g} must be below kmax = {window.kmax:g}")
        return window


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


def search_window(
    medium: Medium, l: int, window: Window, seeds: np.ndarray | None = None
) -> tuple[Spectrum, np.ndarray]:
    """The window's modes, with no warning, and all roots found in and around it, to seed a similar sphere."""
    check_size(medium, window)
    settings = {"solver": "resonances", "l": l, "pol": medium.pol, **window._asdict()}
    if medium.is_empty:
        nothing = dict.fromkeys(COLUMN_TYPES, ())
        return Spectrum._build(medium.sphere, settings, complete=True, **nothing), np.empty(0, complex)  # type: ignore[arg-type]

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

    k, error, log10_Q, order = refine(equation, found.k)
    family, trusted = families(k * medium.index_outside, l), error <= TRUSTED_ERROR * np.abs(k)
    order *= (family == "WG") & ~(log10_Q < 0)
    k.view(float)[:] /= radius  # by parts, to keep the sign of an Im k that underflowed
    size = np.abs(k)
    inside = (k.real >= 0) & (size >= window.kmin) & (size < window.kmax)
    if window.qmin:
        inside &= ~(log10_Q < math.log10(window.qmin))  # a Q that is not known may be high enough
    gaps = _gaps(found, medium, l)
    spectrum = Spectrum._build(
        medium.sphere, settings, complete=not gaps, gaps=gaps,
        k=k[inside], error=error[inside] / radius, log10_Q=log10_Q[inside], l=l, pol=medium.pol,
        family=family[inside], radial_order=order[inside], trusted=trusted[inside],
    )  # fmt: skip
    return spectrum, k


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
