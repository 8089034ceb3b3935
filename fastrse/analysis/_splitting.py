"""The distance k_TM − k_TE between the polarisations: measured, and estimated from the TE modes alone."""

import math

import numpy as np

from .._checks import whole_number
from .._radial.medium import Medium
from .._radial.quadrature import mode_quadrature
from .._resonances.calls import resonances
from .._spectrum.spectrum import Spectrum
from ._rays import optical_path_length
from ._scope import dielectric, require_nonmagnetic, require_partners, single_l, transparent, true_edges

_LARGEST_STEP = 1e-6  # of ε, for it to count as continuous
_LARGEST_BASIS = 2000


def _to_nearest(k: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.array([np.abs(others - each).argmin() for each in k])


def _distance_to_window_edge(k: np.ndarray, searched: Spectrum) -> np.ndarray:
    """How near to each k a mode could be that the search for `searched` left out."""
    settings, size = searched.settings, np.abs(k)
    if "shortest" in settings:
        low, high, size = 2 * math.pi / settings["longest"], 2 * math.pi / settings["shortest"], k.real
    else:
        low, high = settings.get("kmin"), settings.get("kmax", np.abs(searched.k).max())
    distance = np.minimum(high - size, size - low if low else np.inf)
    if qmin := settings.get("qmin"):
        distance = np.minimum(distance, (k.real - 2 * qmin * np.abs(k.imag)) / math.hypot(1, 2 * qmin))
    return distance


def splitting(te: Spectrum, tm: Spectrum) -> np.ndarray:
    """The complex k_TM − k_TE from each TE mode to the TM mode nearest in the k plane.

    It is NaN where a nearer TM mode could lie outside the window of `tm`, or either entry is untrusted.

    >>> from fastrse import resonances, spheres
    >>> te, tm = (resonances(spheres.linear(), 20, pol, 17) for pol in ("TE", "TM"))
    >>> splitting(te, tm)[te.radial_order == 1].real.round(4)
    array([0.0543])
    """
    require_partners(te, tm)
    nearest = _to_nearest(te.k, tm.k)
    difference = tm.k[nearest] - te.k
    known = te.trusted & tm.trusted[nearest] & (np.abs(difference) <= _distance_to_window_edge(te.k, tm))
    return np.where(known, difference, complex(np.nan, np.nan))


def _smooth_medium(te: Spectrum, subject: str) -> Medium:
    single_l("te", te, "TE")
    medium = dielectric(te.sphere, "TE", subject)
    require_nonmagnetic(te.sphere, subject)
    samples = medium.b.samples[: len(medium.edges) - 1]
    steps = np.abs(np.append(samples[1:, 0], medium.b_outside) / samples[:, -1] - 1)
    if steps.max() > _LARGEST_STEP:
        jump = true_edges(medium)[steps.argmax() + 1]
        raise ValueError(
            f"{subject} needs a continuous eps, but it jumps at r = {jump:g}, where no sum of TE fields has "
            "the TM field's kink. Use splitting()"
        )
    return medium


def _integrands(te: Spectrum, medium: Medium) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On quadrature nodes: 𝓔, then (ε′/ε) 𝓔′ and ε𝓔, these two with the weights."""
    r, weights = mode_quadrature(medium, int(te.l[0]), te.k * medium.radius, true_edges(medium))
    scalar, tangential, _ = te.fields(r)
    eps, slope = te.sphere.eps(r), -te.k[:, None] * tangential
    return scalar, weights * te.sphere.eps(r, derivative=1) / eps * slope, weights * eps * scalar


def _one_mode_splitting(te: Spectrum, subject: str, closed: bool) -> np.ndarray:
    medium = _smooth_medium(te, subject)
    shifts = np.full(len(te), complex(np.nan, np.nan))
    if len(modes := te[te.trusted]):
        field, perturbed, weighted = _integrands(modes, medium)
        norm = 2 * (field * weighted).sum(axis=1) if closed else 1
        shifts[te.trusted] = (field * perturbed).sum(axis=1) / (norm * modes.k)
    return shifts


def diagonal_splitting(te: Spectrum) -> np.ndarray:
    """k_TM − k_TE ≈ Δ_nn / k_n for each TE mode, with Δ_nn = ∫ 𝓔_n (ε′/ε) 𝓔_n′ dr. ε must be continuous.

    This shows the trend only: for the paper's whispering-gallery modes it is about half the true value.
    """
    return _one_mode_splitting(te, "the diagonal approximation", closed=False)


def closed_splitting(te: Spectrum) -> np.ndarray:
    """k_TM − k_TE ≈ ∫ 𝓔 (ε′/ε) 𝓔′ dr / (2 k ∫ ε 𝓔² dr) for each TE mode, as if the sphere were closed.

    It equals `diagonal_splitting` for a mode that is small at the surface. ε must be continuous.
    """
    return _one_mode_splitting(te, "the closed-system approximation", closed=True)


def _lowest_states(medium: Medium, l: int, N: int) -> Spectrum:
    """The TE modes that make N states with their mirror images, or N + 1 to keep a pair whole."""
    kmax = (N + 2) * math.pi / optical_path_length(medium.sphere)
    while True:
        modes = resonances(medium.sphere, l, "TE", kmax)
        modes = modes[np.abs(modes.k).argsort()]
        states = np.cumsum(1 + (modes.k.real > 0))
        if len(modes) and states[-1] >= N:
            return modes[: states.searchsorted(N) + 1]
        kmax *= 1.25


def reexpanded_splitting(te: Spectrum, N: int = 100) -> np.ndarray:
    """k_TM − k_TE for each TE mode, from the TM equation expanded in the sphere's N lowest TE states:

        k_n (k − k_n) c_n = Σ Δ_nm c_m,   Δ_nm = ∫ 𝓔_n (ε′/ε) 𝓔_m′ dr.

    N counts both signs of Re k. Each TE mode is paired with the nearest eigenvalue k; those beyond the
    basis get NaN, and the error grows towards them. A small imaginary part is lost in that error.
    ε must be real and continuous.
    """
    medium, N = _smooth_medium(te, "the re-expansion"), whole_number("N", N, 2, _LARGEST_BASIS)
    transparent(te.sphere, "TE", "the re-expansion")
    basis = _lowest_states(medium, int(te.l[0]), N)
    paired = basis.k.real > 0
    k = np.append(basis.k, -basis.k[paired].conj())
    field, perturbed = (np.vstack((part, part[paired].conj())) for part in _integrands(basis, medium)[:2])
    tm = np.linalg.eigvals(np.diag(k) + field @ perturbed.T / k[:, None])
    covered = te.trusted & (np.abs(te.k) <= np.abs(k).max() * (1 + 1e-9))
    return np.where(covered, tm[_to_nearest(te.k, tm)] - te.k, complex(np.nan, np.nan))
