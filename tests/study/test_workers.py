"""The same table from any workers, however they are interrupted. All of it stays on 127.0.0.1."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, chdir, suppress
from pathlib import Path
from types import SimpleNamespace

import cloudpickle
import distributed
import numpy as np
import psutil
import pytest
from distributed import LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from scenes import covariance, slow

import jamopt
from jamopt import study
from jamopt._base.progress import listening
from jamopt.study import _cluster, _workers

GRID = {"jammer.power_db": "0..29:1"}
OVERRIDES = {"array.antennas": 6, "jammer.covariance": "Rw.npy"}
OVERRIDES["jammer.covariance.conjugate"] = False
DRAWS = 16
COMMAND = [
    *(sys.executable, "-m", "jamopt", "sweep", "three-users", "--out", "t.csv", "--jobs", "2"),
    *("--vary", "jammer.power_db=0..29:1", "--draws", str(DRAWS)),
    *(f"--set={key}={json.dumps(value)}" for key, value in OVERRIDES.items()),
]


def sweep(out="t.csv", **options):
    return study.sweep("three-users", GRID, out, overrides=OVERRIDES, draws=DRAWS, **options)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """A folder with the data, and the table that one process makes of it."""
    with chdir(folder := tmp_path_factory.mktemp("reference")):
        np.save("Rw.npy", covariance(np.random.default_rng(0), 6))
        sweep("one-process.csv", jobs=1)
    return folder


@pytest.fixture
def assert_same(here, reference):
    shutil.copytree(reference, here, dirs_exist_ok=True)
    expected = study.read_table("one-process.csv")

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


def is_importing(process):
    return any("numpy" in part.path for part in process.memory_maps())


def interruptible(command, **options):
    """In a group of its own, as a terminal has it. A runner in the background ignores SIGINT."""
    if sys.platform == "win32":
        pytest.skip("Windows has no signal for one group of processes")
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    pipes = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    return subprocess.Popen(command, **pipes, **restore, **options)


def test_a_killed_command_leaves_no_workers_where_the_parents_id_never_changes(assert_same, here):
    (here / "sitecustomize.py").write_text("import os; os.getppid = lambda id=os.getppid(): id")
    settings = {"stderr": subprocess.PIPE, "env": os.environ | {"PYTHONPATH": str(here)}}
    with subprocess.Popen(COMMAND, **settings) as command:
        wait_until(lambda: rows_written() > 0)
        command.kill()
        # The pipe closes only when the last worker has gone.
        assert b"Traceback" not in command.communicate(timeout=60)[1]
    assert 0 < sweep(jobs=1).computed < 30 * DRAWS
    assert_same()


@pytest.mark.parametrize("moment", ["importing", *slow("starting workers"), "computing"])
def test_ctrl_c_at_any_moment_gives_a_message_and_resumes(assert_same, moment):
    with interruptible(COMMAND) as command:
        process = psutil.Process(command.pid)
        wait_until(
            {
                "importing": lambda: is_importing(process),
                "starting workers": lambda: any(map(is_importing, pool_workers(process))),
                "computing": lambda: rows_written() > 0,
            }[moment]
        )
        os.killpg(command.pid, signal.SIGINT)
        assert "Traceback" not in command.communicate(timeout=60)[1]
        assert command.returncode == 130
    assert sweep(jobs=1).computed > 0
    assert_same()


def local_cluster(workers=2, **options):
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    return LocalCluster(n_workers=workers, threads_per_worker=1, processes=True, **place, **options)


def test_a_worker_without_jamopt_is_found_before_the_table_is_touched(assert_same, here):
    before = (here / "one-process.csv").read_bytes()
    with local_cluster(1, preload="import sys; sys.modules['jamopt'] = None") as cluster:
        address = cluster.scheduler_address
        with pytest.raises(jamopt.InputError, match="lacks jamopt"):
            sweep("one-process.csv", scheduler=address, overwrite=True)
    assert (here / "one-process.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("lost", "words"), [("workers", "All workers"), ("scheduler", "no longer")]
)
def test_a_cluster_that_goes_away_ends_the_sweep_with_its_rows(
    assert_same, monkeypatch, lost, words
):
    monkeypatch.setattr(_cluster, "PATIENCE_S", 1.0)
    said = []
    with local_cluster(1) as cluster, listening(lambda name, *_: said.append(name)):
        cluster.wait_for_workers(1)

        def meddle(done, _):
            if done == 40:
                cluster.scale(0) if lost == "workers" else cluster.close()

        with pytest.raises(jamopt.JamoptError, match=words):
            sweep(scheduler=cluster.scheduler_address, progress=meddle)
    assert lost == "scheduler" or said[-1].startswith("Waiting for a worker")
    assert 0 < sweep(jobs=1).computed <= 30 * DRAWS - 40
    assert_same()


def test_a_job_travels_once_as_plain_data_and_a_fault_keeps_its_cause(assert_same, monkeypatch):
    sent, dumps = [], cloudpickle.dumps

    def spoiled(job, protocol):
        sent.append(dumps(job, protocol))
        return sent[-1].replace(b"jamopt.study._job", b"jamopt.study._jab")

    monkeypatch.setattr(_workers, "cloudpickle", SimpleNamespace(dumps=spoiled))
    with pytest.raises(jamopt.JamoptError, match=r"ModuleNotFoundError.*_jab"):
        sweep(jobs=2)
    assert sum(b"jamopt.study._job" in each for each in sent) == 1
    assert b"pathlib" not in sent[0]


def test_a_dask_cluster_that_sees_no_files_and_loses_a_worker(assert_same):
    with local_cluster() as cluster:

        def meddle(done, _):
            if done == 0:
                os.remove("Rw.npy")
            if done == 40:
                psutil.Process(cluster.workers[0].pid).kill()

        assert sweep(scheduler=cluster.scheduler_address, progress=meddle).failed == 0
    assert_same()


def test_stopping_with_tasks_that_wait_leaves_no_error_in_a_thread(monkeypatch):
    errors = []
    monkeypatch.setattr(threading, "excepthook", errors.append)
    monkeypatch.setattr(_workers, "compute", lambda *_: time.sleep(600))
    for _ in range(3):
        with ExitStack() as stack:
            pool = _workers._Processes(stack, 2, b"")
            wait_until(pool.submit(b"").running)
            # The executor's queue has room, and its thread has not yet moved these there.
            for _ in range(6):
                pool.submit(b"")
    assert not errors
    assert not pool_workers(psutil.Process())


def test_a_slow_fetch_is_never_cancelled_and_no_source_text_is_sent(assert_same, monkeypatch):
    fetch, send = distributed.Future.result, distributed.Client.get
    limits, graphs = [], []

    def slow(future, timeout=None):
        limits.append(timeout)
        time.sleep(1.5 if len(limits) == 1 else 0)
        return fetch(future, timeout)

    def spied(client, graph, *arguments, **options):
        graphs.append(repr(graph))
        return send(client, graph, *arguments, **options)

    monkeypatch.setattr(distributed.Future, "result", slow)
    monkeypatch.setattr(distributed.Client, "get", spied)
    with local_cluster(1) as cluster:
        sweep(scheduler=cluster.scheduler_address)
    assert set(limits) == {None}
    assert graphs
    assert not any("function eval" in graph for graph in graphs)
    assert_same()


def test_a_terminated_command_takes_its_cone_solver_along():
    line = [sys.executable, "-m", "jamopt", "solve", "three-users", "--solver", "scs"]
    with subprocess.Popen([*line, "--set", "array.antennas=200"]) as command:
        parent = psutil.Process(command.pid)
        # By then it has read its task, and would compute for minutes.
        wait_until(lambda: any(child.cpu_times().user > 1.5 for child in parent.children()))
        (child,) = parent.children()
        spent = child.cpu_times().user
        command.terminate()
    with suppress(psutil.NoSuchProcess):
        while child.status() != psutil.STATUS_ZOMBIE:
            if child.cpu_times().user > spent + 3:
                child.kill()
                pytest.fail("The solver went on computing.")
            time.sleep(0.02)


def test_cases_run_on_a_cluster_as_they_do_here():
    cases = {"quiet": {"jammer.power_db": 0}, "small": {"array.antennas": 4}}
    with local_cluster() as cluster:
        there = jamopt.study.sweep(
            "three-users", {}, cases=cases, scheduler=cluster.scheduler_address
        )
    local = jamopt.study.sweep("three-users", {}, cases=cases, jobs=1)
    assert there.read()["case"].tolist() == list(cases)
    assert there.read()["sinr"] == pytest.approx(local.read()["sinr"])
