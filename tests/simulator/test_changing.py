"""Delay spread, speed, the jammer's timing and the receive window."""

import dataclasses

import numpy as np
import pytest
from by_hand import rate_of
from numpy.testing import assert_allclose, assert_array_equal
from scenes import gaussian, random_network
from scipy.special import j0
from waveforms import BAND, SPACING, Waveforms

import jamopt
from jamopt import link, ms, study
from jamopt._simulator.draws import Sampler
from jamopt._simulator.measure import measure
from jamopt._simulator.paths import Receiving, path_matrices
from jamopt._simulator.rate import Rate, as_rates
from jamopt._simulator.simulation import Designs, Simulation
from jamopt._simulator.uplink import Uplink
from jamopt._simulator.variation import Link, root_of
from jamopt.errors import collected_warnings
from jamopt.scenario import PROFILES, TIMINGS, Antennas, Strategy, paths

SMALL = {"array.antennas": 8, "block.length": 168, "receiver.blocks": 200}
STREET = {"channel.delay_spread_ns": 100, "users.speed_kmh": 3}
IRC = {"block.spreading": True, "block.pilots": 11, "receiver.name": "mmse-irc"}
STATION = Receiving(1 / 14, 1 / 28, 12, 667)


def load(keys, name="three-users"):
    return jamopt.load(name, SMALL | keys)


def solved(problem):
    with collected_warnings() as warnings:
        return jamopt.solve(problem), " ".join(warnings)


def under(problem, phi, antennas, blocks=1000):
    """The target's SE and its standard error under one attack at full power."""
    scenario, user = problem.scenario, problem.scenario.target_index
    simulation = Simulation(scenario, Designs(scenario, problem.receiver.entry))
    attack = Strategy(user, scenario.equal_power_share, 1.0, antennas)
    rates = as_rates(scenario, measure(Rate, [simulation.point(phi, attack, [user], blocks, 0)]))
    return rates.values[user], rates.standard_errors[user]


@pytest.mark.parametrize(("spread_ns", "speed_kmh", "window"), [(100, 3, 0), (300, 30, 1)])
def test_the_rates_hold_on_waveforms_against_all_three_timings(spread_ns, speed_kmh, window):
    keys = {"channel.delay_spread_ns": spread_ns, "users.speed_kmh": speed_kmh}
    keys |= {"ofdm.window": window, "ofdm.bandwidth_mhz": BAND * SPACING / 1e6}
    problem = load(IRC | keys | {"array.antennas": 12, "jammer.power_db": 40, "users.split": 0.12})
    scenario, (solution, _) = problem.scenario, solved(problem)
    air = Waveforms(scenario, solution.powers, 250, spread_ns * 1e-9, speed_kmh / 3.6, window)
    detect = link.detector("mmse-irc", scenario, solution.powers)
    on_the_air = {}
    for timing in TIMINGS:
        on_the_air[timing], error = rate_of(scenario, detect, air.jammed(timing))
        modelled, model_error = under(problem, 0.12, Antennas(timing=timing))
        assert modelled == pytest.approx(on_the_air[timing], abs=4 * np.hypot(error, model_error))
    assert solution.timing == min(on_the_air, key=on_the_air.get) == "pulses"
    slack = 3 * np.hypot(error, solution.standard_error)
    assert solution.spectral_efficiency < on_the_air["pulses"] + slack


def test_the_window_gives_back_most_of_what_pulses_take():
    keys = IRC | STREET | {"array.antennas": 64}
    pulses = Antennas(timing="pulses")
    found = [
        under(load(keys | {"block.pilots": 13} | more, "five-users"), 0.13, antennas, 300)
        for more, antennas in (
            ({}, Antennas()),
            ({}, Antennas(timing="noise")),
            ({}, pulses),
            ({"ofdm.window": 1}, pulses),
        )
    ]
    for (rate, error), known in zip(found, [12.4, 9.7, 7.5, 12.3], strict=True):
        assert rate == pytest.approx(known, abs=0.1 + 3 * error)  # those are good to 0.1


@pytest.mark.parametrize("profile", PROFILES)
def test_a_profile_has_its_delay_spread(profile):
    delays, powers = paths(profile, 100)
    assert np.sqrt(powers @ (delays - powers @ delays) ** 2) == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize("is_white", [False, True])
