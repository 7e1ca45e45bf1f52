"""Files that released versions wrote. They must open for ever, so the samples never change."""

import shutil
from pathlib import Path

import definition
import pytest
from numpy.testing import assert_allclose

import jamopt
from jamopt import link, study
from jamopt.errors import collected_warnings

SWEEP = (
    "sweep data.toml --vary jammer.power_db=0..20:10 --vary users.impairment=0,0.1 "
    "--receivers mmse-mr --set block.length=50"
)


def copy_samples(version, folder):
    shutil.copytree(Path(__file__).parents[1] / "stored" / str(version), folder, dirs_exist_ok=True)


@pytest.fixture(autouse=True)
def _samples(here):
    copy_samples(1, here)


@pytest.mark.parametrize(("name", "sinr"), [("model", 0.766449720026), ("data", 0.0188957213542)])
def test_a_problem_file_means_what_it_meant(name, sinr):
    with collected_warnings() as warnings:
        found = jamopt.solve(problem := jamopt.load(f"{name}.toml"))
    assert len(warnings) == 1
    assert {"data": "held-out", "model": "channel.correlation has no effect"}[name] in warnings[0]
    assert found.sinr == pytest.approx(sinr, rel=1e-8)
    attacked = problem.scenario.replace(target_index=1)
    assert definition.sinr(attacked, found.phi, found.zeta)[1] == pytest.approx(sinr, rel=1e-8)


