import closed_form
import mpmath as mp
import numpy as np
import pytest
from reference_rows import CONDUCTORS, DISPERSIVE, SPECTRA, WINDOWS, nearest, row

from fastrse import AccuracyWarning, Layer, Sphere, resonances, resonances_between, spheres
from fastrse._resonances import search as searching
from fastrse._roots import search
from fastrse._roots.cell import Cell


def layered(layers, background=1, **options):
    return Sphere([Layer(*layer) for layer in layers], background, **options)


def assert_exact(spectrum, layers, background=1, digits=50):
    assert spectrum.complete
    assert len(spectrum)
    for k, error, l, pol, log10_Q in zip(
        spectrum.k, spectrum.error, spectrum.l, spectrum.pol, spectrum.log10_Q, strict=True
    ):
        exact = closed_form.root_near(layers, background, int(l), pol, k, digits)
        assert abs(exact - k) < min(1e-12 * abs(k), 10 * error)
        if k.real:
            assert abs(mp.log10(abs(exact.real / exact.imag / 2)) - log10_Q) < 4e-9


@pytest.mark.parametrize("reference", SPECTRA + WINDOWS + CONDUCTORS + DISPERSIVE, ids=str)
def test_reference_rows(reference):
    spectrum = resonances(reference.sphere, reference.l, reference.pol, **reference.window)
    assert spectrum.complete
    off_axis, exact = spectrum[spectrum.k.real > 1e-6], reference.k
    np.testing.assert_allclose(off_axis.k, exact, rtol=1e-12)
    np.testing.assert_allclose(off_axis.k.imag, exact.imag, rtol=1e-8)
    np.testing.assert_allclose(off_axis.Q, -exact.real / exact.imag / 2, rtol=1e-8)
    np.testing.assert_allclose(off_axis.log10_Q, np.log10(-exact.real / exact.imag / 2), atol=1e-8)
    assert (np.abs(off_axis.k - exact) <= 10 * off_axis.error).all()
    assert (off_axis.error < 1e-12 * np.abs(exact)).all()
    if "count_in_disc" in reference.data and reference.name != "absorbing":
        assert len(spectrum) + len(off_axis) == reference.data["count_in_disc"]


@pytest.mark.parametrize("reference", [each for each in SPECTRA if each.name != "absorbing"], ids=str)
def test_families_and_radial_orders(reference):
    spectrum = resonances(reference.sphere, reference.l, reference.pol, **reference.window)
    leaky, trapped = spectrum[spectrum.family == "leaky"], spectrum[spectrum.family == "WG"]
    assert (1 + (leaky.k.real > 0)).sum() == reference.l - (reference.pol == "TM")
    assert trapped.radial_order.tolist() == list(range(1, len(trapped) + 1))
    assert not spectrum[spectrum.family != "WG"].radial_order.any()


@pytest.mark.parametrize("pol", ["TE", "TM"])
@pytest.mark.parametrize("core", [(1.95 + 0.79j) ** 2, 1, -20 + 1j, -2.3, 12, 12 + 0.01j, 30 + 3j])
def test_a_buried_core_leaves_the_orders_of_the_surface_modes_alone(core, pol):
    window = {"kmin": 40, "kmax": 60, "qmin": 30}
    plain = resonances(spheres.homogeneous(2.25), 60, pol, **window)
    cored = resonances(spheres.core_shell(core, 2.25, 0.5), 60, pol, **window)
    assert cored.radial_order[nearest(cored.k, plain.k)].tolist() == [1, 2, 3, 4, 5]


def test_each_well_counts_its_own_orders():
    both = resonances(spheres.core_shell(12, 2.25, 0.5), 60, "TE", 50, qmin=30)
    core = resonances(spheres.homogeneous(12, radius=0.5, background_eps=2.25), 60, "TE", 50, qmin=30)
    assert both.radial_order[nearest(both.k, core.k)].tolist() == [1, 2, 3, 4]
    assert sorted(both.radial_order) == [1, 1, 2, 2, 3, 4]


