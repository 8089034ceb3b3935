"""`resonances`: every mode of one l and polarisation in a window of |k| and Q."""

import numpy as np

from .._checks import angular_momentum, polarisation, warn
from .._spectrum.spectrum import Spectrum, build_spectrum
from .._sphere.layers import Sphere, checked_sphere, structure_of
from .contours import check_size
from .regions import Window
from .search import columns_in, medium_for, modes_around

_FULL_PRECISION = 1e-10  # a larger relative error is warned of


def search_window(
    sphere: Sphere, l: int, pol: str, window: Window, seeds: np.ndarray | None = None
) -> tuple[Spectrum, np.ndarray]:
    """The window's modes, with no warning, and the seeds for a similar sphere."""
    if dispersion := structure_of(sphere).dispersion:
        dispersion.check_range(window.kmin, window.kmax)
    medium = medium_for(sphere, pol, window)
    check_size(medium, window)
    modes, gaps = modes_around(medium, l, window, seeds)
    settings = {"solver": "resonances", "l": l, "pol": medium.pol, **window._asdict()}
    spectrum = build_spectrum(
        medium.sphere, settings, complete=not gaps, gaps=gaps, **columns_in(window, medium, modes)
    )
    return spectrum, modes.k / medium.radius


def _lives_in_a_constant_metal(spectrum: Spectrum) -> bool:
    if not (spectrum.family == "plasmon").any():
        return False
    structure = structure_of(spectrum.sphere)
    constant = ~structure.dispersion.pieces if structure.dispersion else slice(None)
    return bool((structure.eps.samples[constant].real < 0).any())


def doubts_about(spectrum: Spectrum) -> list[str]:
    """What a user must be told about a searched spectrum."""
    doubts = []
    if spectrum.gaps:
        more = f"; and {len(spectrum.gaps) - 3} more gaps" if len(spectrum.gaps) > 3 else ""
        doubt = f"the spectrum is not complete: {'; '.join(map(str, spectrum.gaps[:3]))}{more}"
        if any(gap.missing is None and not gap.cause for gap in spectrum.gaps):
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
    if dispersion := structure_of(spectrum.sphere).dispersion:
        for model in dispersion.models:
            if count := np.count_nonzero(model.least_doubt(spectrum.k / dispersion.micrometres)):
                doubts.append(
                    f"{count} modes lie beside a pole of the fit to {model.origin.name}, and its data cannot "
                    "tell whether they exist; see each mode's material_error"
                )
    if _lives_in_a_constant_metal(spectrum):
        doubts.append(
            f"the plasmon at k = {spectrum.k[spectrum.family == 'plasmon'][0]:.6g} lives in a constant permittivity "
            "with a negative real part. A real metal needs dispersion, without which the wavelength and the Q are both "
            'wrong: use a material, such as "gold"'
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
    sphere, pol = checked_sphere(sphere), polarisation(pol)
    spectrum, _ = search_window(sphere, angular_momentum(l), pol, Window.checked(kmin, kmax, qmin))
    for doubt in doubts_about(spectrum):
        warn(doubt)
    return spectrum
