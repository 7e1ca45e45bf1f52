"""The same table from any workers, however they are interrupted. All of it stays on 127.0.0.1."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from scenes import covariance

from jamopt import study

GRID = {"jammer.power_db": "0..29:1"}
OVERRIDES = {"array.antennas": 6, "jammer.covariance": "Rw.npy"}
DRAWS = 30
COMMAND = [
    *(sys.executable, "-m", "jamopt", "sweep", "three-users", "--out", "t.csv", "--jobs", "2"),
    *("--vary", "jammer.power_db=0..29:1", "--draws", str(DRAWS)),
    *(f"--set={key}={value}" for key, value in OVERRIDES.items()),
]


def sweep(out="t.csv", **options):
    return study.sweep("three-users", GRID, out, overrides=OVERRIDES, draws=DRAWS, **options)


@pytest.fixture
def assert_same(here):
    np.save("Rw.npy", covariance(np.random.default_rng(0), 6))
    expected = sweep("one-process.csv", jobs=1).read()

    def check():
        found = study.read_table("t.csv")
        assert found.keys() == expected.keys()
        for name, column in expected.items():
            if column.dtype.kind == "f":
                assert_allclose(found[name], column, rtol=1e-10, atol=1e-12)
            else:
                assert_array_equal(found[name], column)

    return check


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def rows_written():
    return Path("t.csv").read_bytes().count(b"\n") - 1 if os.path.exists("t.csv") else 0


def pool_workers(process):
    return [child for child in process.children() if "LokyProcess" in " ".join(child.cmdline())]


def test_two_processes_of_which_one_is_killed(assert_same):
    with subprocess.Popen(COMMAND) as command:
        wait_until(lambda: rows_written() > 0)
        pool_workers(psutil.Process(command.pid))[0].kill()
        assert rows_written() < 30 * DRAWS
        assert command.wait(120) == 0
    assert_same()


@pytest.mark.parametrize(
    ("blow", "code"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)]
)
def test_a_stopped_command_leaves_no_workers_and_resumes(assert_same, blow, code):
    # A test runner in the background hands down an ignored SIGINT.
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    with subprocess.Popen(COMMAND, stderr=subprocess.PIPE, text=True, **restore) as command:
        wait_until(lambda: rows_written() > 0)
        command.send_signal(blow)
        # The pipe closes only when the last worker has gone.
        assert "Traceback" not in command.communicate(timeout=60)[1]
        assert command.returncode == code
    assert 0 < sweep(jobs=1).computed < 30 * DRAWS
    assert_same()


def test_a_dask_cluster_that_sees_no_files_and_loses_a_worker(assert_same):
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **place) as cluster:

        def meddle(done, _):
            if done == 0:
                os.remove("Rw.npy")
            if done == 40:
                os.kill(cluster.workers[0].pid, signal.SIGKILL)

        assert sweep(scheduler=cluster.scheduler_address, progress=meddle).failed == 0
    assert_same()
