"""The modes of spheres whose permittivity depends on frequency."""

import json
import pickle

import closed_form
import mpmath as mp
import numpy as np
import pytest
from random_dispersive import KINDS, check_dispersive_sphere, check_every_l
from reference_rows import DISPERSIVE
from scipy.special import spherical_jn, spherical_yn

import fastrse
from fastrse import AccuracyWarning, Layer, Sphere, analysis, materials, resonances, resonances_between

EV = 1.2398419843320026  # µm
SILICA, WATER = materials.get("silica"), materials.sellmeier([0.75], [0.01])
DRUDE = materials.drude_lorentz(9.5, [(8.95, 0, 0.069)])
POLAR = materials.drude_lorentz(6.56, [(0.177, 0.0988, 0.00059)])
quietly = pytest.mark.filterwarnings("ignore::fastrse.AccuracyWarning")


def ball(radius, eps, background=1, unit="um"):
    return Sphere([Layer(radius, eps)], background, unit=unit)


def polar(k):
    energy = EV * k / (2 * mp.pi)
    return 6.56 + 0.177**2 / (0.0988**2 - energy**2 - 0.00059j * energy)


def test_the_polar_spheres_mode_below_its_pole():
    (row,) = (
        each for each in DISPERSIVE if (each.name, each.pol, each.window["kmin"]) == ("polar", "TM", 0.3142)
    )
    exact = closed_form.root_near([(1, polar)], 1, 1, "TM", 0.4899 - 0.0015j)
    np.testing.assert_allclose(row.k, [complex(exact)], rtol=1e-14)


def test_a_pole_is_a_gap_that_names_the_material():
    with pytest.warns(AccuracyWarning, match="Drude–Lorentz model has a pole"):
        modes = resonances(ball(1, POLAR), 1, "TM", 0.7, kmin=0.3, qmin=2)
    ends = [end for gap in modes.gaps for end in gap.re_k]
    assert min(ends) < 2 * np.pi * 0.0988 / EV < max(ends) < min(ends) + 0.01
    for row in DISPERSIVE:
        if (row.name, row.pol) == ("polar", "TM"):
            assert np.abs(modes.k - row.k).min() < 1e-12
    for k in modes.k:
        assert complex(closed_form.root_near([(1, polar)], 1, 1, "TM", k)) == pytest.approx(k, rel=1e-12)


def test_a_graded_metal_has_a_branch_cut_in_tm_alone():
    sphere = ball(0.1, materials.mixture(DRUDE, 2, "30*r^2"))
    with pytest.warns(AccuracyWarning, match="graded layer of a Drude–Lorentz model .* branch cut"):
        modes = resonances(sphere, 1, "TM", 17, kmin=7, qmin=1)
    zero = 2 * np.pi / EV * 8.95 / np.sqrt(9.5)
    assert any(gap.re_k[0] < 0.99 * zero < gap.re_k[1] for gap in modes.gaps)
    assert resonances(sphere, 1, "TE", 17, kmin=7, qmin=1).complete


def test_a_plasmon_has_its_own_family_and_a_constant_metal_warns():
    sphere = ball(0.02, DRUDE, WATER)
    (mode,) = resonances(sphere, 1, "TM", 17, kmin=7, qmin=1)
    assert (mode.family[0], mode.radial_order[0], mode.material_error[0]) == ("plasmon", 0, 0)
    with pytest.warns(AccuracyWarning, match="real metal needs dispersion"):
        resonances(sphere.at(mode.wavelength[0]), 1, "TM", 17, kmin=7, qmin=0.5)


@pytest.mark.parametrize("width", [1e-5, 0.1])
def test_plasmons_without_end_are_warned_of(width):
    energy = np.sqrt(8.95**2 / (9.5 + 2) - 0.069**2 / 4)  # where ε = −2
    with pytest.warns(AccuracyWarning, match=f"crowd together near the wavelength {EV / energy:.6g}"):
        resonances_between(ball(0.02, DRUDE, 2), EV / energy - width, EV / energy + width, qmin=3)
    assert resonances_between(ball(0.02, DRUDE, 2), 0.5, 0.7, qmin=3).l.tolist() == [1]


