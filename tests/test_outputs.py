import csv
import json
import os
import pickle
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from reference_rows import row
from scipy.special import spherical_jn

import fastrse
from fastrse import AccuracyWarning, Layer, Spectrum, Sphere, resonances, resonances_between, solve, spheres
from fastrse._output import formats

COLUMNS = ("k", "error", "Q", "log10_Q", "l", "pol", "family", "radial_order", "trusted", "linewidth")
GRADED = Sphere(
    [Layer(0.6, lambda r: 6 + np.cos(5 * r) + 0.01j), Layer(2, "3 - r/2", mu=1.2)], 1.1, unit="µm"
)


def incomplete():
    with pytest.warns(AccuracyWarning):
        return resonances(Sphere([Layer(1, "1 + 30*exp(-r^2/0.02)")]), 12, "TE", 60)


SPECTRA = {
    "exact": lambda: resonances(GRADED, 3, "TM", 5),
    "axis root": lambda: resonances(spheres.linear(), 1, "TE", 5),
    "huge Q": lambda: resonances(spheres.homogeneous(9), 600, "TE", 209, kmin=200, qmin=1e3),
    "empty": lambda: resonances(GRADED, 30, "TM", 1),
    "incomplete": incomplete,
    "selection": lambda: resonances(GRADED, 3, "TM", 5)[1:3],
    "every l": lambda: resonances_between(GRADED, 1.5, 1.7, qmin=5),
    "expansion": lambda: solve(GRADED, 3, "TM", 40, method="ML3", static="VSC", coefficients=True),
    "no static pole": lambda: solve(spheres.linear(), 3, "TE", 40, coefficients=True),
}


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.mark.parametrize("route", ["json", "pickle"])
@pytest.mark.parametrize("name", SPECTRA)
def test_a_spectrum_comes_back_whole(name, route, tmp_path):
    spectrum = SPECTRA[name]()
    if route == "json":
        spectrum.save(tmp_path / "saved.json")
        assert strict_json((tmp_path / "saved.json").read_text())["version"] == 1
        again = Spectrum.load(tmp_path / "saved.json")
    else:
        again = pickle.loads(pickle.dumps(spectrum))
    for column in COLUMNS:
        np.testing.assert_array_equal(getattr(again, column), getattr(spectrum, column), strict=True)
    assert (again.complete, again.gaps, again.settings, repr(again)) == (
        spectrum.complete,
        spectrum.gaps,
        spectrum.settings,
        repr(spectrum),
    )
    np.testing.assert_array_equal(again[:3].fields([0.3, 0.99]), spectrum[:3].fields([0.3, 0.99]))
    assert not again.k.flags.writeable


def test_version_one_of_the_format_opens():
    """A stored file, which every later release must still read."""
    spectrum = Spectrum.load(Path(__file__).parent / "stored" / "spectrum-1.json")
    np.testing.assert_allclose(spectrum.k, row("linear", 1, "TM").k[: len(spectrum)], rtol=1e-13)
    assert spectrum.sphere.eps(0.25) == pytest.approx(10)
    assert (len(spectrum), spectrum.complete) == (4, True)


def test_a_spectrum_is_immutable_and_indexable():
    spectrum, exact = resonances(spheres.linear(), 20, "TE", 40), row("linear", 20, "TE").k
    with pytest.raises(ValueError, match="read-only"):
        spectrum.k[0] = 0
    with pytest.raises(AttributeError):
        spectrum.complete = False
    for index in (3, -1, slice(2, 9, 3), [5, 1], exact.imag > -0.1):
        np.testing.assert_allclose(spectrum[index].k, np.atleast_1d(exact[index]), rtol=1e-13)
    assert len(list(spectrum)) == len(exact)
    with pytest.raises(IndexError):
        spectrum[len(exact)]


def test_a_selection_does_not_pass_for_its_whole_window(tmp_path):
    spectrum = resonances(spheres.linear(), 20, "TE", 40)
    selection = spectrum[spectrum.Q > 100][:3]
    assert repr(selection).splitlines()[0] == "TE, l = 20, 0 <= |k| < 40: a selection of 3 from its 32 modes"
    assert "32 modes, complete" in repr(spectrum[::-1])
    assert "NOT COMPLETE" in repr(incomplete()[0])
    for suffix in ("csv", "mat"):
        selection.save(tmp_path / f"modes.{suffix}")
    assert "true,,1" not in (tmp_path / "modes.csv").read_text()
    assert not scipy.io.loadmat(tmp_path / "modes.mat")["complete"]
    assert not selection.to_xarray()["complete"]


