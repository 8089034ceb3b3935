import os
import subprocess
import sys
from pathlib import Path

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


def test_the_first_run(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first = seconds(runner(MAIN_JOB, env=environment))
    report("first run of resonances, compiling [s]", first, at_most=30)
    rest = seconds(runner([COMMAND, "solve", *SPHERE, "-N", "50", "--method", "ML3"], env=environment))
    report("first runs of resonances and solve together [s]", first + rest, at_most=30)