def test_the_length_unit_changes_nothing():
    in_micrometres = resonances(ball(5, "silica + 1e-9j", "air"), 30, "TM", 8, kmin=4, qmin=10)
    in_nanometres = resonances(ball(5000, "silica + 1e-9j", "air", "nm"), 30, "TM", 8e-3, kmin=4e-3, qmin=10)
    assert len(in_micrometres) > 3
    np.testing.assert_allclose(in_nanometres.k * 1000, in_micrometres.k, rtol=1e-13)
    np.testing.assert_allclose(in_nanometres.Q, in_micrometres.Q, rtol=1e-9)


@pytest.mark.parametrize("spaced", [np.linspace, np.geomspace])
def test_a_rounded_table_gives_the_plasmon_of_its_model(spaced, tmp_path):
    (row,) = (each for each in DISPERSIVE if each.name == "interband")
    energy = spaced(0.64, 6.6, 49)
    index = materials.drude_lorentz(**row.data["materials"]["interband"]).n(energy, "eV")
    (path := tmp_path / "metal.csv").write_text(
        "energy (eV),n,k\n"
        + "".join(f"{e},{n.real:.2f},{n.imag:.3f}\n" for e, n in zip(energy, index, strict=True))
    )
    (mode,) = resonances(ball(0.04, materials.read(path), 1.7689), 1, "TM", **row.window)
    (exact,) = row.k
    assert mode.k.real == pytest.approx(exact.real, rel=0.003)
    assert pytest.approx(exact.real / (-2 * exact.imag), rel=0.05) == mode.Q
    assert mode.error < 1e-12 < abs(mode.k - exact) < mode.material_error < 0.01 * abs(exact)


def dipole_extinction(index, x):
    def riccati(z, outgoing=0):
        value, slope = (
            spherical_jn(1, z, each) + outgoing * 1j * spherical_yn(1, z, each) for each in (False, True)
        )
        return z * value, value + z * slope

    (inner, inner_slope), *outer = riccati(index * x), riccati(x), riccati(x, 1)
    regular, outgoing = (index * inner * slope - value * inner_slope for value, slope in outer)
    return 6 / x**2 * (regular / outgoing).real


@quietly
@pytest.mark.parametrize(
    ("name", "radius"), [("gold", 0.02), ("gold", 0.04), ("silver", 0.02), ("silver", 0.03)]
)
def test_a_measured_metals_plasmon_is_the_line_of_its_extinction(name, radius):
    metal, k = materials.get(name), np.linspace(9, 17.5, 4000)
    modes = resonances(ball(radius, metal, 1.33**2), 1, "TM", 17.5, kmin=9, qmin=2)
    (mode,) = modes[modes.trusted]
    extinction = dipole_extinction(metal.n(2 * np.pi / k) / 1.33, 1.33 * k * radius)
    peak, half_width = extinction.argmax(), -mode.k.imag[0]
    # The red side alone, since gold's interband absorption lifts the blue one.
    red_half_width = k[peak] - np.interp(extinction[peak] / 2, extinction[:peak], k[:peak])
    assert mode.family == "plasmon"
    assert abs(mode.k.real - k[peak]) < 0.35 * half_width
    assert half_width == pytest.approx(red_half_width, rel=0.25)


@pytest.mark.parametrize(("wavelength", "kappa"), [(0.5, 1.00e-9), (1.2, 9.89e-6)])
def test_a_droplet_has_the_absorption_q_of_the_table(wavelength, kappa):
    water = materials.get("H2O/Hale")
    modes = resonances_between(
        ball(200 * wavelength, water), wavelength / 1.0007, wavelength, orders=1, pol="TE"
    )
    assert len(modes)
    index, shorter = water.n(modes.wavelength), water.n(modes.wavelength * (1 - 1e-6))
    group_index = index.real + (shorter - index).real / 1e-6
    np.testing.assert_allclose(modes.Q, group_index / (2 * index.imag), rtol=0.003)
    np.testing.assert_allclose(modes.Q, 1.335 / (2 * kappa), rtol=0.03)