@pytest.mark.parametrize("name", ["receiver.npz", "receiver.mat"])
@pytest.mark.filterwarnings("ignore:channel.correlation")
def test_a_receiver_opens_whole(name):
    stored, scenario = link.Receiver.load(name), jamopt.load("model.toml").scenario
    assert (stored.phi, stored.zeta) == pytest.approx((0.355662313, 0.702570639))
    assert stored.noise_power == pytest.approx(10**-9.4, rel=1e-12, abs=0)
    fresh = link.Receiver.design(scenario, stored.phi, stored.zeta)
    for field in ("estimators", "pilots", "powers"):
        assert_allclose(getattr(stored, field), getattr(fresh, field), rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize(
    ("command", "name", "missing"), [(SWEEP, "sweep", 3), ("map model.toml --step-m 100", "map", 5)]
)
def test_an_unfinished_table_goes_on(run_json, here, command, name, missing):
    table = here / f"{name}.csv"
    whole_rows = table.read_bytes().rpartition(b"\n")[0]
    assert run_json(f"{command} --jobs 1 --out {table.name}")["computed"] == missing
    assert table.read_bytes().startswith(whole_rows)
    run_json(f"{command} --jobs 1 --out fresh.csv")
    resumed, fresh = study.read_table(table), study.read_table("fresh.csv")
    assert list(resumed) == list(fresh)[: list(fresh).index("reason") + 1]
    assert_allclose(resumed["sinr"], fresh["sinr"], rtol=1e-8)


@pytest.fixture
def format_2(here):
    copy_samples(2, here)


@pytest.mark.parametrize("name", ["receiver.npz", "receiver.mat"])
def test_a_networks_receiver_opens_whole_and_keeps_its_rate(format_2, name):
    stored, problem = link.Receiver.load(name), jamopt.load("network.toml")
    expected = problem.scenario.powers(stored.phi, stored.zeta)
    assert (len(stored.zeta), len(stored.powers.user_pilot)) == (2, 3)
    for key, level in expected.to_dict().items():
        assert stored.powers.to_dict()[key] == pytest.approx(level)
    assert_allclose(stored.pilots, link.user_pilots(problem.scenario), atol=1e-15)
    rate = jamopt.evaluate(problem, stored).sinr
    assert rate == pytest.approx(0.514086988229, rel=1e-8)
    assert rate == pytest.approx(jamopt.solve(problem).sinr, rel=1e-3)


def test_an_unfinished_table_of_format_2_goes_on(format_2, run_json, here):
    before = (here / "sweep.csv").read_bytes().rpartition(b"\n")[0]
    line = "sweep recorded.toml --vary jammer.power_db=0..30:10 --jobs 1 --out sweep.csv"
    assert run_json(line)["computed"] == 2
    assert (here / "sweep.csv").read_bytes().startswith(before)
    held_out = jamopt.solve(jamopt.load("recorded.toml", {"jammer.power_db": 0})).held_out
    stored = study.read_table("sweep.csv")["held_out_spectral_efficiency"][0]
    assert stored == pytest.approx(held_out.spectral_efficiency, rel=1e-6)


@pytest.fixture
def format_3(here):
    copy_samples(3, here)


@pytest.mark.parametrize("name", ["receiver.npz", "receiver.mat"])
def test_a_receiver_with_its_own_powers_opens_whole_and_keeps_its_rates(format_3, name):
    stored = link.Receiver.load(name)
    assert (stored.has_own_powers, stored.pilots.shape) == (True, (8, 3))
    assert stored.powers.user_pilot[0] == pytest.approx(1.80484292032)
    rates = jamopt.evaluate("pilots.toml", stored).user_spectral_efficiencies
    assert rates == pytest.approx([0.15329003864, 0.54190155205, 0.45884516050], rel=1e-8)


def test_an_unfinished_table_of_format_3_goes_on(format_3, run_json, here):
    before = (here / "sweep.csv").read_bytes()
    line = "sweep pilots.toml --set receiver.blocks=100 --set block.pilots=4 --jobs 1"
    line += " --vary receiver.name=mmse,ms,mmse-mr --out sweep.csv"
    resumed = run_json(line)
    assert resumed["computed"] == 1
    assert "met a weaker jammer" in " ".join(resumed["warnings"])
    assert (here / "sweep.csv").read_bytes().startswith(before)
    assert "backoff_db" not in study.read_table("sweep.csv")
    assert study.read_table("sweep.csv")["standard_error"][0] == pytest.approx(0.0255760889)


@pytest.fixture
def format_4(here):
    copy_samples(4, here)


@pytest.mark.parametrize("name", ["receiver.npz", "receiver.mat"])
def test_an_irc_receiver_opens_whole_and_keeps_its_rate(format_4, name):
    stored, scenario = link.Receiver.load(name), jamopt.load("defended.toml").scenario
    assert stored.phi == pytest.approx(0.182425523806)
    blocks = link.record(scenario, stored.powers, 5, data_samples=3)
    fresh = link.detector("mmse-irc", scenario, stored.powers)(blocks.pilot, blocks.data)
    estimates = stored.detect(blocks.pilot, blocks.data)
    as_released = [-0.834429765094 + 1.678506105668j, -0.003424863898 + 0.542423854878j]
    assert_allclose(estimates[1, :, 0], as_released, rtol=1e-9)
    # The stored data_inverse has the rounding of R - a R B⁻¹ R, which a fresh design avoids.
    assert_allclose(estimates, fresh, atol=1e-5)
    found = jamopt.evaluate("defended.toml", stored)
    assert abs(found.spectral_efficiency - 3.7535) < 4 * found.standard_error


def test_an_unfinished_table_of_format_4_goes_on(format_4, run_json, here):
    before = (here / "sweep.csv").read_bytes()
    resumed = run_json(
        "sweep defended.toml --vary jammer.power_db=10,20,30 --out sweep.csv --jobs 1"
    )
    assert (resumed["computed"], resumed["warnings"]) == (1, [])
    assert (here / "sweep.csv").read_bytes().startswith(before)
    assert study.read_table("sweep.csv")["bit_error_rate"][0] == pytest.approx(9 / 13600)


@pytest.mark.parametrize("samples", ["format_3", "format_4"])
def test_an_earlier_receiver_is_judged_on_a_changing_channel(samples, request):
    request.getfixturevalue(samples)
    name = {"format_3": "pilots.toml", "format_4": "defended.toml"}[samples]
    constant = jamopt.evaluate(name, "receiver.npz")
    keys = {"users.speed_kmh": 400, "receiver.blocks": 300}
    found = jamopt.evaluate(jamopt.load(name, keys), "receiver.npz")
    assert found.timing
    assert found.sum_spectral_efficiency < 0.7 * constant.sum_spectral_efficiency


@pytest.fixture
def format_5(here):
    copy_samples(5, here)


@pytest.mark.parametrize("name", ["receiver.npz", "receiver.mat"])
def test_a_receiver_beside_a_strong_user_keeps_its_digits(format_5, name):
    stored, scenario = link.Receiver.load(name), jamopt.load("street.toml").scenario
    blocks = link.record(scenario, stored.powers, 5, data_samples=3)
    fresh = link.detector("mmse-irc", scenario, stored.powers)(blocks.pilot, blocks.data)
    assert_allclose(stored.detect(blocks.pilot, blocks.data), fresh, atol=1e-6)


def test_an_unfinished_table_of_format_5_goes_on(format_5, run_json, here):
    before = (here / "sweep.csv").read_bytes()
    cases = "--case plain: --case windowed:ofdm.window=1 --case mmse:receiver.name=mmse"
    assert run_json(f"sweep street.toml {cases} --out sweep.csv --jobs 1")["computed"] == 1
    assert (here / "sweep.csv").read_bytes().startswith(before)
    table = study.read_table("sweep.csv")
    assert list(table["case"]) == ["plain", "windowed", "mmse"]
    assert_allclose(table["throughput_mbps"], table["spectral_efficiency"] * 20 * 14 / 15)
