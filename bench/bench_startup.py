import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from measuring import report, seconds

COMMAND = str(Path(sys.executable).with_name("fastrse"))
SPHERE = ["--eps", "13 - 12*r", "-l", "20", "--pol", "TM"]
MAIN_JOB = [COMMAND, "resonances", *SPHERE, "--kmax", "40", "--format", "json"]


def runner(command, **options):
    return lambda: subprocess.run(command, check=True, capture_output=True, **options)


def test_once_compiled(side_by_side):
    imports = runner([sys.executable, "-c", "import numba, scipy.linalg"])
    side_by_side(
        "the command, over importing Numba and SciPy",
        runner(MAIN_JOB),
        reference=imports,
        rounds=11,
        at_most=3,
    )


@pytest.mark.parametrize(
    ("name", "command", "target"),
    [("the first resonances command", MAIN_JOB, 8), ("fastrse compile", [COMMAND, "compile"], None)],
)
def test_with_an_empty_cache(side_by_side, tmp_path, name, command, target):
    def job():
        runner(command, env=os.environ | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=tmp_path)})()

    side_by_side(f"{name} [yardsticks]", job, rounds=3, at_most=target)


def test_the_first_runs_of_both_solvers(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first = seconds(runner(MAIN_JOB, env=environment))
    report("first run of resonances, compiling [s]", first, at_most=30)
    rest = seconds(runner([COMMAND, "solve", *SPHERE, "-N", "50", "--method", "ML3"], env=environment))
    report("first runs of resonances and solve together [s]", first + rest, at_most=30)


def test_the_paper(side_by_side, tmp_path):
    side_by_side("fastrse paper [yardsticks]", runner([COMMAND, "paper", "--out", tmp_path]), rounds=1)
