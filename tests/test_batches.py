"""Many modes and many spheres at once give what each gives alone, and what closed forms give."""

import closed_form
import mpmath as mp
import numpy as np
import pytest

import fastrse
from fastrse import Layer, Sphere, materials, resonances, resonances_between, resonances_near, spheres
from fastrse._resonances import every_l
from fastrse._resonances.labelled import labelled_modes


def family_of_spheres():
    yield from (Sphere([Layer(R, "polystyrene")], "water", unit="um") for R in (6.9, 7.5))
    yield from (Sphere([Layer(4, materials.sellmeier([B], [0.01]))], unit="um") for B in (0.9, 1.1))
    yield from (
        spheres.core_shell(core, 2.5 + 1e-6j, 3.6, radius=4, unit="um") for core in (2, "PEC", 1 + 1e6j)
    )
    yield Sphere([Layer(3, "gold"), Layer(4000e-3, "silica")], unit="um")
    yield Sphere([Layer(4000, "silica + 0.2*(r/4000)^2")], unit="nm")


def test_a_scan_of_unlike_spheres_finds_the_modes_of_each_ones_own_l():
    many = list(family_of_spheres()) * 16
    scan = fastrse.scan(lambda n: many[n], {"n": range(len(many))}, near="610nm", orders=[1, 2], cores=1)
    assert scan["complete"].all()
    for n, sphere in enumerate(many[:9]):
        for pol in ("TE", "TM"):
            point = scan.sel(n=n, pol=pol)
            for k, l, order, doubt in zip(
                *(point[name].values for name in ("k", "l", "radial_order", "material_error")), strict=True
            ):
                (alone,) = resonances(sphere, l, pol, abs(k) * 1.001, kmin=abs(k) * 0.999, qmin=5)
                assert (alone.k[0], alone.radial_order[0]) == (pytest.approx(k, rel=1e-13), order)
                assert alone.k.imag[0] == pytest.approx(k.imag, rel=1e-8, abs=0)
                assert alone.material_error[0] == pytest.approx(doubt, rel=1e-2, abs=1e-9)


def test_labelled_modes_are_exact_from_good_and_from_bad_guesses():
    many, generator = list(family_of_spheres()), np.random.default_rng(0)
    found = [resonances_near(sphere, "610nm", orders=[1, 2]) for sphere in many]
    owners = np.arange(len(many)).repeat(list(map(len, found)))
    l, pol, orders, k = (
        np.concatenate([getattr(each, name) for each in found]) for name in ("l", "pol", "radial_order", "k")
    )
    for spread in (1e-4, 0.05):
        guesses = k.real * (1 + spread * generator.uniform(-1, 1, len(k)))
        np.testing.assert_allclose(
            labelled_modes(many, owners, l, pol == "TM", orders, guesses), k, rtol=1e-13
        )
    assert np.isnan(
        labelled_modes(many, owners[:1], l[:1], np.zeros(1, bool), np.array([40]), k.real[:1])
    ).all()


@pytest.mark.parametrize("eps", ["2.085 + 0.3*(r/40)^2", "2.3 + 1e-5j - 0.2*r/40", "silica + 0.1*(r/40)^4"])
def test_a_block_of_l_in_a_graded_sphere_has_the_modes_of_each_l(eps, monkeypatch):
    sphere, alone = Sphere([Layer(40, eps)], unit="um"), []
    monkeypatch.setattr(
        every_l, "modes_around", lambda *given, real=every_l.modes_around: alone.append(1) or real(*given)
    )
    together = resonances_between(sphere, 1.54, 1.56, qmin=500)
    assert len(alone) < 5 < len(together)
    monkeypatch.setattr(every_l, "_MOST_SHARED_PIECES", 0)
    singly = resonances_between(sphere, 1.54, 1.56, qmin=500)
    assert together.complete and together.l.tolist() == singly.l.tolist()
    assert together.radial_order.tolist() == singly.radial_order.tolist()
    np.testing.assert_allclose(together.k, singly.k, rtol=1e-13)
    np.testing.assert_allclose(together.Q, singly.Q, rtol=1e-8)


