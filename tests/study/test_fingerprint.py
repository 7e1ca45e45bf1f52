"""A table that was made from a scenario resumes for that problem alone."""

import dataclasses
import json

import numpy as np
import pytest
from scenes import random_network, random_scenario

import jamopt
from jamopt import study
from jamopt._problem._fingerprint import earlier_digest, fingerprint
from jamopt.scenario import ScenarioSettings

OTHER_SETTINGS = {
    "target_index": 0,
    "power": 4.0,
    "jammer_power": 1.0,
    "block_length": 50,
    "pilot_length": 4,
    "user_impairment": 0.1,
    "jammer_impairment": 0.1,
    "peak_power": 1e9,
    "jammer_peak_power": 1e9,
    "jammer_precision": 1e-3,
    "pilot_indices": [1, 0, 2],
    "interferers": jamopt.Interferers(np.eye(4)[None], 1.0, [0]),
    "secret_pilots": True,
    "spreading": True,
    "jammer_antennas": 2,
    "dynamic_range": 1e4,
    "ofdm": jamopt.Ofdm(window=1),
}


def sweep(blocks):
    overrides = {"receiver.blocks": blocks, "users.split": 0.2, "jammer.split": 0.2}
    vary = {"receiver.name": ["mmse"]}
    return study.sweep(random_scenario(0), vary, "t.csv", overrides=overrides, jobs=1)


@pytest.mark.filterwarnings("ignore:.*fixed_design")
@pytest.mark.parametrize("is_earlier", [False, True])
def test_other_blocks_are_another_problem(here, is_earlier):
    assert sweep(50).computed == 1
    if is_earlier:
        record = json.loads((here / "t.csv.json").read_text())
        del record["fingerprint"]
        (here / "t.csv.json").write_text(json.dumps(record))
    assert sweep(50).computed == 0
    with pytest.raises(jamopt.InputError, match="different problem"):
        sweep(2000)


def test_every_setting_and_choice_has_its_own_fingerprint():
    assert set(OTHER_SETTINGS) == {field.name for field in dataclasses.fields(ScenarioSettings)}
    scenario = random_scenario(0)
    problems = [jamopt.Problem(scenario.replace(**{k: v})) for k, v in OTHER_SETTINGS.items()]
    problems += [jamopt.Problem(each) for each in (scenario, random_scenario(1))]
    problems.append(jamopt.Problem(scenario.replace(sites=2)))
    for choice in ({"blocks": 9}, {"nulls": 2}, {"seed": 1}):
        problems.append(jamopt.Problem(scenario, receiver=jamopt.ReceiverChoice(**choice)))
    rules = jamopt.PilotRules(equal_power=frozenset(["users"]))
    problems.append(jamopt.Problem(scenario, pilots=rules))
    assert len(set(map(fingerprint, problems))) == len(problems)


def test_the_same_problem_has_the_same_fingerprint():
    for make in (lambda: jamopt.Problem(random_network(3)), lambda: jamopt.load("cell-free")):
        assert fingerprint(make()) == fingerprint(dataclasses.replace(make(), name="other"))


def test_the_digest_of_earlier_tables_stays():
    scenario = jamopt.Scenario([np.eye(2)], np.eye(2), 0, 1.0, 2.0, spreading=True)
    problem = jamopt.Problem(scenario, receiver=jamopt.ReceiverChoice("mmse"), symbols="qpsk")
    assert earlier_digest(problem).startswith("f59e1a21ea464d858bad")
