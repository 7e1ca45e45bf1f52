"""Random sites, shadowing, and the Monte Carlo over them."""

import csv
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jamopt
from jamopt import plot, study
from jamopt._base.linalg import diagonal
from jamopt.channel import Place, Who

MANY = {"array.site_count": 600, "array.antennas": 1}
SMALL = "three-users --set array.antennas=4"
SWEEP = f"sweep {SMALL} --jobs 1 --out t.csv"


def network(keys):
    return jamopt.load("random-network", keys)


def gains_db(keys):
    """By transmitter and site."""
    return 10 * np.log10(diagonal(network(keys).scenario.channels.covariance).real[..., 0])


def test_sites_are_uniform_in_the_cell_and_more_extend_the_same_draws():
    sites = np.array(network(MANY).geometry.model.sites_m)
    counts = np.histogram2d(*sites.T, bins=5, range=[(-200, 200)] * 2)[0]
    assert counts.sum() == 600
    assert stats.chisquare(counts.ravel()).pvalue > 1e-3
    assert_array_equal(network({}).geometry.model.sites_m, sites[:25])
    assert not np.isin(network({"channel.seed": 1}).geometry.model.sites_m, sites).any()


def test_shadowing_is_log_normal_and_independent():
    shadows = gains_db(MANY) - gains_db(MANY | {"channel.shadowing_db": 0})
    assert stats.kstest(shadows.ravel(), "norm", (0, 4)).pvalue > 1e-3
    between = np.corrcoef(shadows)[np.triu_indices(len(shadows), 1)]
    assert abs(between).max() < 4 / np.sqrt(600)
    along = np.corrcoef(shadows[:, 1:].ravel(), shadows[:, :-1].ravel())[0, 1]
    assert abs(along) < 4 / np.sqrt(shadows.size)


def test_a_transmitter_keeps_its_shadowing_wherever_it_stands():
    def shadows(keys):
        return gains_db(keys) - gains_db(keys | {"channel.shadowing_db": 0})

    assert_allclose(shadows({"jammer.position_m": [7, 9]}), shadows({}), atol=1e-10)


def test_no_jammer_is_a_silent_one():
    none = jamopt.solve(network({"jammer.count": 0}))
    silent = jamopt.solve(network({"jammer.power_db": -np.inf}))
    assert none.user_sinrs == pytest.approx(silent.user_sinrs)


def test_random_transmitters_that_can_stand_on_a_site_get_a_warning():
    with pytest.warns(jamopt.JamoptWarning, match="height_m"):
        network({"array.height_m": 0})


def test_the_cdf_pools_every_user_and_draw_for_each_scheme():
    keys = {"array.site_count": 4}
    result = study.sweep("random-network", {}, overrides=keys, draws=5, receivers="mmse-mr", jobs=1)
    table = result.read()
    ax = plot.sweep(result, plot.offscreen()[0], y="users")
    assert [line.get_label() for line in ax.lines] == ["MS", "MMSE-MR"]
    for line, suffix in zip(ax.lines, ["", "_mmse-mr"], strict=True):
        rates = np.sort(np.ravel([table[f"se_user_{k}{suffix}"] for k in range(1, 9)]))
        assert_allclose(line.get_xydata()[-40:], np.column_stack([rates, np.arange(1, 41) / 40]))


def test_lists_and_words_vary_together(run):
    run(f'{SWEEP} --set block.pilots=3 --vary "users.pilot=[1,2,1],in-turn"')
    shared = jamopt.load(
        "three-users", {"array.antennas": 4, "users.pilot": [1, 2, 1], "block.pilots": 3}
    )
    assert study.read_table("t.csv")["sinr"][0] == pytest.approx(jamopt.solve(shared).sinr)


def test_a_count_that_does_not_fit_a_list_is_refused_before_the_start(run, here):
    assert "jammer.target" in run("sweep cell-free --vary jammer.count=1..3 --out t.csv", 2).stderr
    assert not list(here.iterdir())


def test_three_keys_are_drawn(run, here):
    keys = "--vary jammer.power_db=0,9,20 --vary users.power_db=0,9 --vary block.length=50,99"
    run(f"{SWEEP} {keys} --plot t.svg")
    assert "9, 99" in (here / "t.svg").read_text(encoding="utf-8")


def test_a_warning_about_the_weakest_is_given_once(run):
    keys = "--set jammer.target=any --set jammer.position_m=random --draws 8 --receivers mmse-mr"
    said = run(f"{SWEEP} {keys}").stderr
    assert len(set(study.read_table("t.csv")["target"])) > 1
    assert said.count("Warning") == 1


@pytest.mark.parametrize("edit", ["reordered", "cut down", "upper case"])
def test_an_edited_table_is_still_drawn(run, edit):
    run(f"{SWEEP} --vary jammer.power_db=0,10,20")
    expected = study.read_table("t.csv")["spectral_efficiency"]
    header, *rows = csv.reader(Path("t.csv").read_text(encoding="utf-8").splitlines())
    kept = {
        "reordered": range(len(header))[::-1],
        "cut down": [0, header.index("spectral_efficiency")],
        "upper case": range(len(header)),
    }[edit]
    header = [name.upper() for name in header] if edit == "upper case" else header
    with open("edited.csv", "w", newline="") as file:
        csv.writer(file).writerows([row[n] for n in kept] for row in [header, *rows])
    ax = plot.sweep("edited.csv", plot.offscreen()[0])
    assert any(np.allclose(line.get_ydata(), expected) for line in ax.lines)