@pytest.mark.parametrize("loss", [1e-14, 1e-9, 1e-5, 3e-3])
def test_lommels_integrals_give_the_losses_that_quadrature_gives(loss):
    """A grading far below rounding makes the same sphere take the other route."""
    uniform, graded = (
        Sphere([Layer(14, f"2.1 + {loss}j{extra}"), Layer(20, f"2.3 + {loss / 3}j{extra}")])
        for extra in ("", " + 1e-13*r")
    )
    first, second = (resonances_between(sphere, 1.0, 1.004, qmin=50) for sphere in (uniform, graded))
    assert len(first) == len(second) > 20
    np.testing.assert_allclose(first.Q_absorption, second.Q_absorption, rtol=1e-7)
    np.testing.assert_allclose(first.Q_radiation, second.Q_radiation, rtol=1e-7)


@pytest.fixture(scope="module")
def millimetre():
    return resonances_between(spheres.homogeneous(2.085 + 1e-9j, radius=500), 1.549, 1.551, qmin=1e8)


def test_a_millimetre_spheres_shifts_and_losses_obey_scaling(millimetre):
    modes = millimetre
    assert len(modes) > 1000
    np.testing.assert_allclose(modes.dk_dradius(), -modes.k / 500, rtol=1e-9)
    # Raising both indices by one factor is the same as raising the radius, which gives the share of the inside.
    inside = 1 + (modes.dk_dbackground() / modes.k).real
    np.testing.assert_allclose(modes.Q_absorption * inside, 2.085 / 1e-9, rtol=1e-6)


def test_a_millimetre_spheres_free_spectral_ranges_are_those_of_its_search(millimetre):
    ranges, checked = millimetre.free_spectral_range(), 0
    labels = zip(millimetre.l, millimetre.pol, millimetre.radial_order, strict=True)
    known = dict(zip(labels, millimetre.wavelength, strict=True))
    for (l, pol, order), found in zip(known, ranges, strict=True):
        if (l - 1, pol, order) in known and (l + 1, pol, order) in known:
            assert found == pytest.approx((known[l - 1, pol, order] - known[l + 1, pol, order]) / 2, rel=1e-9)
            checked += 1
    assert checked > 300 and np.isfinite(ranges).all()


def test_neighbours_are_found_where_the_field_on_every_face_is_weak():
    sphere = Sphere([Layer(2.1, 1 + 1e6j), Layer(8, 3.5 + 0.05j), Layer(10.3, 5.95 + 1e-7j)], 1.77)
    modes = resonances_between(sphere, 0.9, 0.93, orders=1, pol="TM")
    np.testing.assert_allclose(
        modes.free_spectral_range()[1:-1], (modes.wavelength[:-2] - modes.wavelength[2:]) / 2, rtol=1e-9
    )


def test_the_volume_of_a_whispering_gallery_mode_in_multiprecision():
    """Lommel's norm and the first maximum of j_l, for a TE mode that is as good as bound."""
    index, (mode,) = 1.5, resonances_near(spheres.homogeneous(2.25, radius=15), 1.0, pol="TE")
    l, k = int(mode.l[0]), mp.mpf(mode.k[0].real)

    def integral(function, z):
        value, slope = function(l, z)
        return (z * (slope**2 + (1 - l * (l + 1) / z**2) * value**2) - value * slope) / 2 / value**2

    with mp.workdps(30):
        z = mp.findroot(
            lambda z: (pair := closed_form.riccati_j(l, z))[1] * z / pair[0] - 1, l + 0.8 * l ** (1 / 3)
        )
        norm = (
            2
            * (
                index * integral(closed_form.riccati_j, index * k * 15)
                - integral(closed_form.riccati_h, k * 15)
            )
            / k
        )
        peak = (
            closed_form.riccati_j(l, z)[0] / closed_form.riccati_j(l, index * k * 15)[0] * index * k / z
        ) ** 2
        harmonic = mp.gamma(l + 1.5) / mp.gamma(l + 1) / (2 * mp.pi**1.5) * l / (l + 1)
        assert mode.mode_volume()[0] == pytest.approx(
            complex(norm / (2 * index**2 * peak * harmonic)), rel=1e-10
        )


def test_all_volumes_of_a_large_sphere_are_those_at_the_best_of_many_radii(millimetre):
    volumes, r = millimetre.mode_volume().real, np.linspace(340, 500, 16001)
    for n in range(0, len(millimetre), 170):
        sampled = np.abs(millimetre[n].mode_volume(np.outer(r, [1, 0, 0]))).min()
        assert sampled * (1 - 1e-3) < volumes[n] <= sampled * (1 + 1e-9)
