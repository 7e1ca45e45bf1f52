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
