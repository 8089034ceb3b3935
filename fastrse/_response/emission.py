"""`emission`: the power of an electric dipole in or near a sphere."""

from typing import Any

import numpy as np
import xarray
from numpy.typing import ArrayLike

from fastrse_kernels.response import sum_dipole_series

from .._checks import radii as checked_radii
from .._radial.waves import PartialWaves
from .._sphere.describing import length_attributes, result_attributes
from .._sphere.layers import Sphere, checked_sphere
from .._units import length_in
from .sweep import Sweep, checked_wavelengths, listed, off_centre, terms_for, transparent_index

_QUENCHING_DEPTH = 24  # e-folds of the field between the dipole and an absorber, at the last l
_ON_EDGE = 1e-14  # of the radius


def _check_places(sweep: Sweep, r: np.ndarray, x: np.ndarray) -> None:
    """Refuse a dipole whose power is not defined, whatever the wavelength."""
    survey = sweep.survey
    edges = survey.edges[1:]
    for edge in np.unique(edges[(np.searchsorted(edges, x * (1 - _ON_EDGE))).clip(max=len(edges) - 1)]):
        if (on_it := np.abs(x - edge) <= _ON_EDGE * edge).any():
            sides = np.concatenate(survey.eps_and_mu(np.array([np.nextafter(edge, 0), edge])))
            if (
                edge == survey.floor
                or (np.abs(sides[:, 0] - sides[:, 1]) > 1e-10 * np.abs(sides[:, 0])).any()
            ):
                raise ValueError(
                    f"the dipole at r = {r[on_it][0]:.10g} is on an interface, where its power jumps or diverges. "
                    "Move it to one side"
                )
    if (x < survey.floor).any():
        raise ValueError(f"the dipole at r = {r[x < survey.floor][0]:.6g} is inside the perfect conductor")