def test_the_rows_are_those_of_the_whole_kronecker_product(is_white):
    root = root_of(Link(STATION, 14, "tdl-c", 0.009, 0.01, "aligned", 0, is_white, 1e-6))
    K, m = path_matrices(STATION, "tdl-c", 0.009, "aligned", 0)
    C = j0(2 * np.pi * 0.01 * 15 / 14 * np.subtract.outer(range(14), range(14)))
    values, vectors = np.linalg.eigh(C)
    E = vectors * np.sqrt(values.clip(0))
    whole, meant = np.kron(E.T @ E / 14, K), np.kron(E.mean(axis=0), m) * (not is_white)
    values, vectors = np.linalg.eigh(whole - np.outer(meant, meant))
    rows = (vectors * np.sqrt(values.clip(0)))[:, ::-1][:, : np.sum(values > 1e-6)]
    rows = rows if is_white else np.column_stack([meant, rows])
    assert_allclose(abs(root @ root.T), abs(rows.T @ rows), atol=1e-7)
    assert_array_equal(root, np.tril(root))


def test_paths_within_the_prefix_lose_nothing_and_a_peak_limit_turns_pulses_into_noise():
    K, _ = path_matrices(STATION._replace(block_subcarriers=1), "tdl-c", 0.004, "aligned", 0)
    amplitudes = np.sqrt(paths("tdl-c", 1)[1])
    assert_allclose(K, np.outer(amplitudes, amplitudes), atol=1e-14)
    problem = load(IRC | STREET | {"jammer.peak_power_db": 20, "jammer.power_db": 20})
    noise, pulses = (under(problem, 0.1, Antennas(timing=t), 64) for t in ("noise", "pulses"))
    assert pulses == pytest.approx(noise)


