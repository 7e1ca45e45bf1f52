"""The manual's table of commands and features holds, and each refusal's cure works."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure

from jamopt.cli import main
from jamopt.plot import _explorer

SCENE = "three-users --set array.antennas=3 --set block.length=20 --set jammer.power_db=0"
FEATURES = [
    "--set jammer.uncertainty.radius_m=2",
    "--set jammer.positions_m=[[90,20],[0,70]] --set jammer.split=independent",
    "--set receiver.name=mmse-mr",
]
EVERYWHERE = "--set block.secret_pilots=true --set block.pilots=optimal --set users.pilot=optimal"
HARDWARE = "--set array.dynamic_range_db=30 --set jammer.antennas=2 --set users.symbols=qpsk"
SPREADING = "--set block.spreading=true"
ANY_DIRECTION = (
    f"{SPREADING} --set block.pilots=6 --set receiver.name=mmse-irc --set receiver.blocks=20 "
    "--set jammer.uncertainty.any_direction=true"
)
CHANGING = (
    "--set channel.delay_spread_ns=100 --set jammer.speed_kmh=9 --set receiver.blocks=20 "
    "--set block.pilots=optimal --set users.pilot=optimal"
)
ARGUMENTS = {
    "sweep": "--out t.csv --overwrite --jobs 1",
    "sweep --receivers": "mmse-mr --out t.csv --overwrite --jobs 1",
    "map": "--step-m 120 --out t.csv --overwrite --jobs 1",
    "plan": "--need 1e-9 --vary block.length=20..21 --jobs 1",
    "solve --save": "saved.npz",
    "solve --method": "alternate",
    "evaluate": "--receiver given.npz",
    "compare": "--blocks 20",
}


WINDOWLESS = SimpleNamespace(figure=lambda _, figsize: Figure(figsize), show=lambda: None)


def flags(command):
    return [flag for parameter in command.params for flag in parameter.opts]


def cells():
    page = (Path(__file__).parents[2] / "docs/commands.md").read_text(encoding="utf-8")
    for row in re.findall(r"^\|(.*`) \| (Yes|No) \| (Yes|No) \| (Yes|No) \|$", page, flags=re.M):
        for command in re.findall(r"`(.*?)`", row[0]):
            for feature, answer in zip(FEATURES, row[1:], strict=True):
                yield command, feature, answer == "Yes"
            yield command, f"{EVERYWHERE} {HARDWARE} --set receiver.blocks=20", True
            yield command, SPREADING, command != "corollaries"
            yield command, ANY_DIRECTION, row[3] == "Yes"
            yield command, CHANGING, row[3] == "Yes"


def test_the_table_has_every_command_that_takes_a_problem():
    takers = {name for name, each in main.commands.items() if "--set" in flags(each)}
    assert takers == {command.split()[0] for command, _, _ in cells()}


@pytest.mark.parametrize(("command", "feature", "works"), list(cells()))
def test_a_command_takes_a_feature_or_says_how_to_leave_it_out(
    run, monkeypatch, command, feature, works
):
    monkeypatch.setattr(_explorer, "choose_backend", lambda: WINDOWLESS)
    if command == "evaluate":
        run(f"solve {SCENE} {feature if works else ''} --save given.npz")
    line = f"{command} {ARGUMENTS.get(command, '')} {SCENE} {feature}"
    if works:
        run(line)
        return
    (cure,) = re.findall(r'--set ".*"', run(line, 2).stderr)
    if command == "corollaries":
        cure += " --set jammer.position_m=[90,20] --set block.spreading=false"
    run(f"{line} {cure}")