SENSITIVE = {
    "glass": (3, SILICA, materials.get("germania"), 20, 5, 6.5),
    "graded": (3, materials.mixture(SILICA, materials.get("germania"), "(r/4)^2"), 2.5, 20, 5, 6.5),
    "metal": (0.04, DRUDE, SILICA, 1, 7, 13),
    "shell": (0.05, SILICA, DRUDE, 2, 5, 12),
}


@pytest.mark.parametrize("name", SENSITIVE)
def test_sensitivities_against_finite_differences(name):
    radius, core, shell, l, kmin, kmax = SENSITIVE[name]

    def modes(inner=0, outer=0, eps=0, background=0, film=0):
        layers = [Layer(radius * (0.8 + inner), core + eps), Layer(radius * (1 + outer), shell)]
        layers += [Layer(radius * (1 + film), DRUDE)] if film else []
        return resonances(Sphere(layers, WATER + background, unit="um"), l, "TM", kmax, kmin=kmin, qmin=3)

    def slope(argument):
        return (modes(**{argument: 1e-6}).k - modes(**{argument: -1e-6}).k) / 2e-6

    found = modes()
    assert len(found)
    np.testing.assert_allclose(found.dk_dradius(0) * radius, slope("inner"), rtol=1e-6)
    np.testing.assert_allclose(found.dk_dradius(1) * radius, slope("outer"), rtol=1e-6)
    np.testing.assert_allclose(found.dk_eps(1, (0, 0.8 * radius)), slope("eps"), rtol=1e-6)
    index = WATER.n(2 * np.pi / found.k)
    np.testing.assert_allclose(found.dk_dbackground(), 2 * index * slope("background"), rtol=1e-6)
    if name == "metal":
        np.testing.assert_allclose(
            found.dk_film(DRUDE, 1e-3 * radius), modes(film=1e-3).k - found.k, rtol=1e-8
        )


@quietly
@pytest.mark.parametrize("seed", range(4 * len(KINDS)))
def test_random_spheres(seed):
    check_dispersive_sphere(seed)


