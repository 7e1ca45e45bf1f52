import functools
import itertools
import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import jamopt
from jamopt import study
from jamopt.study._grid import make_axis

SMALL = "three-users --set array.antennas=4"
SWEEP = f"sweep {SMALL} --out t.csv --jobs 1"


def solved(**overrides):
    return jamopt.solve(jamopt.load("three-users", {"array.antennas": 4, **overrides}))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-5,0,5", [-5, 0, 5]),
        ("0..0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("10..−1:−5", [10, 5, 0]),
        ("1..3", [1, 2, 3]),
        ("optimal, 0.5", ["optimal", 0.5]),
        ("-inf,.5", [-np.inf, ".5"]),
        ("[1,2],[3,4]", [[1, 2], [3, 4]]),
    ],
)
def test_values(text, values):
    found = make_axis("key", text).values
    assert [found[n] for n in range(len(found))] == values


def test_rows_are_the_solves_in_order(run, here):
    grid = "--vary jammer.power_db=-inf,10 --vary users.count=3..4"
    run(f"{SWEEP} {grid} --draws 2 --set channel.seed=5")
    table = study.read_table("t.csv")
    assert list(table)[:13] == [
        *("jammer.power_db", "users.count", "draw", "status", "phi", "zeta", "sinr"),
        *("spectral_efficiency", "gap", "se_user_1", "se_user_2", "se_user_3", "se_user_4"),
    ]
    for row, point in enumerate(itertools.product((-np.inf, 10), (3, 4), (5, 6))):
        expected = solved(
            **dict(zip(("jammer.power_db", "users.count", "channel.seed"), point, strict=True))
        )
        assert table["sinr"][row] == pytest.approx(expected.sinr, rel=1e-12)
        assert np.isnan(table["se_user_4"][row]) == (point[1] == 3)
    record = json.loads((here / "t.csv.json").read_text())
    assert (record["format_version"], record["seed"], record["overrides"]["channel.seed"]) == (
        5,
        5,
        5,
    )
    assert record["versions"]["jamopt"] == jamopt.__version__


def test_receivers_add_the_comparisons_columns(run):
    run(f"{SWEEP} --vary jammer.target=1,all --receivers mmse-mr,mmse-zf --blocks 300")
    table = study.read_table("t.csv")
    problem = jamopt.load("three-users", {"array.antennas": 4, "jammer.target": "all"})
    expected = jamopt.compare(problem, blocks=300).receivers
    assert table["se_user_2_mmse-mr"][1] == pytest.approx(expected["mmse-mr"].closed_form[1])
    assert table["se_user_2_mmse-zf"][1] == pytest.approx(expected["mmse-zf"].simulated[1])


