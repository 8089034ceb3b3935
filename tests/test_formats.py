"""Every result in every format. CI runs this file on the oldest versions of the dependencies too."""

import csv
import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import xarray
from reference_rows import row

import fastrse
from fastrse import Layer, Sphere, spheres

EXACT = row("linear", 1, "TM").k[:2]
RESULTS = {
    "spectrum": lambda: fastrse.resonances(spheres.linear(), 1, "TM", 2.9),
    "scan": lambda: fastrse.scan(spheres.linear, {"B": [12]}, 1, "TM", 2.9),
    "convergence": lambda: fastrse.convergence(spheres.linear(), 1, "TM", [100], 2.9, forms="ML4"),
}


def csv_rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def k_in(path):
    if path.suffix == ".mat":
        return scipy.io.loadmat(path)["k"].ravel()
    if path.suffix == ".nc":
        return fastrse.load(path)["k"].values.ravel()
    document = {"rows": csv_rows(path)} if path.suffix == ".csv" else json.loads(path.read_text())
    return [
        complex(float(each["k_re"]), float(each["k_im"]))
        for each in document.get("modes") or document["rows"]
    ]


@pytest.mark.parametrize("suffix", [".nc", ".json", ".csv", ".mat"])
@pytest.mark.parametrize("name", RESULTS)
def test_every_result_in_every_format(name, suffix, tmp_path):
    fastrse.save(RESULTS[name](), tmp_path / f"result{suffix}")
    np.testing.assert_allclose(
        k_in(tmp_path / f"result{suffix}"), EXACT, rtol=1e-4 if name == "convergence" else 1e-13
    )


@pytest.mark.parametrize("engine", ["h5netcdf", *["netcdf4"] * bool(find_spec("netCDF4"))])
@pytest.mark.parametrize("name", RESULTS)
@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_a_plain_open_finds_real_variables(name, engine, tmp_path):
    fastrse.save(RESULTS[name](), tmp_path / "result.nc")
    plain = xarray.load_dataset(tmp_path / "result.nc", engine=engine)
    np.testing.assert_allclose((plain["k_re"] + 1j * plain["k_im"]).values.ravel(), EXACT, rtol=1e-4)


def test_a_part_of_a_loaded_scan_is_saved_again(tmp_path):
    first = fastrse.scan(spheres.linear, {"B": [8, 12]}, [1, 20], "TM", 2.9, out=tmp_path / "scan.nc")
    stored = fastrse.load(tmp_path / "scan.nc")
    assert stored.identical(first)
    for part in (
        stored.sel(B=12, l=1, pol="TM"),
        stored.sel(l=20),
        stored[["Q"]].max("mode"),
        stored.isel(mode=0),
    ):
        fastrse.save(part, tmp_path / "part.nc")
        assert fastrse.load(tmp_path / "part.nc").identical(part)
    for suffix in (".txt", ".mat", ".csv"):
        fastrse.save(stored.sel(B=12, l=1, pol="TM"), tmp_path / f"part{suffix}")
    np.testing.assert_allclose(k_in(tmp_path / "part.csv"), EXACT, rtol=1e-13)
    with pytest.raises(ValueError, match=r"only \.nc"):
        fastrse.save(stored[["Q"]], tmp_path / "part.csv")


def test_a_damaged_netcdf_file_is_refused(tmp_path):
    fastrse.save(RESULTS["scan"](), path := tmp_path / "scan.nc")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(ValueError, match="cut short"):
        fastrse.load(path)


