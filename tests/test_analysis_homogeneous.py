"""Rays, phases and the slab, against the reference roots and literal formulas."""

import mpmath
import numpy as np
import pytest
from reference_rows import row
from scipy.special import spherical_jn, spherical_yn

from fastrse import Layer, Sphere, analysis, resonances, resonances_between, solve, spheres

POLS = ("TE", "TM")
BALL = spheres.homogeneous(4)
# BALL with its radius and every index scaled, so that each k is divided by SHRINK.
IMMERSED, SHRINK = spheres.homogeneous(4 * 1.69, radius=250, background_eps=1.69), 250 * 1.3


def inner_roots(name, l, pol):
    k = np.sort_complex(row(name, l, pol).k)
    return k[k.imag > -1.5]


def test_critical_and_brewster_wavenumbers():
    assert analysis.critical_wavenumber(BALL, 20) == 20
    k = analysis.brewster_wavenumber(IMMERSED, 20)
    assert np.tan(np.arcsin(20 / (250 * 2.6 * k))) == pytest.approx(1.3 / 2.6)
    assert analysis.critical_wavenumber(IMMERSED, 20) == pytest.approx(20 / SHRINK)
    assert analysis.brewster_wavenumber(spheres.linear(), 20) == pytest.approx(20 * 2**0.5)


def test_an_empty_shell_is_not_part_of_the_sphere():
    padded = Sphere([Layer(0.8, 4), Layer(1, 1)])
    assert analysis.critical_wavenumber(padded, 20) == pytest.approx(25)
    assert analysis.optical_path_length(padded) == pytest.approx(3.2)
    fundamental = inner_roots("size", 20, "TE")[0].real
    assert analysis.phase_modes(padded, 20, "TE", 16)[0].real == pytest.approx(fundamental)


@pytest.mark.parametrize("pol", POLS)
def test_the_asymptote(pol):
    assert -analysis.fresnel_linewidth(BALL, 20, pol, 1e6) / 2 == pytest.approx(-0.27465, abs=5e-6)
    assert analysis.large_k_modes(BALL, 20, pol, 7).imag == pytest.approx(-0.27465, abs=5e-6)
    assert resonances(BALL, 20, pol, 10_005, kmin=10_000, qmin=100).k.imag == pytest.approx(
        -0.27465, abs=5e-6
    )


@pytest.mark.parametrize(("pol", "distance"), [("TE", 0.03), ("TM", 0.08)])
def test_fresnel_linewidths_past_the_brewster_peak(pol, distance):
    k = inner_roots("constant", 20, pol)
    k = k[k.real > 23]
    assert analysis.fresnel_linewidth(BALL, 20, pol, k.real) == pytest.approx(-2 * k.imag, rel=distance)
    scaled = analysis.fresnel_linewidth(IMMERSED, 20, pol, k.real / SHRINK) * SHRINK
    assert scaled == pytest.approx(analysis.fresnel_linewidth(BALL, 20, pol, k.real))
    assert np.isnan(analysis.fresnel_linewidth(BALL, 20, pol, [5, 15, 19.9])).all()


@pytest.mark.parametrize("pol", POLS)
def test_a_magnetic_sphere(pol):
    sphere = Sphere([Layer(2, eps=3, mu=5)], background_eps=1.5)
    exact = resonances(sphere, 3, pol, 201, kmin=200).k
    assert analysis.fresnel_linewidth(sphere, 3, pol, exact.real) == pytest.approx(-2 * exact.imag, rel=1e-4)
    for estimates in (
        analysis.large_k_modes(sphere, 3, pol, np.arange(600)),
        analysis.phase_modes(sphere, 3, pol, 202),
    ):
        assert np.abs(exact[:, None] - estimates).min(axis=1).max() < 1e-3


@pytest.mark.parametrize(("l", "distance"), [(20, 0.07), (80, 0.02)])
def test_the_brewster_mode_follows_ray_optics(l, distance):
    for index in (1.2, 1.3, 1.4, 1.5, 2, 3, 5, 10):
        mode = analysis.brewster_mode(resonances(spheres.homogeneous(index**2), l, "TM", 1.7 * l))
        assert mode.k[0].real == pytest.approx(l * np.sqrt(1 + 1 / index**2), rel=distance)


