import matplotlib
import numpy as np
import pytest
from drawing import drawn
from matplotlib.figure import Figure
from matplotlib.text import Text
from scenes import random_scenario

import jamopt
from jamopt import plot

SMALL = {"array.antennas": 8}


def test_the_game_plot_shows_true_best_responses():
    scenario, ax = jamopt.load("three-users", SMALL).scenario, Figure().subplots()
    saddle = jamopt.solve_game(scenario)
    assert plot.game(scenario, saddle, ax) is ax
    assert drawn(ax, "Saddle").tolist() == [[saddle.phi, saddle.zeta]]
    assert drawn(ax, "Answers in turn")[-1] == pytest.approx((saddle.phi, saddle.zeta), abs=1e-6)
    for phi, zeta in drawn(ax, "Users")[::10]:
        assert phi == pytest.approx(jamopt.solve_system(scenario, zeta).phi, abs=2e-3)
    for phi, zeta in drawn(ax, "Jammer")[::10]:
        assert zeta == pytest.approx(jamopt.solve_jammer(scenario, phi).zeta, abs=2e-3)


def test_an_optimum_at_an_end_is_on_the_split_plot():
    scenario = random_scenario(0, users=1, jammer_power=0.01)
    solution = jamopt.solve_jammer(scenario, 0.005)
    ax = plot.solution(scenario, solution)
    assert drawn(ax, "Optimum")[0] == pytest.approx((1, ax.lines[0].get_ydata().min()))
    assert ax.get_xlim() == (0, 1)
    assert drawn(ax, "Equal energy")[0, 1] == pytest.approx(
        scenario.spectral_efficiency(jamopt.ms.payoff(scenario, 0.005, 0.5))
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve {}", "Saddle"),
        ("solve {} --zeta 0.3 --set users.peak_power_db=9", "Past the peak limit"),
        ("solve {} --phi 0.3 --zeta 0.3 --set users.impairment=1", "Chosen splits"),
        ("solve {} --set jammer.power_db=-inf --set users.peak_power_db=5", "Past the peak limit"),
        ("corollaries {}", "ζ of the saddle"),
        ("compare {} --blocks 50", "the attack on MS"),
        ("allocate {}", "Powers by user"),
    ],
)
def test_every_command_draws_its_own_picture(run, here, line, words):
    run(line.format("three-users --set array.antennas=8") + " --plot a.SVG")
    assert words in (here / "a.SVG").read_text(encoding="utf-8")
    assert [path.name for path in here.iterdir()] == ["a.SVG"]


def test_the_bars_of_a_comparison_are_its_rates():
    result = jamopt.compare(jamopt.load("three-users", SMALL), "ms,mmse", blocks=50)
    heights = [bar.get_height() for bar in plot.comparison(result).patches]
    assert heights == [*result.receivers["ms"].closed_form, *result.receivers["mmse"].simulated]


def test_a_scene_shows_everyone_where_they_stand():
    problem = jamopt.load("cell-free")
    ax = plot.scene(problem, plot.offscreen()[0])
    drawn = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert drawn["Jammer"] == [[60, -20], [-30, 70]]
    assert drawn["Target"] == [[-50, 55], [40, -35]]
    assert (len(drawn["User"]), len(drawn["Array of 4, 10 m up"])) == (4, 9)


def swept(vary, **options):
    result = jamopt.study.sweep("three-users", vary, "t.csv", overrides=SMALL, jobs=1, **options)
    return result, result.read()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_text_key_gives_a_curve_for_each_value_and_receiver(here):
    vary = {"jammer.power_db": "-inf,0,10,20", "users.split": "optimal,equal-power"}
    result, table = swept(vary, receivers="mmse-mr")
    ax = plot.sweep(result)
    assert legend_of(ax) == [
        f"{s}, {r}" for s in ("Optimal", "Equal power") for r in ("MS", "MMSE-MR")
    ]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Jammer's power (dB)", "Target's SE (bit/s/Hz)")
    assert drawn(ax, "Equal power, MMSE").T.tolist() == [
        [0, 10, 20],
        list(table["se_user_3_mmse-mr"][3::2]),
    ]
    assert ax.get_xscale() == "linear"
    assert [label.get_text() for label in ax.get_xticklabels()][:2] == ["−∞", "0"]
    assert ax.lines[1].get_ydata() == table["spectral_efficiency"][:1]