def test_a_plasmon_has_no_radial_order():
    plasmon = resonances(spheres.homogeneous(-3 + 0.01j), 30, "TM", 30, qmin=10)
    assert plasmon.radial_order.tolist() == [0]


def test_derived_quantities():
    spectrum, exact = resonances(spheres.homogeneous(), 1, "TM", 20), row("constant", 1, "TM").k
    np.testing.assert_allclose(spectrum.wavelength, 2 * np.pi / exact.real)
    np.testing.assert_allclose(spectrum.linewidth, -2 * exact.imag)


@pytest.mark.parametrize("pol", ["TE", "TM"])
def test_Q_past_the_range_of_a_double(pol):
    spectrum = resonances(spheres.homogeneous(9), 600, pol, 209, kmin=200, qmin=1e3)
    assert (spectrum.log10_Q > 400).all()
    assert np.isposinf(spectrum.Q).all()
    assert f"e+{int(spectrum.log10_Q[0])}" in repr(spectrum)
    assert_exact(spectrum[0], [(1, 9)], digits=900)


def test_l_of_ten_thousand():
    spectrum = resonances(spheres.homogeneous(2.1), 10_000, "TE", 6970, kmin=6900, qmin=100)
    # Lam, Leung and Young's expansion in nu^(-1/3), whose next term is below 1e-3 here.
    nu, n = 10_000.5, np.sqrt(2.1)
    airy = -np.array([float(mp.airyaizero(order)) for order in (1, 2, 3)])
    size = nu + airy * (nu / 2) ** (1 / 3) - n / np.sqrt(1.1) + 0.15 * airy**2 * (nu / 2) ** (-1 / 3)
    size -= n**3 / 6 / 1.1**1.5 * airy * (nu / 2) ** (-2 / 3)
    assert spectrum.complete
    np.testing.assert_allclose(n * spectrum.k.real, size, atol=3e-3)
    assert spectrum.radial_order.tolist() == [1, 2, 3]
    # The decay is tunnelling through the outer barrier: Im k = -1/((eps - 1) |H|^2) in TE.
    with mp.workdps(30):
        hankel = abs(closed_form.riccati_h(10_000, mp.mpf(spectrum.k[0].real))[0])
        assert spectrum.log10_Q[0] == pytest.approx(
            float(mp.log10(spectrum.k[0].real * 1.1 * hankel**2 / 2)), abs=1e-8
        )


@pytest.mark.parametrize("pol", ["TE", "TM"])
@pytest.mark.parametrize(
    ("layers", "background", "l", "bounds", "digits"),
    [
        pytest.param([(1, 4 + 1e-22j)], 1, 80, (40, 50, 1e3), 80, id="loss far below rounding"),
        pytest.param([(1, 4)], 1 + 1e-18j, 80, (40, 50, 1e3), 80, id="weakly absorbing background"),
        pytest.param(
            [(0.55, 4 + 0.1j), (1, 4)], 1, 100, (50, 58, 1e3), 120, id="lossy core deep in the barrier"
        ),
        pytest.param([(0.4, 9 + 1j), (1, 9)], 1, 450, (150, 156.5, 1e3), 900, id="lossy core past underflow"),
        pytest.param(
            [(0.3, 16), (1, 1.5)], 1, 40, (36, 50, 1e3), 100, id="trapped in the core, open outside"
        ),
    ],
)
def test_true_Q(layers, background, l, bounds, digits, pol):
    kmin, kmax, qmin = bounds
    spectrum = resonances(layered(layers, background), l, pol, kmax, kmin=kmin, qmin=qmin)
    assert_exact(spectrum[:2], layers, background, digits)


