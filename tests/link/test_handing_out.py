"""Saved receivers, the fast turn, and the blocks that a caller gets."""

import hashlib
import pickle

import numpy as np
import pytest
from by_hand import Air, rate_of
from numpy.testing import assert_allclose, assert_array_equal
from scenes import gaussian, random_network, random_scenario
from scipy.io import loadmat, savemat

import jamopt
from jamopt import link
from jamopt.errors import collected_warnings

KEYS = {"array.antennas": 8, "block.length": 40, "block.pilots": 9, "receiver.blocks": 800}
KEYS |= {"jammer.position_m": [90, 20], "channel.noise_db": -20}
KEYS |= {"users.power_db": -15, "jammer.power_db": -5, "users.split": 0.2}
KEY = b"sixteen byte key"


def fast_turns(count, length):
    return np.array([link.spread(np.eye(length), KEY, block) for block in range(count)])


@pytest.fixture(scope="module")
def air():
    scenario = jamopt.load("three-users", KEYS | {"block.spreading": True}).scenario
    return Air(scenario, 1000, turns=fast_turns(1000, 40))


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("name", link.DETECTORS)
@pytest.mark.filterwarnings("ignore:The saved", "ignore:The search could not")
def test_a_saved_receiver_keeps_its_printed_rate_with_the_stations_own_pilots(
    here, air, name, suffix
):
    problem = jamopt.load("three-users", KEYS | {"block.spreading": True, "receiver.name": name})
    found = jamopt.solve(problem)
    own = np.linalg.qr(gaussian(np.random.default_rng(0), 9, 3))[0]
    jamopt.save_receiver(problem, found, f"r{suffix}", pilots=own)
    receiver = pickle.loads(pickle.dumps(link.Receiver.load(f"r{suffix}")))
    assert (receiver.name, receiver.spreading, receiver.powers) == (name, True, found.powers)

    burst = air.jamming * (np.arange(40) < 4) * np.sqrt(10 * found.powers.jammer_data)
    samples = air.heard(found.powers, burst, own, converter=lambda samples: 0.1 * samples)
    rate, error = rate_of(air.scenario, receiver.detect, samples)
    slack = 4 * np.hypot(error, found.standard_error or 0)
    assert rate == pytest.approx(found.spectral_efficiency, abs=slack)
    judged = jamopt.evaluate(problem, receiver)
    promised = found.spectral_efficiency if found.fixed_design is None else found.fixed_design
    assert judged.spectral_efficiency == pytest.approx(promised, abs=slack / 4)
    assert (judged.standard_error is None) == (found.standard_error is None)


@pytest.mark.parametrize("seed", [0, 1, 5, 8])
@pytest.mark.parametrize("name", ["mmse-mr", "mmse", "nulling", "mmse-irc"])
def test_a_networks_receiver_detects_from_its_file_as_its_detector_does(here, name, seed):
    scenario = random_network(seed, spreading=True, pilot_length=9, dynamic_range=1e3)
    problem = jamopt.Problem(scenario, receiver=jamopt.ReceiverChoice(name, nulls=1))
    if name == "nulling" and scenario.antennas == 1:
        problem = jamopt.Problem(
            random_scenario(seed, spreading=True, pilot_length=9), receiver=problem.receiver
        )
    scenario = problem.scenario
    powers = scenario.powers(0.3, 0.5)
    blocks = link.record(scenario, powers, 3, data_samples=31)
    expected = link.detector(name, problem, powers)(blocks.pilot, blocks.data)
    book = np.linalg.qr(gaussian(np.random.default_rng(0), 9, 9))[0]
    with_own_book = blocks.pilot @ link.pilots(9, 9).conj() @ book.T
    for path in ("r.npz", "r.mat"):
        link.Receiver.design(problem, 0.3, 0.5, pilots=book).save(path)
        loaded = link.Receiver.load(path)
        assert_allclose(loaded.detect(with_own_book, blocks.data), expected, rtol=1e-7, atol=1e-10)
        assert loaded.dynamic_range == scenario.dynamic_range


