"""The fields of a spectrum's modes: radial functions, vectors in space, and mode volumes."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastrse_kernels.harmonics import polar_harmonic

from .._checks import radii, real_array, whole_number
from .._expansion.coefficients import series_interior
from .._radial.medium import Medium
from .._radial.profiles import exact_interior, radial_functions
from .._radial.riccati import Scaled, unscaled
from .._threads import in_slices

if TYPE_CHECKING:
    from .spectrum import Spectrum


class RadialFields(NamedTuple):
    scalar: np.ndarray
    tangential: np.ndarray
    radial: np.ndarray


class VectorFields(NamedTuple):
    E: np.ndarray
    H: np.ndarray


class Channel(NamedTuple):
    """The modes of one l and polarisation, which share a radial equation."""

    spectrum: "Spectrum"
    modes: np.ndarray
    l: int
    medium: Medium

    @property
    def k(self) -> np.ndarray:
        return self.spectrum.k[self.modes]

    def u_and_v(self, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two continuous radial functions at a flat array of true radii, one row a mode."""
        u, v, exponent = self._scaled(r)
        return unscaled(u, exponent), unscaled(v, exponent)

    def components(self, r: np.ndarray) -> RadialFields:
        """u, −v/k and −α u/(k a r)."""
        (u, v, exponent), k = self._scaled(r), self.k[:, None]
        a = self.medium.coefficients(self.k, r)[0]
        if core := self.medium.structure.perfect_core:
            u, v = u * (r > core), v * (r > core)
        radial = -math.sqrt(self.l * (self.l + 1)) * u / (k * a * np.where(r > 0, r, 1.0))
        return RadialFields(*(unscaled(part, exponent) for part in (u, -v / k, radial)))

    def _scaled(self, r: np.ndarray) -> Scaled:
        spectrum, k = self.spectrum, self.k * self.medium.radius
        if spectrum.settings["solver"] != "solve":
            return radial_functions(self.medium, self.l, k, exact_interior(self.medium, self.l, k), r)
        if spectrum.coefficients is None:
            raise ValueError("fields need the expansion's coefficients: call solve(..., coefficients=True)")
        basis_eps = spectrum.settings["basis_eps"] / spectrum.sphere.background_eps.real
        interior = series_interior(
            spectrum.coefficients, spectrum.sphere, self.medium, self.l, basis_eps, self.k
        )
        return radial_functions(self.medium, self.l, k, interior, r)


def channels(spectrum: "Spectrum") -> Iterator[Channel]:
    for pol in np.unique(spectrum.pol):
        medium = None
        for l in np.unique(spectrum.l[spectrum.pol == pol]):
            modes = np.flatnonzero((spectrum.pol == pol) & (spectrum.l == l))
            if medium is None or medium.dispersion:
                medium = Medium(spectrum.sphere, str(pol), spectrum.k[modes])
            yield Channel(spectrum, modes, int(l), medium)


def permittivity(spectrum: "Spectrum", r: np.ndarray) -> np.ndarray:
    """ε at these radii as each mode sees it; one row a mode, or one for all."""
    if not len(spectrum):
        return np.empty((0, *r.shape))
    eps = Medium(spectrum.sphere, str(spectrum.pol[0]), spectrum.k).coefficients(spectrum.k, r.ravel())
    return eps[int(spectrum.pol[0] == "TE")].reshape(-1, *r.shape) if r.size else np.empty((1, *r.shape))


def radial_fields(spectrum: "Spectrum", r: ArrayLike) -> RadialFields:
    points = radii("r", r)
    result = np.empty((3, len(spectrum), points.size), complex)
    for channel in channels(spectrum):
        result[:, channel.modes] = channel.components(points.ravel())
    return RadialFields(*result.reshape(3, len(spectrum), *points.shape))


def _polar(l: int, m: int, cosines: np.ndarray, sines: np.ndarray, over_sine: int = 0) -> np.ndarray:
    values = np.zeros(len(sines))
    if m <= l:
        in_slices(
            lambda part: polar_harmonic(l, m, cosines[part], sines[part], over_sine, values[part]),
            len(values),
            5e-8 + 5e-9 * (l - m),
        )
    return values


