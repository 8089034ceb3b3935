"""Spheres of homogeneous layers in multiprecision: answers that owe nothing to the engine."""

import flint
import mpmath as mp


def _to_full_precision(function, l, z):
    """F and F' at mpmath's precision. Arb bounds its own error, and is many times quicker at a large l."""
    z, bits = mp.mpc(z), mp.mp.prec + 64
    while True:
        with flint.ctx.workprec(bits):
            x = flint.acb(z)
            below, value = function(l - 1, x), function(l, x)
            pair = value, below - l * value / x
            if min(each.rel_accuracy_bits() for each in pair) > mp.mp.prec:
                return tuple(mp.mpc(each.real.mid(), each.imag.mid()) for each in pair)
        bits *= 2


def riccati_j(l, z):
    """J(z) = z j_l(z) and its derivative."""
    return _to_full_precision(lambda n, x: (x / 2).sqrt() * flint.arb.pi().sqrt() * x.bessel_j(n + 0.5), l, z)


def riccati_h(l, z):
    """H(z) = z h_l(z) and its derivative, from the finite sum of DLMF 10.49.6."""

    def hankel(n, x):
        total = (-0.5j / x).hypgeom([-n, n + 1], [], n=n + 1)
        return (1, -1j, -1, 1j)[(n + 1) % 4] * (1j * x).exp() * total

    return _to_full_precision(hankel, l, z)


def mismatch(layers, background, l, pol, k):
    """The Wronskian of the regular and outgoing solutions, for layers of (radius, eps[, mu]).

    An eps may be a function of k.
    """
    layers = [(radius, eps(k) if callable(eps) else eps, *mu) for radius, eps, *mu in layers]
    background = background(k) if callable(background) else background

    def states(eps, mu, r, functions):
        index, a = mp.sqrt(mp.mpc(eps) * mu), mp.mpc(mu if pol == "TE" else eps)
        return [(value, index * k * slope / a) for value, slope in (f(l, index * k * r) for f in functions)]

    inner, opaque_path = None, 0
    for radius, eps, mu in ((*layer, 1)[:3] for layer in layers):
        if eps == "PEC":
            u, v = (0, 1) if pol == "TE" else (1, 0)
        elif inner is None:
            ((u, v),) = states(eps, mu, mp.mpf(radius), [riccati_j])
        else:
            (j, dj), (h, dh) = states(eps, mu, inner, [riccati_j, riccati_h])
            of_j, of_h = (u * dh - v * h) / (j * dh - dj * h), (j * v - dj * u) / (j * dh - dj * h)
            (j, dj), (h, dh) = states(eps, mu, mp.mpf(radius), [riccati_j, riccati_h])
            u, v = of_j * j + of_h * h, of_j * dj + of_h * dh
        if eps != "PEC" and abs(eps) > 1e4:  # a conductor's millions of turns would lead the secant astray
            opaque_path += mp.sqrt(mp.mpc(eps)) * (radius - (inner or 0)) * (mp.sqrt(mp.mpc(eps)).imag > 50)
        inner = mp.mpf(radius)
    ((h, dh),) = states(background, 1, inner, [riccati_h])
    return (u * dh - v * h) * mp.exp(1j * opaque_path * k)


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


def _carried(layers, background, l, pol, k, r):
    """The regular and the outgoing (u, v) at r, with the local q and a. The outgoing one is H outside."""
    media = [(radius, *rest, 1)[:3] for radius, *rest in [*layers, (mp.inf, background)]]
    here = next(i for i, (radius, _, _) in enumerate(media) if r < radius)

    def constants(i):
        eps, mu = mp.mpc(media[i][1]), mp.mpf(media[i][2])
        return mp.sqrt(eps * mu) * k, mu if pol == "TE" else eps

    def pair(i, radius):
        q, a = constants(i)
        return [(value, q * slope / a) for value, slope in (f(l, q * radius) for f in (riccati_j, riccati_h))]

    def across(state, i, start, end):
        ((j, dj), (h, dh)), (u, v) = pair(i, start), state
        of_j, of_h = (u * dh - v * h) / (j * dh - dj * h), (j * v - dj * u) / (j * dh - dj * h)
        return [of_j * first + of_h * second for first, second in zip(*pair(i, end), strict=True)]

    is_perfect = media[0][1] == "PEC"
    regular = ((0, 1) if pol == "TE" else (1, 0)) if is_perfect else pair(0, min(media[0][0], r))[0]
    for i in range(1, here + 1):
        regular = across(regular, i, media[i - 1][0], min(media[i][0], r))
    outgoing = pair(len(layers), max(layers[-1][0], r))[1]
    for i in range(len(layers) - 1, here - 1, -1):
        outgoing = across(outgoing, i, media[i][0], max(media[i - 1][0] if i else 0, r))
    return regular, outgoing, pair(here, r)[0], *constants(here)


def mie_coefficient(layers, background, l, pol, k):
    """a_l in TM and b_l in TE."""
    (u, v), (h, dh), (j, dj), _, _ = _carried(layers, background, l, pol, mp.mpf(k), mp.mpf(layers[-1][0]))
    return (u * dj - v * j) / (u * dh - v * h)


def dipole_powers(layers, background, k, r, terms):
    """The total and the radiated power, each radial and tangential, from the Green function's literal sums."""
    k, r, total, radiated = mp.mpf(k), mp.mpf(r), mp.matrix(2, 1), mp.matrix(2, 1)
    for l, pol in ((l, pol) for l in range(1, terms + 1) for pol in ("TE", "TM")):
        (u, v), (u_out, v_out), _, q, a = _carried(layers, background, l, pol, k, r)
        w, x = u * v_out - v * u_out, (q * r).real
        leaving = (q / a).real * k * mp.sqrt(background) / (1 if pol == "TE" else background) / abs(w) ** 2
        for sums, of_u, of_v in (
            (total, (1j * q / (a * w) * u * u_out).real, (1j * a / (q * w) * v * v_out).real),
            (radiated, leaving * abs(u) ** 2, leaving * abs(v * a / q) ** 2),
        ):
            sums[0] += 1.5 * (2 * l + 1) * l * (l + 1) * of_u / x**4 * (pol == "TM")
            sums[1] += 0.75 * (2 * l + 1) * (of_u if pol == "TE" else of_v) / x**2
    return [[float(each) for each in sums] for sums in (total, radiated)]