def test_a_trailing_blank_line_does_not_stop_a_resume(run, run_json, here):
    run(f"{SWEEP} --vary jammer.power_db=0,10,20")
    whole = (here / "t.csv").read_bytes()
    (here / "t.csv").write_bytes(b"".join(whole.splitlines(keepends=True)[:-1]) + b"\n")
    assert run_json(f"{SWEEP} --vary jammer.power_db=0,10,20")["computed"] == 1
    assert (here / "t.csv").read_bytes() == whole


def test_a_need_that_is_always_met_says_at_least(run):
    assert "at least 0.001" in run(f"plan {SMALL} --need 0.001 --vary jammer.power_db=0..9").stdout


def shadowing_db(seed, points, **keys):
    """Of each point at two sites, with no path loss."""
    keys = {"shadowing_db": 1, "path_loss_exponent": 0, "sites_m": [[-40, 0], [40, 0]]} | keys
    model = jamopt.channel.ChannelModel(1, model="uncorrelated", seed=seed, **keys)
    places = [Place(Who("users", n), point) for n, point in enumerate(points)]
    return 10 * np.log10(model.channels(places)[0].real.reshape(len(points), -1))


def test_shadowing_has_the_stated_correlation_at_one_site_and_none_between_sites():
    points, count = [(5, 5), (5, 5), (11, 13), (5, 25), (65, 5)], 1500
    draws = np.array(
        [shadowing_db(seed, points, decorrelation_distance_m=20) for seed in range(count)]
    )
    distances = np.linalg.norm(np.array(points)[:, None] - points, axis=2)
    expected = np.kron(np.exp(-distances / 20), np.eye(2))
    seen = np.cov(draws.reshape(count, -1).T)
    assert np.all(abs(seen - expected) <= 4 * np.sqrt((1 + expected**2) / count))
    assert abs(draws.mean()) < 4 / np.sqrt(count)


def test_moving_the_jammer_leaves_the_users_shadowing_and_a_map_takes_it(run):
    keys = {"channel.shadowing_db": 8, "channel.decorrelation_distance_m": 50}
    keys |= {"channel.variation_db": 0, "array.antennas": 4}
    near, onto = (
        jamopt.load("three-users", keys | {"jammer.position_m": point}).scenario
        for point in ([100, 100], [103.8, -22.2])
    )
    assert np.allclose(near.users, onto.users, rtol=1e-12)
    assert np.allclose(onto.jammer, onto.users[2], rtol=1e-12)
    table = jamopt.study.jammer_map("three-users", step_m=100, overrides=keys, jobs=1).read()
    assert table["sinr"][-1] == pytest.approx(jamopt.solve_game(near).sinr)
    line = "solve uncertain-jammer --set array.antennas=4 --set "
    for key in ("channel.decorrelation_distance_m=50", "cell.wrap_around=true"):
        said = run(f"{line}{key} --set channel.shadowing_db=8", 2).stderr
        assert f"radius_m cannot go with {key.partition('=')[0]}" in said
    assert "no effect without" in run(f"{line}channel.decorrelation_distance_m=5").stderr


def test_wrap_around_gives_every_position_the_same_statistics():
    side, steps = 200, np.arange(-75, 76, 50)
    keys = {"array.antennas": 3, "array.height_m": 10, "cell.side_m": side, "jammer.target": 1}
    keys |= {"array.sites_m": [[x, y] for x in steps.tolist() for y in steps.tolist()]}
    keys |= {"channel.variation_db": 0, "users.positions_m": [[12, -7], [-88, 93], [62, 93]]}

    def by_site(is_wrapped):
        scenario = jamopt.load("three-users", keys | {"cell.wrap_around": is_wrapped}).scenario
        return scenario.channels.covariance[:3].reshape(3, 4, 4, 3, 3)

    centre, corner, edge = by_site(True)
    assert np.allclose(np.roll(centre, (-2, 2), (0, 1)), corner, rtol=1e-9)
    assert np.allclose(np.roll(centre, (1, 2), (0, 1)), edge, rtol=1e-9)
    centre, corner, _ = by_site(False)
    assert abs(corner).sum() < 0.95 * abs(centre).sum()
    # A site sees the nearest copy's shadowing too.
    wrapped = {"decorrelation_distance_m": 20, "wrap_side_m": side}
    assert np.allclose(*shadowing_db(0, [(100, 30), (-100, 30)], **wrapped))


def test_a_random_position_too_near_a_site_gets_a_warning():
    keys = {"users.count": 3, "array.antennas": 2, "array.height_m": 10}
    x, y = jamopt.load("three-users", keys).geometry.user_positions_m[0]
    jamopt.load("three-users", keys | {"array.sites_m": [[0, 0], [500, 0]]})
    with pytest.warns(jamopt.JamoptWarning, match="nearer to a site than cell.min_distance_m"):
        jamopt.load("three-users", keys | {"array.sites_m": [[0, 0], [x + 20, y]]})


@pytest.mark.parametrize("distance_m", [0, 30])
def test_more_sites_extend_the_same_draws(distance_m):
    keys = {"array.antennas": 1, "array.height_m": 10, "channel.shadowing_db": 8}
    keys["channel.decorrelation_distance_m"] = distance_m
    few, many = (
        jamopt.load("three-users", keys | {"array.site_count": count}).scenario.channels.covariance
        for count in (2, 5)
    )
    np.testing.assert_allclose(many[:, :2], few, rtol=1e-12)
