"""More draws for a table, its summaries, and what is refused before the start."""

import errno
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import jamopt
from jamopt import study
from jamopt.study import _growth, _workers

KEYS = {"array.antennas": 4}
VARY = {"jammer.power_db": [0, 10, 20]}
LINE = "sweep three-users --set array.antennas=4 --out t.csv --jobs 1"


def sweep(draws, out="t.csv", **settings):
    return study.sweep("three-users", VARY, out, overrides=KEYS, draws=draws, jobs=1, **settings)


def is_as_if_at_once(draws):
    sweep(draws, "whole.csv", overwrite=True)
    assert sorted(os.listdir()) == ["t.csv", "t.csv.json", "whole.csv", "whole.csv.json"]
    pairs = (("t.csv", "whole.csv"), ("t.csv.json", "whole.csv.json"))
    return all(Path(ours).read_bytes() == Path(whole).read_bytes() for ours, whole in pairs)


def test_more_draws_compute_only_the_new_rows(here):
    assert [sweep(draws).computed for draws in (1, 3, 4, 4)] == [3, 6, 3, 0]
    assert is_as_if_at_once(4)
    with pytest.raises(jamopt.InputError, match="different draws"):
        sweep(3)
    with pytest.raises(jamopt.InputError, match="different problem and draws"):
        study.sweep("three-users", VARY, "t.csv", overrides={"array.antennas": 5}, draws=5)


def interrupting(after):
    def progress(done, total):
        if after == (done, total):
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(("draws", "computed"), [(4, 2), (5, 5), (3, 3)])
def test_an_interrupted_growth_goes_on_to_any_number_of_draws(here, draws, computed):
    with pytest.raises(KeyboardInterrupt):
        sweep(2, progress=interrupting((5, 6)))
    # This finishes the first two draws, and then gets as far as four of the six new rows.
    with pytest.raises(KeyboardInterrupt):
        sweep(4, progress=interrupting((4, 6)))
    assert sweep(draws).computed == computed
    assert is_as_if_at_once(draws)


@pytest.mark.skipif(os.name != "posix", reason="it needs SIGKILL")
@pytest.mark.parametrize(
    ("patch", "computed"),
    [
        (
            "add = _table.Table.append\n"
            "_table.Table.append = lambda table, row: (add(table, row), table.rows == 2 and die())",
            4,
        ),
        ("_growth._merge = die", 0),
        ("_growth._finish = die", 0),
    ],
)
def test_a_kill_while_a_table_grows_loses_nothing(here, patch, computed):
    sweep(2)
    script = (
        "import os, jamopt; from jamopt.study import _growth, _table\n"
        f"die = lambda *_: os.kill(os.getpid(), 9)\n{patch}\n"
        f"jamopt.study.sweep('three-users', {VARY}, 't.csv', overrides={KEYS}, draws=4, jobs=1)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -9
    assert len(study.read_table("t.csv")["draw"]) in (6, 12)
    assert sweep(4).computed == computed
    assert is_as_if_at_once(4)


def test_a_kill_before_the_last_cleaning_and_an_edited_table(here, monkeypatch):
    sweep(2)
    with monkeypatch.context() as patch:
        patch.setattr(
            _growth, "_finish", lambda path, _, record: _growth.write_record(path, record)
        )
        sweep(3)
    assert sweep(4).computed == 3
    assert is_as_if_at_once(4)
    rounded = re.sub(r"(\.\d{4})\d+", r"\1", Path("t.csv").read_text())
    Path("t.csv").write_text(rounded)
    with pytest.warns(jamopt.JamoptWarning), pytest.raises(jamopt.InputError, match="rounded"):
        sweep(5)
    assert Path("t.csv").read_text() == rounded


def test_each_curve_has_its_own_summary_and_a_printed_sweep_fits_a_terminal(here):
    result = sweep(20, receivers="mmse-mr")
    rates = result.read()["spectral_efficiency"].reshape(3, 20)
    for n, entry in enumerate(result.to_dict()["summaries"]):
        assert entry["values"] == {"jammer.power_db": str(10 * n)}
        assert entry["mean"] == pytest.approx(rates[n].mean())
        assert entry["fifth_percentile"] == pytest.approx(np.quantile(rates[n], 0.05))
        assert entry["lowest_row"] == 20 * n + rates[n].argmin() + 1
        assert f"{entry['mean']:#.4g} ± {entry['standard_error']:.2g}" in result.heading()
    assert f"{rates.mean():.4g}" not in result.heading()
    lines = str(result).splitlines()
    assert max(map(len, lines)) <= 80
    assert len(lines) < 30


@pytest.mark.skipif(os.name != "posix", reason="it needs flock")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_written_to(here, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    assert sweep(1).computed == 3


def test_a_receiver_that_can_play_nowhere_is_refused_before_the_start(here, run):
    for asked in ("--vary receiver.name=ms,mmse,nulling", "--receivers mmse-irc"):
        assert "Set block.pilots to 4" in run(f"{LINE} {asked}", 2).stderr
    assert not os.listdir()
    keys = "--set receiver.name=nulling --set receiver.blocks=20 --phi 0.1 --zeta 0.1"
    assert "1 of the rows" in run(f"{LINE} {keys} --vary block.pilots=3,4", 1).stderr


def test_seeds_whose_draws_overlap_get_a_warning(run):
    line = f"{LINE} --overwrite --draws 3 --vary channel.seed="
    assert "repeat one another's networks" in run(f"{line}9,1,3").stderr
    assert "repeat" not in run(f"{line}9,1,4").stderr


def test_workers_keep_every_blas_to_one_thread():
    with ExitStack() as stack:
        executor = _workers._Processes(stack, 1, b"")._started()
        assert executor.submit(os.getenv, "VECLIB_MAXIMUM_THREADS").result() == "1"
