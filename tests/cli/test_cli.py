import dataclasses
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

import jamopt
from jamopt.cli import main

SMALL = "three-users --set array.antennas=8"
ENDLESS = "--set block.pilots=999999999 --set block.length=1000000000"
SCENARIO = jamopt.load("three-users", {"array.antennas": 8}).scenario


def test_the_json_has_the_promised_keys(run_json):
    found = run_json(f"solve {SMALL} --check")
    assert found.keys() >= {
        *("problem", "status", "target", "phi", "zeta", "sinr", "spectral_efficiency", "gap"),
        *("evaluations", "warnings", "powers", "users", "trace", "check"),
    }
    assert found["powers"]["jammer_pilot"] == pytest.approx(found["zeta"] * 100 * 200 / 3)
    assert found["users"][2] == {
        "user": 3,
        "pilot": 3,
        **{k: found[k] for k in ("sinr", "spectral_efficiency")},
    }
    assert found["trace"][-1] == {key: found[key] for key in ("phi", "zeta", "sinr")}
    assert found["check"].keys() == {
        "solver",
        "status",
        "zeta",
        "sinr",
        "relative_difference",
        "agrees",
    }

    compared = run_json(f"compare {SMALL} --blocks 100 --receivers MS,mmse")
    assert compared["receivers"]["ms"]["closed_form"][2] == pytest.approx(
        found["spectral_efficiency"]
    )
    assert compared["receivers"]["mmse"]["closed_form"] is None
    allocated = run_json(f"allocate {SMALL} --set jammer.target=all")
    assert allocated["spectral_efficiency"] > allocated["common_spectral_efficiency"]
    assert allocated["users"][0].keys() >= {
        "user",
        "pilot_power",
        "data_power",
        "spectral_efficiency",
    }


@pytest.mark.parametrize(
    ("options", "problem", "status"),
    [
        ("--zeta .5 --method GRID", "system", "approximate"),
        ("--phi equal-energy --solver scs", "jammer", "optimal"),
        ("--phi 0 --zeta equal-power", "fixed", "optimal"),
        ("--method alternate --set jammer.power_db=-inf", "game", "optimal"),
        ("--set jammer.target=any --phi 0.2 --zeta 0.2", "fixed", "optimal"),
    ],
)
def test_the_splits_choose_the_problem(run, run_json, options, problem, status):
    found = run_json(f"solve {SMALL} {options}")
    assert (found["problem"], found["status"]) == (problem, status)
    line = run(f"solve {SMALL} {options}").stdout.splitlines()[1]
    assert line.startswith("evaluated" if problem == "fixed" else f"{status}, ")
    assert (problem == "fixed") != (", gap " in line)


def test_the_table_answers_the_question(run):
    text, saddle = run(f"solve {SMALL}").stdout, jamopt.solve_game(SCENARIO)
    rules = [rule.spectral_efficiency for rule in jamopt.rules_of_thumb(SCENARIO).values()]
    for value in (
        saddle.phi,
        saddle.zeta,
        *saddle.user_sinrs,
        *saddle.user_spectral_efficiencies,
        *rules,
    ):
        assert f"{value:#.5g}" in text
    assert all(f"{10 * np.log10(power):.2f}" in text for power in saddle.powers)
    assert "past the peak limit" in run(f"solve {SMALL} --set users.peak_power_db=8").stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve three-user", "Did you mean three-users"),
        ("problems nine-users", "Did you mean"),
        (f"solve {SMALL} --set power", "KEY=VALUE"),
        (f"solve {SMALL} --set jammer.power_db.x=1", "not a table"),
        (f"solve {SMALL} --method grid", "newton, alternate"),
        (f"solve {SMALL} --phi 0.5 --method alternate", "fixed"),
        (f"solve {SMALL} --phi 1.5", "users.split"),
        (f"solve {SMALL} --plot game.jpg", ".png"),
        (f"solve {SMALL} --save nowhere/a.npz", "no folder"),
        (
            "solve three-users --set jammer.power_db=200 --set channel.angular_spread_deg=0",
            "noise_db",
        ),
        (f"compare {SMALL} --receivers zf", "mmse-zf"),
        (f"compare {SMALL} --blocks 0", "blocks"),
        (f"solve {SMALL} {ENDLESS} --save r.npz", "block.pilots"),
        (f"compare {SMALL} {ENDLESS}", "block.pilots"),
    ],
)
def test_bad_input_exits_with_2_and_prints_no_result(run, line, words):
    result = run(f"{line} --json", code=2)
    assert words in result.stderr
    assert result.stdout == ""


