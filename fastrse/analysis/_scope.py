"""Whether a formula applies to a sphere or a spectrum, and the refusal if it does not."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import polarisation, real_array
from .._radial.medium import Medium
from .._spectrum.spectrum import Spectrum
from .._sphere.layers import Sphere, structure_of, without_dispersion

SAME = 1e-10  # relative differences of ε below this are the fit's rounding


def dielectric(sphere: Sphere, pol: str, subject: str) -> Medium:
    medium = Medium(without_dispersion(sphere, subject), polarisation(pol))
    if medium.is_empty:
        raise ValueError(f"{subject} needs a sphere that differs from its background")
    if not medium.is_dielectric or medium.profile.floor:
        raise ValueError(f"{subject} needs positive eps and mu, but one of them is not positive here")
    return medium


def transparent(sphere: Sphere, pol: str, subject: str) -> Medium:
    medium = dielectric(sphere, pol, subject)
    if not medium.is_lossless:
        raise ValueError(f"{subject} needs real eps and mu, but there is loss or gain: give the real parts")
    return medium


def require_nonmagnetic(sphere: Sphere, subject: str) -> None:
    if np.abs(structure_of(sphere).mu.samples - 1).max() > SAME:
        raise ValueError(f"{subject} needs mu = 1, but the sphere is magnetic")


def true_edges(medium: Medium) -> np.ndarray:
    """The edges of the smooth pieces, up to the last that differs from the background."""
    return medium.a.edges[: len(medium.edges)]


class Uniform(NamedTuple):
    """A homogeneous sphere. `a_ratio` is μ in TE and ε/ε_b in TM."""

    radius: float
    index_inside: float
    index_outside: float
    a_ratio: float

    @property
    def beta(self) -> float:
        """n/n_b in TE and n_b/n in TM, if μ = 1."""
        return self.index_inside / (self.index_outside * self.a_ratio)


def uniform(sphere: Sphere, pol: str, subject: str) -> Uniform:
    medium = transparent(sphere, pol, subject)
    a, b = (profile.samples[: len(medium.edges) - 1].real for profile in (medium.a, medium.b))
    if np.ptp(a) > SAME * a.max() or np.ptp(b) > SAME * b.max():
        raise ValueError(f"{subject} needs a homogeneous sphere, but eps or mu varies with radius")
    index = float(np.sqrt(a[0, 0] * b[0, 0]))
    return Uniform(medium.radius, index, medium.index_outside.real, float(a[0, 0] / medium.a_outside.real))


def checked_spectrum(name: str, spectrum: Any, *, may_disperse: bool = False) -> Spectrum:
    if not isinstance(spectrum, Spectrum):
        raise TypeError(f"{name} must be a Spectrum, as from resonances(), not {spectrum!r:.60}")
    if not may_disperse:
        without_dispersion(spectrum.sphere, "the analysis")
    return spectrum


def single_l(name: str, spectrum: Spectrum, pol: str | None = None) -> int:
    """The l of a spectrum that has just one, and one polarisation: `pol`, if that is given."""
    if not len(checked_spectrum(name, spectrum)):
        raise ValueError(f"{name} holds no modes: widen its window")
    if len(set(spectrum.l)) > 1 or len(set(spectrum.pol)) > 1:
        raise ValueError(
            f"{name} mixes several l or polarisations: choose one, as in s[(s.l == 20) & (s.pol == 'TE')]"
        )
    if pol not in (None, spectrum.pol[0]):
        raise ValueError(f"{name} must hold {pol} modes, not {spectrum.pol[0]}")
    return int(spectrum.l[0])


def require_partners(te: Spectrum, tm: Spectrum) -> None:
    if single_l("te", te, "TE") != single_l("tm", tm, "TM"):
        raise ValueError(f"te and tm must have the same l, not {te.l[0]} and {tm.l[0]}")
    first, second = te.sphere, tm.sphere
    # Between the edges of both, and in the background.
    edges = np.union1d(first.edges, second.edges)
    r = np.append(np.linspace(edges[:-1], edges[1:], 7)[1:-1], 2 * edges[-1])
    if not np.allclose([first.eps(r), first.mu(r)], [second.eps(r), second.mu(r)], rtol=SAME, atol=0):
        raise ValueError("te and tm must belong to the same sphere")


def wavenumbers(k: ArrayLike) -> np.ndarray:
    values = real_array("k", k)
    if (values <= 0).any():
        raise ValueError(f"k must be above 0, not {values.min():g}")
    return values


def orders(n: ArrayLike) -> np.ndarray:
    values = real_array("n", n)
    if (values < 0).any() or (values % 1).any():
        raise ValueError("n must hold whole numbers, from 0")
    return values