@pytest.mark.parametrize("name", ["constant", "linear", "quadratic"])
def test_both_definitions_of_the_brewster_mode(name):
    roots = inner_roots(name, 20, "TM")
    # Far enough out for the graded spheres' linewidths to pass the peak's.
    te, tm = (resonances(row(name, 20, "TM").sphere, 20, pol, 150) for pol in POLS)
    assert analysis.brewster_mode(tm).k == pytest.approx([roots[roots.imag.argmin()]])
    assert analysis.brewster_mode(tm, te).k == pytest.approx([roots[roots.imag.argmin()]])


def test_the_wide_well_has_only_the_second_kind_of_brewster_mode():
    te, tm = (resonances(spheres.wide_well(), 20, pol, 50) for pol in POLS)
    with pytest.raises(ValueError, match=r"no Brewster peak.*give te"):
        analysis.brewster_mode(tm)
    te_roots, tm_roots = (inner_roots("wide-well", 20, pol) for pol in POLS)
    excess = [min(te_roots, key=lambda other: abs(other.real - k.real)).imag - k.imag for k in tm_roots]
    assert analysis.brewster_mode(tm, te).k == pytest.approx([tm_roots[np.argmax(excess)]])


def test_the_brewster_mode_of_an_expansion_and_in_a_background():
    exact = min(inner_roots("constant", 20, "TM"), key=lambda k: k.imag)
    assert analysis.brewster_mode(resonances(IMMERSED, 20, "TM", 40 / SHRINK)).k * SHRINK == pytest.approx(
        exact
    )
    assert analysis.brewster_mode(solve(BALL, 20, "TM", 200, basis_eps=5)).k == pytest.approx(exact, rel=1e-4)


def test_optical_path_lengths():
    lengths = [analysis.optical_path_length(each) for each in (BALL, spheres.linear(), spheres.quadratic())]
    assert np.round(lengths, 1).tolist() == [4.0, 5.1, 6.0]
    assert lengths == pytest.approx(
        [4, (13**1.5 - 1) / 9, 31**0.5 + np.arcsinh(30**0.5) / 30**0.5], rel=1e-13
    )
    assert analysis.optical_path_length(IMMERSED) == pytest.approx(4 * SHRINK)


@pytest.mark.parametrize("name", ["constant", "linear", "quadratic"])
def test_mode_spacing(name):
    sphere = row(name, 20, "TE").sphere
    spectrum = resonances(sphere, 20, "TE", 300)
    spacing, expected = analysis.mode_spacing(spectrum), np.diff(inner_roots(name, 20, "TE").real)
    assert np.isnan(spacing).sum() == 10 + 1
    spacing = spacing[~np.isnan(spacing)]
    assert spacing[: len(expected)] == pytest.approx(expected)
    assert spacing[-1] == pytest.approx(2 * np.pi / analysis.optical_path_length(sphere), rel=2e-3)


@pytest.mark.parametrize("l", [1, 5, 20, 21])
@pytest.mark.parametrize("sphere", [BALL, spheres.linear()], ids=["constant", "linear"])
def test_there_are_l_leaky_te_modes_and_one_fewer_tm(sphere, l):
    for pol, expected in (("TE", l), ("TM", l - 1)):
        spectrum = resonances(sphere, l, pol, 2 * l + 5)
        leaky = spectrum.k[spectrum.family == "leaky"]
        assert 2 * (leaky.real > 0).sum() + (leaky.real == 0).sum() == expected


@pytest.mark.parametrize(("pol", "beta"), [("TE", 2), ("TM", 0.5)])
def test_phase_functions_against_scipy(pol, beta):
    def log_slope(function, z):
        return 1 / z + function(z, True) / function(z, False)

    k = np.linspace(0.5, 60, 3000)
    regular = log_slope(lambda z, d: spherical_jn(20, z, d), 2 * k)
    outgoing = log_slope(lambda z, d: spherical_jn(20, z, d) + 1j * spherical_yn(20, z, d), k)
    psi, phi = analysis.phase_functions(IMMERSED, 20, pol, k / SHRINK)
    assert psi == pytest.approx(np.unwrap(np.arctan(-regular), period=np.pi))
    assert phi == pytest.approx(np.arctan(-outgoing / beta))
    assert phi[-1].real == pytest.approx(0 if pol == "TE" else np.pi / 2, abs=0.01)