def test_categories_give_bars_and_draws_a_cdf_for_each(here):
    result, table = swept({"channel.distribution": "gaussian,laplace"}, draws=3)
    ax = plot.sweep("t.csv", y="phi")
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(
        table["phi"].reshape(2, 3).mean(1)
    )
    assert ax.get_ylabel() == "Users' pilot share φ"
    assert legend_of(ax) == ["Middle 80% of 3 draws", "95% interval: ± 4.30 standard errors"]
    ax = plot.sweep(result, cdf=True, y="sum_spectral_efficiency")
    assert set(drawn(ax, "Laplace")[:, 0]) == set(table["sum_spectral_efficiency"][3:])


def test_one_key_shows_each_user_with_its_band_and_the_target_marked(here):
    result, table = swept({"users.impairment+jammer.impairment": [0.2, 0]}, draws=2)
    ax = plot.sweep(result)
    assert drawn(ax, "User 1")[:, 1] == pytest.approx(
        table["se_user_1"].reshape(2, 2).mean(1)[::-1]
    )
    assert {"User 3 (target)", "Middle 80% of 2 draws"} <= set(legend_of(ax))
    assert ax.get_xlabel() == "Users' and jammer's impairment κ"


def test_two_long_keys_give_a_heat_map_whose_ticks_are_its_values(here):
    lengths = [10, 20, 40, 80, 160, 320, 640]
    result, table = swept({"jammer.power_db": range(8), "block.length": lengths})
    ax = plot.sweep(result)
    assert ax.collections[0].get_array().T.ravel().tolist() == table["spectral_efficiency"].tolist()
    assert [label.get_text() for label in ax.get_yticklabels()] == list(map(str, lengths))
    ax = plot.sweep("t.csv", x="block.length", by="jammer.power_db")
    assert drawn(ax, "7")[:, 1].tolist() == table["spectral_efficiency"][-7:].tolist()


def test_a_stored_map_is_drawn_again_with_its_users(run, here):
    run("map three-users --set array.antennas=4 --step-m 125 --jobs 1 --out m.csv")
    assert drawn(plot.sweep("m.csv"), "Target").tolist() == [[103.8, -22.2]]
    assert "Did you mean zeta" in run("plot m.csv --out m.png --y zetta", 2).stderr
    assert "does not vary" in run("plot m.csv --out m.png --x draw", 2).stderr


def test_two_results_on_one_axes_differ_and_a_title_is_clear_of_the_legend(here):
    result, _ = swept({"jammer.power_db": [0, 9]})
    ax = plot.sweep(result, plot.sweep(result, y="sinr", label="A"), y="sinr")
    assert legend_of(ax) == ["A", "t"]
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    title = ax.set_title("Mine")
    ax.figure.draw_without_rendering()
    for text in (title, ax.xaxis.label):
        assert not text.get_window_extent().overlaps(ax.get_legend().get_window_extent())


@pytest.mark.parametrize(("name", "mark"), [("p.pdf", b"/FontFile2"), ("p.eps", b"/FontType 42")])
def test_a_saved_figure_has_truetype_fonts_and_is_legible_in_a_column(here, name, mark):
    figure = plot.scene("cell-free").figure
    plot.save(figure, name)
    figure.savefig(f"plain-{name}")
    assert mark not in (here / f"plain-{name}").read_bytes()
    assert mark in (here / name).read_bytes()
    smallest = min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text())
    assert smallest * 3.5 / figure.get_figwidth() >= 7


def test_the_games_pictures_say_what_they_show():
    problem = jamopt.load("three-users", SMALL)
    saddle, system = jamopt.solve(problem), jamopt.solve_system(problem, 0.25)
    assert f"Saddle: SE {saddle.spectral_efficiency:#.4g}" in legend_of(plot.game(problem, saddle))
    assert legend_of(plot.split(problem, system))[0] == "Against ζ = 0.25"
    fixed = jamopt.solve(jamopt.Problem(problem.scenario, 0.3, 0.3))
    assert "*" not in [line.get_marker() for line in plot.game(problem, fixed).lines]


def test_the_budget_panel_shows_the_pilots_part():
    scenario = random_scenario(0, target_index="any")
    result = jamopt.allocate(scenario)
    heights = [bar.get_height() for bar in plot.allocation(result)[1].patches]
    spent = [3 * np.array(result.pilot_powers), 197 * np.array(result.data_powers)]
    assert heights == pytest.approx(np.ravel(spent) / (200 * 3) * 100)


def test_a_plans_picture_marks_its_value():
    found = jamopt.study.plan("three-users", "array.antennas", (4, 16), 1)
    ax = plot.plan(found)
    assert drawn(ax, "At least 12").tolist() == [[12, found.spectral_efficiency]]
    assert ax.get_xlabel() == "Number of antennas"


def test_latex_that_is_missing_is_a_plain_error(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context({"text.usetex": True}):
        assert (
            "text.usetex" in run("solve three-users --set array.antennas=4 --plot p.png", 2).stderr
        )