def _local_medium(waves: PartialWaves, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The real ε and μ at the dipoles, by radius and k."""
    eps, mu = np.broadcast_arrays(*(each.T for each in waves.eps_and_mu(x)))
    if (is_unfit := (eps.imag != 0) | (mu.imag != 0) | ((eps * mu).real <= 0)).any():
        place, k = np.argwhere(is_unfit)[0]
        medium = "the background" if x[place] >= 1 else "a layer"
        where = f"the dipole at r = {x[place] * waves.radius:.6g} is in {medium}"
        values = f"eps = {eps[place, k]:.4g}" + f" and mu = {mu[place, k]:.4g}" * bool(mu[place, k] != 1)
        values += f" at the wavelength {2 * np.pi * waves.radius / waves.k[k].real:.6g}"
        if eps[place, k].imag or mu[place, k].imag:
            raise ValueError(
                f"{where}, which absorbs or amplifies ({values}), so its power diverges. Move it, or give the medium "
                "around it a real index, such as 1.333 for water"
            )
        raise ValueError(
            f"{where} in which no light travels ({values}), so there is no power to compare it with"
        )
    return eps.real, mu.real


def _absorbers(waves: PartialWaves) -> np.ndarray:
    """The inner and outer radius of each piece with loss or gain at some k, the background included."""
    structure, count = waves.medium.structure, len(waves.edges) - 1
    _, mu, weights, outside = structure.makeup
    absorbs = np.array([False, *(not model.is_lossless for model in structure.dispersion.models)])
    is_lossy = weights.imag.any(axis=(0, 2)) | mu.imag.any(axis=1) | weights[absorbs].any(axis=(0, 2))
    is_lossy = np.append(is_lossy[:count], outside.imag.any() or outside[absorbs].any())
    return np.array((waves.edges, np.append(waves.edges[1:], np.inf)))[:, is_lossy]


def _terms(waves: PartialWaves, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each dipole: its l/k at the most, and the further l that its near field needs to reach an absorber.

    Past l = |n|kr, a wave decays as r^±l.
    """
    index, optical_radius = transparent_index(waves)
    reach = np.minimum(index * x, np.maximum(optical_radius, np.abs(waves.index_outside).max() * x))
    inner, outer = _absorbers(waves)
    # A material that is transparent at the dipole, at every wavelength asked for, is no absorber there.
    below = np.append(0, outer)[outer.searchsorted(x, "right")]
    above = np.append(inner, np.inf)[inner.searchsorted(x, "right")]
    with np.errstate(divide="ignore"):
        return reach, _QUENCHING_DEPTH / np.log(np.minimum(x / below, above / x))


def emission(
    sphere: Sphere, wavelengths: ArrayLike, radii: ArrayLike, *, progress: bool | None = None
) -> xarray.Dataset:
    """The power of an electric dipole, over that of the same dipole in an unbounded medium of the ε where it sits.

    Args:
        sphere: The sphere.
        wavelengths: Vacuum wavelengths in the unit of the radii, or text with a unit, such as "532nm".
        radii: Distances of the dipole from the centre, inside the sphere or outside it. They too may have units.
        progress: Whether to show a progress bar; by default only on a terminal.

    Returns:
        By `wavelength`, `r` and `orientation` ("radial" or "tangential"): `total`, which is the Purcell factor;
        `radiative`, the part that escapes the sphere; and their ratio, `quantum_efficiency`.

    >>> from fastrse import spheres
    >>> result = emission(spheres.homogeneous(2.53), 0.6, 1.05)
    >>> result["total"].values.round(4)
    array([[[0.9973, 1.1084]]])
    """
    sphere = checked_sphere(sphere)
    wavelengths = checked_wavelengths(sphere, wavelengths)
    r = checked_radii("radii", listed("radii", radii, length_in, sphere.unit, sphere.radius))
    sweep = Sweep(sphere, wavelengths)
    sweep.check_values(6 * len(r))
    survey = sweep.survey
    _check_places(sweep, r, x := off_centre(survey, r))
    x, original = np.unique(x, return_inverse=True)
    _local_medium(survey, x)
    reach, quenching = _terms(survey, x)

    def terms_at(k: float, part: slice) -> np.ndarray:
        return np.hypot(terms_for(reach[part] * k), np.minimum(quenching[part], 1e15)).astype(np.intp)

    terms = terms_at(survey.k.real.max(), slice(None))
    worst, cause = terms.argmax(), ""
    if quenching[worst] > terms[worst] / 2:
        cause = f"The dipole at r = {x[worst] * survey.radius:.10g} is too close to an absorber"
    elif x[worst] > 2:
        cause = f"The dipole at r = {x[worst] * survey.radius:.6g} is too many wavelengths from the centre"
    sweep.check_terms(int(terms.max()), terms.sum(dtype=float) * len(wavelengths), cause)
    powers = np.empty((len(wavelengths), len(x), 2), complex)

    def work(waves: PartialWaves, chosen: np.ndarray, part: slice) -> None:
        eps, mu = _local_medium(waves, x[part])
        stops = np.union1d(x[part], 1.0)
        own, terms = stops.searchsorted(x[part]), terms_at(waves.k.real.max(), part)
        each = np.full(len(stops), terms.max())
        each[own[x[part] != 1]] = terms[x[part] != 1]
        sums = np.empty((len(stops), 3, len(chosen)), complex)
        sum_dipole_series(*waves.both(stops, each), stops, each, waves.c[1] + 0j, sums)
        (radial, te, tm), q = sums[own].transpose(1, 0, 2), np.sqrt(eps * mu) * waves.k.real
        size, eps, mu = q * x[part, None], np.abs(eps), np.abs(mu)
        powers[chosen, part, 0] = (1.5 * radial * q / (eps * size**4)).T
        powers[chosen, part, 1] = (0.75 * (te * q / mu + tm * eps / q) / size**2).T

    sweep.run(work, terms, progress)
    sweep.check_finite(powers)
    total, radiative = powers.real[:, original], powers.imag[:, original]
    efficiency = np.divide(radiative, total, out=np.full(total.shape, np.nan), where=total != 0)
    dims, length = ("wavelength", "r", "orientation"), length_attributes(sphere)
    coordinates: dict[str, Any] = {"wavelength": ("wavelength", wavelengths, length), "r": ("r", r, length)}
    return xarray.Dataset(
        {"total": (dims, total), "radiative": (dims, radiative), "quantum_efficiency": (dims, efficiency)},
        coordinates | {"orientation": ["radial", "tangential"]},
        result_attributes(
            "fastrse-emission", 1, sphere, {"solver": "emission", "highest_l": int(terms.max())}
        ),
    )
