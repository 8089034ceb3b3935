"""`scattering`: a sphere under a plane wave, at given wavelengths."""

import math
from typing import Any

import numpy as np
import xarray
from numpy.typing import ArrayLike

from .._checks import POLARISATIONS, real_array
from .._datasets import dataset_of
from .._radial.waves import PartialWaves
from .._ranges import in_unit
from .._spectrum.columns import with_real_parts
from .._spectrum.spectrum import Spectrum
from .._sphere.describing import length_attributes, result_attributes
from .._sphere.layers import Sphere, checked_sphere
from .._units import length_in
from .mie import EFFICIENCIES, amplitudes, mie_series
from .near_field import near_fields
from .sweep import Sweep, checked_wavelengths, listed, terms_for

_MOST_DAMPING = 1.0  # e-folds of the incident amplitude over one radius


def planned(sphere: Sphere, wavelengths: np.ndarray, sums_each: int = 1) -> tuple[Sweep, int]:
    """The sweep and its highest l, if it is within the limits."""
    sweep = Sweep(sphere, wavelengths)
    x = sweep.index_outside * sweep.k * sweep.survey.radius
    terms = terms_for(np.abs(x))
    sweep.check_terms(int(terms.max()), sums_each * terms.sum(dtype=float))
    if (damping := np.abs(x.imag)).max() > _MOST_DAMPING:
        raise ValueError(
            f"the background absorbs too strongly for a cross-section to have a meaning: at the wavelength "
            f"{wavelengths[damping.argmax()]:.6g}, the incident intensity changes by a factor of "
            f"exp({4 * damping.max():.3g}) across the sphere, and the limit is exp({4 * _MOST_DAMPING:g})"
        )
    return sweep, int(terms.max())


def far_field(
    sweep: Sweep,
    terms: int,
    progress: bool | None,
    multipoles: bool = False,
    angles: np.ndarray | None = None,
) -> tuple[np.ndarray, dict[str, Any]]:
    """The efficiencies in rows, and the variables that are on request."""
    count, kept = len(sweep.k), terms * multipoles
    efficiencies = np.empty((len(EFFICIENCIES), count))
    coefficients, shares = np.zeros((2, count, kept), complex), np.zeros((3, count, 2, kept))
    patterns = np.empty((2, count, 0 if angles is None else len(angles)), complex)
    with_each = multipoles or angles is not None

    def work(waves: PartialWaves, chosen: np.ndarray, _: slice) -> None:
        series = mie_series(waves, with_each)
        efficiencies[:, chosen] = series.efficiencies
        if multipoles:
            own = min(series.coefficients.shape[1], kept)
            coefficients[:, chosen, :own] = series.coefficients[:, :own].transpose(0, 2, 1)
            shares[:, chosen, :, :own] = series.shares[:, :, :own].transpose(0, 3, 1, 2)
        if angles is not None:
            patterns[:, chosen] = amplitudes(series.coefficients, angles)

    sweep.run(work, terms, progress, bytes_each=256 * terms * with_each)
    sweep.check_finite(efficiencies.T)
    variables: dict[str, Any] = {}
    if multipoles:
        variables |= {
            name: (("wavelength", "l"), each) for name, each in zip("ab", coefficients[::-1], strict=True)
        }
        for name, share in zip(EFFICIENCIES, shares, strict=False):
            variables[f"{name}_multipole"] = ("wavelength", "pol", "l"), share
    if angles is not None:
        variables |= {f"S{i + 1}": (("wavelength", "angle"), each) for i, each in enumerate(patterns)}
    return efficiencies, variables


