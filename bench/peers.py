"""Other ways to the resonances of ε = 1 + B (1 − r) in TM, each as a capable user would write it.

Each returns its roots. Whatever depends on l alone is prepared outside the timing, as are the starting
points of the two that need them.
"""

import time
import warnings

import cxroots
import mpmath as mp
import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import eigvals
from scipy.special import hankel1, hankel2, jv

from fastrse._radial.seeds import hankel_zeros


def inner_radius(B, l, kmax, accuracy):
    """Where the centrifugal barrier has made the field too small to matter."""
    r = np.linspace(1, 1e-3, 2000)
    decay = np.sqrt(np.maximum(l * (l + 1) / r**2 - kmax**2 * (1 + B * (1 - r)), 0))
    return r[np.searchsorted(np.cumsum(decay) * (r[0] - r[1]), -np.log(accuracy) / 2)]


def _riccati(function, l, z):
    below, value = np.sqrt(z) * function(l - 0.5, z), np.sqrt(z) * function(l + 0.5, z)
    return value, below - l * value / z


def shooting(B, l, kmax, rtol, seconds):
    """solve_ivp for all of a contour's points at once, with the k derivative, under cxroots."""
    start, deadline, cache = inner_radius(B, l, 1.5 * kmax, rtol), time.monotonic() + seconds, {}

    def wronskian(points):
        k = np.atleast_1d(np.asarray(points, complex))
        if time.monotonic() > deadline:
            raise TimeoutError
        if (key := k.tobytes()) not in cache:

            def slopes(r, flat):
                (u, v, du, dv), eps = flat.reshape(4, -1), 1 + B * (1 - r)
                potential = l * (l + 1) / (eps * r**2) - k**2
                return np.concatenate([eps * v, potential * u, eps * dv, potential * du - 2 * k * u])

            first = np.repeat([1, (l + 1) / (start * (1 + B * (1 - start))), 0, 0j], len(k))
            solution = solve_ivp(slopes, (start, 1), first, "DOP853", rtol=rtol, atol=1e-3 * rtol, t_eval=[1])
            (u, v, du, dv), (h, dh) = solution.y.reshape(4, -1), _riccati(hankel1, l, k)
            scale = (k / l) ** l * start ** (l + 1)
            value = u * k * dh - v * h
            derivative = du * k * dh + u * (dh + (l * (l + 1) / k - k) * h) - dv * h - v * dh + l / k * value
            cache[key] = (
                (scale * value).reshape(np.shape(points)),
                (scale * derivative).reshape(np.shape(points)),
            )
        return cache[key]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        box = cxroots.Rectangle([0.31, kmax], [-0.8 * l, 0.53])
        found = box.roots(
            lambda k: wronskian(k)[0],
            lambda k: wronskian(k)[1],
            int_method="romb",
            abs_tol=1e-4,
            rel_tol=1e-4,
            div_max=10,
            M=4,
            err_stop=1e-5,
            refine_roots_beyond_tol=False,
            newton_step_tol=1e3 * rtol,
            root_err_tol=np.inf,
        )
    return np.array(found.roots)


