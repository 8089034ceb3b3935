"""Every result in every format. CI runs this file on the oldest versions of the dependencies too."""

import csv
import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import xarray
from reference_rows import row

import fastrse
from fastrse import spheres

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
