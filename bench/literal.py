"""The paper's expansion, transcribed equation by equation in NumPy and SciPy: the baseline.

It is for a non-magnetic sphere of unit radius in vacuum, and shares no code with fastrse. The basis
wavenumbers come in as guesses, and are polished here.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import eigvals, solve
from scipy.optimize import brentq
from scipy.special import hankel1e, roots_legendre, spherical_jn


def riccati_j(l, z):
    j = spherical_jn(l, z)
    return z * j, z * spherical_jn(l - 1, z) - l * j


def hankel_log_derivative(l, z):
    """H'/H. SciPy's branch cut is on the negative axis, so the left half plane is mirrored."""
    right = np.where(z.real < 0, -z.conj(), z)
    ratio = hankel1e(l - 0.5, right) / hankel1e(l + 0.5, right) - l / right
    return np.where(z.real < 0, -ratio.conj(), ratio)


def basis_wavenumbers(l, pol, eps, guesses):
    """Newton's method on the secular equation, J'(nk)/J(nk) = H'(k)/(beta H(k))."""
    n, k = np.sqrt(eps), np.array(guesses, complex)
    beta = n if pol == "TE" else 1 / n
    for _ in range(3):
        value, slope = riccati_j(l, n * k)
        inner, outer = slope / value, hankel_log_derivative(l, k)
        inner_slope, outer_slope = (
            l * (l + 1) / (n * k) ** 2 - 1 - inner**2,
            l * (l + 1) / k**2 - 1 - outer**2,
        )
        k -= (inner - outer / beta) / (n * inner_slope - outer_slope / beta)
    return k


def static_potentials(l, eps, name, count, r, weights):
    def secular(x):
        j, slope = spherical_jn(l, x), x * spherical_jn(l, x, True)
        return {"VC": eps * slope + (l + 1) * j, "VSC": j, "MVSC": slope + (eps * l + 1) * j}[name]

    grid = np.arange(l / 2, np.pi * (count + l + 2), 0.4)
    brackets = np.flatnonzero(np.diff(np.sign(secular(grid))))[:count]
    roots = np.array([brentq(secular, grid[i], grid[i + 1], xtol=1e-15) for i in brackets])
    psi = spherical_jn(l, roots[:, None] * r)
    psi /= np.sqrt(roots**2 * eps * (psi**2 @ (weights * r**2)))[:, None]
    zero_mode = {"VC": None, "VSC": 1, "MVSC": (eps - 1) / eps}[name]
    return psi if zero_mode is None else np.vstack([np.sqrt(zero_mode / (eps * l + l + 1)) * r**l, psi])


def matrices(profile, edges, l, pol, guesses, eps=4.0, static=None):
    """The basis wavenumbers, V-tilde, and the matrix that takes a_n to the extra functions' b_j."""
    k, n, alpha = basis_wavenumbers(l, pol, eps, guesses), np.sqrt(eps), np.sqrt(l * (l + 1))
    bandwidth = max(n * np.abs(k).max(), np.pi * (len(k) + l / 2) if static else 0)
    rules = [
        (low, high, *roots_legendre(int(0.55 * bandwidth * (high - low)) + 60))
        for low, high in pairwise(edges)
    ]
    r = np.concatenate([low + (high - low) * (x + 1) / 2 for low, high, x, _ in rules])
    weights = np.concatenate([(high - low) * w / 2 for low, high, _, w in rules])
    change = profile(r) - eps

    value, slope = riccati_j(l, n * k[:, None] * r)
    at_surface = riccati_j(l, n * k)[0][:, None]
    field, derivative = value / at_surface, n * k[:, None] * slope / at_surface
    # Just outside, the field is 1, its slope is k H'/H, and the radial equation gives its curvature.
    outer_slope, curvature = k * hankel_log_derivative(l, k), alpha**2 - k**2
    surface_term = (outer_slope + curvature - outer_slope**2) / k**2
    norm = np.sqrt(2 * (eps if pol == "TE" else 1) * (field**2 @ weights) + surface_term)[:, None]
    field, derivative = field / norm, derivative / norm
    if pol == "TE":
        return k, (field * weights * change) @ field.T, None

    K, N = -derivative / (k[:, None] * eps), -alpha * field / (k[:, None] * eps * r)
    if static is None:
        last_groups = np.vstack([N, np.sqrt(alpha**2 / eps * (eps - 1) / (eps * l + l + 1)) * r**l])
    else:
        last_groups = alpha * static_potentials(l, eps, static, len(k), r, weights)
    tangential = np.vstack([K, 1j * K, K, last_groups])
    radial = np.vstack([N, 1j * N])
    V = (tangential * weights * change) @ tangential.T
    V[: len(radial), : len(radial)] += (radial * weights * eps * change / (eps + change)) @ radial.T
    size = len(k)
    to_extra = -solve(np.eye(len(V) - size) + V[size:, size:], V[size:, :size])
    return k, V[:size, :size] + V[:size, size:] @ to_extra, to_extra


def eigenvalues(profile, edges, l, pol, guesses, eps=4.0, static=None):
    """All k of (k - k_n) a_n = -k V a."""
    k, V, _ = matrices(profile, edges, l, pol, guesses, eps, static)
    return 1 / eigvals((np.eye(len(k)) + V) / k[:, None])