@pytest.mark.parametrize("pol", ["TE", "TM"])
@pytest.mark.parametrize(
    ("layers", "l", "kmax"),
    [
        pytest.param([(1e-6, 100), (1, 2)], 1, 10, id="tiny core in a huge shell"),
        pytest.param([(1e-3, 1e6), (1, 2)], 1, 6, id="tiny resonant core"),
        pytest.param([(0.3, 2 + 500j), (1, 2)], 3, 5, id="strongly absorbing core"),
        pytest.param([(0.05, 4), (1, 1)], 5, 150, id="empty outer shell"),
        pytest.param([(1 - 1e-4, 2), (1, 200)], 2, 8, id="thin coating"),
        pytest.param([(0.7, 2), (1, -20 + 1j)], 2, 6, id="metal shell"),
        pytest.param([(1, 3, 3)], 4, 5, id="matched impedance"),
        pytest.param([(1, 0.4)], 6, 15, id="bubble"),
        pytest.param([(1, 1.001)], 3, 12, id="faint"),
    ],
)
def test_hard_spheres(layers, l, kmax, pol):
    assert_exact(resonances(layered(layers), l, pol, kmax), layers, digits=200 if kmax > 100 else 120)


@pytest.mark.parametrize("l", [300, 5000, 15_000])
def test_a_well_barely_reached_by_the_window(l):
    """The linear profile's fundamental lies at r = 0.72, in a well that is 1/sqrt(l) wide."""
    alpha = np.sqrt(l * (l + 1))
    morse = alpha * 12 / (2 * 13**1.5) * (3 + np.sqrt(3) / alpha - 4 / (3 * alpha) ** 2) ** 1.5
    spectrum = resonances(spheres.linear(), l, "TE", morse + 0.01, kmin=morse - 0.01, qmin=10)
    np.testing.assert_allclose(spectrum.k.real, [morse], rtol=0.4 / l**2)
    between = resonances_between(
        spheres.linear(),
        2 * np.pi / (morse + 0.01),
        2 * np.pi / (morse - 0.01),
        qmin=1e6,
        pol="TE",
        l=None if l == 300 else l,
    )
    assert between.l.max() == l


def test_a_shallow_dip_below_zero_is_not_taken_for_a_dielectric():
    sphere = Sphere([Layer(1, "40*(r - 0.43)^2 - 0.02")])
    growing = resonances(sphere, 1, "TE", 700).k
    # A harmonic well in -eps binds k = i (2n + 1) sqrt(40) / 0.02, were it not for the centrifugal term.
    np.testing.assert_allclose(growing[growing.imag > 0], [1j * np.sqrt(40) / 0.02], rtol=0.01)


@pytest.mark.parametrize(
    ("layers", "background", "l", "pol"),
    [
        ([(1, -2)], 1, 1, "TM"),
        ([(7, -31 / 30 * 1.77)], 1.77, 30, "TM"),
        ([(1, 2, -1.5)], 1, 2, "TE"),
        ([(1e-7, -4), (1, 2)], 2, 1, "TM"),
        # A shell's polarisability diverges where (e + 2)(1 + 2e) = 2 (e - 1)^2 (r/R)^3.
        ([(0.5, 1), (1, (-11 - 6 * 2**0.5) / 7)], 1, 1, "TM"),
    ],
)
def test_a_static_root_is_no_mode(layers, background, l, pol):
    spectrum = resonances(layered(layers, background), l, pol, 0.01 / layers[-1][0])
    assert (len(spectrum), spectrum.complete) == (0, True)


@pytest.mark.parametrize("l", [1, 5, 30])
def test_a_mode_close_to_a_static_root_keeps_its_Q(l):
    layers = [(1, -(l + 1) / l - 1e-9)]
    with pytest.warns(AccuracyWarning, match="ill-conditioned"):
        mode = resonances(layered(layers), l, "TM", 0.1)
    exact = closed_form.root_near(layers, 1, l, "TM", mode.k.item(), 500)
    assert abs(exact - mode.k.item()) < 10 * mode.error.item()
    assert mode.k.imag.item() == pytest.approx(float(exact.imag), rel=1e-3, abs=0)


