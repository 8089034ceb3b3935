"""Seeded random spheres against what must hold for all of them."""

import numpy as np
import pytest
from random_spheres import check, check_large_l, random_case

from fastrse import Layer, Sphere, resonances, solve


def stretched(material, factor):
    return (lambda r: material(r / factor)) if callable(material) else material


def assert_same(first, second, factor=1.0):
    assert len(first) == len(second)
    assert (np.abs(first.k - factor * second.k) <= 10 * (first.error + factor * second.error)).all()
    np.testing.assert_allclose(first.Q, second.Q, rtol=1e-8)


@pytest.mark.parametrize("seed", range(70))
def test_complete_passive_window_free_and_in_agreement_with_the_expansion(seed):
    confirmed, found = check(random_case(seed), N=400)
    assert confirmed <= found


def test_the_expansion_confirms_most_modes():
    confirmed, found = np.sum([check(random_case(seed), N=400) for seed in range(0, 70, 7)], axis=0)
    assert confirmed > 0.9 * found


@pytest.mark.parametrize("seed", range(100, 128))
def test_scaling_with_the_radius(seed):
    kind, sphere, l, pol, kmax = random_case(seed)
    layers = [
        Layer(3.7 * each.radius, stretched(each.eps, 3.7), stretched(each.mu, 3.7)) for each in sphere.layers
    ]
    larger = Sphere(layers, sphere.background_eps, gain=kind == "gain")
    assert_same(resonances(sphere, l, pol, kmax), resonances(larger, l, pol, kmax / 3.7), 3.7)


@pytest.mark.parametrize("seed", range(200, 228))
def test_splitting_a_layer(seed):
    kind, sphere, l, pol, kmax = random_case(seed)
    *inner, last = sphere.layers
    cut = Layer(0.37 * last.radius + 0.63 * (inner[-1].radius if inner else 0), last.eps, last.mu)
    split = Sphere([*inner, cut, last], sphere.background_eps, gain=kind == "gain")
    assert_same(resonances(sphere, l, pol, kmax), resonances(split, l, pol, kmax))


@pytest.mark.parametrize("seed", range(3, 100, 7))
def test_duality(seed):
    _, given, l, _, kmax = random_case(seed)
    sphere, dual = (
        Sphere(given.layers),
        Sphere([Layer(layer.radius, layer.mu, layer.eps) for layer in given.layers]),
    )
    exact = resonances(sphere, l, "TE", kmax, qmin=3)
    assert_same(exact, resonances(dual, l, "TM", kmax, qmin=3))
    # The two expansions have different bases, so this holds only in the limit.
    for each, pol in ((sphere, "TE"), (dual, "TM")):
        k = solve(each, l, pol, 400).k
        assert (np.abs(exact.k[:, None] - k).min(axis=1) < 2e-3 * np.abs(exact.k)).all()


def test_wells_at_a_large_l():
    assert sum(check_large_l(seed) for seed in range(40)) > 100