@quietly
@pytest.mark.parametrize("seed", range(len(KINDS) - 1))
def test_every_l_of_random_spheres(seed):
    check_every_l(seed)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sphere: fastrse.solve(sphere, 5, "TE", 50), r"sphere\.at\("),
        (lambda sphere: fastrse.convergence(sphere, 5, "TE", [20, 40], kmax=5), r"sphere\.at\("),
        (lambda sphere: analysis.effective_potential(sphere, 5, "TE", 5, [1]), r"sphere\.at\("),
        (lambda sphere: sphere.eps(1), r"at\("),
        (lambda sphere: resonances(sphere, 5, "TE", 5), r"0\.21 to 6\.7 µm.* kmin of 0\.93"),
        (lambda sphere: resonances_between(sphere, 0.1, 0.3, qmin=10), r"0\.21 to 6\.7 µm"),
        (lambda sphere: sphere.at(1550), r"0\.21 to 6\.7 µm"),
        (lambda _: Sphere([Layer(1, "silica")]), "unit"),
        (lambda _: Layer(1, 2, mu="silica"), "only a permittivity"),
        (lambda _: Layer(1, "silica * gold"), "material"),
        (lambda _: ball(1, 4, SILICA + "r"), "cannot depend on r"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call(ball(2, "silica"))


@pytest.mark.parametrize("suffix", ["json", "pickle"])
def test_a_saved_result_needs_no_database(suffix, tmp_path, run_python):
    doped = materials.mixture(SILICA, materials.get("BK7"), lambda r: 0.1 * r)
    modes = resonances(
        Sphere([Layer(0.2, "gold"), Layer(3, doped)], "water", unit="um"), 20, "TM", 6, kmin=5, qmin=3
    )
    path = tmp_path / f"modes.{suffix}"
    modes.save(path) if suffix == "json" else path.write_bytes(pickle.dumps(modes))
    done = run_python(f"""
import json, pickle, sys
sys.modules["refractiveindex"] = sys.modules["yaml"] = None
import fastrse
modes = {"fastrse.load('modes.json')" if suffix == "json" else "pickle.load(open('modes.pickle', 'rb'))"}
again = fastrse.resonances(modes.sphere, 20, "TM", 6, kmin=5, qmin=3)
print(json.dumps([modes.sources, abs(again.k).tolist(), abs(modes.dk_dradius()).tolist()]))
""")
    sources, k, slopes = json.loads(done.stdout)
    assert sources == modes.sources
    assert any("Johnson" in source for source in sources)
    np.testing.assert_allclose([k, slopes], np.abs([modes.k, modes.dk_dradius()]), rtol=1e-12)


BEAD = next(each for each in DISPERSIVE if each.name == "silica-bead")


def test_a_scan(tmp_path):
    def bead(loss):
        return ball(25, SILICA + 1j * loss)

    scan = fastrse.scan(bead, {"loss": [0, 1e-7]}, l=BEAD.l, pol=BEAD.pol, cores=1, **BEAD.window)
    assert scan["complete"].all()
    np.testing.assert_allclose(scan["k"].sel(loss=0).squeeze(), BEAD.k, rtol=1e-12)
    assert (scan["k"].imag.diff("loss") < 0).all()
    assert "Malitson" in str(scan.attrs)


def test_a_scan_keeps_the_doubt_of_a_table_and_resumes(tmp_path):
    window = {"l": 1, "pol": "TM", "kmin": 9, "kmax": 17, "qmin": 2}
    expected = resonances(ball(0.03, "silver", 1.77), **window).material_error
    assert expected > 0.01
    for _ in range(2):
        scan = fastrse.scan(
            lambda radius: ball(radius, "silver", 1.77),
            {"radius": [0.02, 0.03]},
            out=tmp_path / "s.nc",
            **window,
        )
        np.testing.assert_allclose(scan["material_error"].sel(radius=0.03).squeeze(), expected, rtol=1e-5)


def test_the_command_line_takes_materials(cli, tmp_path):
    window = " ".join(f"--{key} {value}" for key, value in BEAD.window.items())
    search = f"resonances -l {BEAD.l} --pol {BEAD.pol} {window} --unit um"
    (tmp_path / "glass.yml").write_text(
        "DATA:\n  - type: formula 1\n    range: 0.3 3\n"
        "    coefficients: 0 0.6961663 0.0684043 0.4079426 0.1162414 0.8974794 9.896161\n"
    )
    for sphere in (
        "--eps silica --radius 25",
        "--layer 25 SiO2/Malitson",
        "--layer 25 own --material own=glass.yml",
    ):
        code, output, _ = cli(f"{search} {sphere} --format json")
        assert code == 0
        np.testing.assert_allclose(
            [mode["k_re"] for mode in json.loads(output)["modes"]], BEAD.k.real, rtol=1e-12
        )
    assert "Malitson" in cli(f"{search} --layer 25 silica")[1]
    code, _, message = cli("solve --layer 2 silica --unit um -l 5 --pol TE -N 40")
    assert (code, "--at" in message) == (2, True)
    assert cli("solve --layer 2 silica --unit um -l 5 --pol TE -N 40 --at 1.55")[0] == 0


def test_a_study_file_takes_materials_and_its_parameters_win(cli, tmp_path):
    window = "".join(f"{key} = {value}\n" for key, value in BEAD.window.items())
    (tmp_path / "study.toml").write_text(
        f'l = {BEAD.l}\npol = "{BEAD.pol}"\n{window}[ranges]\ngold = [0]\n'
        '[sphere]\nunit = "um"\nlayers = [{ radius = 25, eps = "silica + gold" }]\n'
    )
    code, output, _ = cli("scan study.toml --format json")
    assert code == 0
    np.testing.assert_allclose([row["k_re"] for row in json.loads(output)["rows"]], BEAD.k.real, rtol=1e-12)


def test_the_materials_command(cli):
    code, output, _ = cli("materials silica --at 1.55")
    assert code == 0
    assert all(
        fact in output for fact in ("0.21 to 6.7 µm", "n = 1.44402 at 1.55", "Malitson", "relative to air")
    )
    code, _, message = cli("materials germanya")
    assert (code, "germania" in message) == (2, True)
