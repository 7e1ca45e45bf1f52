"""A sweep loses no row and none of a user's text."""

import os
import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jamopt
from jamopt import study
from jamopt.cli import _progress

LINE = "sweep three-users --set array.antennas=4 --jobs 1 --vary jammer.power_db=0..5 --out t.csv"


def sweep(progress=None, out="t.csv"):
    small = {"overrides": {"array.antennas": 4}, "jobs": 1, "progress": progress}
    return study.sweep("three-users", {"jammer.power_db": "0..5"}, out, **small)


@pytest.fixture
def whole(here):
    sweep()
    return (here / "t.csv").read_bytes()


def saved_at_row_3(table, change):
    def meddle(done, _):
        if done == 3:
            table.with_name("new").write_bytes(change(table.read_bytes()))
            os.replace(table.with_name("new"), table)

    return meddle


def without_last(text, rows=2):
    return b"".join(text.splitlines(keepends=True)[:-rows])


def rounded(text, digits=2):
    return re.sub(rb"\d+\.\d+(e-\d+)?", lambda match: b"%.*f" % (digits, float(match[0])), text)


on_posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps an open file in place")


@on_posix
@pytest.mark.parametrize("how", ["saved", "older", "deleted"])
def test_rows_are_put_back_when_the_file_is_replaced(here, whole, how):
    table = here / "t.csv"
    table.unlink()
    meddle = {
        "saved": saved_at_row_3(table, bytes),
        "older": saved_at_row_3(table, without_last),
        "deleted": lambda done, _: done == 6 and table.unlink(),
    }[how]
    with pytest.warns(jamopt.JamoptWarning, match="put back"):
        sweep(meddle)
    assert table.read_bytes() == whole


@on_posix
def test_an_edit_during_the_sweep_is_kept_and_so_are_the_rows(here, whole):
    table = here / "t.csv"
    table.unlink()
    with pytest.raises(jamopt.JamoptError, match=r"edited.*3 rows so far are in t-kept\.csv"):
        sweep(saved_at_row_3(table, lambda text: text + b"mine\n"))
    assert table.read_bytes() == without_last(whole, 3) + b"mine\n"
    assert sweep(out="t-kept.csv").computed == 3
    assert (here / "t-kept.csv").read_bytes() == whole


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text + b"my note",
        lambda text: text + b"mean,,,0.3,0.4\n",
        lambda text: without_last(text) + b"my note\n",
        lambda text: without_last(text) + b"4\n",
        lambda text: without_last(text) + b"4,1,optimal,was too slow",
        lambda text: text[:-1] + b",mine",
        lambda text: text.replace(b"\n", b",mine\r"),
        lambda text: rounded(without_last(text)),
        lambda text: rounded(without_last(text), 9),
        lambda text: re.sub(rb"(\.\d\d)\d*([^.\n]*,0\.0\n)", rb"\1\2", without_last(text)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no rows of a sweep")
def test_an_edited_table_is_refused_and_left(here, run, whole, edit):
    (here / "t.csv").write_bytes(edit(whole))
    assert "left as it is" in run(LINE, 2).stderr
    assert (here / "t.csv").read_bytes() == edit(whole)
    assert len(study.read_table("t.csv")["sinr"]) >= 4


@pytest.mark.parametrize("tail", [b"4,1,opt\n", b"4,1,optimal,0.3\r\n", b"\0\0\0"])
def test_our_own_torn_line_is_cut(here, whole, tail):
    (here / "t.csv").write_bytes(without_last(whole) + tail)
    assert sweep().computed == 2
    assert (here / "t.csv").read_bytes() == whole


def test_a_finished_table_with_rounding_and_text_still_plots(here, run, whole):
    edited = re.sub(rb"(\n2,1,optimal,[^,]*,[^,]*,[^,]*,)[^,]*", rb"\1n/a", rounded(whole))
    (here / "t.csv").write_bytes(edited)
    assert "'n/a'" in run(f"{LINE} --plot p.png").stderr
    assert (here / "t.csv").read_bytes() == edited
    with pytest.warns(jamopt.JamoptWarning, match="n/a"):
        assert np.isnan(study.read_table("t.csv")["spectral_efficiency"]).nonzero() == ([2],)


def test_a_table_from_a_spreadsheet_and_under_the_home_folder_is_read(here, whole, monkeypatch):
    monkeypatch.setenv("USERPROFILE" if sys.platform == "win32" else "HOME", str(here))
    german = b"Titel\n" + whole.replace(b",", b";").replace(b".", b",")
    (here / "de.csv").write_bytes(german.decode().replace("\n", "\r").encode("utf-16"))
    assert_array_equal(study.read_table("~/de.csv")["sinr"], study.read_table("t.csv")["sinr"])


@pytest.mark.parametrize("option", ["", "--overwrite"])
def test_a_users_own_json_is_never_overwritten(here, run, option):
    (here / "t.csv.json").write_text('{"format_version": 1, "mine": true}')
    assert "t.csv.json" in run(f"{LINE} {option}", 2).stderr
    assert "mine" in (here / "t.csv.json").read_text()
    assert [path.name for path in here.iterdir()] == ["t.csv.json"]


def test_failed_rows_are_tried_again(here, run_json, monkeypatch):
    line = "sweep three-users --jobs 1 --vary array.antennas=4,64,5 --out "
    monkeypatch.setenv("JAMOPT_MEMORY_GIB", "1e-5")
    assert run_json(line + "t.csv", 1)["failed"] == 1
    monkeypatch.delenv("JAMOPT_MEMORY_GIB")
    again = run_json(line + "t.csv")
    assert (again["computed"], again["failed"], again["points"]) == (1, 0, 3)
    run_json(line + "fresh.csv")
    assert (here / "t.csv").read_bytes() == (here / "fresh.csv").read_bytes()


@on_posix
def test_a_full_disk_gives_a_message_and_the_rows_stay(here, whole):
    import resource

    (here / "t.csv").write_bytes(without_last(whole, 4))
    limit = len(whole) - 300
    full = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))}
    done = subprocess.run(
        [sys.executable, "-m", "jamopt", *LINE.split()], capture_output=True, text=True, **full
    )
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "Cannot write t.csv" in done.stderr
    assert sweep().computed == 2
    assert (here / "t.csv").read_bytes() == whole


def test_the_time_estimate_leaves_out_the_start_up(monkeypatch, capsys):
    clock = iter([0, 0, 9, 9.01, 19.5, 30])
    monkeypatch.setattr(_progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with _progress.progress() as update:
        for done in (0, 1, 2, 211):
            update("Points", done, 1011)
    assert capsys.readouterr().err.splitlines() == [
        "Points: 1 of 1011",
        "Points: 211 of 1011, about 40 s left",
    ]


def test_a_map_is_drawn_whatever_the_unused_split(run, here):
    line = "map three-users --phi 0.5 --set users.peak_power_db=6 --set array.antennas=4"
    assert "not used" in run(f"{line} --step-m 125 --jobs 1 --out m.csv --plot m.svg").stderr
    assert "Jammer's x" in (here / "m.svg").read_text(encoding="utf-8").replace("&apos;", "'")
