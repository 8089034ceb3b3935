import math
import pickle

import numpy as np
import pytest
from reference_rows import row
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

from fastrse import AccuracyWarning, Layer, Sphere, resonances, solve, spheres

RADII = np.random.default_rng(1).random(2000)


@pytest.mark.parametrize(
    ("function", "edge", "within"),
    [
        (lambda r: np.where(r < 0.37, 4, 2 + r), 0.37, 1e-15),
        (lambda r: np.where(r <= 0.5, 4, 2), 0.5, 1e-15),
        (lambda r: 2 + 1e-9 * (r > 0.61), 0.61, 1e-6),
        (lambda r: 2 + (r > 1 - 1e-9), 1 - 1e-9, 1e-15),
        (lambda r: 2 + (r < 1e-7), 1e-7, 1e-20),
        (lambda r: 2 + (np.abs(r - 0.6) < 2e-4), 0.6002, 1e-15),
        (lambda r: 2 + np.abs(r - 0.3), 0.3, 1e-10),
        (lambda r: 2 + np.maximum(r - 0.3, 0) ** 2, 0.3, 1e-5),
        (lambda r: 2 + 1e-9j * (r > 0.43), 0.43, 1e-6),
    ],
)
def test_jumps_and_kinks_are_found(function, edge, within):
    sphere = Sphere([Layer(1, function)])
    assert np.abs(sphere.edges - edge).min() <= within
    assert len(sphere.edges) <= 5
    np.testing.assert_allclose(sphere.eps(RADII), function(RADII), rtol=1e-14)


@pytest.mark.parametrize("pol", ["TE", "TM"])
def test_a_hidden_jump_converges_like_a_declared_one(pol):
    hidden, declared = Sphere([Layer(1, lambda r: np.where(r < 0.6, 12, 2.25))]), row("core-shell", 3, pol)
    np.testing.assert_allclose(
        solve(hidden, 3, pol, 100).k[:30], solve(declared.sphere, 3, pol, 100).k[:30], rtol=1e-11
    )
    found = resonances(hidden, 3, pol, 20)
    np.testing.assert_allclose(found.k[found.k.real > 0], declared.k, rtol=1e-13)


@pytest.mark.parametrize(
    "function",
    [
        lambda r: 1 + np.sqrt(1 - r),
        lambda r: 2 + np.sin(3 * r) / r,
        lambda r: 3 + np.sin(300 * r),
        lambda r: 2 + np.exp(-(((r - 0.4) / 5e-4) ** 2)),
        lambda r: np.interp(r, np.linspace(0, 1, 40), 2 + np.cos(np.arange(40))),
        CubicSpline(np.linspace(0, 1, 500), 2 + np.cos(np.arange(500))),
        lambda r: 4,
    ],
)
def test_hard_profiles_are_resolved(function):
    np.testing.assert_allclose(Sphere([Layer(1, function)]).eps(RADII), function(RADII), rtol=3e-13)


def test_functions_get_true_radii_and_derivatives_follow():
    sphere = Sphere([Layer(2, 7), Layer(5, lambda r: 1 + r**3, mu="r")], background_eps=2)
    np.testing.assert_allclose(sphere.eps([0, 2, 3, 6]), [7, 7, 28, 2])
    np.testing.assert_allclose(sphere.eps([1, 3, 6], derivative=2), [0, 18, 0], atol=1e-11)
    np.testing.assert_allclose(sphere.mu([1, 3, 6]), [1, 3, 1])


def test_a_noisy_function_is_reported_and_widens_the_errors():
    with pytest.warns(AccuracyWarning, match="single precision"):
        noisy = Sphere([Layer(1, lambda r: (3 + np.sin(r)).astype(np.float32))])
    with pytest.warns(AccuracyWarning, match="ill-conditioned"):
        found = resonances(noisy, 3, "TE", 6)
    exact = resonances(Sphere([Layer(1, "3 + sin(r)")]), 3, "TE", 6)
    assert (np.abs(found.k - exact.k) < found.error).all()


