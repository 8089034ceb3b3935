"""Potentials, the Morse approximation, the splitting and the mode's shape."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from reference_rows import row
from scipy.integrate import simpson
from scipy.optimize import brentq, minimize_scalar
from scipy.special import spherical_jn

from fastrse import Layer, Sphere, analysis, resonances, solve, spheres

POLS = ("TE", "TM")
PROFILES = ("constant", "linear", "quadratic", "wide-well")
SHRINK = 250 * 1.3  # k falls by this in `immersed`


def immersed(make, strength):
    return make(strength * 1.69, radius=250, background_eps=1.69)


def inner_roots(name, l, pol):
    k = np.sort_complex(row(name, l, pol).k)
    return k[k.imag > -1.5]


def inner_modes(sphere, l, pol, kmax):
    spectrum = resonances(sphere, l, pol, kmax)
    return spectrum[spectrum.family != "leaky"]


def second_derivative(function, r, step):
    return (function(r + step) - 2 * function(r) + function(r - step)) / step**2


def test_the_four_tm_modes_of_the_quadratic_profile():
    k = inner_modes(spheres.quadratic(), 20, "TM", 18).k
    assert np.floor(10 * k.real).tolist() == [144, 154, 163, 172]  # the caption cuts its digits
    assert [f"{each:.2e}" for each in k.imag[2:]] == ["-8.47e-06", "-1.22e-04"]
    # The caption's first two, −6.74e-9 and −3.51e-7, hold the error of its expansion.
    assert k.imag == pytest.approx(inner_roots("quadratic", 20, "TM")[:4].imag, rel=1e-9, abs=0)
    assert [f"{each:.2e}" for each in k.imag[:2]] == ["-6.46e-09", "-3.50e-07"]


def test_the_potentials_are_the_papers():
    r, k = np.linspace(0.1, 1.5, 14), 14 - 0.1j
    x = np.maximum(1 - r, 0)
    eps, slope, curvature = 1 + 30 * x**2, -60 * x, 60 * (r < 1)
    te = 420 / r**2 - k**2 * eps
    tm = te + 0.75 * (slope / eps) ** 2 - 0.5 * curvature / eps
    sphere = immersed(spheres.quadratic, 30)
    for pol, expected in zip(POLS, (te, tm), strict=True):
        assert analysis.effective_potential(sphere, 20, pol, k / SHRINK, 250 * r) * 250**2 == pytest.approx(
            expected
        )
    assert analysis.effective_potential(sphere, 20, "TM", 1, 0) == np.inf


@pytest.mark.parametrize("pol", POLS)
def test_fields_have_zero_energy_in_their_potentials(pol):
    sphere = Sphere([Layer(2, eps="9 - r**2 + 0.1j", mu="2 - r/3")], background_eps=1.5)
    modes, r = inner_modes(sphere, 8, pol, 4)[:3], np.append(np.linspace(0.7, 1.95, 30), 2.3)
    a = sphere.eps if pol == "TM" else sphere.mu

    def field(r):
        return modes.fields(r).scalar

    def rescaled(r):
        return field(r) / np.sqrt(a(r))

    assert len(modes) == 3
    own = analysis.mode_potential(modes, r)
    assert second_derivative(field, r, 1e-4) == pytest.approx(own * field(r), abs=1e-4)
    fixed = np.array([analysis.effective_potential(sphere, 8, pol, k, r) for k in modes.k])
    assert second_derivative(rescaled, r, 1e-4) == pytest.approx(fixed * rescaled(r), abs=1e-4)


def test_the_general_morse_solve_gives_the_explicit_formula():
    n, alpha = np.arange(12), np.sqrt(80 * 81)
    bracket = 3 + np.sqrt(3) * (2 * n + 1) / alpha - 4 * ((2 * n + 1) / (3 * alpha)) ** 2
    literal, sphere = alpha * 12 / (2 * 13**1.5) * bracket**1.5, immersed(spheres.linear, 12)
    assert analysis.morse_linear_modes(sphere, 80, n) * SHRINK == pytest.approx(literal, rel=1e-12)
    solved = [analysis.morse_mode(sphere, 80, "TE", each).k * SHRINK for each in n]
    assert solved == pytest.approx(literal, rel=1e-10)


@pytest.mark.parametrize("pol", POLS)
@pytest.mark.parametrize(
    ("name", "l", "distances"),
    [
        ("linear", 20, {0: 7e-4, 3: 0.012}),
        ("quadratic", 20, {0: 5e-5, 3: 0.005}),
        ("linear", 80, {0: 4e-5, 3: 1e-3, 11: 0.01}),
        ("quadratic", 80, {0: 3e-6, 3: 2e-5, 11: 0.003}),
    ],
)
def test_morse_modes_are_near_the_exact_ones(name, l, pol, distances):
    exact = inner_roots(name, l, pol).real
    sphere = immersed(*{"linear": (spheres.linear, 12), "quadratic": (spheres.quadratic, 30)}[name])
    for n, distance in distances.items():
        well = analysis.morse_mode(sphere, l, pol, n)
        assert well.k * SHRINK == pytest.approx(exact[n], rel=distance)
        assert abs(well.levels(n)) < 1e-9 * abs(well.V_e)


def test_the_tm_fit_matches_to_third_order():
    well = analysis.morse_fit(spheres.quadratic(), 20, "TM", 15)

    def misfit(distance):
        r = well.r_e + distance
        return analysis.effective_potential(spheres.quadratic(), 20, "TM", 15, r) - well.potential(r)

    assert misfit(1e-3) / misfit(5e-4) == pytest.approx(16, rel=0.02)


def test_morse_wave_functions():
    sphere, r = spheres.quadratic(), np.linspace(0.2, 1, 4001)
    well = analysis.morse_mode(sphere, 80, "TM", 2)
    waves = np.array([well.wave_function(n, r) for n in range(6)])
    assert simpson(waves[:, None] * waves, x=r) == pytest.approx(np.eye(6), abs=1e-8)
    curvature = second_derivative(lambda r: well.wave_function(4, r), r, 1e-5)
    assert curvature == pytest.approx((well.potential(r) - well.levels(4)) * waves[4], abs=0.05)
    exact = inner_modes(sphere, 80, "TM", 60)[2].fields(r).scalar[0].real / np.sqrt(sphere.eps(r))
    assert simpson(exact * waves[2], x=r) ** 2 / simpson(exact**2, x=r) > 0.9999


def test_morse_at_a_large_l():
    sphere = spheres.linear()
    well = analysis.morse_mode(sphere, 5000, "TE", 0)
    exact = resonances(sphere, 5000, "TE", well.k + 0.5, kmin=well.k - 0.5, qmin=1e3)
    assert exact.radial_order.tolist() == [1] and well.k == pytest.approx(exact.k[0].real, rel=2e-8)
    r = np.linspace(0, 2, 40_001)
    assert simpson(well.wave_function(150, r) ** 2, x=r) == pytest.approx(1)


def test_the_splitting_falls_from_profile_to_profile():
    fundamental = []
    for name in PROFILES:
        te, tm = (resonances(row(name, 20, pol).sphere, 20, pol, 29) for pol in POLS)
        differences = analysis.splitting(te, tm)[(te.family != "leaky") & (te.k.real < 27)]
        te_roots, tm_roots = (inner_roots(name, 20, pol) for pol in POLS)
        assert differences == pytest.approx([min(tm_roots - k, key=abs) for k in te_roots if k.real < 27])
        fundamental.append(abs(differences[0]))
    assert fundamental == sorted(fundamental, reverse=True)
    assert np.round(fundamental, 3).tolist() == [0.438, 0.054, 0.032, 0.013]


def test_a_partner_outside_the_window_is_not_guessed():
    sphere = spheres.homogeneous()
    te = inner_modes(sphere, 20, "TE", 16.6)  # the last one's partner is at 16.9
    assert np.isnan(analysis.splitting(te, resonances(sphere, 20, "TM", 16.6))).tolist() == [
        False,
        False,
        True,
    ]
    assert np.isnan(analysis.splitting(te, resonances(sphere, 20, "TM", 20, kmin=13))[0])
    assert np.isnan(analysis.splitting(te, resonances(sphere, 20, "TM", 20, qmin=1e3))[2])


def test_the_splitting_of_an_expansion():
    te, tm = (solve(spheres.linear(), 20, pol, 200) for pol in POLS)
    differences = analysis.splitting(te, tm)
    expected = inner_roots("linear", 20, "TM")[0] - inner_roots("linear", 20, "TE")[0]
    assert differences[te.family == "WG"][0] == pytest.approx(expected, rel=0.02)
    assert np.isnan(differences[~te.trusted]).all()


@pytest.mark.parametrize(
    ("make", "strength", "name", "share"),
    [(spheres.linear, 12, "linear", 0.68), (spheres.quadratic, 30, "quadratic", 0.45)],
)
def test_the_single_mode_forms(make, strength, name, share):
    sphere = immersed(make, strength)
    te, r = inner_modes(sphere, 20, "TE", 17 / SHRINK), np.linspace(0, 250, 8001)
    field, eps = te.fields(r).scalar, sphere.eps(r)
    overlap = simpson(field * np.gradient(np.log(eps), r) * np.gradient(field, r, axis=1), x=r)
    diagonal, closed = analysis.diagonal_splitting(te), analysis.closed_splitting(te)
    assert diagonal == pytest.approx(overlap / te.k, rel=1e-3)
    assert closed == pytest.approx(overlap / (2 * te.k * simpson(eps * field**2, x=r)), rel=1e-3)
    assert closed[0] == pytest.approx(diagonal[0], rel=1e-3)
    exact = inner_roots(name, 20, "TM")[0] - inner_roots(name, 20, "TE")[0]
    assert diagonal[0] * SHRINK / exact == pytest.approx(share, abs=0.01)


@pytest.mark.parametrize(
    ("sphere", "shrink", "name", "N", "distance"),
    [
        (spheres.wide_well(), 1, "wide-well", 100, 0.15),
        (spheres.wide_well(), 1, "wide-well", 400, 0.005),
        (immersed(spheres.linear, 12), SHRINK, "linear", 100, 0.04),
        (spheres.quadratic(), 1, "quadratic", 100, 2e-4),
    ],
)
def test_the_re_expansion(sphere, shrink, name, N, distance):
    exact = inner_roots(name, 20, "TM")[:3] - inner_roots(name, 20, "TE")[:3]
    te = inner_modes(sphere, 20, "TE", 17 / shrink)[:3]
    assert analysis.reexpanded_splitting(te, N) * shrink == pytest.approx(exact, rel=distance)


def test_one_mode_gets_the_wide_wells_sign_wrong():
    exact = inner_roots("wide-well", 20, "TM")[0] - inner_roots("wide-well", 20, "TE")[0]
    diagonal = analysis.diagonal_splitting(inner_modes(spheres.wide_well(), 20, "TE", 15))
    assert diagonal[0] / exact == pytest.approx(-0.17, abs=0.01)


def test_modes_beyond_the_re_expansions_basis_get_nan():
    te = inner_modes(spheres.linear(), 20, "TE", 60)
    assert np.isnan(analysis.reexpanded_splitting(te, 40)).tolist() == [False] * 10 + [True] * (len(te) - 10)


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("constant", (0.9, 0.15, 0.33, 2.2)),
        ("linear", (0.71, 0.20, 0.26, 1.3)),
        ("quadratic", (0.54, 0.17, 0.20, 1.2)),
        ("wide-well", (0.67, 0.33, 0.25, 0.75)),
    ],
)
def test_the_four_asymmetries(name, printed):
    shape = analysis.mode_shape(resonances(row(name, 20, "TE").sphere, 20, "TE", 16))
    assert (*shape, shape.asymmetry) == pytest.approx(printed, rel=0.05)


def test_the_shape_of_a_bessel_function():
    k = inner_roots("constant", 20, "TM")[0].real

    def intensity(r):
        return (r * spherical_jn(20, 2 * k * r)) ** 2

    peak = minimize_scalar(lambda r: -intensity(r), bounds=(0.8, 1)).x
    inner, outer = (brentq(lambda r: intensity(r) - intensity(peak) / 2, peak, end) for end in (0.5, 1))
    shape = analysis.mode_shape(resonances(immersed(spheres.homogeneous, 4), 20, "TM", 14 / SHRINK))
    expected = [peak, outer - inner, 2 * peak * np.sqrt(np.log(2) / 20)]
    assert np.array(shape) / 250 == pytest.approx(expected, rel=1e-4)


def test_the_worked_design_beats_the_wide_well():
    sphere = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "design_splitting.py"))["design"]()
    eps = sphere.eps(np.linspace(0, 1, 5001))
    assert eps.min() > 1 - 1e-9 and eps.max() < 202 + 1e-9
    te, tm = (inner_modes(sphere, 20, pol, 17).k[0] for pol in POLS)
    well_te, well_tm = (inner_roots("wide-well", 20, pol)[0] for pol in POLS)
    assert te.real == pytest.approx(well_te.real, abs=1e-3)
    assert abs(tm - te) < 0.4 * abs(well_tm - well_te)


def modes(sphere, pol="TE", l=20):
    return resonances(sphere, l, pol, 18)


STAIRS = Sphere([Layer(0.5, "13 - 12*r"), Layer(1, "3 - 2*r")])
STEPPED = Sphere([Layer(0.78, "13 - 12*r"), Layer(1, "11.5 - 10.5*r")])  # a jump inside the well


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: analysis.morse_mode(spheres.homogeneous(), 20, "TE"), "no well"),
        (lambda: analysis.morse_mode(spheres.polynomial([2, 3]), 20, "TM"), "no well"),
        (lambda: analysis.morse_mode(spheres.wide_well(), 20, "TE"), "no well that binds"),
        (lambda: analysis.morse_mode(spheres.linear(), 20, "TE", 8), "above the barrier"),
        (lambda: analysis.morse_mode(STEPPED, 20, "TE"), "not Morse-shaped"),
        (lambda: analysis.morse_mode(spheres.linear(12 + 1j), 20, "TE"), "loss"),
        (lambda: analysis.morse_fit(spheres.linear(), 20, "TE", 1), "no well"),
        (lambda: analysis.morse_fit(spheres.linear(), 20, "TE", 15).levels(30), "binds only"),
        (lambda: analysis.morse_linear_modes(spheres.quadratic(), 20, 0), "linear in r"),
        (lambda: analysis.morse_linear_modes(spheres.homogeneous(), 20, 0), "no well"),
        (lambda: analysis.morse_linear_modes(spheres.linear(0.5), 20, 0), "no well"),
        (lambda: analysis.morse_linear_modes(spheres.linear(), 20, 8), "reaches the surface"),
        (lambda: analysis.morse_linear_modes(spheres.linear(), 20, 100), "binds only"),
        (lambda: analysis.diagonal_splitting(modes(spheres.homogeneous())), "jumps at r = 1"),
        (lambda: analysis.closed_splitting(modes(STAIRS)), "jumps at r = 0.5"),
        (lambda: analysis.closed_splitting(modes(Sphere([Layer(1, "4 - 3*r", 2)]))), "magnetic"),
        (lambda: analysis.reexpanded_splitting(modes(spheres.linear(12 + 1j))), "loss"),
        (lambda: analysis.diagonal_splitting(modes(spheres.linear(), "TM")), "TE modes"),
        (
            lambda: analysis.splitting(modes(spheres.linear()), modes(spheres.quadratic(), "TM")),
            "same sphere",
        ),
        (lambda: analysis.splitting(modes(spheres.linear()), modes(spheres.linear(), "TM", 19)), "same l"),
        (lambda: analysis.mode_shape(resonances(spheres.linear(), 20, "TE", 18, kmin=15)), "radial order 1"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
