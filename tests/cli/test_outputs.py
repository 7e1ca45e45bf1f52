"""Writing results: nothing is lost, and a file stays what it was to the system."""

import stat
import sys

import pytest

import jamopt
from jamopt import game

SMALL = "three-users --set array.antennas=4"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"solve {SMALL} --save", "a.npz"),
        (f"allocate {SMALL} --save", "a.mat"),
        (f"solve {SMALL} --plot", "a.svg"),
        (f"sweep {SMALL} --vary jammer.power_db=0,1 --jobs 1 --overwrite --out", "a.csv"),
    ],
)
def test_a_link_stays_a_link_and_a_file_keeps_its_mode(run, here, line, name):
    (here / "far").mkdir()
    real = here / "far" / name
    real.touch()
    real.chmod(0o640)
    (here / name).symlink_to(real)
    run(f"{line} {name}")
    assert (here / name).is_symlink()
    assert real.stat().st_size > 100
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


@pytest.mark.parametrize("command", ["solve", "allocate"])
def test_too_large_a_receiver_is_refused_before_the_work(run, monkeypatch, command):
    for owner, name in ((game, "solve_game"), (jamopt, "solve"), (jamopt, "allocate")):
        monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail("It was solved first."))
    keys = "array.site_count=1000", "array.antennas=4", "array.height_m=10", "users.count=10"
    settings = " ".join(f"--set {key}" for key in keys)
    assert "matrices" in run(f"{command} three-users {settings} --save a.mat", 2).output
