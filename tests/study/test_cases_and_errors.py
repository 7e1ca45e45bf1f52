"""Cases, the errors of means over draws, and the caveats that a figure must carry."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import jamopt
from jamopt import plot, study
from jamopt._base.progress import listening
from jamopt.errors import collected_warnings
from jamopt.study._job import Job

SMALL = {"array.antennas": 6, "receiver.blocks": 64, "channel.variation_db": 4, "block.length": 40}
LINE = "three-users " + " ".join(f"--set {key}={value}" for key, value in SMALL.items())
IRC = {"block.spreading": True, "block.pilots": 8, "receiver.name": "mmse-irc", "users.split": 0.2}
FIXED = "fixed_design_spectral_efficiency"


def labels(ax):
    return "\n".join(ax.get_legend_handles_labels()[1])


@pytest.mark.parametrize(
    ("key", "draws", "y"),
    [
        ("users.power_db", 4, "spectral_efficiency"),
        ("case", 20, "spectral_efficiency"),
        ("users.power_db", 8, "users"),
    ],
)
def test_the_drawn_bars_cover_the_true_mean_95_times_in_100(here, key, draws, y):
    rng, points = np.random.default_rng(0), 400
    lines = [f"{key},draw,status,spectral_efficiency,se_user_1,se_user_2,standard_error"]
    for point in range(points):
        for draw, rate in enumerate(3 + rng.normal(size=draws), 1):
            lines.append(f"{point},{draw},approximate,{rate},{rate},{rate},0.02")
    (here / "t.csv").write_text("\n".join(lines) + "\n")
    ax = plot.sweep("t.csv", Figure().add_subplot(), x=key, y=y, bands=key == "case")
    (bars,) = [each for each in ax.collections if "standard errors" in str(each.get_gid())]
    low, high = np.array(bars.get_segments())[:, :, 1].T
    covered = np.mean((low < 3) & (high > 3))
    assert covered == pytest.approx(0.95, abs=3 * np.sqrt(0.05 * 0.95 / points))
    assert "95% interval" in labels(ax)


def test_cases_have_their_own_keys_and_keep_their_names(run, run_json):
    irc = "; ".join(f"{key}={str(value).lower()}" for key, value in IRC.items())
    names = ["007", "=1,5", "ms-like"]
    line = f"sweep {LINE} --case '007: {irc}' --case '=1,5:' --out t.csv --jobs 1"
    line += " --case 'ms-like: users.power_db=[0, 1, 2]; users.count=3' --vary jammer.power_db=0,9"
    assert run_json(line)["keys"] == ["case", "jammer.power_db"]
    table = study.read_table("t.csv")
    assert table["case"].tolist() == np.repeat(names, 2).tolist()
    for row, keys in ((1, IRC), (3, {})):
        alone = jamopt.solve(jamopt.load("three-users", SMALL | keys | {"jammer.power_db": 9}))
        assert table["spectral_efficiency"][row] == pytest.approx(alone.spectral_efficiency)
    assert labels(plot.sweep("t.csv", plot.offscreen()[0])).split("\n")[:3] == names
    assert run_json(line)["computed"] == 0
    assert run_json(f"{line} --draws 2")["computed"] == 6
    assert "different grid" in run(line.replace("pilots=8", "pilots=9") + " --draws 2", 2).stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--case block.pilots=3", "is no case"),
        ("--case 'a: block.pilots'", "is no case"),
        ("--case a: --case a:", "same name"),
        ("--case a: --case 'b: block.pilot=3'", "block.pilot is not a key"),
        ("--case a: --case 'b: receiver.name=mmse-irc'", "spare pilot"),
        ("--case 'a: block.pilots=4' --vary block.pilots=3,5", "varied twice"),
    ],
)
def test_a_bad_case_is_refused_before_the_start(run, here, options, words):
    assert words in run(f"sweep {LINE} {options} --out t.csv", 2).stderr
    assert not (here / "t.csv").exists()


def test_the_summary_has_standard_errors_and_paired_differences():
    cases = {"low": {"users.power_db": 5}, "high": {"users.power_db": 6}}
    result = study.sweep("three-users", {}, cases=cases, overrides=SMALL, draws=9, jobs=1)
    low, high = result.read()["spectral_efficiency"].reshape(2, 9)
    record = result.to_dict()
    errors = [np.std(each, ddof=1) / 3 for each in (low, high, (low + high) / 2, high - low)]
    found = [each["standard_error"] for each in (*record["summaries"], record["summary"])]
    difference = record["summaries"][1]["difference"]
    assert_allclose([*found, difference["standard_error"]], errors)
    assert difference["mean"] == pytest.approx(np.mean(high - low))
    assert f"± {errors[3]:.2g}" in result.heading()
    assert len(tuple(result.summary)) == 5
    assert study.sweep("three-users", {}, overrides=SMALL, jobs=1).summary.standard_error is None


def test_what_one_design_keeps_reaches_the_table_the_json_and_the_picture():
    problem = jamopt.load("three-users", SMALL | {"users.split": 0.2})
    kept = jamopt.solve(problem, receiver="mmse").fixed_design
    result = study.sweep(problem, {"receiver.name": ["ms", "mmse"]}, jobs=1)
    assert_allclose(result.read()[FIXED], [np.nan, kept])
    assert FIXED in result.heading()
    compared = jamopt.compare(problem, "ms,mmse", blocks=64, optimise=True)
    receivers = compared.to_dict()["receivers"]
    assert receivers["mmse"]["fixed_design"] == {"spectral_efficiency": kept}
    assert "fixed_design" not in receivers["ms"]
    for draw, drawn in ((plot.sweep, result), (plot.comparison, compared)):
        text = labels(draw(drawn, plot.offscreen()[0]))
        assert "Full MMSE needs the jammer's powers" in text
        assert f"{kept:.2g}" in text


def test_other_caveats_reach_a_sweep_once_and_its_picture(here):
    keys = SMALL | {"jammer.positions_m": [[90, 20], [100, -30]], "jammer.power_db": 10}
    with collected_warnings() as warnings:
        study.sweep("three-users", {"users.power_db": [0, 3, 6]}, overrides=keys, jobs=1)
    assert ["share one split" in message for message in warnings] == [True]
    header = "users.power_db,draw,status,spectral_efficiency,held_out_spectral_efficiency"
    (here / "t.csv").write_text(f"{header}\n0,1,optimal,2,1\n1,1,inaccurate,3,3\n")
    text = labels(plot.sweep("t.csv", plot.offscreen()[0]))
    assert "50% of the model's SE" in text
    assert "inaccurate: 1" in text


def test_a_plan_tells_how_far_it_is_and_where_an_interruption_leaves_it(run, monkeypatch):
    told = []
    with listening(lambda *progress: told.append(progress)):
        study.plan("three-users", "array.antennas", (4, 40), 1, jobs=1)
    assert told
    assert all(0 <= done <= total > 0 for _, done, total in told)
    row, solved = Job.row, []

    def interrupted(job, point):
        if len(solved) == 3:
            raise KeyboardInterrupt
        solved.append(point)
        return row(job, point)

    monkeypatch.setattr(Job, "row", interrupted)
    message = run("plan three-users --need 1 --vary array.antennas=4..40", 130).stderr
    assert "between array.antennas = 4 and 13: 13 meets the need" in message


def test_a_map_of_a_smaller_square(run):
    run(f"map {LINE} --side-m 100 --step-m 50 --out m.csv --jobs 1")
    assert set(study.read_table("m.csv")["x_m"]) == {-50, 0, 50}
    assert plot.sweep("m.csv", plot.offscreen()[0]).get_xlim() == (-75, 75)


def test_one_figure_alone(run, run_json, here):
    found = run_json("figures --quick --only antennas --out f --jobs 1")
    assert list(found["figures"]) == ["antennas"]
    assert {path.name.partition(".")[0] for path in (here / "f").iterdir()} == {"antennas"}
    assert "Did you mean positions" in run("figures --only position --out f", 2).stderr


def test_corollaries_says_that_it_ignores_a_split(run):
    line = "corollaries high-power-jammer --set array.antennas=4 --phi 0.3"
    assert "users.split" in run(line).stderr
