"""Seeded random stacks of uniform layers, very thin and opaque ones among them, and the ways to search them.

For a long run: python tests/random_stacks.py FIRST_SEED LAST_SEED
"""

import sys
import warnings
from unittest import mock

import numpy as np

import fastrse
from fastrse import Layer, Sphere
from fastrse._radial import stages
from fastrse._resonances import every_l

KINDS = ("lossless", "lossy", "thin", "opaque", "metal", "magnetic", "PEC", "gain", "lossless", "weak")


def random_stack(seed, graded=False):
    """The layers, as (radius, eps, mu), and their sphere, whose radius is 1."""
    random = np.random.default_rng(seed)
    kind, count = KINDS[seed % len(KINDS)], random.integers(2, 6)
    radii = np.append(np.sort(random.uniform(0.1, 0.98, count - 1)), 1)
    eps, mu, one = random.uniform(1.1, 9, count).astype(object), np.ones(count), random.integers(count)
    if kind == "lossy":
        eps += 1j * 10 ** random.uniform(-4, 0.5, count) * (random.random(count) < 0.6)
    elif kind == "weak":
        eps[one] += 1j * 10 ** random.uniform(-20, -5)
    elif kind == "thin":
        one = max(one, 1)
        radii[one - 1] = max(
            radii[one] - 10 ** random.uniform(-6, -3), (radii[one] + np.append(0, radii)[one - 1]) / 2
        )
        eps[one] = random.choice([40, 5 + 3j, -30 + 2j, 1 + 1e5j])
    elif kind == "opaque":
        eps[one] = random.choice([1 + 1j, -1 + 0.1j, 1e-4 + 1j]) * 10 ** random.uniform(1.5, 3.5)
    elif kind == "metal":
        eps[one] = complex(-random.uniform(0.5, 20), random.choice([0, 0.02, 1]))
    elif kind == "magnetic":
        mu = random.uniform(0.5, 3, count)
    elif kind == "gain":
        eps += 1j * random.uniform(-0.1, 0.1, count)
    elif kind == "PEC":
        eps[0] = "PEC"
    layers, background = list(zip(radii, eps, mu, strict=True)), random.choice([1, random.uniform(1, 2)])
    if graded:
        slope, last = random.uniform(-1, 3), eps[-1]
        layers[-1] = (1, lambda r: last * (1 + slope * (1 - r) ** 2), mu[-1])
    return layers, Sphere([Layer(*layer) for layer in layers], background, gain=kind == "gain")


def assert_same_modes(first, second, orders=True):
    assert (first.complete, second.complete) == (True, True)
    first, second = (each[np.lexsort((each.k.real, each.l, each.pol))] for each in (first, second))
    assert (first.l.tolist(), first.pol.tolist()) == (second.l.tolist(), second.pol.tolist())
    assert (np.abs(first.k - second.k) <= 5 * (first.error + second.error)).all()
    np.testing.assert_allclose(first.log10_Q, second.log10_Q, rtol=0, atol=4e-9)
    if orders:
        assert first.radial_order.tolist() == second.radial_order.tolist()


def with_steps_worth(count):
    """Every uniform layer in closed form for 0, and stepped for infinity."""
    return mock.patch.object(
        stages, "_steps_worth_a_layer", lambda medium, *_: np.where(medium.is_uniform, count, np.inf)
    )


def check_closed_form_against_stepping(seed):
    _, sphere = random_stack(seed)
    random = np.random.default_rng(seed + 1)
    l, pol = int(random.choice([1, 3, 12, 40, 150])), str(random.choice(["TE", "TM"]))
    kmax, r = 0.7 * l + random.uniform(3, 12), random.uniform(0.3, 1.2, 7)
    results = []
    for count in (0, np.inf):
        with with_steps_worth(count):
            modes = fastrse.resonances(sphere, l, pol, kmax, kmin=0.3 * l, qmin=2 if l > 3 else 1)
            results.append((modes, np.array(modes.fields(r)) ** 2, modes.dk_dradius(0), modes.dk_eps("r")))
    (closed, *derived), (stepped, *expected) = results
    assert_same_modes(closed, stepped, orders=False)
    for ours, theirs in zip(derived, expected, strict=True):
        np.testing.assert_allclose(
            ours, theirs, rtol=1e-7, atol=1e-13 * np.abs(theirs).max(initial=0) + 1e-250
        )
    return len(closed), (closed.radial_order != stepped.radial_order).sum()


def random_band(seed, largest):
    random = np.random.default_rng(seed + 2)
    k = 10 ** random.uniform(0.3, np.log10(largest))
    return 2 * np.pi / (k + random.uniform(0.3, 4)), 2 * np.pi / k


def check_shared_against_each_l(seed, largest=20):
    """Well past the bound on l, too."""
    (_, sphere), band = random_stack(seed), random_band(seed, largest)
    qmin = float(np.random.default_rng(seed).choice([0.7, 3, 50, 1e6]))
    shared = fastrse.resonances_between(sphere, *band, qmin=qmin)
    highest = shared.settings["highest_l"]
    further = fastrse.resonances_between(sphere, *band, qmin=qmin, l=range(1, min(3 * highest + 200, 20_000)))
    assert_same_modes(shared, further)
    checked = sorted({*range(1, min(highest, 8 * int(largest))), *shared.l.tolist()})
    with mock.patch.object(every_l, "_MOST_SHARED_PIECES", 0):
        alone = fastrse.resonances_between(sphere, *band, qmin=qmin, l=checked)
    assert_same_modes(shared, alone, orders=False)
    return len(shared)


def check_orders_against_the_full_search(seed, graded, largest=60):
    (_, sphere), band = random_stack(seed, graded), random_band(seed, largest)
    orders = [[1], [1, 2, 3], [2], [1, 6], [5]][seed // len(KINDS) % 5]
    full = fastrse.resonances_between(sphere, *band, qmin=1)
    chosen = fastrse.resonances_between(sphere, *band, orders=orders)
    assert_same_modes(chosen, full[np.isin(full.radial_order, orders)])
    return len(chosen)


if __name__ == "__main__":
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", ".*(plasmons of l above|real metal needs dispersion)")
    checks = {
        "closed form": check_closed_form_against_stepping,
        "shared": check_shared_against_each_l,
        "orders": lambda seed: check_orders_against_the_full_search(seed, False, 400),
        "graded orders": lambda seed: check_orders_against_the_full_search(seed, True, 30),
    }
    for name, check in checks.items():
        total, failures = 0, 0
        for seed in range(*map(int, sys.argv[1:3])):
            try:
                total += np.array(check(seed))
            except Exception as error:
                failures += 1
                print(name, seed, KINDS[seed % len(KINDS)], repr(error)[:300], flush=True)
        print(f"{name}: {failures} failures, {total} modes", flush=True)
