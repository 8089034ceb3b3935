import closed_form
import mpmath as mp
import numpy as np
import pytest
from reference_rows import nearest
from scipy.integrate import simpson
from scipy.special import sph_harm_y

from fastrse import Layer, Sphere, resonances, solve, spheres
from fastrse._spectrum.fields import _polar

GRADED = Sphere([Layer(1.2, "6 - r + 0.1j", mu=1.5), Layer(2, "4 - r^2/2")], background_eps=1.7)
POLS = pytest.mark.parametrize("pol", ["TE", "TM"])


def closed_form_field(eps, radius, l, pol, k, r):
    """The normalised scalar field of a homogeneous sphere in vacuum, up to its sign."""
    with mp.workdps(40):
        n, k = mp.sqrt(eps), mp.mpc(k)
        value, slope = closed_form.riccati_j(l, n * k * radius)
        squared = 1 / ((eps - 1) * mp.mpf(radius))
        if pol == "TM":
            squared *= eps / ((slope / value) ** 2 + l * (l + 1) / (k * radius) ** 2)
        if r <= radius:
            return complex(mp.sqrt(squared) * closed_form.riccati_j(l, n * k * r)[0] / value)
        return complex(
            mp.sqrt(squared) * closed_form.riccati_h(l, k * r)[0] / closed_form.riccati_h(l, k * radius)[0]
        )


@POLS
@pytest.mark.parametrize(
    ("l", "window"), [(1, {"kmax": 3}), (12, {"kmax": 8}), (300, {"kmin": 70, "kmax": 82, "qmin": 100})]
)
def test_fields_from_the_centre_to_outside(l, window, pol):
    spectrum = resonances(spheres.homogeneous(4, radius=2), l, pol, **window)
    radii = np.array([1e-12, 1e-3, 0.25, 1.1, 1.93, 2, 2.3, 9])
    fields = spectrum.fields(np.append(radii, 0))
    assert not np.array(fields)[..., -1].any()
    for k, scalar in zip(spectrum.k, fields.scalar[:, :-1], strict=True):
        expected = np.array([closed_form_field(4, 2, l, pol, k, r) for r in radii])
        np.testing.assert_allclose(
            scalar * np.sign((scalar[5] / expected[5]).real), expected, rtol=1e-10, atol=1e-300
        )


@POLS
def test_the_papers_norm_holds_in_a_graded_sphere(pol):
    sphere, l = spheres.quadratic(), 6
    spectrum, r = resonances(sphere, l, pol, 12), np.linspace(0, 1, 4001)
    u, tangential, _ = spectrum.fields(r)
    k, slope = spectrum.k, -spectrum.k * tangential[:, -1]
    surface = u[:, -1] * slope + (l * (l + 1) - k**2) * u[:, -1] ** 2 - slope**2
    np.testing.assert_allclose(
        2 * simpson((sphere.eps(r) if pol == "TE" else 1) * u**2, x=r) + surface / k**2, 1, rtol=1e-8
    )


def test_many_radii_in_any_shape_and_order():
    spectrum = resonances(GRADED, 3, "TM", 2)
    radii = np.random.default_rng(0).uniform(0, 2.5, (150, 400))
    many = spectrum.fields(radii).radial
    assert many.shape == (len(spectrum), 150, 400)
    np.testing.assert_allclose(many[:, ::50, 7], spectrum.fields(radii[::50, 7]).radial, rtol=1e-10)


@pytest.mark.parametrize(
    ("pol", "options"),
    [
        ("TE", {}),
        ("TM", {}),
        ("TM", {"method": "ML3", "static": "VSC"}),
        ("TE", {"method": "ML3"}),
        ("TM", {"basis_eps": 3}),
    ],
)
def test_the_expansions_fields_converge_to_the_exact_ones(pol, options):
    exact, radii = resonances(GRADED, 3, pol, 3), [0.3, 0.9, 1.4, 1.8]
    errors = []
    for N in (100, 400):
        expansion = solve(GRADED, 3, pol, N, coefficients=True, **options)
        found = expansion[nearest(expansion.k, exact.k)].fields(radii)
        errors.append(np.abs(np.array(found) - exact.fields(radii)).max(axis=(1, 2)))
    assert (errors[1] < 1e-4).all()
    assert (errors[1] < errors[0] / 6).all()


def test_fields_of_an_expansion_need_its_coefficients():
    with pytest.raises(ValueError, match="coefficients=True"):
        solve(GRADED, 3, "TE", 20).fields([1])


