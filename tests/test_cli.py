import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from reference_rows import nearest, row

import fastrse

EXAMPLES = Path(__file__).parents[1] / "examples"
LINEAR = '--eps "13 - 12*r" -l 20 --pol TM'
STUDY = """
l = { from = 19, to = 20 }
pol = ["TE", "TM"]
kmax = 40
[ranges]
B = { from = 10, to = 12, count = 3 }
[sphere]
layers = [{ radius = 1, eps = "1 + B*(1 - r)" }]
"""


def k_of(modes):
    return np.array([complex(float(mode["k_re"]), float(mode["k_im"])) for mode in modes])


@pytest.mark.parametrize(
    ("flags", "reference"),
    [
        (f"{LINEAR} --kmax 40", ("linear", 20, "TM")),
        ("--layer 0.6 12 --layer 1 1.5^2 -l 3 --pol te --kmax 20", ("core-shell", 3, "TE")),
        ("--eps 4 --radius 0.8 -l 20 --pol TE --kmax 50", ("size", 20, "TE")),
        ('--eps "-r+4" --mu "2 - r^2/2" -l 5 --pol TM --kmax 15', ("magnetic", 5, "TM")),
        ("--eps -2*r^2+5+0.1j -l 10 --pol TE --kmax 25", ("absorbing", 10, "TE")),
        ("--eps 2.56-0.2*r^2 --background-eps 1.33^2 -l 40 --pol TM --kmax 45", ("in-water", 40, "TM")),
        (
            "--eps 2.085+0.05*(1-r^2) -l 1000 --pol TE --kmin 690 --kmax 722 --qmin 100",
            ("graded-silica", 1000, "TE"),
        ),
    ],
)
def test_resonances_as_json(flags, reference, cli):
    code, output, _ = cli(f"resonances {flags} --format json")
    document = json.loads(output)
    k = k_of(document["modes"])
    assert (code, document["complete"]) == (0, True)
    np.testing.assert_allclose(k[k.real > 1e-6], row(*reference).k, rtol=1e-12)


def test_a_saved_result_gives_its_sphere(cli):
    assert cli("resonances --layer 0.6 12 --layer 1 2.25 -l 1 --pol TE --kmax 2 --out saved.json")[0] == 0
    k = k_of(
        json.loads(cli("resonances --sphere saved.json -l 3 --pol TM --kmax 20 --format json")[1])["modes"]
    )
    np.testing.assert_allclose(k, row("core-shell", 3, "TM").k, rtol=1e-12)


def test_the_tables(cli):
    assert "14.26555841434  -2.2071408e-06" in cli(f"resonances {LINEAR} --kmax 40")[1]
    code, trusted, _ = cli(f"solve {LINEAR} -N 800")
    assert code == 0
    assert "14.265558" in trusted
    assert len(trusted.splitlines()) < len(cli(f"solve {LINEAR} -N 800 --all")[1].splitlines()) == 2 + 401
    table = cli(f"convergence {LINEAR} -N 50 100 --kmax 15 --forms ML4 ML3-VC")[1]
    assert table.count("14.2656-2.20714e-06j") == 2


def test_a_wavelength_range_and_a_profile_file(cli):
    exact = row("constant", 20, "TE").k
    fundamental = exact[exact.imag.argmax()]
    Path("n.csv").write_text("r (µm);n\n0;2,0\n5;2,0\n", encoding="cp1252")
    wavelength = 5 * 2 * np.pi / fundamental.real
    code, output, _ = cli(
        f"resonances --profile n.csv --wavelength {wavelength + 1e-4} {wavelength - 1e-4} --qmin 1e5"
    )
    assert code == 0
    assert "wavelength [µm]" in output
    assert output.splitlines()[2].split()[1:4] == ["20", "TE", "1"]