def test_a_tiny_phase_keeps_its_digits():
    with mpmath.workdps(120):

        def hankel(z):
            return mpmath.sqrt(z) * mpmath.hankel1(80.5, z)

        expected = float(mpmath.atan(-mpmath.diff(hankel, 30) / hankel(30) / 2).imag)
    assert analysis.phase_functions(BALL, 80, "TE", 30)[1].imag == pytest.approx(expected, rel=1e-10, abs=0)


def test_psi_has_no_break_at_large_l():
    psi, _ = analysis.phase_functions(BALL, 5000, "TE", np.linspace(2400, 2700, 6001))
    assert np.diff(psi).min() > 0 and np.diff(psi).max() < 2.1 * 0.05


@pytest.mark.parametrize(
    ("name", "eps", "l", "pol", "position", "least", "most"),
    [
        ("constant", 4, 20, "TE", 0.003, 0.53, 1),
        ("constant", 4, 20, "TM", 0.14, 0.67, 1.08),
        ("constant-n4", 16, 10, "TE", 0.0003, 0.64, 1),
        ("constant-n4", 16, 10, "TM", 0.007, 0.92, 1.03),
    ],
)
def test_phase_modes(name, eps, l, pol, position, least, most):
    exact = inner_roots(name, l, pol)
    if pol == "TM":
        exact = np.delete(exact, exact.imag.argmin())  # the Brewster mode
    sphere = spheres.homogeneous(2.25 * eps, radius=2, background_eps=2.25)
    estimates = 3 * analysis.phase_modes(sphere, l, pol, (exact[-1].real + 0.2) / 3)
    assert estimates.real == pytest.approx(exact.real, abs=position)
    assert least < (estimates.imag / exact.imag).min() and (estimates.imag / exact.imag).max() < most
    assert not len(analysis.phase_modes(sphere, l, pol, 0.01))


@pytest.mark.parametrize(("pol", "offset"), [("TE", 1), ("TM", 2)])
def test_the_large_k_formula(pol, offset):
    n = np.arange(700)
    estimates = analysis.large_k_modes(IMMERSED, 20, pol, n) * SHRINK
    assert estimates == pytest.approx(((2 * n + 20 + offset) * np.pi - 1j * np.log(3)) / 4)
    for k in resonances(BALL, 20, pol, 1000, kmin=200, qmin=100).k:
        assert estimates[np.abs(estimates - k).argmin()].real - k.real == pytest.approx(
            420 / 8 / k.real, rel=0.02
        )


@pytest.mark.parametrize("pol", POLS)
def test_the_high_index_limit(pol):
    sphere, n = spheres.homogeneous(2500 * 2, radius=3, background_eps=2), np.arange(14)
    exact = resonances(sphere, 3, pol, 1 / 3 / 2**0.5).k.real
    estimates = analysis.high_index_modes(sphere, 3, pol, n)
    z, beta = estimates * 3 * 2**0.5, 50 if pol == "TE" else 1 / 50
    assert np.tan(50 * z - 2 * np.pi) == pytest.approx(3 / (beta * z))
    error = estimates / exact - 1
    assert error[0] < 0.17 and (np.abs(error[7:]) < 0.01).all()


def slab_function(kappa, contrast, m, p, parity):
    q = np.sqrt(contrast**2 * (kappa**2 + p**2) - p**2 + 0j)
    if parity == "even":
        return q * np.sin(q) + 1j * m * kappa * np.cos(q)
    return np.cos(q) - 1j * m * kappa * np.sin(q) / q


