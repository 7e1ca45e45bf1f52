"""Spreading and IRC, on samples that are built as they are on the air."""

import dataclasses

import numpy as np
import pytest
from by_hand import Air, dense_turns, rate_of
from numpy.testing import assert_allclose
from scenes import gaussian, random_network

import jamopt
from jamopt import link
from jamopt.errors import collected_warnings

T, TAU, BLOCKS = 40, 9, 1500
KEYS = {"array.antennas": 8, "block.length": T, "block.pilots": TAU, "block.spreading": True}
KEYS |= {"receiver.name": "mmse-irc", "receiver.blocks": 1500, "users.impairment": 0.1}
TIME = np.arange(T)


def problem(keys=None):
    return jamopt.load("three-users", KEYS | {"jammer.position_m": [90, 20]} | (keys or {}))


def repeater(air, powers):
    """It hears the users' first samples on the air, and sends them again and again."""
    return air.sent(powers)[:, 2:, :TAU][..., TIME % TAU]


WAVEFORMS = {
    "pilot": lambda air, _: air.jamming * (TIME < TAU),
    "data": lambda air, _: air.jamming * (TIME >= TAU),
    "burst": lambda air, _: air.jamming * (abs(TIME - 20) < 2),
    "tone": lambda air, _: air.jamming[..., :1] * np.exp(2j * np.pi * 3 * TIME / T),
    "repeater": repeater,
}


def at_power(waveform, power):
    return waveform * np.sqrt(power / np.mean(abs(waveform) ** 2, axis=2, keepdims=True))


@pytest.fixture(scope="module")
def air():
    return Air(problem().scenario, BLOCKS, turns=dense_turns(BLOCKS, T))


@pytest.fixture(scope="module", params=["ms", "mmse-irc"])
def played(request):
    found = jamopt.solve(problem(), receiver=request.param)
    return found, link.detector(request.param, problem(), found.powers)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_the_printed_rate_holds_whatever_the_jammer_sends(air, played, waveform):
    found, detect = played
    shape = WAVEFORMS[waveform](air, found.powers)
    rates = [
        rate_of(air.scenario, detect, air.heard(found.powers, at_power(shape, power)))
        for power in (found.powers.jammer_data, 100, 10, 1, 0.1)
    ]
    rate, error = min(rates)
    slack = 4 * np.hypot(error, found.standard_error or 0)
    assert slack < 0.2 * found.spectral_efficiency
    assert rate == pytest.approx(found.spectral_efficiency, abs=slack)


@pytest.mark.parametrize("seed", range(6))
def test_the_combiners_are_those_of_the_dense_formulas(seed):
    scenario = random_network(seed, spreading=True, dynamic_range=100.0, pilot_length=7)
    powers, size = scenario.powers(0.3, 0.5), scenario.antennas
    pilot = link.record(scenario, powers, 1, seed=seed).pilot[0]
    used, own = np.unique(scenario.sent_pilots, return_inverse=True)
    n = len(own)
    R = jamopt._base.linalg.dense(scenario.channels.covariance)
    p, d = scenario.by_transmitter(powers).T
    mean = (7 * p + 33 * d) / 40
    white = scenario.transmitters.impairment[:n] ** 2
    a, c, d = 7 * p[:n] * (1 - white), white * mean[:n], d[:n] * (1 - white) + white * mean[:n]
    N = np.diag(1 + (1 + np.tensordot(mean, R, 1).diagonal().real) / 100)
    B = [N + np.tensordot(a * (own == k) + c, R[:n], 1) for k in range(len(used))]
    errors = [R[i] - a[i] * R[i] @ np.linalg.solve(B[own[i]], R[i]) for i in range(n)]
    Y = np.asarray(pilot) @ link.pilots(7, 7).conj()

    def jamming(S):
        values, V = np.linalg.eigh(
            (root := N.diagonal()[:, None] ** 0.5) ** -1 * (S @ S.conj().T) / root.T
        )
        excess = np.maximum(values / S.shape[1] - (1 + np.sqrt(size / S.shape[1])) ** 2, 0)
        return root * (V * excess) @ V.conj().T * root.T

    spares = np.delete(Y, used, axis=1)
    J = jamming(spares)
    left = [(N + J) @ np.linalg.solve(B[k] + J, Y[:, pilot]) for k, pilot in enumerate(used)]
    J = jamming(np.column_stack([spares, *left]))
    h = [
        np.sqrt(a[i] * d[i]) * R[i] @ np.linalg.solve(B[k] + J, Y[:, used[k]])
        for i, k in enumerate(own)
    ]
    H = np.column_stack(h)
    V = np.linalg.solve(N + np.tensordot(d, errors, 1) + J + H @ H.conj().T, H)
    with collected_warnings():
        found = link.detector("mmse-irc", scenario, powers)(pilot, np.eye(size))
    assert_allclose(found, V.conj().T[: scenario.user_count], rtol=1e-7, atol=1e-12)


