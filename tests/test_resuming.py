"""Scans that are really killed, interrupted, or run out of disk."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import fastrse
from fastrse import AccuracyWarning, Layer, Sphere, scan, spheres

SETTINGS = {"parameters": {"B": np.linspace(8, 12, 400)}, "l": 20, "pol": "TM", "kmax": 25}
SCRIPT = """
import time, numpy as np, fastrse
{prelude}
def make(B):
    if B > 10 and {stalls}:
        open("halfway", "w").close()
        time.sleep(100)
    return fastrse.spheres.linear(B)
fastrse.scan(make, {{"B": np.linspace(8, 12, 400)}}, 20, "TM", 25, out="scan.nc", cores={cores})
"""


@pytest.fixture(scope="module")
def uninterrupted():
    return scan(spheres.linear, **SETTINGS, cores=1)


def resume(path, monkeypatch):
    """The finished dataset, and how many points had to be computed."""
    from fastrse._studies import job

    computed = []
    monkeypatch.setattr(
        job, "search_window", lambda *given, real=job.search_window: computed.append(1) or real(*given)
    )
    return scan(spheres.linear, **SETTINGS, out=path, cores=1), len(computed) - 1


@pytest.mark.parametrize(
    ("signal_number", "cores"),
    [(signal.SIGKILL, 1), (signal.SIGKILL, 2), pytest.param(signal.SIGINT, 2, marks=pytest.mark.slow)],
)
def test_a_killed_scan_resumes(signal_number, cores, tmp_path, uninterrupted, monkeypatch):
    script = SCRIPT.format(prelude="", stalls=True, cores=cores)
    process = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stderr=subprocess.DEVNULL)
    try:
        while not (tmp_path / "halfway").exists():
            assert process.poll() is None
            time.sleep(0.05)
        with pytest.raises(ValueError, match="another scan is writing"):
            scan(spheres.linear, **SETTINGS, out=tmp_path / "scan.nc")
        children = psutil.Process(process.pid).children()
        process.send_signal(signal_number)
        process.wait(30)
    finally:
        process.kill()
    _, alive = psutil.wait_procs(children, timeout=20)
    assert not [child for child in alive if child.status() != psutil.STATUS_ZOMBIE], (
        "workers outlive the scan"
    )
    assert not (tmp_path / "scan.nc").exists()

    with pytest.raises(ValueError, match="another sphere"):
        scan(lambda B: spheres.linear(B * (1 + 1e-9)), **SETTINGS, out=tmp_path / "scan.nc")
    with pytest.raises(ValueError, match=r"kmax differs \(25.0 then, 26.0 now\)"):
        scan(spheres.linear, **SETTINGS | {"kmax": 26}, out=tmp_path / "scan.nc")
    resumed, computed = resume(tmp_path / "scan.nc", monkeypatch)
    assert 190 < computed < 260
    assert resumed.identical(uninterrupted)
    assert sorted(os.listdir(tmp_path)) == ["halfway", "scan.nc"]


@pytest.mark.parametrize("fails_in", ["journal", pytest.param("final file", marks=pytest.mark.slow)])
def test_a_full_disk_loses_nothing(fails_in, tmp_path, run_python, uninterrupted, monkeypatch):
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, resource.RLIM_INFINITY))"
    if fails_in == "final file":
        limit = f"store.write_netcdf = lambda *given, real=store.write_netcdf: {limit} or real(*given)"
    prelude = f"import resource\nfrom fastrse._studies import store\n{limit}"
    done = run_python(SCRIPT.format(prelude=prelude, stalls=False, cores=1), check=False)
    assert done.returncode == 1
    assert "The points saved so far are kept" in done.stderr
    assert all(name.startswith(("script.py", "scan.nc.partial")) for name in os.listdir(tmp_path))
    resumed, computed = resume(tmp_path / "scan.nc", monkeypatch)
    assert computed < (400 if fails_in == "journal" else 1)
    assert resumed.identical(uninterrupted)


def test_the_finished_file(tmp_path, uninterrupted, monkeypatch):
    path = tmp_path / "scan.nc"
    scan(spheres.linear, **SETTINGS, out=path)
    assert fastrse.load(path).identical(uninterrupted)
    again, computed = resume(path, monkeypatch)
    assert computed == 0
    assert again.identical(uninterrupted)

    content = path.read_bytes()
    for make, changes, cause in (
        (spheres.quadratic, {"parameters": {"C": np.linspace(8, 12, 400)}}, "points differs"),
        (spheres.linear, {"parameters": {"B": np.linspace(8, 12.5, 400)}}, "points differs"),
        (spheres.linear, {"pol": "TE"}, "pol differs"),
        (lambda B: spheres.linear(B, background_eps=1 + (B > 11.99)), {}, "another sphere at {'B': 12.0}"),
        (lambda B: Sphere([Layer(1, lambda r: 1 + B * (1 - r), mu=1.001)]), {}, "another sphere"),
    ):
        with pytest.raises(ValueError, match=cause):
            scan(make, **SETTINGS | changes, out=path)
    assert path.read_bytes() == content
    assert os.listdir(tmp_path) == ["scan.nc"]


def test_failed_points_are_tried_again(tmp_path):
    settings = ({"B": [10, 11, 12]}, 20, "TM", 20)
    with pytest.warns(AccuracyWarning, match="failed"):
        scan(lambda B: spheres.linear(B if B != 11 else np.nan), *settings, out=tmp_path / "scan.nc")
    assert "must be finite" in fastrse.load(tmp_path / "scan.nc")["message"][1].item()
    assert scan(spheres.linear, *settings, out=tmp_path / "scan.nc").identical(
        scan(spheres.linear, *settings)
    )


@pytest.mark.parametrize(
    "parameters", [{"eps": [1, 1.0]}, {"eps": [4 + 1j, 5]}, [{"eps": 4, "radius": 2}], {}]
)
def test_odd_scans_are_stored_whole(parameters, tmp_path):
    first = scan(spheres.homogeneous, parameters, 3, "TE", 4, out=tmp_path / "scan.nc")
    assert fastrse.load(tmp_path / "scan.nc").identical(first)
    assert scan(spheres.homogeneous, parameters, 3, "TE", 4, out=tmp_path / "scan.nc").identical(first)


@pytest.mark.parametrize("name", ["scan.nc", "scan.nc.partial"])
def test_someone_elses_file_is_left_alone(name, tmp_path):
    (tmp_path / name).write_text("a year of measurements" * 100)
    with pytest.raises(ValueError, match="not a scan's"):
        scan(spheres.linear, **SETTINGS, out=tmp_path / "scan.nc")
    assert os.listdir(tmp_path) == [name]
    assert (tmp_path / name).read_text() == "a year of measurements" * 100


RACE = """
import multiprocessing, os, time
from fastrse._studies.store import Store
from fastrse._studies.results import Results
from fastrse._studies.points import Points

