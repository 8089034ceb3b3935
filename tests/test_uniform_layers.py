"""Uniform layers in closed form, conductors among them."""

import json
import pickle

import closed_form
import numpy as np
import pytest
from random_stacks import KINDS, check_closed_form_against_stepping, random_stack, with_steps_worth
from scipy.optimize import brentq
from scipy.special import spherical_jn
from test_resonances import assert_exact, layered

import fastrse
from fastrse import AccuracyWarning, Layer, Sphere, analysis, resonances, spheres

COPPER = 1 + 1.04e8j


@pytest.mark.parametrize("kind", range(len(KINDS)), ids=KINDS)
def test_closed_form_against_stepping(kind):
    modes, other_orders = np.sum(
        [check_closed_form_against_stepping(kind + 10 * n) for n in range(4)], axis=0
    )
    assert modes > 10
    assert other_orders <= 1, "the two may part wells differently only at the very threshold"


@pytest.mark.parametrize("seed", range(100, 120))
def test_closed_form_against_multiprecision(seed):
    layers, sphere = random_stack(seed)
    with with_steps_worth(0):
        modes = resonances(sphere, 25, ("TE", "TM")[seed // 10 % 2], 32, qmin=1)
    assert_exact(modes[::4], layers, sphere.background_eps, digits=90)


@pytest.mark.parametrize("qmin", [0, 10])
def test_ten_modes_of_a_huge_lossy_sphere(qmin):
    layers = [(1, (1.5 + 0.01j) ** 2)]
    modes = resonances(layered(layers), 1, "TE", 1e5 + 21, kmin=1e5, qmin=qmin)
    assert len(modes) == 10
    np.testing.assert_allclose(np.diff(modes.k), np.pi / (1.5 + 0.01j), rtol=1e-8)
    assert_exact(modes[::3], layers)


@pytest.mark.parametrize("pol", ["TE", "TM"])
@pytest.mark.parametrize(
    ("layers", "l", "window"),
    [
        pytest.param([(20, COPPER), (25, 10)], 10, (0.1, 0.3, 1), id="coated ball"),
        pytest.param([(2, COPPER), (2.5, 10)], 2, (0, 2, 0.7), id="from k = 0"),
        pytest.param([(20, 1), (22, COPPER)], 1, (0.1, 0.5, 10), id="cavity"),
        pytest.param([(5, COPPER), (20, 2), (22, COPPER), (25, 9)], 3, (0.05, 0.4, 2), id="coaxial cavity"),
        pytest.param([(20, 4), (20.0001, COPPER)], 2, (0.05, 0.4, 1), id="a wall thinner than its skin"),
        pytest.param([(1, COPPER)], 8, (1, 12, 0.6), id="bare ball"),
        pytest.param([(1, -1e6), (1.5, 4)], 5, (0, 8, 0.2), id="lossless metal"),
        pytest.param([(20, "PEC"), (25, 10)], 300, (3, 4.4, 10), id="perfect core deep in the barrier"),
        pytest.param([(1, "PEC")], 6, (0, 10, 0), id="bare perfect conductor"),
        pytest.param([(1, "PEC"), (1.001, 4), (3, 1)], 1, (0, 10, 0), id="perfect conductor, thinly coated"),
    ],
)
def test_conductors_against_multiprecision(layers, l, window, pol):
    kmin, kmax, qmin = window
    modes = resonances(layered(layers), l, pol, kmax, kmin=kmin, qmin=qmin)
    assert_exact(modes, layers, digits=400 if l > 100 else 60)


def test_a_copper_cavity_has_the_textbook_modes():
    """TE modes lie at the zeros of j_l, with Q = R / skin depth."""
    modes = resonances(spheres.core_shell(1, COPPER, 20, radius=22), 1, "TE", 0.6, qmin=10)
    ideal = (
        np.array([brentq(lambda x: spherical_jn(1, x), n * np.pi, (n + 0.5) * np.pi) for n in (1, 2, 3)]) / 20
    )
    np.testing.assert_allclose(modes.k.real, ideal, rtol=1e-4)
    np.testing.assert_allclose(modes.Q, 20 * ideal * np.sqrt(1.04e8 / 2), rtol=1e-4)


def test_a_conductors_own_modes_are_found_if_they_are_few_and_named_if_not(tmp_path):
    layers = [(0.5, 1 + 1e5j), (1, 4)]
    few = resonances(layered(layers), 2, "TE", 3, kmin=1)
    assert (np.abs(few.Q - 0.5) < 0.01).sum() == pytest.approx(0.5 * 1e5**0.5 * 2 / np.pi, abs=1.5)
    assert_exact(few[::25], layers)

    ball = spheres.core_shell(COPPER, 10, 20, radius=25)
    with pytest.warns(AccuracyWarning, match="conductor has some 1298. overdamped.*qmin=1"):
        many = resonances(ball, 10, "TE", 0.3, kmin=0.1)
    assert not many.complete
    np.testing.assert_allclose(many.k, [0.20080413170988007 - 5.432982667689942e-06j], rtol=1e-13)
    many.save(tmp_path / "many.json")
    assert repr(fastrse.load(tmp_path / "many.json")) == repr(many)


@pytest.mark.parametrize("pol", ["TE", "TM"])
@pytest.mark.parametrize("core", [COPPER, "PEC"])
def test_fields_and_sensitivities_beside_a_conductor(core, pol):
    def root(radius=20, shell=10, loss=0):
        layers = [(radius, core if core == "PEC" else core + 1j * loss), (25, shell)]
        return np.array([closed_form.root_near(layers, 1, 10, pol, k) for k in modes.k])

    modes = resonances(spheres.core_shell(core, 10, 20, radius=25), 10, pol, 0.4, qmin=10)
    h = 2.0**-20
    np.testing.assert_allclose(
        modes.dk_dradius(0), ((root(20 + h) - root(20 - h)) / (2 * h)).astype(complex), rtol=1e-7
    )
    expected = ((root(shell=10 + h) - root(shell=10 - h)) / (2 * h)).astype(complex)
    np.testing.assert_allclose(modes.dk_eps(1, between=(20, 25)), expected, rtol=1e-9)
    expected = ((root(loss=1024) - root(loss=-1024)) / 2048).astype(complex)
    np.testing.assert_allclose(modes.dk_eps(1j, between=(0, 20)), expected, rtol=1e-7, atol=1e-30)
    fields = np.abs(modes.fields([0, 10, 20 + 1e-12, 22]))
    assert not fields[..., :2].any()
    tangential_e = fields[0 if pol == "TE" else 1]
    assert (tangential_e[:, 2] < 2e-3 * tangential_e[:, 3]).all()


def test_a_perfect_conductor_everywhere_that_a_sphere_goes(cli, tmp_path):
    sphere = Sphere([Layer(20, "PEC"), Layer(25, 10)])
    assert sphere.eps([1, 20, 21]).tolist() == [-np.inf, -np.inf, 10]
    assert pickle.loads(pickle.dumps(sphere)).layers == sphere.layers
    assert (
        cli("resonances --layer 20 PEC --layer 25 10 -l 10 --pol TE --kmax 0.3 --qmin 10 --out a.json")[0]
        == 0
    )
    assert json.loads((tmp_path / "a.json").read_text())["version"] == 2
    modes = fastrse.load(tmp_path / "a.json")
    np.testing.assert_allclose(modes.k, [0.20080892707426357 - 6.388630175210826e-07j], rtol=1e-13)
    assert np.isinf(modes.mode_volume([5, 0, 0], 10)).all()
    scan = fastrse.scan(
        lambda R: spheres.core_shell("PEC", 10, R, radius=25), {"R": [19, 20]}, 10, "TE", 0.3, qmin=10
    )
    assert scan["k"].values.ravel()[-1] == pytest.approx(modes.k[0], rel=1e-13)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Sphere([Layer(1, 2), Layer(2, "PEC")]), "only the core"),
        (lambda: Layer(1, "PEC", mu=2), "mu has no meaning"),
        (lambda: fastrse.solve(spheres.core_shell("PEC", 4, 0.5), 1, "TE", 20), "perfect conductor"),
        (
            lambda: fastrse.convergence(spheres.core_shell("PEC", 4, 0.5), 1, "TE", [20], 3),
            "perfect conductor",
        ),
        (lambda: analysis.optical_path_length(spheres.core_shell("PEC", 4, 0.5)), "positive eps"),
    ],
)
def test_what_a_perfect_conductor_cannot_do_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