def test_a_sphere_with_lambdas_pickles():
    sphere = Sphere(
        [Layer(0.5, lambda r: 3 + np.cos(9 * r)), Layer(1, "2 + 0.1j*r", mu=lambda r: 1 + (r > 0.7))],
        1.5,
        unit="um",
    )
    again = pickle.loads(pickle.dumps(sphere))
    assert (again.eps(RADII) == sphere.eps(RADII)).all()
    assert (again.mu(RADII) == sphere.mu(RADII)).all()
    assert (again.unit, again.background_eps) == ("um", 1.5)


@pytest.mark.parametrize(
    ("build", "error", "cause"),
    [
        (lambda: Sphere([Layer(1, 2), Layer(0.5, 3)]), ValueError, "increasing radii"),
        (lambda: Sphere([Layer(1, 2), Layer(1, 3)]), ValueError, "increasing radii"),
        (lambda: Sphere([]), ValueError, "empty"),
        (lambda: Sphere([(1, 2)]), TypeError, "Layer"),
        (lambda: Layer(0, 2), ValueError, "radius"),
        (lambda: Layer(math.inf, 2), ValueError, "radius must be finite"),
        (lambda: Layer(1, math.nan), ValueError, "eps must be finite"),
        (lambda: Layer(1, complex(1.5e308, 1.5e308)), ValueError, "limit"),
        (lambda: Layer(1, 2, mu=[1, 2]), TypeError, "mu must be a number"),
        (lambda: Sphere([Layer(1, lambda r: np.sqrt(r - 0.5))]), ValueError, "eps of layer 1 is NaN at r"),
        (lambda: Sphere([Layer(1, lambda r: 1 / r)]), ValueError, "infinite"),
        (lambda: Sphere([Layer(1, lambda r: math.exp(r))]), TypeError, "np.vectorize"),
        (lambda: Sphere([Layer(1, lambda r: 2 if r < 0.5 else 3)]), ValueError, "np.where"),
        (lambda: Sphere([Layer(1, lambda r: r[:3])]), TypeError, "one number for each radius"),
        (
            lambda: Sphere([Layer(1, lambda r: 2 + np.random.default_rng(0).random(len(r)))]),
            ValueError,
            "too rough",
        ),
        (lambda: Sphere([Layer(1, 2)], background_eps=-1), ValueError, "background_eps"),
        (lambda: spheres.linear(3, equal_volume_eps=4), ValueError, "not both"),
    ],
)
def test_bad_spheres_are_refused(build, error, cause):
    with pytest.raises(error, match=cause):
        build()


@pytest.mark.parametrize("name", ["linear", "quadratic", "wide-well", "constant"])
def test_ready_made_spheres_are_the_papers(name):
    made = {
        "linear": spheres.linear,
        "quadratic": spheres.quadratic,
        "wide-well": spheres.wide_well,
        "constant": spheres.homogeneous,
    }
    np.testing.assert_allclose(
        made[name](radius=3).eps(3 * RADII), row(name, 20, "TE").sphere.eps(RADII), rtol=1e-13
    )


@pytest.mark.parametrize("make", [spheres.linear, spheres.quadratic])
def test_equal_volume_strengths(make):
    sphere = make(equal_volume_eps=5.5, radius=2, background_eps=1.7)
    assert quad(lambda r: 3 * r**2 * sphere.eps(r) / 8, 0, 2)[0] == pytest.approx(5.5)
    assert sphere.eps(2) == pytest.approx(1.7)


def test_other_ready_made_spheres():
    np.testing.assert_allclose(spheres.luneburg(radius=2).eps(2 * RADII), 2 - RADII**2)
    np.testing.assert_allclose(
        spheres.polynomial([5, 0, -2, 1j]).eps(RADII), 5 - 2 * RADII**2 + 1j * RADII**3
    )
    np.testing.assert_allclose(spheres.wide_well(smooth_edge=False).eps(RADII), 2.02 / (RADII**2 + 0.01))
    np.testing.assert_allclose(spheres.core_shell(12, 2.25, 0.6).eps([0.5, 0.7, 1.1]), [12, 2.25, 1])