def contend(path, together, outcomes):
    results = Results(Points.checked({"B": [1]}), {"l": [1], "pol": ["TE"]})
    together.wait()
    try:
        store = Store(path, {})
        store.load_into(results)
    except ValueError as error:
        together.wait()
        outcomes.put("refused" if "another scan is writing" in str(error) else str(error))
    else:
        together.wait()  # the others have been refused, and have cleaned up
        outcomes.put("kept" if os.path.exists(path + ".partial") else "lost")
        store.close()

context = multiprocessing.get_context("fork")
for batch in range(3):
    races = [(f"{batch}-{n}.nc", context.Barrier(2), context.SimpleQueue()) for n in range(10)]
    processes = [context.Process(target=contend, args=race) for race in races for _ in range(2)]
    [process.start() for process in processes], [process.join() for process in processes]
    for _, _, outcomes in races:
        print(*sorted([outcomes.get(), outcomes.get()]))
"""


def test_of_two_scans_that_start_together_one_runs_and_keeps_its_journal(run_python, tmp_path):
    assert run_python(RACE).stdout.splitlines() == ["kept refused"] * 30
    assert os.listdir(tmp_path) == ["script.py"]


def test_the_result_is_on_the_disk_before_the_journal_goes(tmp_path, monkeypatch):
    synced = []

    def fsync(descriptor, real=os.fsync):
        if os.path.samestat(os.fstat(descriptor), tmp_path.stat()):
            synced.append({"scan.nc", "scan.nc.partial"} <= set(os.listdir(tmp_path)))
        real(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    scan(spheres.linear, {"B": [12]}, 1, "TE", 2, out=tmp_path / "scan.nc")
    assert synced == [True]
