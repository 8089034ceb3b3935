"""E and H in and around a sphere, under a plane wave that travels along z and is polarised along x."""

import numpy as np

from .._radial.riccati import unscaled
from .._radial.waves import NO_LEGS, PartialWaves
from .mie import angular_table, mie_series, terms_at
from .sweep import Sweep, off_centre, terms_for, transparent_index

_VALUES_AT_ONCE = 2**17  # points times l times k


def _radial_functions(waves: PartialWaves, x: np.ndarray, brightest: float) -> tuple[np.ndarray, np.ndarray]:
    """(u, v) of the whole field inside and of the scattered one outside, by radius, polarisation, l and k."""
    most, inside = int(terms_at(waves).max()), int(x.searchsorted(1.0))
    terms = np.minimum(terms_for(brightest * waves.k.real.max() * x[:inside]), most)
    regular, beyond = waves.regular(x[:inside], terms, most), np.append(1.0, x[inside:])
    outgoing = waves.unpacked(waves.outside(beyond, most), beyond)
    coefficients = mie_series(waves, True, (NO_LEGS, regular[:1])).coefficients
    u, v, exponent = waves.unpacked(regular, np.append(1.0, x[:inside]))
    # Outside, the wave is J − coefficient · H, and its Wronskian with H is iq/a.
    wronskian = u[0] * outgoing.slope[0] - v[0] * outgoing.value[0]
    amplitude = 1j * waves.index_outside * waves.k * waves.media.over_a[-1, :, None] / wronskian
    exponent = np.concatenate((exponent[1:] - exponent[0] - outgoing.exponent[0], outgoing.exponent[1:]))
    return (
        unscaled(np.concatenate((amplitude * u[1:], -coefficients * outgoing.value[1:])), exponent),
        unscaled(np.concatenate((amplitude * v[1:], -coefficients * outgoing.slope[1:])), exponent),
    )


def _fields(
    waves: PartialWaves, x: np.ndarray, owners: np.ndarray, directions: np.ndarray, brightest: float
) -> np.ndarray:
    """At the points x[owners] · directions, with the axes (k, point, E or H, component).

    They are Bohren and Huffman's equations 4.40 and 4.45, with u and v in place of the Bessel functions.
    """
    u, v = _radial_functions(waves, x, brightest)
    terms, count = u.shape[2:]
    l, index, (eps, mu) = np.arange(1, terms + 1)[:, None], waves.index_outside, waves.eps_and_mu(x)
    q, a_outside = index * waves.k, 1 / waves.media.over_a[-1, :, None]
    rho = q * x[:, None, None, None]
    u, v = (each * np.array([1, 1j, -1, -1j])[l % 4] / rho for each in (u, v * a_outside / q))
    a = np.stack(np.broadcast_arrays(mu.T, eps.T), axis=1)[:, :, None]
    radial = np.stack((u, v, u * l * (l + 1) * a_outside / (a * rho)), axis=1)

    fields, at_once = (
        np.empty((count, len(owners), 2, 3), complex),
        max(_VALUES_AT_ONCE // (terms * count), 1),
    )
    for first in range(0, len(owners), at_once):
        part = slice(first, first + at_once)
        (along_x, along_y, cos), own = directions[part].T, owners[part]
        sin, phi = np.hypot(along_x, along_y), np.arctan2(along_y, along_x)
        table = angular_table(cos, terms).transpose(2, 0, 1)[:, None, None]
        (u, v, r) = (
            (table @ radial[own].view(float)).view(complex).transpose(1, 2, 3, 4, 0)
        )  # pol, π or τ, k, point
        for field, (m, n, c, s) in enumerate(
            ((0, 1, np.cos(phi), np.sin(phi)), (1, 0, np.sin(phi), -np.cos(phi)))
        ):
            outward, polar = -1j * c * sin * r[n, 0], c * (u[m, 0] - 1j * v[n, 1])
            around, from_axis = -s * (u[m, 1] - 1j * v[n, 0]), outward * sin + polar * cos
            fields[:, part, field, 0] = from_axis * np.cos(phi) - around * np.sin(phi)
            fields[:, part, field, 1] = from_axis * np.sin(phi) + around * np.cos(phi)
            fields[:, part, field, 2] = outward * cos - polar * sin
    is_outside = x[owners] >= 1
    incident = np.exp(1j * q[:, None] * (x[owners] * directions[:, 2])[is_outside])
    fields[:, is_outside, 0, 0] += incident
    fields[:, is_outside, 1, 1] += incident
    fields[:, :, 1] *= index[:, None, None]
    return fields


def near_fields(sweep: Sweep, points: np.ndarray, terms: int, progress: bool | None) -> np.ndarray:
    """With the axes (wavelength, point, E or H, component). They are zero in a perfect conductor."""
    survey, r = sweep.survey, np.hypot(np.hypot(points[:, 0], points[:, 1]), points[:, 2])
    directions = np.where(r[:, None] > 0, points / np.where(r > 0, r, 1)[:, None], [0, 0, 1])
    x = off_centre(survey, r)
    (lit,) = (x >= survey.floor).nonzero()
    lit = lit[x[lit].argsort(kind="stable")]
    x, owners = np.unique(x[lit], return_inverse=True)
    fields, brightest = np.zeros((len(sweep.k), len(points), 2, 3), complex), transparent_index(survey)[0]

    def work(waves: PartialWaves, chosen: np.ndarray, part: slice) -> None:
        own = slice(*owners.searchsorted((part.start, part.stop)))
        fields[chosen[:, None], lit[own]] = _fields(
            waves, x[part], owners[own] - part.start, directions[lit[own]], brightest
        )

    if len(x):
        sweep.run(work, np.full(len(x), terms), progress)
    sweep.check_finite(fields)
    return fields