def test_a_plasmon_deep_in_the_barrier():
    layers = [(0.02, -2 * 11 / 10 - 2e-4), (1, 2)]
    spectrum = resonances(layered(layers), 10, "TM", 6, qmin=1e3)
    assert len(spectrum) == 1
    exact = closed_form.root_near(layers, 1, 10, "TM", spectrum.k[0], 120)
    assert abs(exact - spectrum.k[0]) < 10 * spectrum.error[0] < 1e-9
    assert spectrum.k[0].imag == pytest.approx(float(exact.imag), rel=1e-8)


@pytest.mark.parametrize("pol", ["TE", "TM"])
def test_interfaces_at_multiples_of_pi(pol):
    """For l = 1, and with the window's edge, the contour and the interfaces all on multiples of pi."""
    layers = [(0.5, 16), (1, 4)]
    assert_exact(resonances(layered(layers), 1, pol, 4 * np.pi, kmin=np.pi), layers)
    k = resonances(layered(layers), 1, pol, 8, qmin=3).k[0]
    tuned = [(np.pi / k.real / 4, 16), (2 * np.pi / k.real, 4)]
    assert_exact(resonances(layered(tuned), 1, pol, 8), tuned)


def test_a_root_on_the_edge_of_the_window():
    sphere = spheres.linear()
    everything = resonances(sphere, 20, "TE", 30)
    for edge in np.abs(everything.k[[3, 10, 15]]):
        for split in (edge * (1 - 1e-13), edge * (1 + 1e-13)):
            parts = resonances(sphere, 20, "TE", split), resonances(sphere, 20, "TE", 30, kmin=split)
            np.testing.assert_allclose(
                np.sort(np.concatenate([part.k for part in parts])), everything.k, rtol=1e-14
            )


@pytest.mark.parametrize(
    "sphere", [spheres.homogeneous(1.96), spheres.linear(radius=0.7)], ids=["uniform", "graded"]
)
def test_windows_tile_wherever_they_are_split(sphere):
    everything = resonances(sphere, 7, "TM", 30)
    for edge in np.abs(everything.k):
        for split in edge + np.spacing(edge) * np.array([-3, -1, 0, 1, 2]):
            low, high = resonances(sphere, 7, "TM", split), resonances(sphere, 7, "TM", 30, kmin=split)
            assert len(low) + len(high) == len(everything)
            assert np.abs(low.k).max(initial=0) < split <= np.abs(high.k).min(initial=np.inf)


def test_bands_of_wavelength_tile():
    sphere = spheres.homogeneous(1.96, radius=3.3)
    everything = resonances_between(sphere, 1.3, 1.6, qmin=30)
    assert len(everything) > 5
    for split in everything.wavelength:
        parts = (resonances_between(sphere, *band, qmin=30) for band in ((split, 1.6), (1.3, split)))
        assert np.concatenate([part.l for part in parts]).tolist() == everything.l.tolist()


def test_a_root_on_the_contour(monkeypatch):
    sphere, exact = spheres.homogeneous(), row("constant", 20, "TE").k
    first = Cell.around_window(0, 30, 0, 0.75, False)
    on_contour = np.abs(exact - first.apex)[-10]
    traced = []
    monkeypatch.setattr(
        search, "trace", lambda *given, trace=search.trace: traced.append(trace(*given)) or traced[-1]
    )
    kmax = 30 + on_contour - first.outer
    spectrum = resonances(sphere, 20, "TE", kmax)
    assert traced[0] is None, "the first contour passes through a root"
    np.testing.assert_allclose(spectrum.k, exact[np.abs(exact) < kmax], rtol=1e-13)


