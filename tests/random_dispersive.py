"""Seeded random spheres of dispersive materials, and what must hold for each.

For a long run: python tests/random_dispersive.py FIRST_SEED LAST_SEED
"""

import sys
import warnings
from unittest import mock

import numpy as np
from random_stacks import assert_same_modes

import fastrse
from fastrse import Layer, Sphere, materials
from fastrse._resonances import every_l

KINDS = ("glass", "background", "metal", "shell", "oscillator", "graded", "table", "graded metal")


def random_sphere(seed):
    """Its layers as (radius, eps), its background, l, and the window."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]

    def glass():
        return materials.sellmeier(
            random.uniform(0.3, 2, 2), [random.uniform(0.003, 0.04), random.uniform(50, 200)]
        )

    def metal():
        terms = [(random.uniform(6, 10), 0, random.uniform(0.02, 0.2))]
        terms += [(random.uniform(1, 3), random.uniform(4, 5), random.uniform(0.2, 0.8))] * random.integers(2)
        return materials.drude_lorentz(random.uniform(1, 9), terms)

    is_metal, count = "metal" in kind or kind == "shell", random.integers(1 + (kind == "shell"), 4)
    radius = 10 ** (random.uniform(-1.8, -0.3) if is_metal else random.uniform(-0.3, 1))
    radii = radius * np.append(np.sort(random.uniform(0.2, 0.95, count - 1)), 1)
    eps = [glass() if random.random() < 0.6 else random.uniform(1.5, 6) for _ in radii]
    one, background = random.integers(count), 1
    eps[one] = glass() + 1j * random.choice([0, 1e-9, 1e-3])
    if kind == "background":
        background = materials.sellmeier([random.uniform(0.1, 0.5)], [0.01])
    elif is_metal:
        eps[-1 if kind == "shell" else one] = metal()
        background = random.choice([1, materials.sellmeier([0.75], [0.01])])
    elif kind == "oscillator":
        eps[one] = materials.drude_lorentz(
            random.uniform(2, 4), [random.uniform([0.1, 0.3, 0.001], [1, 4, 0.1])]
        )
    elif kind == "table":
        eps[one] = materials.get(random.choice(["water", "BK7", "silicon"]))
    if "graded" in kind:
        share = random.uniform(0.05, 0.5)
        eps[one] = materials.mixture(eps[one], glass(), lambda r: share * (r / radius) ** 2)
    kmin = random.uniform(4, 9)
    kmax = kmin + min(random.uniform(2, 8) / radius, 4 + 3 * is_metal)
    l = int(random.integers(1, 4 + 1.5 * kmin * radius))
    window = {"kmin": kmin, "kmax": kmax, "qmin": float(random.choice([1, 3, 20]))}
    return list(zip(radii, eps, strict=True)), background, l, window


def sphere_of(layers, background):
    return Sphere([Layer(*layer) for layer in layers], background, unit="um")


def clear_of_gaps(k, *spectra):
    clear = np.ones(len(k), bool)
    for gap in (gap for spectrum in spectra for gap in spectrum.gaps):
        assert gap.cause, gap
        clear &= (np.clip(k.real, *gap.re_k) != k.real) | (np.clip(k.imag, *gap.im_k) != k.imag)
    return clear


def check_dispersive_sphere(seed):
    """Each mode is one of the sphere frozen at its k, and neither a split layer nor a split window changes any."""
    (layers, background, l, window), random = random_sphere(seed), np.random.default_rng(seed + 1)
    sphere, pol = sphere_of(layers, background), str(random.choice(["TE", "TM", "TM"]))
    modes = fastrse.resonances(sphere, l, pol, **window)
    assert (modes.k.imag <= 0).all()
    for mode in modes[random.permutation(len(modes))[:3]]:
        k = mode.k[0]
        frozen = fastrse.resonances(
            sphere.at(2 * np.pi / k), l, pol, 1.001 * abs(k), kmin=0.999 * abs(k), qmin=0.7
        )
        assert (np.abs(frozen.k - k) < 1e-10 * abs(k) + 100 * frozen.error).any(), k

    one = random.integers(len(layers))
    inner, (outer, eps) = layers[one - 1][0] if one else 0, layers[one]
    split = [*layers[:one], (inner + random.uniform(0.1, 0.9) * (outer - inner), eps), *layers[one:]]
    cut = random.uniform(window["kmin"], window["kmax"])
    for parts in (
        [fastrse.resonances(sphere_of(split, background), l, pol, **window)],
        [fastrse.resonances(sphere, l, pol, **window | {end: cut}) for end in ("kmin", "kmax")],
    ):
        ours, theirs = (
            np.sort_complex(k[clear_of_gaps(k, modes, *parts)])
            for k in (modes.k, np.concatenate([part.k for part in parts]))
        )
        np.testing.assert_allclose(ours, theirs, rtol=1e-11)
        np.testing.assert_allclose(ours.imag, theirs.imag, rtol=1e-8)
    return len(modes), not modes.complete


def check_every_l(seed):
    """The search that all l share, and that by radial order, against one search for each l."""
    layers, background, _, window = random_sphere(seed)
    sphere, qmin = sphere_of(layers, background), window["qmin"]
    band = 2 * np.pi / min(window["kmax"], window["kmin"] + 1 / sphere.radius), 2 * np.pi / window["kmin"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fastrse.AccuracyWarning)
        shared = fastrse.resonances_between(sphere, *band, qmin=qmin)
    beyond = 1 if any("crowd together" in str(each.message) for each in caught) else 20
    if not shared.complete:
        assert all(gap.cause or gap.l >= shared.settings["highest_l"] for gap in shared.gaps)
        return 0, True
    with mock.patch.object(every_l, "_MOST_SHARED_PIECES", 0):
        alone = fastrse.resonances_between(
            sphere, *band, qmin=qmin, l=range(1, shared.settings["highest_l"] + beyond)
        )
    assert_same_modes(shared, alone, orders=False)
    chosen = fastrse.resonances_between(sphere, *band, qmin=qmin, orders=[1, 2])
    assert_same_modes(chosen, shared[np.isin(shared.radial_order, [1, 2])])
    return len(shared), False


if __name__ == "__main__":
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", fastrse.AccuracyWarning)
    first, last = map(int, sys.argv[1:3])
    for check, step in ((check_every_l, 19), (check_dispersive_sphere, 1)):
        total, failures = 0, 0
        for seed in range(first, last, step):
            try:
                total += np.array(check(seed))
            except Exception as error:
                failures += 1
                print(check.__name__, seed, KINDS[seed % len(KINDS)], repr(error)[:400], flush=True)
        print(f"{check.__name__}: {failures} failures; modes, and spectra with a gap: {total}", flush=True)