def test_interferers_on_their_own_pilot_need_the_whole_book():
    others = jamopt.Interferers([np.eye(4)], 1.0, [3])
    scenario = random_scenario(0, spreading=True, pilot_length=9, interferers=others)
    with pytest.raises(jamopt.InputError, match="whole book"):
        link.Receiver.design(scenario, 0.3, 0.5, pilots=np.eye(9, 3), receiver="mmse-irc")


@pytest.fixture
def saved(here):
    problem = jamopt.load("any-jammer", {"array.antennas": 8, "receiver.blocks": 50})
    for path in ("r.npz", "r.mat"):
        link.Receiver.design(problem, 0.1, 0.5).save(path)
    return problem


@pytest.mark.parametrize(
    "change",
    [
        lambda values: values[..., :-1],
        lambda values: values * np.nan,
        lambda values: -values - 20.5,
        lambda values: values + 99 if values.dtype.kind in "iu" else values[None, None],
        None,
    ],
)
def test_no_damaged_variable_goes_unseen(saved, change):
    whole = dict(np.load("r.npz"))
    for name in ("receiver", "used_pilots", "own_pilots", "pilot_indices", "pilot_noise"):
        damaged = {key: value for key, value in whole.items() if key != name}
        if change and change(whole[name]).squeeze().tolist() == whole[name].tolist():
            continue
        np.savez("d.npz", **damaged, **({name: change(whole[name])} if change else {}))
        with pytest.raises(jamopt.InputError, match=r"d\.npz"):
            link.Receiver.load("d.npz")


def test_a_flipped_byte_or_a_cut_file_is_refused_and_matlab_may_save_it_again(saved, here):
    for name in ("r.npz", "r.mat"):
        whole = (here / name).read_bytes()
        middle = len(whole) // 2
        for damaged in (
            whole[:middle],
            whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :],
        ):
            (here / f"d{name}").write_bytes(damaged)
            with pytest.raises(jamopt.InputError, match=f"d{name}"):
                link.Receiver.load(f"d{name}")
    again = {key: value + 0.0 for key, value in loadmat("r.mat").items() if key[0] != "_"}
    savemat("again.mat", again)
    assert link.Receiver.load("again.mat").pilot_indices == (0, 1, 2)


def test_evaluate_refuses_another_array_and_warns_of_other_hardware(saved, run):
    line = "evaluate any-jammer --receiver r.mat --set receiver.blocks=50 --set jammer.target=3"
    assert "is for 8 antennas, and the problem has 32" in run(line, 2).stderr
    line += " --set array.antennas=8"
    assert "fixed channel" in run(line).stdout
    assert (
        "dynamic_range_db = inf, and is judged with 40"
        in run(f"{line} --set array.dynamic_range_db=40").stderr
    )
    assert (
        "designed for block.spreading = true" in run(f"{line} --set block.spreading=false").stderr
    )
    assert "any_direction" in run(f"{line} --set jammer.uncertainty={{radius_m=3}}", 2).stderr


def test_a_function_is_never_saved_and_one_design_of_mmse_gets_a_warning(here):
    def mine(scenario, powers):
        return link.detector("ms", scenario, powers)

    problem = jamopt.load("three-users", KEYS | {"jammer.split": 0.1, "receiver.blocks": 20})
    with collected_warnings(), pytest.raises(jamopt.InputError, match="never holds code"):
        jamopt.save_receiver(problem, jamopt.solve(problem, receiver=mine), "r.npz")
    problem = jamopt.load("three-users", {"array.antennas": 32, "receiver.blocks": 200})
    with pytest.warns(jamopt.JamoptWarning, match="is one design"):
        jamopt.save_receiver(problem, jamopt.solve(problem, receiver="mmse"), "r.npz")