def double_well(l):
    """Two wells behind a thick barrier, the inner one tuned to the outer one's mode."""
    shell = [(0.8, 1.2), (1, 4)]
    target = resonances(layered([(0.1, 1.2), *shell]), l, "TE", l, qmin=10).k[0].real
    eps = 16 * 1.2 / 0.3**2 / 4
    for _ in range(8):
        core = resonances(layered([(0.3, eps)], 1.2), l, "TE", 2 * l, qmin=100)[0]
        eps += (target - core.k[0].real) / core.dk_eps(1)[0].real
    return [(0.3, eps), *shell], {"kmin": target - 0.01, "kmax": target + 0.01, "qmin": 1e3}


@pytest.mark.parametrize(("l", "closer_than"), [(25, 1e-8), (32, 1e-10), (38, 1e-13)])
def test_two_close_roots_are_both_found(l, closer_than):
    layers, bounds = double_well(l)
    pair = resonances(layered(layers), l, "TE", **bounds)
    assert (len(pair), pair.complete) == (2, True)
    exact = np.array([complex(closed_form.root_near(layers, 1, l, "TE", k, 80)) for k in pair.k])
    assert 1e-14 < abs(exact[0] - exact[1]) / abs(exact[0]) < closer_than
    assert (np.abs(exact - pair.k) < 10 * pair.error).all()
    np.testing.assert_allclose(pair.k.imag, exact.imag, rtol=1e-8 if l < 38 else 1e-4)


@pytest.mark.parametrize("l", [45, 60])
def test_roots_that_coincide_within_rounding_are_both_listed_and_flagged(l):
    layers, bounds = double_well(l)
    with pytest.warns(AccuracyWarning, match="2 modes near .* coincide"):
        pair = resonances(layered(layers), l, "TE", **bounds)
    assert (len(pair), pair.complete) == (2, True)
    assert np.isnan(pair.Q).all()
    assert (
        np.abs(complex(closed_form.root_near(layers, 1, l, "TE", pair.k[0], 80)) - pair.k) < 10 * pair.error
    ).all()


def test_loss_with_the_other_sign_is_not_silently_gain():
    with pytest.warns(AccuracyWarning, match="gain"):
        Sphere([Layer(1, 4 - 0.1j)])
    layers = [(1, 4 - 0.1j)]
    spectrum = resonances(layered(layers, gain=True), 10, "TE", 12)
    assert (spectrum.k.imag > 0).any()
    assert (spectrum.Q[spectrum.k.imag > 0] < 0).all()
    assert_exact(spectrum, layers)


def test_any_kind_of_number_is_taken():
    sphere = Sphere((Layer(np.float32(1), lambda r: np.full(len(r), 4)),), np.int64(1))
    spectrum = resonances(sphere, np.int8(20), "te", np.float32(49), kmin=0, qmin=np.array(0))
    np.testing.assert_allclose(spectrum.k, row("constant", 20, "TE").k, rtol=1e-13)
    expected = spectrum.fields(np.array([0.5, 1.0])).scalar
    for radii in ([0.5, 1], np.float32([0.5, 1]), np.array([0.5, 7, 1])[::2]):
        assert (spectrum.fields(radii).scalar == expected).all()


@pytest.mark.parametrize("lost", ["ray seeds", "all seeds", "all seeds and Newton's reach"])
def test_lost_seeds_are_made_up_for(lost, monkeypatch):
    monkeypatch.setattr(searching, "ray_seeds", lambda contour, *_: np.full(contour.zeros, 15 - 1j))
    if lost != "ray seeds":
        monkeypatch.setattr(searching, "_expansion_seeds", lambda *_: np.empty(0, complex))
    if lost.endswith("reach"):
        monkeypatch.setattr(search, "_NEWTON_STEPS", 0)
    reference = row("linear", 20, "TE")
    spectrum = resonances(reference.sphere, 20, "TE", 40)
    assert spectrum.complete
    np.testing.assert_allclose(spectrum.k, reference.k, rtol=1e-13)