def test_a_failed_point_is_a_row_with_its_reason(run):
    for _ in range(2):
        run(f"{SWEEP} --vary block.pilots=2,3", code=1)
        table = study.read_table("t.csv")
        assert table["status"].tolist() == ["failed", "optimal"]
        assert "3 users need" in table["reason"][0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--vary jammer.power_db=0:5:40", "MATLAB"),
        ("--vary jammer.power_db=5..0:1", "never reaches"),
        ("--vary jammer.power_db=0..5:0", "never reaches"),
        ("--vary jammer.power_db=", "no values"),
        ("--vary jammer.powr_db=1,2", "Did you mean power_db"),
        ("--vary users.impairment=0..2:0.5", "from 0 to 1"),
        ("--vary array.antennas=4..8:0.5", "whole number"),
        ("--vary jammer.covariance=here.npy,absent.npy", "absent.npy"),
        ("--vary jammer.power_db=0..1:1e-9", "limit"),
        ("--vary block.pilots=3 --vary block.pilots=4", "twice"),
        ("--vary block.pilots=1,2", "3 users need"),
        ("--receivers mms", "Did you mean"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(run, here, options, words):
    np.save("here.npy", np.eye(4))
    assert words in run(f"{SWEEP} {options}", code=2).stderr
    assert [path.name for path in here.iterdir()] == ["here.npy"]


def test_it_resumes_from_any_byte(run_json, here):
    line, table = f"{SWEEP} --vary jammer.power_db=0..20:5", here / "t.csv"
    run_json(line)
    whole = table.read_bytes()
    for length in (*range(0, len(whole), 97), len(whole) - 1, len(whole)):
        table.write_bytes(whole[:length])
        assert run_json(line)["computed"] == 5 - max(whole[:length].count(b"\n") - 1, 0)
        assert table.read_bytes() == whole


def test_another_table_is_never_touched_unasked(run, here):
    np.save("Rw.npy", np.eye(4))
    line, table = (
        f"{SWEEP} --set jammer.covariance=Rw.npy --vary jammer.power_db=0,5",
        here / "t.csv",
    )
    run(line)
    whole = table.read_bytes()
    for change, words in (
        (",10", "grid"),
        (",10 --draws 2", "grid and draws"),
        (" --set users.power_db=0", "problem"),
        (" --receivers ms", "receivers"),
    ):
        assert f"different {words}" in run(line + change, code=2).stderr
    np.save("Rw.npy", 2 * np.eye(4))
    assert "different data" in run(line, code=2).stderr
    assert table.read_bytes() == whole
    run(f"{line} --overwrite")
    header, first, second = table.read_text().splitlines(keepends=True)
    assert header + first + second != whole.decode()
    table.write_text(header + second + first)
    assert "changed after" in run(line, code=2).stderr
    (here / "t.csv.json").unlink()
    assert "--overwrite" in run(line, code=2).stderr
    assert table.read_text() == header + second + first


def test_a_huge_grid_starts_at_once_and_holds_the_table_alone(here):
    def sweep(progress=None):
        grid = {"jammer.power_db": "0..10:0.001", "users.power_db": range(-5, 5)}
        study.sweep("three-users", grid, "t.csv", draws=500, jobs=1, progress=progress)

    def stop(done, total):
        assert total == 50_005_000
        if done == 3:
            with pytest.raises(jamopt.InputError, match="Another sweep"):
                sweep()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(stop)
    assert study.read_table("t.csv")["draw"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("step", [25, 12.5, 40])
def test_a_map_covers_the_cell_but_not_the_station(run, step):
    run(f"map {SMALL} --step-m {step} --set cell.side_m=100 --out m.csv --jobs 1 --plot m.png")
    table = study.read_table("m.csv")
    line = [step * n for n in range(-4, 5) if abs(step * n) <= 50]
    expected = [point for point in itertools.product(line, line) if np.hypot(*point) >= 25]
    assert list(zip(table["x_m"], table["y_m"], strict=True)) == expected
    assert table["sinr"][1] == pytest.approx(solved(**{"jammer.position_m": expected[1]}).sinr)


def test_the_figures_show_the_papers_trends(run, here):
    run("figures --out f --quick --jobs 1")
    tables = {path.stem: study.read_table(path) for path in here.glob("f/*.csv")}
    assert {path.stem for path in here.glob("f/*.png")} == tables.keys()

    positions = tables["positions"]
    assert np.median(positions["se_user_3"]) > 2 * np.median(positions["se_user_3_mmse-zf"])
    ideal, impaired = positions["se_user_1"].reshape(2, -1)
    assert np.all(ideal > impaired)
    for curve in tables["users-split"]["se_user_3"].reshape(2, -1):
        assert 0 < curve.argmax() < len(curve) - 1
    for curve in tables["jammer-split"]["se_user_3"].reshape(2, -1):
        assert 0 < curve.argmin() < len(curve) - 1
    known, pooled, paper = (
        tables["estimation"][f"se_user_3{s}"] for s in ("", "_ms-estimated", "_ms-subtract")
    )
    assert np.all((known > pooled) & (pooled > paper) & (paper > 0))
    assert np.all(np.diff(tables["antennas"]["se_user_5"]) > 0)
    assert tables["antennas"]["se_user_5_mmse-zf"].max() < 0.01


def test_odd_file_names_stay_text_in_the_table_and_the_plot(here):
    names = ["=1+1.npy", "$^_$[red].npy", "@a.npy", "-b.npy", "'=c.npy"]
    for name in names:
        np.save(name, np.eye(4))
    vary = {"jammer.covariance": names, "users.power_db": [-5]}
    settings = {"overrides": {"array.antennas": 4}, "jobs": 1}
    result = study.sweep("three-users", vary, "t.csv", **settings)
    rows = [line.split(",")[:2] for line in (here / "t.csv").read_text().splitlines()[1:]]
    written = ["'=1+1.npy", "$^_$[red].npy", "'@a.npy", "'-b.npy", "''=c.npy"]
    assert rows == [[name, "-5"] for name in written]
    assert list(result.read()["jammer.covariance"]) == names
    assert study.sweep("three-users", vary, "t.csv", **settings).computed == 0
    ax = jamopt.plot.sweep(result, Figure().subplots())
    jamopt.plot.save(ax, "t.svg")  # as mathtext, the second name would not parse
    assert "<!-- $^_$[red].npy -->" in (here / "t.svg").read_text()


def test_each_draw_is_simulated_with_its_own_seed(run):
    run(f"{SWEEP} --set channel.variation_db=0 --draws 2 --receivers mmse --blocks 50")
    problem = jamopt.load("three-users", {"array.antennas": 4, "channel.variation_db": 0})
    seed = problem.geometry.model.seed
    expected = [
        jamopt.compare(problem, "mmse", blocks=50, seed=seed + draw).receivers["mmse"].simulated[0]
        for draw in (0, 1)
    ]
    assert_allclose(study.read_table("t.csv")["se_user_1_mmse"], expected)


def test_an_uncertified_row_counts_as_failed(run_json, monkeypatch):
    short = functools.partial(jamopt.solve_game, max_iterations=1)
    monkeypatch.setattr("jamopt._api.solve.solve_game", short)
    for _ in ("computed", "resumed"):
        assert run_json(SWEEP, code=1)["failed"] == 1
        assert study.read_table("t.csv")["status"].tolist() == ["inaccurate"]


@pytest.mark.parametrize("option", ["--blocks 60", "--estimation-blocks 60"])
def test_a_resume_with_other_blocks_is_refused(run, option):
    run(f"{SWEEP} --receivers mmse --blocks 50")
    assert "different receivers" in run(f"{SWEEP} --receivers mmse --blocks 50 {option}", 2).stderr