def test_the_turn_is_the_one_that_the_manual_states():
    stream = hashlib.shake_256(KEY + bytes([0, 0, 0, 0, 0, 0, 1, 2])).digest(60)
    words = [int.from_bytes(stream[n : n + 4], "big") for n in range(0, 60, 4)]
    first, second, third = map(np.diag, np.exp(2j * np.pi * np.reshape(words, (3, 5)) / 2**32))
    F = np.exp(-2j * np.pi * np.outer(range(5), range(5)) / 5) / np.sqrt(5)
    x = gaussian(np.random.default_rng(0), 2, 3, 5)
    air = link.spread(x, KEY, 258)
    assert_allclose(air, x @ (third @ F @ second @ F @ first).T)
    assert_allclose(link.despread(air, KEY, 258), x)
    pinned = [
        (0.39731578 + 0.19203342j),
        (-0.35653292 + 0.37755517j),
        (0.58339877 + 0.18546952j),
        (-0.40103276 + 0.00440053j),
    ]
    assert_allclose(link.spread([1, 0, 0, 0], b"jamopt", 0), pinned, atol=1e-8)


def test_two_antennas_with_neighbouring_tones_do_no_more_harm_than_noise(air):
    keys = KEYS | {"block.spreading": True, "jammer.antennas": 2, "jammer.power_db": 10}
    scenario = jamopt.load("three-users", keys).scenario
    powers = scenario.powers(0.2, 0.5)
    two = Air(scenario, 1000, antennas=2, turns=air.turns)
    detect = link.detector("mmse-irc", scenario, powers)
    tones = np.exp(2j * np.pi * np.outer([3, 4], range(40)) / 40) + 0 * two.jamming
    noise, toned = (
        rate_of(scenario, detect, two.heard(powers, np.sqrt(powers.jammer_data / 2) * each))
        for each in (two.jamming, tones)
    )
    assert toned[0] == pytest.approx(noise[0], abs=4 * np.hypot(noise[1], toned[1]))
    assert noise[1] < 0.05 * noise[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, 2], "key", 0), "must be bytes"),
        (([1, 2], b"", 0), "not empty"),
        (([1, 2], KEY, -1), "count from 0"),
        (([1, 2], KEY, 2**64), "below 2"),
        ((1, KEY, 0), "last axis"),
    ],
)
def test_a_bad_turn_is_refused(arguments, words):
    with pytest.raises(jamopt.InputError, match=words):
        link.spread(*arguments)


def test_rebuilt_blocks_keep_their_users_pilots():
    scenario = random_scenario(0, pilot_indices=[1, 0, 1], pilot_length=4)
    blocks = link.record(scenario, scenario.powers(0.2, 0.2), 5)
    expected = (np.asarray(blocks.pilot) @ link.pilots(4, 4).conj()[:, [1, 0, 1]]).swapaxes(1, 2)
    for rebuilt in (
        link.Blocks(*(x[:3] for x in blocks)),
        link.Blocks(*(np.concatenate([x[[0]], x[1:3]]) for x in blocks)),
        link.Blocks(*(1 * x[:3].copy() for x in blocks)),
        pickle.loads(pickle.dumps(blocks)),
        blocks._replace(pilot=np.array(blocks.pilot)),
    ):
        assert_allclose(rebuilt.projected[:3], expected[:3])
    assert type(blocks.data.sum()) is np.complex128
    with pytest.raises(jamopt.InputError, match="pilots of these 2 users"):
        _ = blocks._replace(symbols=blocks.symbols[:, :2]).projected


def test_released_seeds_give_the_same_blocks():
    scenario = random_network(2, secret_pilots=True)
    blocks = link.record(
        scenario, scenario.powers(0.2, 0.3), 3, data_samples=2, symbols="qpsk", seed=4
    )
    sums_in_0_3_0 = [
        (-13.5172179169 - 10.5085835007j),
        (-18.2614708615 - 31.0424266472j),
        (-6.2017015356 - 3.6765959583j),
        (1.4142135624 + 1.4142135624j),
    ]
    assert_allclose([each.sum() for each in blocks], sums_in_0_3_0, rtol=1e-9)
    assert_array_equal(abs(blocks.symbols).round(9), 1)