def test_each_antenna_that_fills_a_direction_costs_and_is_named():
    one, two = (jamopt.solve(problem({"jammer.antennas": n})) for n in (1, 2))
    assert one.attack is None
    assert "2 antennas" in two.to_dict()["attack"]
    assert two.spectral_efficiency < one.spectral_efficiency - 5 * one.standard_error
    air = Air(problem().scenario, BLOCKS, antennas=2, turns=dense_turns(BLOCKS, T))
    samples = air.heard(two.powers, np.sqrt(two.powers.jammer_data / 2) * air.jamming)
    rate, error = rate_of(air.scenario, link.detector("mmse-irc", problem(), two.powers), samples)
    assert rate == pytest.approx(two.spectral_efficiency, abs=4 * np.sqrt(2) * error)


def test_antennas_that_take_turns_defeat_nulling():
    keys = {"block.spreading": False, "block.secret_pilots": True, "receiver.name": "nulling"}
    keys |= {"jammer.antennas": 2, "users.split": 0.2, "jammer.split": 0.1, "users.impairment": 0}
    turning = problem(keys | {"jammer.power_db": 40, "receiver.blocks": 600})
    found = jamopt.solve(turning)
    air = Air(turning.scenario, 600, antennas=2)
    both = air.split(*found.powers[2:])
    detect = link.detector("nulling", turning, found.powers)
    masks = np.sqrt(0.5), np.array([TIME < TAU, TIME >= TAU])
    equal, in_turn = (
        rate_of(air.scenario, detect, air.heard(found.powers, both * m)) for m in masks
    )
    assert "one antenna in the pilots" in found.attack
    assert found.spectral_efficiency == pytest.approx(in_turn[0], abs=6 * in_turn[1])
    assert in_turn[0] < equal[0] - 2 * equal[1]


@pytest.mark.parametrize("keys", [{}, {"array.dynamic_range_db": 25, "jammer.power_db": 30}])
def test_no_steady_channel_beats_any_direction(air, keys):
    keys = keys | {"jammer.position_m": [-20, 100], "users.split": 0.2}
    stated = jamopt.solve(problem(keys))
    anywhere = problem(keys | {"jammer.uncertainty.any_direction": True})
    found = jamopt.solve(anywhere)
    assert "fixed channel" in found.attack
    assert found.spectral_efficiency < stated.spectral_efficiency - 5 * found.standard_error

    scenario, rng = anywhere.scenario, np.random.default_rng(0)
    strongest = np.linalg.eigh(scenario.users[2])[1][:, -1]
    tries = [
        strongest,
        np.exp(1j * np.angle(strongest)),
        *gaussian(rng, 3, 8) @ scenario.users[2].T,
    ]
    detect = link.detector("mmse-irc", anywhere, found.powers)
    rates = []
    for u in tries:
        h = u * np.sqrt(scenario.jammer.trace().real) / np.linalg.norm(u)
        steady = Air(scenario, BLOCKS, turns=air.turns)
        steady.H[:, :, 3] = h
        power = found.powers.jammer_data
        heard = 1 + scenario.power * scenario.users.sum(0).diagonal().real + power * abs(h) ** 2
        steady.noise *= np.sqrt(1 + heard / scenario.dynamic_range)[:, None]
        samples = steady.heard(found.powers, np.sqrt(power) * steady.jamming)
        rates.append(rate_of(scenario, detect, samples))
    rate, error = min(rates)
    assert rate == pytest.approx(found.spectral_efficiency, abs=4 * np.sqrt(2) * error)


