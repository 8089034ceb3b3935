"""Spheres of homogeneous layers in mpmath: answers that owe nothing to the engine."""

import mpmath as mp


def riccati_j(l, z):
    """J(z) = z j_l(z) and its derivative."""
    below, value = (
        mp.sqrt(mp.pi * z / 2) * mp.besselj(n + 0.5, z, maxprec=10**5, maxterms=10**6) for n in (l - 1, l)
    )
    return value, below - l * value / z


def riccati_h(l, z):
    """H(z) = z h_l(z) and its derivative, from the finite sum of DLMF 10.49.6."""

    def hankel(n):
        term = total = mp.mpc(1)
        for m in range(n):
            term *= 1j * (n + m + 1) * (n - m) / (2 * (m + 1) * z)
            total += term
        return (1, -1j, -1, 1j)[(n + 1) % 4] * mp.exp(1j * z) * total

    with mp.extradps(20 + l):  # the terms cancel
        below, value = hankel(l - 1), hankel(l)
        return value, below - l * value / z


def mismatch(layers, background, l, pol, k):
    """The Wronskian of the regular and outgoing solutions, for layers of (radius, eps[, mu])."""

    def states(eps, mu, r, functions):
        index, a = mp.sqrt(mp.mpc(eps) * mu), mp.mpc(mu if pol == "TE" else eps)
        return [(value, index * k * slope / a) for value, slope in (f(l, index * k * r) for f in functions)]

    inner = None
    for radius, eps, mu in ((*layer, 1)[:3] for layer in layers):
        if inner is None:
            ((u, v),) = states(eps, mu, mp.mpf(radius), [riccati_j])
        else:
            (j, dj), (h, dh) = states(eps, mu, inner, [riccati_j, riccati_h])
            of_j, of_h = (u * dh - v * h) / (j * dh - dj * h), (j * v - dj * u) / (j * dh - dj * h)
            (j, dj), (h, dh) = states(eps, mu, mp.mpf(radius), [riccati_j, riccati_h])
            u, v = of_j * j + of_h * h, of_j * dj + of_h * dh
        inner = mp.mpf(radius)
    ((h, dh),) = states(background, 1, inner, [riccati_h])
    return u * dh - v * h


def root_near(layers, background, l, pol, guess, digits=50):
    """The exact root that the secant method reaches from a guess, as an mpmath number."""
    with mp.workdps(digits):
        old, new = mp.mpc(guess) * (1 + mp.mpf(10) ** -18), mp.mpc(guess)
        old_value = mismatch(layers, background, l, pol, old)
        for _ in range(60):
            value = mismatch(layers, background, l, pol, new)
            if value == old_value:
                return new
            old, old_value, new = new, value, new - value * (new - old) / (value - old_value)
            if abs(new - old) < abs(new) * mp.mpf(10) ** (-0.6 * digits):
                return new
    raise AssertionError(f"no root near {guess}")