@POLS
@pytest.mark.parametrize(("l", "m"), [(1, 0), (1, -1), (4, 1), (4, -3), (4, 4)])
def test_vector_fields_obey_maxwells_equations(l, m, pol):
    spectrum, h = resonances(GRADED, l, pol, 3), 1e-5
    for point in np.array([[0.3, -0.5, 0.6], [1.1, 0.9, -0.4], [-2, 1, 1], [0, 0, 0.8], [0, 0, -1.5]]):
        E, H = spectrum.vector_fields(point, m)
        around = spectrum.vector_fields(point + h * np.array([np.eye(3), -np.eye(3)]), m)
        r, k = np.linalg.norm(point), spectrum.k[:, None]
        for field, source in zip(
            around, (1j * k * GRADED.mu(r) * H, -1j * k * GRADED.eps(r) * E), strict=True
        ):
            curl = np.cross(np.eye(3), (field[:, 0] - field[:, 1]) / (2 * h)).sum(axis=1)
            np.testing.assert_allclose(curl, source, atol=1e-7 * (1 + np.abs(source).max()))


def test_the_dipole_is_finite_and_continuous_at_the_centre():
    spectrum = resonances(GRADED, 1, "TM", 2)
    E, H = spectrum.vector_fields([[0, 0, 0], [1e-7, -2e-7, 1e-7]], m=1)
    assert np.abs(E).max() > 0.1
    np.testing.assert_allclose(E[:, 0], E[:, 1], atol=1e-7)
    np.testing.assert_allclose(H[:, 0], 0, atol=1e-12)


def test_harmonics():
    angles = np.array([0, 0.01, 0.7, 1.5, 2.9, np.pi])
    for l, m in ((1, 0), (5, 2), (60, 60), (200, 31)):
        np.testing.assert_allclose(
            _polar(l, m, np.cos(angles), np.sin(angles)), sph_harm_y(l, m, angles, 0).real, atol=1e-11
        )
    # Where sin^m underflows and SciPy fails, the norm still tells.
    angles = (np.arange(12_000) + 0.5) * np.pi / 12_000
    values = _polar(4000, 1500, np.cos(angles), np.sin(angles))
    assert 2 * np.pi * (values**2 * np.sin(angles)).mean() * np.pi == pytest.approx(1, rel=1e-9)


@POLS
def test_a_high_Q_mode_has_the_textbook_volume(pol):
    sphere = spheres.linear()
    mode = resonances(sphere, 40, pol, 30, qmin=1e6)[0]
    r, angles = np.linspace(0.3, 1.25, 801), np.linspace(0, np.pi, 201)
    points = r[:, None, None] * np.stack([np.sin(angles), 0 * angles, np.cos(angles)], axis=-1)
    density = sphere.eps(r)[:, None] * (np.abs(mode.vector_fields(points, 40).E[0]) ** 2).sum(axis=-1)
    energy = 2 * np.pi * simpson(simpson(density * np.sin(angles), x=angles) * r**2, x=r)
    volume = mode.mode_volume(points[350, 95], 40)[0]
    assert volume == pytest.approx(energy / density[350, 95], rel=1e-5)
    along_axes = [mode.mode_volume(points[350, 95], 40, 2 * axis)[0] for axis in np.eye(3)]
    assert sum(1 / each for each in along_axes) == pytest.approx(1 / volume)


@POLS
def test_a_leaky_modes_volume_gives_the_shift_by_a_thin_shell(pol):
    """Summed over a shell, 1/V is the first-order theory that the sensitivities are tested to obey."""
    spectrum, r = resonances(GRADED, 2, pol, 2), 0.9
    cosines, weights = np.polynomial.legendre.leggauss(12)
    points = r * np.stack([np.sqrt(1 - cosines**2), 0 * cosines, cosines], axis=-1)
    shell = 2 * np.pi * r**2 * (1 / spectrum.mode_volume(points, 1)) @ weights
    expected = spectrum.dk_eps(1e4, between=(r - 5e-5, r + 5e-5))
    np.testing.assert_allclose(-spectrum.k * shell / (2 * GRADED.eps(r)), expected, rtol=1e-6)


def test_bad_points_are_refused():
    spectrum = resonances(GRADED, 2, "TE", 2)
    for call, cause in (
        (lambda: spectrum.fields([-1]), "negative"),
        (lambda: spectrum.fields([np.nan]), "finite"),
        (lambda: spectrum.vector_fields([1, 2], 0), "last axis"),
        (lambda: spectrum.vector_fields([1, 2, 3], 3), "between -l and l"),
        (lambda: spectrum.mode_volume([1, 2, 3], 0, [0, 0, 0]), "direction"),
    ):
        with pytest.raises(ValueError, match=cause):
            call()