def test_the_command_draws_a_plot(cli):
    assert cli("resonances --eps 4 -l 5 --pol TE --kmax 8 --plot modes.png")[0] == 0
    assert Path("modes.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("text", ["=1+1", "@SUM(A1)", "+x", "-x", "\t=1"])
def test_text_never_reaches_a_spreadsheet_as_a_formula(text, tmp_path):
    scan = fastrse.scan(lambda glass: Sphere([Layer(1, 4)], unit=text), {"glass": [text]}, 1, "TM", 2)
    fastrse.save(scan, tmp_path / "scan.csv")
    first = csv_rows(tmp_path / "scan.csv")[0]
    assert first["unit"] == first["glass"] == f"'{text}"
    assert float(first["k_im"]) < 0


NAMES = [
    "unit",
    "version",
    "dimensions",
    "string5",
    "string2",
    "resume",
    "kmax",
    "format",
    "sphere",
    "k_re",
    "_x",
    "λ",
]


@pytest.mark.parametrize("name", NAMES)
def test_a_parameter_may_have_a_name_that_a_format_uses(name, tmp_path):
    def make(**values):
        return Sphere([Layer(1, lambda r: 1 + values[name] * (1 - r))], unit="um")

    settings = (make, {name: [12.0]}, 1, "TM", 2.9)
    scan = fastrse.scan(*settings, out=tmp_path / "scan.nc", cores=1)
    assert fastrse.load(tmp_path / "scan.nc").identical(scan)
    assert fastrse.scan(*settings, out=tmp_path / "scan.nc", cores=1).identical(scan)
    for suffix in (".csv", ".json", ".mat"):
        fastrse.save(scan, tmp_path / f"scan{suffix}")
        np.testing.assert_allclose(k_in(tmp_path / f"scan{suffix}"), EXACT, rtol=1e-13)

    first = csv_rows(tmp_path / "scan.csv")[0]
    assert (first.get(f"parameter_{name}") or first[name], first["unit"], first["version"]) == (
        "12.0",
        "um",
        "1",
    )
    saved = scipy.io.loadmat(tmp_path / "scan.mat", simplify_cells=True)
    assert (saved[saved["dimensions"][0]], saved["unit"], saved["kmax"]) == (12, "um", 2.9)
    assert saved["file_format"] == "fastrse-scan"


def test_text_in_a_matlab_file_is_whole(tmp_path):
    scan = fastrse.scan(
        lambda glass: Sphere([Layer(1, 4)], unit="µm"), {"glass": ["SiO₂", "BK7"]}, 1, "TM", 2
    )
    fastrse.save(scan, tmp_path / "scan.mat")
    saved = scipy.io.loadmat(tmp_path / "scan.mat", simplify_cells=True)
    assert (saved["unit"], saved["glass"].tolist()) == ("µm", ["SiO₂", "BK7"])
    assert "µm".encode("utf-16-le") in (tmp_path / "scan.mat").read_bytes(), "as MATLAB itself stores text"
    if shutil.which("octave"):
        script = "load scan.mat; printf('%s|%s', unit, glass{1})"
        done = subprocess.run(
            ["octave", "--eval", script], cwd=tmp_path, capture_output=True, encoding="utf-8"
        )
        assert done.stdout == "µm|SiO₂"


def test_csv_on_standard_output_is_utf8_in_any_locale():
    command = [
        sys.executable,
        *[
            "-m",
            "fastrse",
            "resonances",
            "--eps",
            "4",
            "--unit",
            "µm",
            "-l",
            "1",
            "--pol",
            "TE",
            "--kmax",
            "2",
            "--format",
            "csv",
        ],
    ]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert ",true,µm,1," in done.stdout.decode("utf-8")


def results_of_every_kind():
    ball, lossy = fastrse.spheres.homogeneous(radius=2, unit="um"), fastrse.spheres.homogeneous(4 + 0.1j)

    def make(a, unit="um"):
        return fastrse.spheres.homogeneous(1 / a, unit=unit)

    yield fastrse.scattering(lossy, [1, 2], multipoles=True, angles=[0], points=[0, 0, 2])
    yield fastrse.scattering_between(lossy, 100, 101)
    yield fastrse.emission(ball, 1.5, [1, 3])
    yield fastrse.convergence(fastrse.spheres.linear(), [1, 2], ["TE", "TM"], [20, 30], 2, forms="ML4")
    yield fastrse.convergence(fastrse.spheres.linear(), 20, "TE", [20, 30], 2)
    yield fastrse.scan(make, {"a": [0.2, 0, 0.9], "unit": ["um", "nm"]}, [1, 3], kmax=2.5)
    yield fastrse.scan(make, [{"a": 0.2}, {"a": 0.1 + 0.0j}], 1, "TM", 2.5)
    yield fastrse.scan(make, {"a": [0.2, 0.2]}, 1, "TM", 0.01)
    yield fastrse.scan(make, {"a": [0.1]}, 1000, "TE", 324, kmin=320, qmin=1e9)


@pytest.mark.filterwarnings("ignore::fastrse.AccuracyWarning")
def test_any_result_comes_back_from_json(tmp_path):
    for result in results_of_every_kind():
        fastrse.save(result, tmp_path / "result.json")
        assert fastrse.load(tmp_path / "result.json").identical(result), result
    (tmp_path / "cut.json").write_text('{"format": "fastrse-scattering", "version": 1, "settings": {}}')
    with pytest.raises(ValueError, match="damaged"):
        fastrse.load(tmp_path / "cut.json")