@pytest.mark.parametrize("parity", ["even", "odd"])
@pytest.mark.parametrize("pol", POLS)
@pytest.mark.parametrize(("eps", "l"), [(4, 20), (1.2, 60), (30, 3), (0.5, 10)])
def test_slab_modes_solve_their_equation_and_are_all_there(eps, l, pol, parity):
    m, sphere = 1 if pol == "TE" else eps, spheres.homogeneous(1.69 * eps, radius=250, background_eps=1.69)
    k = analysis.slab_modes(sphere, l, pol, parity, 3 * l / SHRINK) * SHRINK
    kappa, q = np.sqrt(k**2 - l**2 + 0j), np.sqrt(eps * k**2 - l**2)
    kappa = np.where(k.imag == 0, 1j * np.abs(kappa), kappa)
    sign = 1 if parity == "even" else -1
    assert np.exp(2j * q) == pytest.approx(sign * (q + m * kappa) / (q - m * kappa), rel=1e-8)

    outline = np.array([0.01 + 1j, 0.01 - 8j, 2.5 * l - 8j, 2.5 * l + 1j, 0.01 + 1j])
    contour = np.linspace(outline[:-1], outline[1:], 20_000).T.ravel()
    phase = np.unwrap(np.angle(slab_function(contour, eps**0.5, m, l, parity)))
    enclosed = (kappa.real > 0.01) & (kappa.real < 2.5 * l) & (kappa.imag > -8)
    assert enclosed.sum() == round((phase[-1] - phase[0]) / (2 * np.pi))
    # A guided mode is cut off at each quarter wave across the half slab.
    quarters = int(2 * l * max(eps - 1, 0) ** 0.5 / np.pi) + (eps > 1)
    assert (k.imag == 0).sum() == (quarters + (parity == "even")) // 2


@pytest.mark.parametrize("parity", ["even", "odd"])
@pytest.mark.parametrize(("pol", "start", "distance"), [("TE", 20, 0.002), ("TM", 24, 0.015)])
def test_the_slabs_ray_estimate(pol, start, distance, parity):
    k = analysis.slab_modes(IMMERSED, 20, pol, parity, 50 / SHRINK)
    k = k[k.real > start / SHRINK]
    assert len(k) > 15
    assert analysis.slab_linewidth(IMMERSED, 20, pol, k.real) == pytest.approx(-2 * k.imag, rel=distance)


MAGNETIC = Sphere([Layer(1, 4, mu=2)])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: analysis.fresnel_linewidth(spheres.linear(), 20, "TE", 30), "homogeneous"),
        (lambda: analysis.phase_modes(spheres.core_shell(4, 2, 0.5), 20, "TE", 30), "homogeneous"),
        (lambda: analysis.slab_modes(spheres.homogeneous(4 + 1j), 20, "TE", "odd", 30), "loss"),
        (lambda: analysis.slab_modes(BALL, 20, "TE", "both", 30), "parity"),
        (lambda: analysis.slab_modes(BALL, 20, "TE", "odd", 1e5), "limit"),
        (lambda: analysis.phase_modes(BALL, 20, "TE", 1e9), "limit"),
        (lambda: analysis.phase_modes(spheres.homogeneous(0.5), 20, "TE", 30), "higher index"),
        (lambda: analysis.phase_functions(BALL, 20, "TE", [0, 1]), "above 0"),
        (lambda: analysis.optical_path_length(spheres.homogeneous(-4)), "positive"),
        (lambda: analysis.optical_path_length(spheres.homogeneous(1)), "differs from its background"),
        (lambda: analysis.critical_wavenumber(spheres.homogeneous(0.5), 20), "no total internal"),
        (lambda: analysis.brewster_wavenumber(MAGNETIC, 20), "magnetic"),
        (lambda: analysis.large_k_modes(Sphere([Layer(1, 2, mu=2)]), 20, "TE", 0), "matched"),
        (lambda: analysis.large_k_modes(BALL, 20, "TE", 0.5), "whole"),
        (lambda: analysis.high_index_modes(BALL, 20, "TE", 5), "critical"),
        (lambda: analysis.brewster_mode(resonances(BALL, 20, "TE", 40)), "TM modes"),
        (lambda: analysis.brewster_mode(resonances(BALL, 20, "TM", 22)), "widen"),
        (lambda: analysis.mode_spacing(resonances(BALL, 20, "TM", 1)), "no modes"),
        (lambda: analysis.mode_spacing(resonances_between(BALL, 0.5, 0.6, qmin=100)), "mixes"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