def test_csv_loses_no_digit(tmp_path):
    spectrum = SPECTRA["exact"]()
    spectrum.save(tmp_path / "modes.csv")
    rows = list(csv.DictReader((tmp_path / "modes.csv").read_text("utf-8").splitlines()))
    assert [complex(float(each["k_re"]), float(each["k_im"])) for each in rows] == spectrum.k.tolist()
    assert {(each["unit"], each["complete"], each["version"]) for each in rows} == {("µm", "true", "1")}


@pytest.mark.parametrize("name", SPECTRA)
def test_xarray_and_netcdf(name, tmp_path):
    spectrum = SPECTRA[name]()
    dataset = spectrum.to_xarray()
    np.testing.assert_array_equal(dataset["k"], spectrum.k)
    spectrum.save(tmp_path / "modes.nc")
    assert fastrse.load(tmp_path / "modes.nc").identical(dataset)


def test_the_matlab_variables_rebuild_the_field(tmp_path):
    spectrum = solve(
        Sphere([Layer(2, "6 - r")], 1.5), 2, "TM", 60, method="ML3", basis_eps=5, coefficients=True
    )
    spectrum.save(tmp_path / "modes.mat")
    saved = scipy.io.loadmat(tmp_path / "modes.mat")
    size = len(saved["k_n"])
    assert (saved["k_rse"].ravel() == spectrum.k).all()
    assert (saved["a_n"].shape, saved["b_n"].shape) == ((size, len(spectrum)), (3 * size, len(spectrum)))
    z = np.sqrt(5) * saved["k_n"] * 1.3
    field = ((saved["A_n"] * z * spherical_jn(2, z)).T @ saved["a_n"])[0, :5]
    np.testing.assert_allclose(field**2, spectrum.fields(1.3).scalar[:5] ** 2, rtol=1e-10)
    r, weights = np.polynomial.legendre.leggauss(400)
    potentials = saved["A_n_s"] * spherical_jn(2, saved["k_n_s"] * (r + 1))
    np.testing.assert_allclose(
        saved["k_n_s"].ravel() ** 2 * 5 * (potentials**2 @ (weights * (r + 1) ** 2)), 1, rtol=1e-10
    )

    solve(spheres.linear(), 20, "TE", 64).save(tmp_path / "plain.mat")
    k_n = scipy.io.loadmat(tmp_path / "plain.mat")["k_n"].ravel()
    np.testing.assert_allclose(np.sort(k_n[k_n.real > 0]), row("constant", 20, "TE").k, rtol=1e-13)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def half_written(result, form, stream, untrusted):
        stream.write("{")
        raise OSError("disk full")

    (tmp_path / "modes.json").write_text("old")
    monkeypatch.setattr(formats, "write_text", half_written)
    with pytest.raises(OSError, match="disk full"):
        SPECTRA["exact"]().save(tmp_path / "modes.json")
    assert os.listdir(tmp_path) == ["modes.json"]
    assert (tmp_path / "modes.json").read_text() == "old"


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-30], "cut short"),
        (lambda text: "[1, 2]", "not a saved spectrum"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "newer fastrse"),
        (lambda text: text.replace('"k_im"', '"im"', 1), "damaged"),
    ],
)
def test_a_damaged_file_is_refused(damage, cause, tmp_path):
    path = tmp_path / "modes.json"
    SPECTRA["exact"]().save(path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=cause):
        Spectrum.load(path)


def places(data, path=()):
    yield path
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data))[:1]:
            yield from places(data[key], (*path, key))


@pytest.mark.parametrize("name", ["exact", "every l", "expansion", "incomplete"])
def test_a_null_anywhere_is_refused_or_harmless(name, tmp_path):
    SPECTRA[name]()[:2].save(path := tmp_path / "modes.json")
    text, refused = path.read_text(), 0
    for *above, last in list(places(json.loads(text)))[1:]:
        document = json.loads(text)
        reduce(getitem, above, document)[last] = None
        path.write_text(json.dumps(document))
        try:
            spectrum = fastrse.load(path)
        except ValueError:
            refused += 1
            continue
        assert "None" not in repr(spectrum), (above, last)
    assert refused > 20


def test_a_version_may_be_written_as_text(tmp_path, cli):
    SPECTRA["exact"]().save(path := tmp_path / "modes.json")
    path.write_text(path.read_text().replace('"version": 1', '"version": "1"'))
    assert fastrse.load(path).complete
    study = (
        'l = 1\npol = "TE"\nkmax = 2\nranges.B = [4]\nsphere.layers = [{radius = 1, eps = "B"}]\nversion = '
    )
    for version, code, cause in (('"1"', 0, ""), ('"one"', 2, "whole number"), ("0", 2, "whole number")):
        Path("study.toml").write_text(study + version)
        outcome = cli("scan study.toml")
        assert (outcome[0], cause in outcome[2]) == (code, True)