def test_a_neighbour_changes_the_worst_direction():
    keys = {
        "users.positions_m": [[-57.6, 112.2], [100, 10], [103.8, -22.2]],
        "users.pilot": [1, 2, 2],
    }
    keys |= {"jammer.uncertainty.any_direction": True, "channel.variation_db": 0}
    assert "has most to itself" in jamopt.solve(problem(keys | {"users.split": 0.2})).attack


def test_any_direction_aims_at_each_user_whose_rate_counts():
    keys = {"jammer.uncertainty.any_direction": True, "users.split": 0.2, "receiver.blocks": 600}
    found = jamopt.solve(problem(keys | {"jammer.target": "any"}))
    for user, rate in enumerate(found.user_spectral_efficiencies):
        alone = jamopt.solve(problem(keys | {"jammer.target": user + 1}))
        assert rate == pytest.approx(alone.spectral_efficiency, abs=3 * alone.standard_error)


def test_irc_knows_the_converters_noise_and_so_gets_a_fixed_design():
    deafened = problem({"array.dynamic_range_db": 25, "jammer.power_db": 35})
    found = jamopt.solve(deafened)
    perfect = deafened.scenario.replace(dynamic_range=np.inf)

    def unaware(scenario, powers):
        return link.detector("mmse-irc", perfect, powers)

    fixed = dataclasses.replace(deafened, phi=found.phi, zeta=0.5)
    assert (
        jamopt.solve(fixed, receiver=unaware).spectral_efficiency < 0.8 * found.spectral_efficiency
    )
    assert found.fixed_design == pytest.approx(
        found.spectral_efficiency, abs=3 * found.standard_error
    )
    assert jamopt.solve(problem({"receiver.blocks": 100})).fixed_design is None


def test_a_plan_finds_the_antennas_against_any_such_jammer(run_json):
    line = "any-jammer --set receiver.blocks=200 --set jammer.target=3 --phi 0.1"
    plan = run_json(f"plan {line} --need 2 --vary array.antennas=8..16 --jobs 1")
    fewer, enough = (
        run_json(f"solve {line} --set array.antennas={plan['value'] - n}") for n in (1, 0)
    )
    assert fewer["spectral_efficiency"] < 2 <= enough["spectral_efficiency"]


@pytest.mark.parametrize(
    ("keys", "code", "words"),
    [
        ("block.pilots=3", 2, "Set block.pilots to 4"),
        ("block.pilots=5", 0, "fails in rare blocks"),
        ("block.spreading=false", 0, "Set block.spreading = true"),
        ("block.secret_pilots=true", 0, "block.secret_pilots has no effect"),
        ("receiver.name=mmse-mr", 2, "mmse-irc"),
        ("jammer.uncertainty.radius_m=5", 2, "no other key of jammer.uncertainty"),
        ("jammer.uncertainty={radius_m=5}", 2, "any_direction = true"),
        ("jammer.positions_m=[[90,20],[0,70]]", 2, "for one jammer"),
        ("jammer.antennas=[2,2]", 2, "jammer.antennas has 2 values"),
        ("array.dynamic_range_db=-3", 2, "array.dynamic_range_db must be"),
    ],
)
def test_a_message_names_the_key(run, keys, code, words):
    line = "solve any-jammer --set array.antennas=4 --set receiver.blocks=20 --phi 0.1 --zeta 0.1"
    assert words in run(f"{line} --set {keys}", code).stderr
