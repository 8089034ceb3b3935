"""`scattering_between`: a spectrum on wavelengths that are placed from the sphere's resonances."""

import math
from typing import Any

import numpy as np
import xarray

from .._checks import POLARISATIONS, counted, real_number, warn
from .._ranges import wavelength_range
from .._resonances.wavelengths import BandSearch, Choice
from .._resonances.window import doubts_about
from .._spectrum.spectrum import Spectrum
from .._sphere.describing import length_attributes
from .._sphere.layers import Sphere, checked_sphere, dispersion_of
from .instrument import Instrument, recorded
from .placing import drawing_points, thinned
from .scattering import far_field, own_coefficients, planned, scattering_dataset
from .sweep import transparent_index

_RESOLVED_Q = 4.5e13  # such a line is a hundred doubles wide
_LEAST_Q = 2.0
_LEAST_POINTS = 400
_PER_WIDTH = 8  # points of the even grid, across the narrowest line that is left to it


def _lines_and_poles(
    sphere: Sphere, low: float, high: float, qmin: float, progress: bool | None, asked: tuple[Any, Any]
) -> tuple[Spectrum, np.ndarray]:
    """The modes between these k or just beyond; and their k, with the poles of the materials."""
    margin = min(0.1 / qmin, (high - low) / high)
    (dispersion := dispersion_of(sphere)).check_range(low, high)
    shortest, longest = dispersion.known(
        2 * math.pi / (high * (1 + margin)), 2 * math.pi * (1 + margin) / low
    )
    search = BandSearch(sphere, shortest, longest, Choice(qmin, list(POLARISATIONS), None, None))
    lines = search.run(progress, *asked, minds_plasmons=False)  # those that merge make no line of their own
    for doubt in doubts_about(lines):
        warn(doubt)
    k = np.append(lines.k, dispersion.poles)
    return lines, k[(k.real > low / 2) & (k.real < 2 * high)]


def _line_variables(lines: Spectrum, peaks: np.ndarray) -> dict[str, Any]:
    length, Q = length_attributes(lines.sphere), lines.Q
    is_resolved, (coefficients, weights) = np.abs(Q) < _RESOLVED_Q, own_coefficients(lines)
    return {
        "line_wavelength": ("line", lines.wavelength, length),
        **{f"line_{name}": ("line", getattr(lines, name).copy()) for name in ("l", "pol", "radial_order")},
        "line_Q": ("line", Q),
        "line_width": ("line", lines.wavelength / np.abs(Q), length),
        "line_resolved": ("line", is_resolved),
        "line_Qext": ("line", peaks),
        "line_share": ("line", np.where(is_resolved, weights * coefficients.real, np.nan)),
        "line_trusted": ("line", lines.trusted.copy()),
    }


def scattering_between(
    sphere: Sphere,
    shortest: float | str,
    longest: float | str,
    *,
    resolution: float | str | None = None,
    qmin: float | None = None,
    progress: bool | None = None,
) -> xarray.Dataset:
    """`scattering` between two vacuum wavelengths, sampled so that every line is drawn, with each line's mode.

    Args:
        sphere: The sphere.
        shortest, longest: The range, in the unit of the radii or as text with a unit.
        resolution: The full width at half maximum of an instrument's Gaussian response, such as 0.001, "50pm" or
            "2GHz". The result is then the spectrum that this instrument records.
        qmin: List the modes down to this Q too. By default, a mode is a line if it is narrower than the ripple of
            light that crosses the sphere, which an even grid resolves.
        progress: Whether to show a progress bar; by default only on a terminal.

    Returns:
        The variables of `scattering`, and along `line`: `line_wavelength`, `line_l`, `line_pol`,
        `line_radial_order`, `line_Q`, the full width `line_width`, `line_Qext` at its centre, and `line_share`,
        which is what its own l and polarisation add to the true Qext there. `line_resolved` is false for a line too
        narrow for double precision, and `line_trusted` for an artefact of the fit to a material's table. `complete`
        says whether every line was found.

    >>> from fastrse import spheres
    >>> result = scattering_between(spheres.homogeneous(n=1.59, radius=4), 0.6, 0.602)
    >>> sharpest = result.isel(line=result["line_Q"].values.argmax())
    >>> sharpest["line_l"].item(), sharpest["line_pol"].item(), f"{sharpest['line_Q'].item():.1e}"
    (59, 'TM', '1.1e+11')
    """
    sphere, asked = checked_sphere(sphere), (shortest, longest)
    shortest, longest = wavelength_range(shortest, longest, sphere.unit)
    instrument = None if resolution is None else Instrument.checked(resolution, asked, sphere.unit)
    low, high = 2 * math.pi / longest, 2 * math.pi / shortest
    survey = planned(sphere, np.linspace(shortest, longest, 33))[0].survey
    smooth_q = max(_LEAST_Q, 2 * transparent_index(survey)[1] * high * survey.radius)
    qmin = smooth_q if qmin is None else real_number("qmin", qmin, positive=True)
    seen = instrument.seen(low, high) if instrument else (low, high)
    lines, poles = _lines_and_poles(sphere, *seen, min(qmin, smooth_q), progress, asked)
    step = min(1 / (_PER_WIDTH * smooth_q), math.log(high / low) / _LEAST_POINTS)

    listed = lines[(lines.k.real >= low) & (lines.k.real <= high) & ~(np.abs(lines.Q) < qmin)][::-1]
    is_resolved = np.abs(listed.Q) < _RESOLVED_Q
    if instrument is None:
        k = drawing_points(poles[2 * _RESOLVED_Q * np.abs(poles.imag) > poles.real], low, high, step)
        wavelengths = np.union1d(2 * math.pi / k[1:-1], [shortest, longest, *listed.wavelength[is_resolved]])
        sweep, terms = planned(sphere, wavelengths)
        sweep.check_values(10)
        efficiencies = far_field(sweep, terms, progress)[0]
        if count := np.count_nonzero(~is_resolved):
            warn(
                f"the spectrum lacks {counted(count, 'line')} too narrow for double precision, with a Q above "
                f"{_RESOLVED_Q:g}; see line_resolved. Give the sphere its real absorption, or give a resolution"
            )
    else:
        blurred = poles.real + 1j * np.hypot(poles.imag, instrument.half_width(poles.real))
        k = drawing_points(blurred, low, high, step)
        k = thinned(k, np.minimum(instrument.half_width(k) / 6, step * k))
        efficiencies, terms = recorded(instrument, k, lines, poles, 0.5 / smooth_q, progress)
        wavelengths, efficiencies = np.r_[shortest, 2 * math.pi / k[-2:0:-1], longest], efficiencies[:, ::-1]

    peaks = np.interp(listed.wavelength, wavelengths, efficiencies[0])
    variables = _line_variables(listed, peaks if instrument else np.where(is_resolved, peaks, np.nan))
    settings = {"solver": "scattering_between", "shortest": shortest, "longest": longest, "qmin": qmin}
    settings |= {
        "resolution": resolution if resolution is None or isinstance(resolution, str) else float(resolution),
        "highest_l": terms,
    }
    return scattering_dataset(
        sphere, wavelengths, efficiencies, variables | {"complete": ((), lines.complete)}, {}, settings
    )