def test_roots_that_are_not_found_are_reported(monkeypatch):
    missed = row("linear", 20, "TE").k[20]
    monkeypatch.setattr(search, "_MOST_CUTS", 8)
    monkeypatch.setattr(
        search,
        "_distinct",
        lambda *given, distinct=search._distinct: (z := distinct(*given)).select(np.abs(z.k - missed) > 1e-6),
    )
    with pytest.warns(AccuracyWarning, match="missed 1 mode in"):
        spectrum = resonances(spheres.linear(), 20, "TE", 40)
    (gap,) = spectrum.gaps
    assert (spectrum.complete, len(spectrum)) == (False, 31)
    assert gap.re_k[0] < missed.real < gap.re_k[1] < gap.re_k[0] + 8
    assert gap.im_k[0] < missed.imag < gap.im_k[1]


def test_a_sphere_that_fades_below_rounding_is_not_called_complete():
    sphere = Sphere([Layer(1, "1 + 30*exp(-r^2/0.02)")])
    with pytest.warns(AccuracyWarning) as caught:
        spectrum = resonances(sphere, 12, "TE", 60)
    assert "could not be counted" in str(caught[0].message)
    assert not spectrum.complete
    assert "NOT COMPLETE" in repr(spectrum)
    sharp = resonances(sphere, 12, "TE", 60, qmin=100)
    assert len(sharp) > 1
    np.testing.assert_allclose(sharp.k, spectrum[spectrum.Q >= 100].k, rtol=1e-12)


def test_windows_with_nothing_in_them():
    for spectrum in (
        resonances(spheres.homogeneous(1), 3, "TE", 20),
        resonances(spheres.linear(), 20, "TM", 1e-9),
    ):
        assert (len(spectrum), spectrum.complete) == (0, True)
        assert spectrum.fields([0.5]).scalar.shape == (0, 1)
        assert "0 modes" in repr(spectrum)


@pytest.mark.parametrize(("layers", "qmin"), [([(3, 2.1)], 0.2), ([(1.5, 12), (3, 1.6)], 30)])
def test_every_l_between_two_wavelengths(layers, qmin):
    sphere = layered(layers, 1.2)
    spectrum = resonances_between(sphere, 1.3, 1.6, qmin=qmin)
    expected = []
    for l in range(1, 80):
        for pol in ("TE", "TM"):
            whole = resonances(sphere, l, pol, 15)
            expected += [
                (k.real, l, pol)
                for k in whole[(whole.wavelength >= 1.3) & (whole.wavelength <= 1.6) & (qmin <= whole.Q)].k
            ]
    k, l, pol = zip(*sorted(expected), strict=True)
    assert (spectrum.l.tolist(), spectrum.pol.tolist()) == (list(l), list(pol))
    np.testing.assert_allclose(spectrum.k.real, k, rtol=1e-13)
    assert_exact(spectrum[::9], layers, 1.2)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda s: resonances(s, 0, "TE", 10), ValueError, "l must be at least 1"),
        (lambda s: resonances(s, True, "TE", 10), TypeError, "l must be"),
        (lambda s: resonances(s, 1, "TE", np.nan), ValueError, "kmax must be finite"),
        (lambda s: resonances(s, 1, "TE", 5, kmin=6), ValueError, "below kmax"),
        (lambda s: resonances(s, 1, "TE", 5, qmin=-1), ValueError, "qmin"),
        (lambda s: resonances("13 - 12*r", 1, "TE", 5), TypeError, "must be a Sphere"),
        (lambda s: resonances_between(s, 2, 1, qmin=1), ValueError, "below longest"),
        (lambda s: resonances_between(s, 1, 2, qmin=0), ValueError, "qmin must be above 0"),
        (lambda s: resonances_between(s, 1, 2), TypeError, "give qmin.* or orders"),
        (lambda s: resonances_between(s, 1, 2, orders=[1, 0]), ValueError, "orders must be at least 1"),
    ],
)
def test_bad_input_is_refused(call, error, cause):
    with pytest.raises(error, match=cause):
        call(spheres.linear())
