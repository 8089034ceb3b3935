"""First-order shifts against central differences of the exact roots."""

import closed_form
import mpmath as mp
import numpy as np
import pytest

from fastrse import Layer, Sphere, resonances, spheres

STEP = 1e-5
pytestmark = pytest.mark.parametrize("pol", ["TE", "TM"])


def sphere_with(change=lambda r: 0, core=1.2, radius=2.0, index=1.3):
    inner = Layer(core, lambda r: 6 - r + 0.1j + change(r), mu=1.5)
    return Sphere([inner, Layer(radius, lambda r: 4 - r**2 / 2 + change(r))], index**2, gain=True)


def difference(make, pol, l=3, quantity="k", **window):
    after, before = (
        getattr(resonances(make(step), l, pol, **{"kmax": 3} | window), quantity) for step in (STEP, -STEP)
    )
    return (after - before) / (2 * STEP)


@pytest.mark.parametrize(
    "change",
    [lambda r: 1 + 0 * r, lambda r: np.sin(40 * r), lambda r: 1j * (r > 1.55), lambda r: 1.0 * (r < 0.3)],
)
def test_a_change_of_the_profile(change, pol):
    expected = difference(lambda step: sphere_with(lambda r: step * change(r)), pol)
    np.testing.assert_allclose(
        resonances(sphere_with(), 3, pol, 3).dk_eps(change), expected, rtol=1e-6, atol=1e-9
    )


def test_a_film_outside(pol):
    def coated(step):
        return Sphere([*sphere_with().layers, Layer(2.1, 1.3**2), Layer(2.6, 1.3**2 + step)], 1.3**2)

    shift = resonances(sphere_with(), 3, pol, 3, qmin=2).dk_eps(1, between=(2.1, 2.6))
    np.testing.assert_allclose(shift, difference(coated, pol, qmin=2), rtol=1e-6)


@pytest.mark.parametrize("thickness", [1e-9, 1e-5, 0.005, 0.02])
@pytest.mark.parametrize("film", [1.5**2, 3.5**2, 1, -5 + 2j])
def test_a_film_of_any_contrast(film, thickness, pol):
    bead, water = [(5, 1.6**2)], 1.335**2
    modes = resonances(Sphere([Layer(*bead[0])], water), 90, pol, 13, kmin=11.5, qmin=100)
    assert len(modes) == 2
    for k, shift in zip(modes.k, modes.dk_film(film, thickness), strict=True):
        with mp.workdps(40):
            coated = [*bead, (5 + mp.mpf(thickness), film)]
            exact = closed_form.root_near(coated, water, 90, pol, k + shift)
            exact -= closed_form.root_near(bead, water, 90, pol, k)
        assert shift == pytest.approx(complex(exact), rel=1e-6, abs=0)


def test_a_thick_film_keeps_each_mode_on_its_own_branch(pol):
    """A film of the sphere's own material only scales it."""
    modes = resonances(spheres.homogeneous(2.1), 30, pol, 40, qmin=5)
    np.testing.assert_allclose(modes.k + modes.dk_film(2.1, 0.4), modes.k / 1.4, rtol=1e-13)


def test_moved_interfaces(pol):
    spectrum = resonances(sphere_with(), 3, pol, 3)
    np.testing.assert_allclose(
        spectrum.dk_dradius(0), difference(lambda step: sphere_with(core=1.2 + step), pol), rtol=1e-6
    )
    np.testing.assert_allclose(
        spectrum.dk_dradius(), difference(lambda step: sphere_with(radius=2 + step), pol), rtol=1e-6
    )


def test_a_homogeneous_sphere_scales(pol):
    spectrum = resonances(spheres.homogeneous(2.1, radius=7), 500, pol, 53, kmin=49, qmin=100)
    assert len(spectrum) > 1
    np.testing.assert_allclose(spectrum.dk_dradius(), -spectrum.k / 7, rtol=1e-11)


def test_the_background(pol):
    expected = difference(lambda step: sphere_with(index=1.3 + step), pol)
    np.testing.assert_allclose(resonances(sphere_with(), 3, pol, 3).dk_dbackground(), expected, rtol=1e-6)


def test_a_refractometer_in_water(pol):
    def bead(step):
        return spheres.homogeneous(1.59**2, radius=10, background_eps=(1.33 + step) ** 2)

    window = {"kmin": 7.8, "kmax": 9, "qmin": 100}
    expected = difference(bead, pol, 120, "wavelength", **window)
    assert len(expected) > 1
    np.testing.assert_allclose(
        resonances(bead(0), 120, pol, **window).refractometric_sensitivity(), expected, rtol=1e-6
    )
