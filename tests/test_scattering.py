"""A plane wave on a sphere, against reference values, miepython, multiprecision and conservation laws."""

import tracemalloc

import miepython
import miepython.field
import mpmath as mp
import numpy as np
import pytest
from closed_form import mie_coefficient
from numpy.testing import assert_allclose
from random_spheres import random_case
from random_stacks import random_stack
from reference_rows import SCATTERING

import fastrse
from fastrse import Layer, Sphere, materials, scattering, spheres
from fastrse._threads import one_core

NAMES = ["Qext", "Qsca", "Qabs", "Qback", "g"]
TAU = 2 * np.pi


def values(result):
    return result[NAMES].to_dataarray().values


@pytest.mark.parametrize("row", SCATTERING, ids=lambda row: row.name)
def test_reference_rows(row):
    result = scattering(row.sphere, row.data["wavelength"])
    assert_allclose(values(result)[:, 0], [row.data[name] for name in NAMES], rtol=1e-8)
    assert_allclose(result["Cback"], np.pi * row.sphere.radius**2 * row.data["Qback"], rtol=1e-8)


@pytest.mark.parametrize(
    ("n", "x", "outside"), [(1.5 + 0.01j, 7.3, 1), (0.3 + 3j, 1.2, 1.33), (4, 0.8, 1), (1.33, 40, 1)]
)
def test_agreement_with_miepython(n, x, outside):
    angles, wavelength, m = np.linspace(0, 180, 19), TAU * outside / x, np.conj(n) / outside
    points = np.random.default_rng(0).normal(size=(14, 3)) * 0.7
    sphere = Sphere([Layer(1, n=n)], background_n=outside)
    result = scattering(sphere, wavelength, multipoles=True, angles=angles, points=points).isel(wavelength=0)
    for name, expected in zip("ab", miepython.coefficients(m, x), strict=True):
        assert_allclose(result[name][: len(expected)], expected, atol=1e-9)
    for name, expected in zip(
        ("S1", "S2"), miepython.S1_S2(m, x, np.cos(np.radians(angles)), norm="wiscombe"), strict=True
    ):
        assert_allclose(result[name], expected.conj(), rtol=1e-6)
    E, H = miepython.field.eh_near_cartesian(
        wavelength, 2, np.conj(n), outside, *points.T, n_pole=result.sizes["l"]
    )
    assert_allclose(result["E"], E.T, atol=1e-8)
    assert_allclose(result["H"], outside * H.T, atol=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_each_coefficient_and_its_absorption_in_multiprecision(seed):
    (layers, sphere), k = random_stack(seed), [0.003, 6.0][seed % 3 > 0]
    result = scattering(sphere, TAU / k, multipoles=True).isel(wavelength=0)
    for l, (pol, name) in ((l, each) for l in (1, 2, 6) for each in (("TE", "b"), ("TM", "a"))):
        with mp.workdps(120):
            exact = mie_coefficient(layers, sphere.background_eps, l, pol, k)
            absorbed = float(exact.real - abs(exact) ** 2) * 2 * (2 * l + 1) / (k * k * sphere.background_eps)
        assert_allclose(result[name].sel(l=l), complex(exact), rtol=1e-8)
        assert_allclose(result["Qabs_multipole"].sel(l=l, pol=pol), absorbed, rtol=1e-8, atol=1e-100)


@pytest.mark.parametrize("seed", range(14))
def test_optical_theorem_and_no_absorption_without_loss(seed):
    kind, sphere, *_ = random_case(seed)
    sphere = Sphere(sphere.layers, sphere.background_eps.real, gain=True)
    cosines, weights = np.polynomial.legendre.leggauss(40)
    x = np.array([0.4, 3.0])
    angles = np.r_[0, 180, np.degrees(np.arccos(cosines))]
    result = scattering(
        sphere, TAU * sphere.radius * sphere.background_eps**0.5 / x, angles=angles, multipoles=True
    )
    S1, S2 = result["S1"].values, result["S2"].values
    density = (np.abs(S1) ** 2 + np.abs(S2) ** 2)[:, 2:] * weights / x[:, None] ** 2
    assert_allclose(result["Qext"], 4 * S1[:, 0].real / x**2, rtol=1e-9)
    assert_allclose(result["Qsca"], density.sum(axis=1), rtol=1e-10)
    assert_allclose(result["g"] * result["Qsca"], density @ cosines, rtol=1e-9)
    assert_allclose(result["Qback"], 4 * np.abs(S2[:, 1] / x) ** 2, rtol=1e-10)
    for name in NAMES[:3]:
        assert_allclose(result[f"{name}_multipole"].sum(["l", "pol"]), result[name], rtol=1e-12)
    if kind in ("lossless", "magnetic", "extreme"):
        assert not result["Qabs"].any()


@pytest.mark.parametrize("shell", ["2.5", "2.5 + r/10", "-8"])
def test_a_weak_absorption_keeps_its_digits(shell):
    def absorbed(loss):
        return scattering(Sphere([Layer(0.9, 4 + loss * 1j), Layer(1, shell)]), [0.71, 3, 500])["Qabs"] / loss

    assert_allclose(absorbed(1e-40), absorbed(1e-14), rtol=1e-9)
    assert absorbed(1e-40).min() > 0


def test_a_film_a_billionth_of_the_radius_thick():
    layers = [(1 - 2.0**-30, 2.0), (1, 3 + 1j)]
    result = scattering(Sphere([Layer(*each) for each in layers]), 2.0, multipoles=True)
    with mp.workdps(50):
        exact = mie_coefficient(layers, 1, 2, "TM", np.pi)
        absorbed = float(exact.real - abs(exact) ** 2) * 10 / np.pi**2
    assert_allclose(result["Qabs_multipole"].sel(l=2, pol="TM"), absorbed, rtol=1e-11)


def test_scaling_splitting_and_duality():
    wavelengths, inner, outer = np.array([0.9, 2.0, 30.0]), "3 + 0.1j + r", 2 + 0.01j
    expected = values(scattering(Sphere([Layer(0.6, inner, 1.5), Layer(1, outer)]), wavelengths))
    scaled = Sphere([Layer(600, "3 + 0.1j + r/1000", 1.5), Layer(800, outer), Layer(1000, outer)])
    assert_allclose(values(scattering(scaled, 1000 * wavelengths)), expected, rtol=1e-11)
    dual = Sphere([Layer(0.6, 1.5, inner), Layer(1, 1, outer)])
    assert_allclose(values(scattering(dual, wavelengths)), expected, rtol=1e-11)
    padded = scattering(Sphere([Layer(0.6, inner, 1.5), Layer(1, outer), Layer(2, 1)]), wavelengths)
    assert_allclose(4 * padded["Qext"], expected[0], rtol=1e-11)
    assert not values(scattering(Sphere([Layer(1, 2)], 2), wavelengths)).any()


@pytest.mark.parametrize(
    "layers",
    [
        [Layer(0.3, "silica + r/4"), Layer(0.32, "gold")],
        [Layer(0.1, "PEC"), Layer(0.3, "BK7")],
        [
            Layer(
                0.05,
                materials.mixture(
                    materials.get("silica"), materials.drude_lorentz(1, [(3, 0, 0.002)]), "r/0.05"
                ),
            )
        ],
    ],
    ids=["graded", "layered", "through-zero"],
)
def test_a_dispersive_sphere_is_its_frozen_self_at_each_wavelength(layers):
    sphere, wavelengths = Sphere(layers, "water", unit="um"), [0.9, 0.35, 0.6, 0.38, 0.7]
    points = [[0.01, 0.02, 0.03], [0.1, 0.1, 0.2], [0.5, 0, 0]]
    together = scattering(sphere, wavelengths, points=points)
    for i in (0, 1, 2):
        alone = scattering(sphere.at(wavelengths[i]), wavelengths[i], points=points)
        assert_allclose(values(together)[:, i], values(alone)[:, 0], rtol=1e-9)
        assert_allclose(together["E"][i], alone["E"][0], atol=1e-9)


def test_many_wavelengths_share_a_dispersive_step_without_losing_a_weak_absorption():
    sphere = Sphere([Layer(2, "silica + r/5 + 1e-25j")], unit="um")
    wavelengths = np.linspace(1.5, 1.6, 50)
    together = values(scattering(sphere, wavelengths))
    for i in (0, 17, 49):
        assert_allclose(
            together[:, i], values(scattering(sphere.at(wavelengths[i]), wavelengths[i]))[:, 0], rtol=1e-11
        )


def test_near_fields_obey_maxwell_in_a_graded_magnetic_sphere():
    sphere, k, step = Sphere([Layer(0.5, "4 - r + 0.2j", 1.3), Layer(1, 2, "1 + r")], 1.2), 3.0, 1e-5
    for centre in np.array([[0.1, 0.2, -0.2], [0.5, -0.4, 0.3], [1, 1, 0.2]]):
        result = scattering(
            sphere, TAU / k, points=centre + step * np.vstack((np.eye(3), -np.eye(3), [0, 0, 0]))
        )
        E, H, r = result["E"].values[0], result["H"].values[0], np.linalg.norm(centre)
        for field, source in ((E, 1j * k * sphere.mu(r) * H[6]), (H, -1j * k * sphere.eps(r) * E[6])):
            d = (field[:3] - field[3:6]) / (2 * step)
            assert_allclose([d[1, 2] - d[2, 1], d[2, 0] - d[0, 2], d[0, 1] - d[1, 0]], source, atol=1e-7)
    direction = np.array([0.6, 0.48, 0.64])
    for face in (0.5, 1):
        radii = face * np.array([1 - 1e-12, 1 + 1e-12])
        result = scattering(sphere, TAU / k, points=radii[:, None] * direction)
        for field, weight in (
            (result["E"].values[0], sphere.eps(radii)),
            (result["H"].values[0], sphere.mu(radii)),
        ):
            assert_allclose(*np.cross(field, direction), atol=1e-9)
            assert_allclose(*(weight * (field @ direction)), atol=1e-9)


def test_fields_at_the_centre_and_on_a_perfect_conductor():
    assert_allclose(
        scattering(spheres.homogeneous(4), 1e7, points=[0, 0, 0])["E"][0, 0], [0.5, 0, 0], atol=1e-10
    )
    z = np.array([-0.9, 0, 0.4, 2])
    on_axis = scattering(Sphere([Layer(1, 4 + 1e-14)], 4), 0.5, points=np.outer(z, [0, 0, 1])).isel(
        wavelength=0
    )
    assert_allclose(on_axis["H"], np.outer(np.exp(4j * TAU * z), [0, 2, 0]), atol=1e-11)
    points = [[0, 0, 0], [0.6, 0, 0.8], [0, 0.5, 0]]
    E = scattering(Sphere([Layer(1, "PEC")]), 2, points=points)["E"].values[0]
    assert not E[[0, 2]].any() and abs(E[1] @ points[1]) > 0.1
    assert_allclose(np.cross(E[1], points[1]), 0, atol=1e-13)


def test_an_absorbing_background():
    """Mishchenko and Yang's extinction, and as absorption the heat in the sphere over the intensity at its centre."""
    eps, outside, k = 3 + 0.5j, 1.7 + 0.2j, 2.0
    (r, by_r), (cos, by_cos) = (np.polynomial.legendre.leggauss(count) for count in (16, 20))
    r, sin = (r + 1) / 2, np.sqrt(1 - cos**2)
    points = r[:, None, None] * np.stack((sin / 2**0.5, sin / 2**0.5, cos), axis=1)
    result = scattering(Sphere([Layer(1, eps)], outside), TAU / k, points=points)
    heat = (
        k
        * eps.imag
        * np.pi
        * (by_r * r**2)
        @ (np.abs(result["E"].values) ** 2).sum(axis=2).reshape(16, 20)
        @ by_cos
    )
    assert_allclose(result["Cabs"], heat / np.sqrt(outside).real, rtol=1e-10)
    x = k * np.sqrt(outside)
    with mp.workdps(30):
        terms = [
            ((2 * l + 1), complex(mie_coefficient([(1, eps)], outside, l, pol, k)))
            for l in range(1, 15)
            for pol in ("TE", "TM")
        ]
    assert_allclose(result["Qext"], 2 / x.real * sum(w * a / x for w, a in terms).real, rtol=1e-11)
    assert_allclose(result["Qsca"], 2 * sum(w * abs(a / x) ** 2 for w, a in terms), rtol=1e-11)


def test_no_digit_depends_on_the_order_or_the_threads():
    sphere, wavelengths = (
        spheres.core_shell(2.2, 3 + 1e-3j, 0.8),
        np.random.default_rng(1).uniform(0.03, 5, 9000),
    )
    with one_core():
        alone = values(scattering(sphere, np.sort(wavelengths)))
    assert np.array_equal(values(scattering(sphere, wavelengths).sortby("wavelength")), alone)


def test_memory_is_flat_in_the_number_of_wavelengths():
    def peak(count):
        tracemalloc.start()
        with one_core():
            scattering(spheres.homogeneous(2), np.linspace(0.03, 0.031, count), angles=[0.0])
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(8000) - peak(2000) < 6000 * 400  # the result itself; the coefficients would take 19 kB each


@pytest.mark.parametrize(
    ("sphere", "wavelengths", "options", "message"),
    [
        (spheres.homogeneous(2), [], {}, "flat list"),
        (spheres.homogeneous(2), [1, 0], {}, "above 0"),
        (spheres.homogeneous(2), [np.nan], {}, "finite"),
        (spheres.homogeneous(2), 1 + 1j, {}, "real numbers"),
        (spheres.homogeneous(2), "500nm", {}, "needs the unit"),
        (spheres.homogeneous(2), 1e-6, {}, "past the limit of 250000.*1e\\+06 wavelengths"),
        (spheres.homogeneous(2), 1e-320, {}, "past the limit"),
        (spheres.homogeneous(2), 1e14, {}, "size parameter"),
        (spheres.linear(), 1e-4, {}, "for a graded sphere"),
        (spheres.homogeneous(2), np.full(200_000, 4e-5), {}, "terms in all"),
        (spheres.homogeneous(2), np.full(10_000, 1e-3), {"multipoles": True}, "numbers for each"),
        (spheres.homogeneous(2), 1, {"points": [1, 2]}, "x, y, z"),
        (spheres.homogeneous(2), 1, {"points": [[1, 2, 3], [1, 2]]}, "points"),
        (spheres.homogeneous(2), 1, {"angles": "90"}, "degrees"),
        (spheres.homogeneous("silica", unit="um"), 100, {}, "known only"),
        (Sphere([Layer(1, 2)], 1 + 1j), 0.5, {}, "absorbs too strongly"),
        (Sphere([Layer(1, 2)], "gold", unit="um"), 1, {}, "no light travels"),
    ],
)
def test_refusals(sphere, wavelengths, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fastrse.scattering(sphere, wavelengths, **options)