def own_coefficients(modes: Spectrum, detuning: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The Mie coefficient of each mode's own l and polarisation, at its wavelength; and its weight in Qext."""
    coefficients = np.zeros(len(modes), complex)
    if not len(modes):
        return coefficients, coefficients.real
    sweep, terms = planned(modes.sphere, modes.wavelength * (1 + detuning))

    def work(waves: PartialWaves, chosen: np.ndarray, _: slice) -> None:
        each, l, is_tm = mie_series(waves, True).coefficients, modes.l[chosen], modes.pol[chosen] == "TM"
        (summed,) = (l <= each.shape[1]).nonzero()
        coefficients[chosen[summed]] = each[1 * is_tm[summed], l[summed] - 1, summed]

    sweep.run(work, terms, False, bytes_each=256 * terms)
    return coefficients, 2 * (2 * modes.l + 1) / np.abs(
        sweep.index_outside * sweep.k * modes.sphere.radius
    ) ** 2


def scattering_dataset(
    sphere: Sphere,
    wavelengths: np.ndarray,
    efficiencies: np.ndarray,
    variables: dict[str, Any],
    coordinates: dict[str, Any],
    settings: dict[str, Any],
) -> xarray.Dataset:
    length, area = length_attributes(sphere), length_attributes(sphere, "^2")
    own: dict[str, Any] = {
        name: ("wavelength", each) for name, each in zip(EFFICIENCIES, efficiencies, strict=True)
    }
    for name in EFFICIENCIES[:4]:
        own[f"C{name[1:]}"] = "wavelength", own[name][1] * (math.pi * sphere.radius**2), area
    coordinates = {"wavelength": ("wavelength", wavelengths, length), **coordinates}
    attributes = result_attributes("fastrse-scattering", 1, sphere, settings)
    return with_real_parts(dataset_of(own | variables, coordinates, attributes))


def _checked_angles(angles: Any) -> np.ndarray:
    def refuse(name: str, *_: Any) -> float:
        raise TypeError(f"{name} must hold numbers, in degrees")

    return listed("angles", angles, refuse, None)


def _checked_points(points: Any, sphere: Sphere) -> np.ndarray:
    if isinstance(points, list | tuple):  # its lengths may have units
        given = np.array(points, object)
        if any(isinstance(each, list | tuple | np.ndarray) for each in given.flat):
            raise ValueError("points must each have the three coordinates x, y and z")
        points = np.reshape(
            in_unit("points", list(given.flat), length_in, sphere.unit, sphere.radius), given.shape
        )
    array = real_array("points", points)
    if array.shape[-1:] != (3,) or not array.size:
        raise ValueError(f"points must be (x, y, z) or a list of such, but has the shape {array.shape}")
    return array.reshape(-1, 3)


def scattering(
    sphere: Sphere,
    wavelengths: ArrayLike,
    *,
    multipoles: bool = False,
    angles: ArrayLike | None = None,
    points: ArrayLike | None = None,
    progress: bool | None = None,
) -> xarray.Dataset:
    """Extinction, scattering and absorption of a plane wave, in Bohren and Huffman's conventions.

    Args:
        sphere: The sphere.
        wavelengths: Vacuum wavelengths in the unit of the radii, or text with a unit, such as "532nm".
        multipoles: Whether to add the Mie coefficients `a` and `b`, and each l and polarisation's share of the
            efficiencies: `Qext_multipole`, `Qsca_multipole` and `Qabs_multipole`.
        angles: Scattering angles in degrees, at which to add the amplitudes `S1` and `S2`.
        points: Positions (x, y, z) from the sphere's centre, at which to add the total fields `E` and `H`. The
            incident wave has E = (1, 0, 0) at the centre and travels along z. H is times the impedance of vacuum.
        progress: Whether to show a progress bar; by default only on a terminal.

    Returns:
        Along `wavelength`: the efficiencies `Qext`, `Qsca`, `Qabs` and `Qback`, the cross-sections `Cext`, `Csca`,
        `Cabs` and `Cback`, which are πR² times those, and the asymmetry parameter `g`.

    >>> from fastrse import spheres
    >>> result = scattering(spheres.homogeneous(n=1.55, radius=0.525), 0.6328)
    >>> round(result["Qext"].item(), 5), round(result["g"].item(), 5)
    (3.10543, 0.63314)
    """
    sphere = checked_sphere(sphere)
    wavelengths = checked_wavelengths(sphere, wavelengths)
    if not isinstance(multipoles, bool | np.bool_):
        raise TypeError(f"multipoles must be True or False, not {multipoles!r:.60}")
    degrees = None if angles is None else _checked_angles(angles)
    places = None if points is None else _checked_points(points, sphere)
    angle_count, point_count = (0 if each is None else len(each) for each in (degrees, places))
    sweep, terms = planned(sphere, wavelengths, 1 + angle_count // 100 + point_count)
    sweep.check_values(10 + 10 * terms * multipoles + 4 * angle_count + 12 * point_count)

    efficiencies, variables = far_field(sweep, terms, progress, bool(multipoles), degrees)
    coordinates: dict[str, Any] = (
        {"l": ("l", np.arange(1, terms + 1)), "pol": ("pol", list(POLARISATIONS))} if multipoles else {}
    )
    if degrees is not None:
        coordinates["angle"] = "angle", degrees, {"units": "degree"}
    if places is not None:
        fields, length = near_fields(sweep, places, terms, progress), length_attributes(sphere)
        variables |= {
            name: (("wavelength", "point", "component"), fields[:, :, i]) for i, name in enumerate("EH")
        }
        coordinates |= {name: ("point", each, length) for name, each in zip("xyz", places.T, strict=True)}
        coordinates["component"] = "component", list("xyz")
    settings = {"solver": "scattering", "highest_l": terms}
    return scattering_dataset(sphere, wavelengths, efficiencies, variables, coordinates, settings)