@pytest.mark.parametrize(
    "command",
    [
        f"resonances {LINEAR} --kmax 20",
        f"solve {LINEAR} -N 300",
        f"convergence {LINEAR} -N 150 300 --kmax 15 --forms ML4",
        "scan study.toml",
    ],
)
def test_every_format_holds_the_fundamental_mode(command, cli):
    Path("study.toml").write_text(STUDY)
    for name in ("a.csv", "a.json", "a.mat", "a.nc", "a.txt"):
        assert cli(f"{command} --out {name}")[:2] == (0, "")
    assert cli(f"{command} --format csv --out b.dat --plot plot.png")[:2] == (0, "")
    document = json.loads(Path("a.json").read_text())
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    exact = row("linear", 20, "TM").k[7:8]
    for k in (
        k_of(rows),
        k_of(document.get("rows") or document["modes"]),
        scipy.io.loadmat("a.mat")["k"],
        fastrse.load("a.nc")["k"].values,
    ):
        k = k[np.isfinite(k)]
        np.testing.assert_allclose(k[nearest(k, exact)], exact, rtol=1e-7)
    assert Path("b.dat").read_text().splitlines()[0] == ",".join(rows[0])
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
    assert len(Path("a.txt").read_text().splitlines()) > 5


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_example_studies(example, cli):
    assert cli(f"scan {example}")[0] == 0
    dataset = fastrse.load(f"{example.stem}.nc")
    assert dataset["complete"].all()
    assert not dataset["ambiguous"].any()
    if "p" in dataset.dims:
        k = dataset["k"].sel(p=2, method="nearest").sel(l=20, pol="TM").values
        assert k[0] == pytest.approx(14.49540 - 6.464e-9j, abs=1e-5), "p = 2 is the paper's quadratic profile"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_study_files_from_any_editor(encoding, cli):
    Path("study.toml").write_bytes((STUDY + 'unit = "µm"').replace("\n", "\r\n").encode(encoding))
    assert "[µm]" in cli("scan study.toml")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (
            "resonances --eps \"__import__('os').mkdir('ran')\" -l 1 --pol TE --kmax 3",
            "cannot read the expression",
        ),
        ("resonances --eps 4 -l 0 --pol TE --kmax 3", "l must be at least 1"),
        ("resonances --eps 4 -l 1 --pol TE", "--kmax"),
        ("resonances --eps 4 --wavelength 1 2", "--qmin"),
        ("resonances --layer 1 4 --radius 2 -l 1 --pol TE --kmax 3", "--radius goes with --eps"),
        ("resonances --layer 1 4 --layer 0.5 2 -l 1 --pol TE --kmax 3", "increasing radii"),
        ("resonances --profile missing.csv -l 1 --pol TE --kmax 3", "missing.csv"),
        ("solve --eps 4 -l 1 --pol TE -N 10 --format mat", "needs --out"),
        ("solve --eps 4 -l 1 --pol TE -N 10 --out no/folder.csv", "does not exist"),
        ("solve --eps 4 -l 1 --pol TE -N 10 --plot picture.doc", "picture.doc"),
        ("solve --eps 4 -l 1 --pol TE", "-N"),
        ("scan missing.toml", "cannot read missing.toml"),
    ],
)
def test_bad_input_exits_with_two(line, cause, cli):
    code, output, message = cli(line)
    assert (code, output, os.listdir()) == (2, "", [])
    assert cause in message


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("kmax", "k_max", "unknown key 'k_max'"),
        ("1 + B*", "1 + b*", "'b' is not defined"),
        ("1 + B*", "1 + 12*", "varies B, which the sphere does not use"),
        ("count = 3", "count = 3.5", "whole number"),
        ("kmax = 40", "kmax = 40\nversion = 2", "newer fastrse"),
        ("kmax = 40", "kmax = ", "line 4"),
    ],
)
def test_bad_studies_are_refused(old, new, cause, cli):
    Path("study.toml").write_text(STUDY.replace(old, new))
    code, _, message = cli("scan study.toml")
    assert code == 2
    assert cause in message


def test_an_input_file_is_never_overwritten(cli):
    shutil.copy(EXAMPLES / "profiles" / "luneburg.csv", "lens.csv")
    assert cli("resonances --profile lens.csv -l 1 --pol TE --kmax 3 --out lens.csv")[0] == 2
    assert Path("lens.csv").read_bytes() == (EXAMPLES / "profiles" / "luneburg.csv").read_bytes()


def run(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, timeout=240, **options)


def test_an_incomplete_spectrum_is_written_and_exits_with_three():
    flags = ["--eps", "1 + 30*exp(-r^2/0.02)", "-l", "12", "--pol", "TE", "--kmax", "60", "--unit", "µm"]
    done = run("-m", "fastrse", "resonances", *flags, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 3
    assert b"NOT COMPLETE" in done.stdout
    assert b"warning" not in done.stdout
    assert b"fastrse: warning: the spectrum is not complete" in done.stderr


@pytest.mark.parametrize(
    "command", [[], ["resonances"], ["solve"], ["scan"], ["convergence"], ["paper"], ["serve"]]
)
def test_help_loads_no_numba(command):
    done = run("-X", "importtime", "-m", "fastrse", *command, "--help")
    assert (done.returncode, done.stdout[:14]) == (0, b"usage: fastrse")
    assert b"argparse" in done.stderr
    assert b"numba" not in done.stderr
