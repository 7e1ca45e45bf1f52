"""Pictures for a journal's column: their size, their text, and what they show."""

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text

import jamopt
from jamopt import plot, study

SMALL = {"array.antennas": 8}


@pytest.fixture(scope="module")
def draws():
    grid = {"jammer.power_db": [0, 20]}
    others = "mmse-mr,mmse-zf,mmse"
    return study.sweep(
        "three-users", grid, overrides=SMALL, draws=4, receivers=others, blocks=20, jobs=1
    )


def legend_of(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


def solved(name, keys):
    problem = jamopt.load(name, keys)
    return problem, jamopt.solve(problem)


@pytest.mark.parametrize("line", ["solve {}", "compare {} --blocks 20", "allocate {}"])
def test_the_width_is_in_inches(run, line):
    run(line.format("three-users --set array.antennas=4") + " --plot a.png --width 3.5")
    assert imread("a.png").shape[1] == 3.5 * 200


def test_a_users_axes_follow_their_font_size(draws):
    with matplotlib.rc_context({"font.size": 6}):
        ax = plot.sweep(draws, Figure().subplots())
        sizes = {text.get_fontsize() for text in ax.findobj(Text) if text.get_text()}
    assert sizes == {6}


def test_curves_are_picked_and_bands_left_out(draws):
    ax = plot.sweep(draws, plot.offscreen()[0], curves=["MS", "Full MMSE"], bands=False)
    assert legend_of(ax) == ["MS", "Full MMSE", "95% interval: ± 3.18 standard errors"]
    assert all("interval" in each.get_gid() for each in ax.collections)
    means = draws.read()["se_user_3_mmse"].reshape(2, 4).mean(axis=1)
    assert ax.lines[1].get_ydata() == pytest.approx(means)
    with pytest.raises(jamopt.InputError, match="MMSE-MR"):
        plot.sweep(draws, plot.offscreen()[0], curves="none such")


def test_many_spreads_are_thin_lines_that_hide_no_curve(draws):
    ax = plot.sweep(draws, plot.offscreen()[0])
    spreads = [part for each in ax.collections for part in each.get_segments()]
    ends = np.quantile(draws.read()["spectral_efficiency"][:4], [0.1, 0.9])
    assert len(spreads) == 8
    assert spreads[0][:, 1] == pytest.approx(ends)


def test_a_name_with_an_underscore_in_front_stays_in_the_legend(draws):
    ax = plot.sweep(draws, plot.offscreen()[0], curves="MS", label="_mine", bands=False)
    assert legend_of(ax)[0] == "_mine: MS"


@pytest.mark.filterwarnings("ignore:The guarantee is under a tenth")
def test_a_disc_has_a_log_scale_and_the_cell_and_fits_a_column(here):
    problem, solution = solved("uncertain-jammer", {"array.antennas": 32})
    with plot.picture("a.png", width=3.5) as (ax,):
        figure = plot.solution(problem, solution, ax).figure
    assert any(isinstance(each.norm, LogNorm) for ax in figure.axes for each in ax.collections)
    (legend,) = [ax.get_legend() for ax in figure.axes if ax.get_legend()]
    assert {"User", "Array of 32"} <= {text.get_text() for text in legend.get_texts()}
    figure.draw_without_rendering()
    assert legend.get_texts()[-1].get_window_extent().x1 <= figure.bbox.x1
    assert solution.spectral_efficiency < solution.guarantee.stated
    assert solution.guarantee.stated < solution.guarantee.nominal.spectral_efficiency


def test_a_range_of_spreads_is_a_curve_over_degrees():
    problem, solution = solved(
        "three-users", SMALL | {"jammer.uncertainty.angular_spread_deg": [4, 20]}
    )
    degrees, rates = plot.solution(problem, solution, plot.offscreen()[0]).lines[0].get_data()
    assert (degrees[0], degrees[-1]) == (4, 20)
    assert min(rates) == pytest.approx(solution.spectral_efficiency, rel=1e-3)


def test_a_scene_joins_those_who_share_a_pilot():
    keys = {"users.pilot": [1, 2, 1], "users.positions_m": [[0, 50], [50, 0], [60, 60]]}
    ax = plot.scene(jamopt.load("three-users", SMALL | keys), plot.offscreen()[0])
    (line,) = [line for line in ax.lines if line.get_label().startswith("Pilot")]
    points = {tuple(point) for point in line.get_xydata() if np.isfinite(point).all()}
    assert points == {(0, 50), (60, 60)}
