"""A real Dask cluster of worker processes, on loopback."""

import os
import signal

import numpy as np
import pytest

import fastrse
from fastrse import scan, spheres

distributed = pytest.importorskip("distributed")
SETTINGS = ({"B": np.linspace(8, 12, 300)}, 20, "TM", 25)


@pytest.fixture(scope="module")
def client():
    scan(spheres.linear, {"B": [1]}, 1, "TE", 1)  # the workers then find the kernels compiled
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def test_a_worker_killed_midway_changes_no_digit(client, tmp_path):
    main, mark = os.getpid(), tmp_path / "killed"

    def make(B):
        assert os.getpid() != main
        if B > 10 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return spheres.linear(B)

    dataset = scan(make, *SETTINGS, client=client, out=tmp_path / "scan.nc")
    assert mark.exists()
    assert dataset.identical(scan(spheres.linear, *SETTINGS, cores=1))


def test_the_command_takes_a_scheduler_address(client, cli, tmp_path):
    (tmp_path / "study.toml").write_text(
        'l = 20\npol = "TM"\nkmax = 25\nranges.B = [8, 10, 12]\nsphere.layers = [{radius = 1, eps = "1 + B*(1 - r)"}]'
    )
    with distributed.get_task_stream(client) as stream:
        assert cli(f"scan study.toml --scheduler {client.scheduler.address} --out far.nc")[0] == 0
    assert stream.data
    assert cli("scan study.toml --out near.nc")[0] == 0
    assert fastrse.load("far.nc").identical(fastrse.load("near.nc"))