def _harmonics(l: int, m: int, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Y r̂ and r∇Y / α for unit vectors (n, 3), as Cartesian vectors."""
    cosines, sines = directions[:, 2].copy(), np.hypot(directions[:, 0], directions[:, 1])
    azimuth, order = np.arctan2(directions[:, 1], directions[:, 0]), abs(m)
    over_sine = _polar(l, order, cosines, sines, 1) if order else np.zeros(len(sines))
    value = over_sine * sines if order else _polar(l, 0, cosines, sines)
    slope = order * cosines * over_sine + math.sqrt((l - order) * (l + order + 1)) * _polar(
        l, order + 1, cosines, sines
    )
    polar_unit = np.stack((cosines * np.cos(azimuth), cosines * np.sin(azimuth), -sines), axis=1)
    azimuthal_unit = np.stack((-np.sin(azimuth), np.cos(azimuth), 0 * sines), axis=1)
    phase = (np.exp(1j * m * azimuth) * (-1 if m < 0 and m % 2 else 1))[:, None]
    gradient = slope[:, None] * polar_unit + (1j * m * over_sine)[:, None] * azimuthal_unit
    return phase * value[:, None] * directions, phase * gradient / math.sqrt(l * (l + 1))


def _vectors(spectrum: "Spectrum", points: ArrayLike, m: int) -> tuple[np.ndarray, np.ndarray]:
    """E, H and the counter-circulating Ẽ as (3, modes, ..., 3), and the points' radii."""
    xyz = real_array("points", points)
    if xyz.shape[-1:] != (3,):
        raise ValueError(f"points must have x, y and z along their last axis, but have shape {xyz.shape}")
    m = whole_number("m", m, -(10**9), 10**9)
    if abs(m) > spectrum.l.min(initial=abs(m)):
        raise ValueError(f"m must lie between -l and l, but is {m} for l = {spectrum.l.min()}")
    flat = xyz.reshape(-1, 3)
    r = np.linalg.norm(flat, axis=1)
    # The field at the centre is its limit, which a point this close has reached.
    centre = 1e-18 * spectrum.sphere.layers[0].radius
    directions = np.where((r < centre)[:, None], (0.0, 0.0, 1.0), flat / np.maximum(r, centre)[:, None])
    r = np.maximum(r, centre)

    result = np.empty((3, len(spectrum), *flat.shape), complex)
    for channel in channels(spectrum):
        scalar, tangential, radial = ((part / r)[..., None] for part in channel.components(r))
        normal, gradient = _harmonics(channel.l, m, directions)
        turned = np.cross(directions, gradient)
        transverse, meridional = scalar * turned, radial * normal + tangential * gradient
        if channel.medium.pol == "TE":
            result[:, channel.modes] = transverse, -1j * meridional, scalar * turned.conj()
        else:
            partner = radial * normal.conj() + tangential * gradient.conj()
            result[:, channel.modes] = meridional, -1j * transverse, partner
    return result.reshape(3, len(spectrum), *xyz.shape), r.reshape(xyz.shape[:-1])


def vector_fields(spectrum: "Spectrum", points: ArrayLike, m: int) -> VectorFields:
    return VectorFields(*_vectors(spectrum, points, m)[0][:2])


def mode_volume(
    spectrum: "Spectrum", points: ArrayLike, m: int | None, direction: ArrayLike | None
) -> np.ndarray:
    if m is None:
        volumes = np.empty((len(spectrum), *np.shape(points)[:-1]), complex)
        for l in np.unique(spectrum.l).tolist():
            volumes[spectrum.l == l] = mode_volume(spectrum[spectrum.l == l], points, l, direction)
        return volumes
    (electric, _, partner), r = _vectors(spectrum, points, m)
    if direction is None:
        product = (electric * partner).sum(axis=-1)
    else:
        dipole = real_array("direction", direction)
        if dipole.shape != (3,) or not dipole.any():
            raise ValueError("direction must be one vector (x, y, z) that is not zero")
        product = (electric @ dipole) * (partner @ dipole) / (dipole @ dipole)
    with np.errstate(all="ignore"):
        return np.where(np.abs(product) > 1e-300, 0.5 / (permittivity(spectrum, r) * product), np.inf)