def _staircase_roots(B, l, start, layers, k):
    edges = np.linspace(start, 1, layers + 1)
    eps = 1 + B * (1 - (edges[1:] + edges[:-1]) / 2)

    def mismatch(k):
        z = np.sqrt(eps)[:, None] * k
        radii = np.stack([edges[:-1], edges[1:]])[..., None]
        # J and H2 stay independent below the real axis, where J and H1 do not.
        (j, dj), (h, dh) = _riccati(jv, l, z * radii), _riccati(hankel2, l, z * radii)
        dj, dh = dj * z / eps[:, None], dh * z / eps[:, None]
        ratio, size = dj[0, 0] / j[0, 0], 1
        for n in range(layers):
            of_j, of_h = dh[0, n] - ratio * h[0, n], ratio * j[0, n] - dj[0, n]
            u, v = of_j * j[1, n] + of_h * h[1, n], of_j * dj[1, n] + of_h * dh[1, n]
            ratio = v / u
            size = size * u / (j[0, n] * dh[0, n] - dj[0, n] * h[0, n])
        outside, slope = _riccati(hankel1, l, k)
        return size * (ratio * outside - k * slope)

    old, k = k * (1 + 1e-7), k.copy()
    old_value, moving = mismatch(old), np.arange(len(k))
    for _ in range(12):  # Newton's method, with the derivative from the last two points
        value = mismatch(k[moving])
        step = value * (k[moving] - old[moving]) / (value - old_value[moving])
        old[moving], old_value[moving] = k[moving], value
        k[moving] -= step
        if not len(moving := moving[np.abs(step) > 1e-9 * np.abs(k[moving])]):
            break
    return k


def staircase(B, l, kmax, guesses, layers, levels):
    """Homogeneous shells, doubled `levels` − 1 times, with Richardson's extrapolation in their width squared."""
    start, table = inner_radius(B, l, kmax, 1e-13), []
    with np.errstate(all="ignore"):
        for level in range(levels):
            row = [_staircase_roots(B, l, start, layers * 2**level, guesses)]
            for order, coarser in enumerate(table, 1):
                row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
            table, guesses = row, row[0] + 0.75 * (row[-1] - row[0])
    return table[-1]


def hankel_poles(l):
    """The p with k H'/H = −λ + Σ p/(λ − p), where λ = −ik: a reverse Bessel polynomial's upper zeros."""
    poles = []
    with mp.workdps(30 + l):
        terms = [mp.factorial(l + m) / (mp.factorial(m) * mp.factorial(l - m) * 2**m) for m in range(l + 1)]
        for guess in hankel_zeros(l, False):
            pole = mp.mpc(-1j * guess)
            for _ in range(8):
                value = slope = 0
                for term in terms:
                    value, slope = value * pole + term, slope * pole + value
                pole -= value / slope
            poles.append(complex(pole).conjugate())
    return np.array(poles)


def collocation(B, l, start, poles, points):
    """Chebyshev collocation as one real, standard eigenproblem in λ = −ik, of size 2·points + l.

    The outgoing condition becomes linear with one unknown for each pole, and u is zero at `start`.
    """
    x = np.cos(np.pi * np.arange(points + 1) / points)
    signs = np.r_[2, np.ones(points - 1), 2] * (-1.0) ** np.arange(points + 1)
    derivative = np.outer(signs, 1 / signs) / (x[:, None] - x + np.eye(points + 1))
    derivative = (derivative - np.diag(derivative.sum(axis=1))) * 2 / (1 - start)
    r = start + (1 - start) * (x + 1) / 2
    eps = 1 + B * (1 - r)
    flux = derivative / eps[:, None]
    operator = derivative @ flux - np.diag(l * (l + 1) / (eps * r**2))

    # The unknowns are u from the surface inward, then λu off the surface, then the poles' in real form.
    matrix, first_pole = np.zeros((2 * points - 1 + l,) * 2), 2 * points - 1
    matrix[0, :points] = -flux[0, :points]
    matrix[1:points, points:first_pole] = np.eye(points - 1)
    matrix[points:first_pole, :points] = operator[1:points, :points]
    at = first_pole
    for pole in poles:
        if pole.imag > 1e-9:
            matrix[at : at + 2, at : at + 2] = [[pole.real, -pole.imag], [pole.imag, pole.real]]
            matrix[at : at + 2, 0], matrix[0, at] = (pole.real, pole.imag), 2
        else:
            matrix[at, at], matrix[at, 0], matrix[0, at] = pole.real, pole.real, 1
        at += 1 + (pole.imag > 1e-9)
    return 1j * eigvals(matrix, overwrite_a=True, check_finite=False)