def test_what_is_not_certified_exits_with_1(run, run_json, monkeypatch):
    right = jamopt.solve_jammer
    with monkeypatch.context() as patch:
        patch.setattr(
            "jamopt.epigraph.solve_jammer",
            lambda *a: dataclasses.replace(right(*a), sinr=1.001 * right(*a).sinr),
        )
        assert "DISAGREES" in run(f"solve {SMALL} --check", code=1).stdout
    monkeypatch.setattr(
        jamopt, "solve", lambda p, _: jamopt.solve_game(p.scenario, max_iterations=1)
    )
    assert run_json(f"solve {SMALL}", code=1)["status"] == "inaccurate"


def test_save_writes_the_matrices_and_never_over_an_input(run, run_json):
    found = run_json(f"solve {SMALL} --save out.mat")
    expected = jamopt.ms.estimators(SCENARIO, found["phi"], found["zeta"])
    assert_allclose(loadmat("out.mat")["estimators"][:, :, 2], expected[2])
    assert_allclose(jamopt.link.Receiver.load("out.mat").estimators, expected)
    np.savez("mine.npz", R=SCENARIO.jammer)
    assert (
        "reads it"
        in run(f"solve {SMALL} --set jammer.covariance=mine.npz --save mine.npz", 2).stderr
    )
    assert np.load("mine.npz").files == ["R"]


def test_a_command_that_needs_one_target_says_which_it_took(run_json):
    for command in ("compare {} --blocks 50", "corollaries {}"):
        found = run_json(command.format(f"{SMALL} --set jammer.target=any"))
        assert f"weakest, user {found['target']}" in found["warnings"][0]


def test_a_printed_problem_is_a_file_to_start_from(run, run_json, here):
    assert "five-users" in run("problems").stdout
    (here / "mine.toml").write_text(run("problems five-users").stdout)
    assert run_json("solve mine.toml") == run_json("solve five-users")


@pytest.mark.parametrize("command", main.commands)
def test_every_option_is_explained_in_the_help(run, command):
    shown = "".join(run(f"{command} --help").stdout.split())
    for option in main.commands[command].params:
        assert option.param_type_name != "option" or "".join(option.help.split()) in shown


def test_a_plain_solve_imports_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "jamopt", "solve", "three-users"]
    log = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    imported = {row.rpartition("|")[2].strip() for row in log.splitlines()}
    assert "jamopt.game" in imported
    assert not imported & {"scipy.optimize", "cvxpy", "matplotlib", "h5py", "joblib", "distributed"}


@pytest.mark.parametrize("option", ["--save {}.npz", "--plot {}.png"])
def test_an_unwritable_path_is_reported_before_the_work(run, here, monkeypatch, option):
    monkeypatch.setattr("jamopt.solve", lambda *_: pytest.fail("the work began"))
    assert "Cannot write" in run(f"solve {SMALL} {option.format('n' * 300)}", code=2).stderr
    assert not list(here.iterdir())


def test_a_name_is_no_markup_and_survives_a_terminal_without_unicode(here):
    (here / "[red]φ.toml").write_text(jamopt.problem_text("three-users"))
    line = [sys.executable, "-m", "jamopt", "solve", "[red]φ.toml"]
    output = subprocess.check_output(line, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert output.startswith(b"[red]?: the game")
    assert b"2.7744" in output


@pytest.mark.parametrize("option", ["--phi 1e-160", "--phi 1e-320", "--zeta 1e-300", "--phi 1"])
def test_an_extreme_split_gives_numbers(run_json, option):
    found = run_json(f"compare {SMALL} {option} --blocks 50 --estimation-blocks 20")
    values = [row for rates in found["receivers"].values() for row in rates.values() if row]
    assert np.all(np.array(values) >= 0)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT to send")
@pytest.mark.parametrize("delay", [0, 1])
def test_ctrl_c_under_scs_is_an_interruption(delay):
    line = [
        "-m",
        "jamopt",
        "solve",
        "three-users",
        "--set",
        "array.antennas=200",
        "--solver",
        "scs",
        "--json",
    ]
    # A test runner in the background hands down an ignored SIGINT.
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen([sys.executable, *line], **pipes, **restore) as command:
        while not any("scs.solve" in " ".join(c.cmdline()) for c in command.children()):
            assert command.poll() is None
            time.sleep(0.05)
        time.sleep(delay)
        command.send_signal(signal.SIGINT)
        output, errors = command.communicate(timeout=60)
    assert (command.returncode, output, "Traceback" in errors) == (130, "", False)