def test_very_many_rows_are_capped_and_keep_their_power():
    root = root_of(Link(STATION, 280, "tdl-c", 0.02, 0.3, "noise", 0, True, 1e-12))
    assert len(root) == 512
    assert np.sum(root**2) == pytest.approx(
        np.trace(path_matrices(STATION, "tdl-c", 0.02, "noise", 0)[0])
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_seed_keeps_its_blocks_when_the_change_is_faint(seed):
    scenario = random_network(seed, target_index=0)
    powers = scenario.powers(0.3, 0.4)
    constant = link.record(scenario, powers, 9000, seed=7)
    idle = link.record(
        scenario.replace(ofdm=jamopt.Ofdm(window=1, symbols=99)), powers, 9000, seed=7
    )
    faint = link.record(scenario.replace(ofdm=jamopt.Ofdm(speed=1e-6)), powers, 9000, seed=7)
    for arrays in zip(constant, idle, faint, strict=True):
        assert_array_equal(arrays[1], arrays[0])
        assert_allclose(arrays[2], arrays[0], atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_fast_channel_keeps_each_phases_power_and_the_line_of_sight(seed):
    scenario = random_network(seed, target_index=0, jammer_antennas=2)
    fast = jamopt.Ofdm(speed=100, interferer_speed=50, jammer_speed=80, delay_spread=2e-7)
    powers = scenario.powers(0.6, 0.4)
    powers = powers._replace(user_data=1e4 * np.asarray(powers.user_data))
    constant, changing = (
        link.record(each, powers, 6000, seed=1) for each in (scenario, scenario.replace(ofdm=fast))
    )
    for ours, theirs in zip(changing[1:3], constant[1:3], strict=True):
        excess = np.mean(abs(ours) ** 2 - abs(theirs) ** 2, axis=(1, 2))
        assert abs(excess.mean()) < 4 * excess.std() / np.sqrt(6000)


def test_a_line_of_sight_does_not_change():
    steady = np.ones((1, 4))
    scenario = jamopt.Scenario(np.zeros((1, 4, 4)), np.eye(4), 0, 1.0, 0.0, line_of_sight=steady)
    fast = scenario.replace(ofdm=jamopt.Ofdm(speed=100))
    assert_allclose(abs(link.record(fast, fast.powers(0.5, 0.5), 5).channels[:, 0]), 1)


def test_from_any_direction_the_rows_are_steady_and_orthogonal():
    keys = IRC | STREET | {"jammer.antennas": 2, "jammer.power_db": 20, "users.speed_kmh": 0}
    scenario = load(keys | {"users.delay_spread_ns": 0, "array.antennas": 32}).scenario
    (draws,) = Sampler(scenario).chunks(3, 0, 0)
    attack = Antennas(2, False, "strongest", 2, "pulses")
    heard = Uplink(scenario, scenario.powers(0.1, 0.1), attack).heard(draws)
    rows = np.concatenate([heard.channels[:, 3:], heard.further / np.sqrt(50)], axis=1)
    shares = np.diag(draws.variation.roots["pulses"][3]) ** 2
    gains = np.trace(scenario.jammer).real * np.array(
        [shares[0], shares[0], *shares[1:], *shares[1:]]
    )
    assert_allclose(rows @ rows.conj().swapaxes(1, 2), [np.diag(gains)] * 3, atol=1e-9)


def test_ms_keeps_its_certified_matrices_and_split(here):
    keys = {"users.speed_kmh": 120, "channel.delay_spread_ns": 300, "jammer.power_db": 5}
    problem, constant = load(keys), load({"jammer.power_db": 5})
    (found, _), certified = solved(problem), jamopt.solve(constant)
    assert (found.status, found.gap, found.problem) == ("approximate", None, "game")
    assert found.phi == certified.phi
    assert found.spectral_efficiency < certified.spectral_efficiency - 3 * found.standard_error
    saved = jamopt.save_receiver(problem, found, "r.npz")
    assert_allclose(saved.estimators, ms.estimators(problem, certified.phi, certified.zeta))
    assert jamopt.evaluate(problem, "r.npz").sinr == pytest.approx(found.sinr)
    compared = jamopt.compare(problem, "ms", blocks=2000).receivers["ms"]
    assert compared.closed_form is None
    assert compared.simulated[2] == pytest.approx(
        found.spectral_efficiency, abs=4 * found.standard_error
    )


def test_own_powers_are_sent_on_a_changing_channel(here):
    problem = load({"jammer.target": "any", "users.power_db": [0, 20, 0], "receiver.blocks": 2000})
    receiver = jamopt.save_receiver(problem, jamopt.allocate(problem), "r.npz")
    at_a_split = dataclasses.replace(problem, zeta=0.1)
    slow = problem.scenario.replace(ofdm=jamopt.Ofdm(speed=1e-3))
    exact = jamopt.evaluate(at_a_split, receiver)
    found = jamopt.evaluate(dataclasses.replace(at_a_split, scenario=slow), receiver)
    errors = np.subtract(found.user_spectral_efficiencies, exact.user_spectral_efficiencies)
    assert np.all(abs(errors) < 4 * np.array(found.user_standard_errors))


def test_without_spreading_a_fixed_split_keeps_the_jammer_aligned():
    keys = STREET | {"receiver.name": "mmse-zf-blind", "users.split": 0.2, "jammer.power_db": 0}
    assert solved(load(keys | {"jammer.split": 0.1}))[0].evaluations == 1
    scenario = load(keys | {"block.pilots": 6}).scenario
    (draws,) = Sampler(scenario).chunks(200, 0, 0)
    powers = scenario.powers(0, 6 / 168)._replace(jammer_pilot=1e4)
    for timing, share in (("aligned", 1), ("noise", 1 / 6)):
        pilot = Uplink(scenario, powers, Antennas(timing=timing)).heard(draws).pilot
        energies = np.sum(abs(pilot @ link.pilots(6, 6).conj()) ** 2, axis=(0, 1))
        assert energies[2] / energies.sum() == pytest.approx(share, abs=0.05)


def own(scenario, powers):
    A, pilots = ms.estimators_at(scenario, powers), link.user_pilots(scenario)
    return lambda pilot, data: np.einsum("kab,nbk->nka", A, pilot @ pilots.conj()).conj() @ data


@pytest.mark.parametrize("receiver", [*link.DETECTORS, own])
def test_every_receiver_loses_on_a_changing_channel(receiver):
    keys = IRC | {"users.split": 0.1, "jammer.split": 0.1, "jammer.power_db": -10}
    keys |= {"receiver.name": receiver, "users.power_db": 15, "receiver.blocks": 400}
    constant, changing = (solved(load(keys | more))[0] for more in ({}, {"users.speed_kmh": 300}))
    error = np.hypot(changing.standard_error, constant.standard_error or 0)
    assert changing.spectral_efficiency < constant.spectral_efficiency - 3 * error
    assert "timing" in changing.to_dict()
    assert "timing" not in constant.to_dict()


def test_recordings_are_held_out_on_a_changing_channel():
    recordings = {2: jamopt.Recording.of(gaussian(np.random.default_rng(0), 2000, 8))}
    scenario = load({"users.speed_kmh": 200}).scenario.replace(users=[np.eye(8)] * 3)
    found, _ = solved(jamopt.Problem(scenario, 0.2, 0.01, recordings=recordings))
    error = 6 * found.standard_error  # of the difference of two rates
    assert found.held_out.spectral_efficiency == pytest.approx(found.spectral_efficiency, abs=error)


def test_solve_says_what_to_try_and_only_where_it_helps():
    keys = IRC | STREET | {"jammer.power_db": 35, "users.split": 0.1, "array.antennas": 16}
    found, advice = solved(load(keys | {"block.pilots": 6}))
    assert "pulses" in found.attack
    assert "ofdm.window = 1" in advice
    assert "block.pilots = 14" in advice
    assert not solved(load(keys | {"block.pilots": 19, "ofdm.window": 1}))[1]


@pytest.mark.parametrize("is_in_memory", [False, True])
def test_a_sweep_over_the_window_is_a_design_study(is_in_memory):
    problem = load(IRC | STREET | {"jammer.power_db": 35, "users.split": 0.1})
    problem = dataclasses.replace(problem) if is_in_memory else problem
    vary = {"users.speed_kmh": [3, 120], "ofdm.window": [0, 1]}
    table = study.sweep(problem, vary, jobs=1).read()
    slow, windowed, _, fast = table["spectral_efficiency"]
    assert windowed > max(1.5 * slow, 1.1 * fast)
    assert (list(table)[-1], table["timing"][0]) == ("timing", "pulses")


def test_the_keys_are_the_fields_in_si_units():
    keys = {"users.speed_kmh": [36, 0, "72 km/h"], "jammer.delay_spread_ns": "30 ns"}
    keys |= {"ofdm.spacing_khz": 15, "ofdm.carrier_ghz": 2, "channel.delay_profile": "TDL_A"}
    ofdm = load(keys | {"channel.delay_spread_ns": 100}).scenario.ofdm
    assert_allclose(ofdm.delay_spreads((3, 0, 1)), np.array([100, 100, 100, 30]) * 15e-6)
    assert_allclose(ofdm.dopplers((3, 0, 1)) * 15e3, [66.7, 0, 133.4, 0], rtol=1e-3)
    assert ofdm.delay_profile == "tdl-a"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ofdm.spacing_khz": 30000}, "ofdm.spacing_khz.*in kHz"),
        ({"ofdm.carrier_ghz": 3500}, "ofdm.carrier_ghz.*in GHz"),
        ({"ofdm.bandwidth_mhz": 20e6}, "ofdm.bandwidth_mhz.*in MHz"),
        ({"ofdm.prefix": 48}, "ofdm.prefix.*share"),
        ({"ofdm.window": 50}, "ofdm.window.*share"),
        ({"users.speed_kmh": -3}, "users.speed_kmh.*km/h"),
        ({"users.speed_kmh": [3, 3]}, "2 values for 3 users"),
        ({"ofdm.symbols": 169}, "ofdm.symbols.*block.length"),
        ({"ofdm.bandwidth_mhz": 0.2}, "7 subcarriers"),
        ({"ofdm.bandwidth_mhz": 4000, "ofdm.spacing_khz": 15}, "at most 131072"),
        ({"channel.delay_spread_ns": 4000}, "under 3853"),
        ({"jammer.speed_kmh": 600, "ofdm.carrier_ghz": 60}, "Doppler"),
    ],
)
def test_a_bad_key_is_refused_with_its_unit(keys, words):
    with pytest.raises(jamopt.InputError, match=words):
        load(STREET | keys)


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"delay_spread": 100}, "seconds"), ({"spacing": 30}, "hertz"), ({"speed": "a"}, "speed")],
)
def test_a_bad_field_is_refused_with_its_unit(fields, words):
    with pytest.raises(jamopt.InputError, match=words):
        jamopt.Ofdm(**fields)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"channel.delay_spread_ns": 1e-7}, "nanoseconds"), ({"ofdm.window": 1}, "no effect")],
)
def test_a_doubtful_key_gets_a_warning(keys, words):
    with pytest.warns(jamopt.JamoptWarning, match=words):
        load(keys)


def test_what_needs_a_closed_form_refuses_a_changing_channel():
    scenario = load(STREET).scenario
    for call in (jamopt.solve_game, jamopt.allocate, lambda given: ms.sinr(given, 0.1, 0.1)):
        with pytest.raises(jamopt.InputError, match=r"delay_spread_ns or users\.speed_kmh"):
            call(scenario)
    with pytest.raises(jamopt.InputError, match=r"jammer\.received cannot honour"):
        link.estimate_jammer(scenario, 0.1, np.ones((9, 8)), np.ones((9, 8)))
    for keys in (
        {"jammer.uncertainty.radius_m": 5},
        {"jammer.count": 2, "jammer.split": "independent"},
    ):
        with pytest.raises(jamopt.InputError, match=r"^jammer.* cannot honour channel\.delay"):
            jamopt.solve(load(STREET | keys))
