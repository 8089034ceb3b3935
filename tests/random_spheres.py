"""Seeded random spheres of every kind that the solvers take, and the checks that each must pass.

For a long run: python tests/random_spheres.py FIRST_SEED LAST_SEED [N]
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np

import fastrse
from fastrse import Layer, Sphere
from fastrse._spectrum.fields import channels

KINDS = ("lossless", "lossless", "lossy", "magnetic", "metal", "gain", "extreme")


class Case(NamedTuple):
    kind: str
    sphere: Sphere
    l: int
    pol: str
    kmax: float


def _profile(random, level, low, high):
    shape, depth = random.integers(5), random.uniform(-0.45, 0.45)
    waves, middle = random.uniform(1, 12), random.uniform(0.2, 0.8)

    def graded(r):
        x = (r - low) / (high - low)
        return level * (1 + depth * [x, x**2, np.sin(waves * x), np.abs(x - middle)][shape - 1])

    return graded if shape else level


def random_case(seed):
    random = np.random.default_rng(seed)
    kind, count = KINDS[seed % len(KINDS)], random.integers(1, 6)
    radius = 10 ** random.uniform(-7, 3)
    edges = radius * np.append(np.sort(random.uniform(0.05, 0.98, count - 1)), 1)
    eps, mu = random.uniform(1.1, 12, count).astype(complex), np.ones(count)
    background = random.choice([1, 1, random.uniform(1, 2.5)])
    if kind == "lossy":
        eps += 1j * 10 ** random.uniform(-9, 0.7, count) * (random.random(count) < 0.7)
        background = background + 1j * random.choice([0, 0, 1e-4, 0.1])
    elif kind == "magnetic":
        mu = random.uniform(0.5, 3, count)
    elif kind == "metal":
        eps[random.integers(count)] = complex(-random.uniform(0.3, 30), random.choice([0, 0.05, 2]))
    elif kind == "gain":
        eps += 1j * random.uniform(-0.5, 0.5, count)
    elif kind == "extreme":
        eps = (10 ** random.uniform(-1, 2, count)).astype(complex)
        edges[0] *= 10 ** random.uniform(-4, 0) if count > 1 else 1
    layers = [
        Layer(high, _profile(random, e, low, high), m if m == 1 else _profile(random, m, low, high))
        for low, high, e, m in zip([0, *edges], edges, eps, mu, strict=False)
    ]
    l = int(random.choice([random.integers(1, 4), random.integers(4, 25), random.integers(25, 70)]))
    index = np.sqrt(np.abs(eps * mu)).max()
    kmax = random.uniform(0.6, 1.6) * max(l / index, 0.6 * l) + random.uniform(1, 25) / index
    sphere = Sphere(layers, background, gain=kind == "gain")
    return Case(kind, sphere, l, str(random.choice(["TE", "TM"])), kmax / radius)


def check(case, N):
    """Returns how many modes the expansion confirmed, and how many there are."""
    _, sphere, l, pol, kmax = case
    exact = fastrse.resonances(sphere, l, pol, kmax)
    assert exact.complete
    if case.kind not in ("gain", "metal"):
        assert (exact.k.imag < 0).all(), "a passive sphere's modes decay"

    part = fastrse.resonances(sphere, l, pol, 0.83 * kmax, kmin=0.4 * kmax, qmin=1.7)
    same = exact[(np.abs(exact.k) >= 0.4 * kmax) & (np.abs(exact.k) < 0.83 * kmax) & (np.abs(exact.Q) >= 1.7)]
    assert part.complete
    assert len(part) == len(same), "the roots depend on the window"
    assert (np.abs(part.k - same.k) <= 10 * (part.error + same.error)).all(), "an error is too small"
    np.testing.assert_allclose(part.Q, same.Q, rtol=1e-8)

    for mode in exact[:: 1 + len(exact) // 3]:
        alone = fastrse.resonances(
            sphere, l, pol, abs(mode.k[0]) * (1 + 1e-7), kmin=abs(mode.k[0]) * (1 - 1e-7)
        )
        assert np.abs(alone.k - mode.k).min(initial=np.inf) <= 20 * mode.error[0], (
            "a narrow window loses a mode"
        )

    expansion = fastrse.solve(sphere, l, pol, N)
    near = expansion[expansion.trusted & (np.abs(expansion.k) + expansion.error < kmax)]
    near = near[(near.k.real > near.error) | (near.k.real == 0)]
    distances = np.abs(near.k[:, None] - exact.k).min(axis=1, initial=np.inf)
    assert (distances <= 1.5 * near.error + 10 * exact.error.max(initial=0)).all(), "a mode is missing"
    return len(near), len(exact)


def check_large_l(seed):
    """The lowest modes at a large l, in whichever well they lie, each in a window of its own.

    Sturm's theorem is the independent count: a lossless sphere's n-th trapped mode has n − 1 nodes in all.
    """
    _, sphere, _, pol, _ = random_case(7 * seed + 3 * (seed % 2))
    l, r = int(np.random.default_rng(seed).integers(200, 4000)), np.linspace(0, sphere.radius, 100_001)
    lowest = l / (r * np.sqrt(sphere.eps(r) * sphere.mu(r))).max()
    if lowest * 1.08 * sphere.radius * abs(sphere.background_eps) ** 0.5 > l:
        return 0
    wide = fastrse.resonances(sphere, l, pol, lowest * (1 + 6 * l ** (-2 / 3)), kmin=0.9 * lowest, qmin=1e3)
    for channel in channels(wide):
        # Mantissas, since the field in another well underflows. No node lies inside the first turning point.
        r = r[r * np.sqrt(sphere.eps(r) * sphere.mu(r)).max() * wide.k.real.max() > l]
        u = channel.scaled(r[:: 1 + len(r) // 8000]).value.real
        assert (np.sign(u[:, 1:]) * np.sign(u[:, :-1]) < 0).sum(axis=1).tolist() == list(range(len(wide)))
    assert (wide.radial_order >= 1).all()
    assert (wide.radial_order <= np.arange(len(wide)) + 1).all()
    for mode in wide[:4]:
        alone = fastrse.resonances(
            sphere, l, pol, abs(mode.k[0]) * (1 + 1e-9), kmin=abs(mode.k[0]) * (1 - 1e-9), qmin=1e3
        )
        np.testing.assert_allclose(alone.k.real, mode.k.real, rtol=1e-14)
        np.testing.assert_allclose(alone.log10_Q, mode.log10_Q, atol=1e-8)
    return len(wide)


if __name__ == "__main__":
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", ".*real metal needs dispersion")
    first, last, N = (*map(int, sys.argv[1:]), 300)[:3]
    totals, failures = np.zeros(2, int), 0
    for seed in range(first, last):
        case = random_case(seed)
        try:
            totals += check(case, N)
            check_large_l(seed)
        except Exception as error:
            failures += 1
            print(seed, case.kind, case.l, case.pol, type(error).__name__, str(error)[:300], flush=True)
    print(f"{failures} failures; the expansion confirmed {totals[0]} of {totals[1]} modes")
