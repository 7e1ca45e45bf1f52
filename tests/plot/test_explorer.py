import asyncio
import importlib.util
import shutil

import matplotlib
import numpy as np
import pytest
from drawing import drawn
from matplotlib import pyplot
from matplotlib.backend_bases import KeyEvent, MouseEvent
from matplotlib.backends.backend_webagg import FigureCanvasWebAgg, FigureManagerWebAgg
from matplotlib.figure import Figure
from scenes import USER_POSITIONS, random_scenario

import jamopt
from jamopt import plot
from jamopt.plot import _follower, _window

SMALL = {"array.antennas": 8}
JAMMER, USER_2 = (107.9, -17.1), (44.4, -83.1)


def send(explorer, name, ax, point, **options):
    canvas = explorer.figure.canvas
    event = MouseEvent(name, canvas, *ax.transData.transform(point), **{"button": 1} | options)
    canvas.callbacks.process(name, event)


def click(explorer, ax, point=(0.5, 0.5)):
    send(explorer, "button_press_event", ax, point)
    send(explorer, "button_release_event", ax, point)


def browser_sends(explorer, kind, ax, point, buttons=0):
    """One of the page's messages, to a canvas that `served` made."""
    x, y = ax.transData.transform(point)
    message = {"type": kind, "x": x, "y": explorer.figure.bbox.height - y, "buttons": buttons}
    explorer.figure.canvas.handle_event(message | {"button": 0, "modifiers": []})


def opened(overrides=None, figure=None):
    return plot.Explorer(jamopt.load("three-users", SMALL | (overrides or {})), figure)


def served():
    figure = Figure((12.5, 7))
    FigureManagerWebAgg(FigureCanvasWebAgg(figure), 1)
    return opened(figure=figure)


def said(explorer):
    return " ".join(text.get_text() for text in explorer.figure.texts if text.get_visible())


def is_veiled(explorer):
    return any(text.get_visible() for text in explorer.game_axes.texts)


async def settled(explorer):
    async with asyncio.timeout(60):
        while "Solving" in said(explorer):
            await asyncio.sleep(0.01)


def assert_shows(explorer, overrides):
    expected = jamopt.solve_game(jamopt.load("three-users", SMALL | overrides))
    readout = explorer.figure.texts[0].get_text()
    assert f"φ = {expected.phi:.4f}" in readout
    assert f"ζ = {expected.zeta:.4f}" in readout
    assert drawn(explorer.game_axes, "Saddle")[0] == pytest.approx((expected.phi, expected.zeta))
    heights = [bar.get_height() for bar in explorer.user_axes.patches]
    assert heights == pytest.approx(expected.user_spectral_efficiencies)


def test_the_explorer_follows_a_drag_and_redraws_the_surface_on_release():
    explorer = opened()
    before = drawn(explorer.game_axes, "Users")
    send(explorer, "motion_notify_event", explorer.cell_axes, (50, 50))
    assert_shows(explorer, {})
    send(explorer, "button_press_event", explorer.cell_axes, JAMMER)
    send(explorer, "motion_notify_event", explorer.cell_axes, (60, -70))
    assert_shows(explorer, {"jammer.position_m": [60, -70]})
    assert np.array_equal(drawn(explorer.game_axes, "Users"), before)
    send(explorer, "motion_notify_event", explorer.cell_axes, (3, 4))
    send(explorer, "button_release_event", explorer.cell_axes, (3, 4))
    assert_shows(explorer, {"jammer.position_m": [15, 20]})
    assert not np.allclose(drawn(explorer.game_axes, "Users"), before)


def test_the_explorer_follows_its_sliders():
    explorer, overrides = opened(), {}
    for name, key, value in (
        ("power", "users.power_db", -3),
        ("jammer_power", "jammer.power_db", 31),
        ("user_impairment", "users.impairment", 0.2),
        ("jammer_impairment", "jammer.impairment", 0.3),
    ):
        click(explorer, explorer.sliders[name].ax, (value, 0.5))
        overrides[key] = value
        assert_shows(explorer, overrides)


def test_without_positions_there_is_no_cell_and_a_refusal_keeps_the_last_result():
    explorer = plot.Explorer(random_scenario(0, jammer_power=0).replace(jammer=np.ones((4, 4))))
    assert explorer.cell_axes is None
    shown = explorer.solution
    explorer.sliders["jammer_power"].set_val(200)
    assert explorer.solution is shown
    assert "Rounding" in explorer.figure.texts[1].get_text()
    assert explorer.sliders["jammer_power"].valtext.get_text() == "off"
    assert "Solving" not in said(explorer)


def test_without_a_window_system_it_uses_the_loopback_or_says_what_to_install(run, monkeypatch):
    chosen = []
    pyplot.figure()
    monkeypatch.setattr(pyplot, "switch_backend", chosen.append)
    monkeypatch.setattr(
        pyplot, "show", lambda: chosen.append(matplotlib.rcParams["webagg.address"])
    )
    with matplotlib.rc_context({"webagg.address": "localhost"}):
        run("explore three-users --set array.antennas=4")
    assert chosen == ["webagg", "127.0.0.1"]
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    assert "pip install tornado" in run("explore three-users", code=2).stderr


def test_the_explorer_moves_a_user_and_changes_the_antennas_and_the_target():
    explorer = opened()
    send(explorer, "button_press_event", explorer.cell_axes, USER_2)
    for event in ("motion_notify_event", "button_release_event"):
        send(explorer, event, explorer.cell_axes, (-40, -60))
    overrides = {"users.positions_m": [[-57.6, 112.2], [-40, -60], [103.8, -22.2]]}
    assert_shows(explorer, overrides)
    assert drawn(explorer.cell_axes, "User")[1] == pytest.approx([-40, -60])
    explorer.sliders["antennas"].set_val(5)
    explorer.sliders["target_index"].set_val(3)
    assert_shows(explorer, overrides | {"array.antennas": 5, "jammer.target": "any"})
    assert explorer.sliders["target_index"].valtext.get_text() == "any"


def test_under_an_inline_backend_the_explorer_uses_the_browser_or_says_why_not(monkeypatch):
    chosen = []
    monkeypatch.setattr(
        matplotlib, "get_backend", lambda: "module://matplotlib_inline.backend_inline"
    )
    monkeypatch.setattr(pyplot, "switch_backend", chosen.append)
    _window.choose_backend()
    assert chosen == ["webagg"]

    async def in_a_kernel():
        plot.explore("three-users")

    with pytest.raises(jamopt.InputError, match="%matplotlib widget"):
        asyncio.run(in_a_kernel())


def test_the_explorer_veils_the_old_surface_and_saves_the_dragged_scene(here):
    explorer = opened()
    send(explorer, "button_press_event", explorer.cell_axes, JAMMER)
    send(explorer, "motion_notify_event", explorer.cell_axes, (60, -70))
    assert is_veiled(explorer)
    send(explorer, "button_release_event", explorer.cell_axes, (60, -70))
    assert not is_veiled(explorer)
    explorer.sliders["jammer_power"].set_val(31)
    click(explorer, explorer.save_button.ax)
    assert jamopt.solve("three-users-1.toml").sinr == pytest.approx(explorer.solution.sinr)


@pytest.mark.parametrize("has_left", [True, False])
def test_a_drag_whose_release_never_comes_ends_and_frees_the_mouse(has_left):
    if not has_left and matplotlib.__version_info__ < (3, 10):
        pytest.skip("this matplotlib does not tell which buttons are down")

    async def work():
        explorer = served()
        ax = explorer.sliders["jammer_power"].ax
        browser_sends(explorer, "button_press", ax, (20, 0.5), 1)
        browser_sends(explorer, "figure_leave" if has_left else "motion_notify", ax, (99, 3), 1)
        browser_sends(explorer, "motion_notify", ax, (0, 0.5))
        await settled(explorer)
        assert_shows(explorer, {"jammer.power_db": 60})
        assert not is_veiled(explorer)
        for kind in ("button_press", "button_release"):
            browser_sends(explorer, kind, explorer.sliders["power"].ax, (9.1, 0.5))
        await settled(explorer)
        assert_shows(explorer, {"jammer.power_db": 60, "users.power_db": 9})

    asyncio.run(work())


def test_a_double_click_holds_nothing_and_saves_once(here):
    explorer = opened()
    for ax, point in ((explorer.cell_axes, (-60, 30)), (explorer.save_button.ax, (0.5, 0.5))):
        click(explorer, ax, point)
        click(explorer, ax, point)
        send(explorer, "button_press_event", ax, point, dblclick=True)
        send(explorer, "motion_notify_event", explorer.cell_axes, (70, 70))
    assert_shows(explorer, {"jammer.position_m": [-60, 30]})
    (saved,) = here.iterdir()
    assert jamopt.solve(saved).sinr == pytest.approx(explorer.solution.sinr)
    assert f"Saved as {saved}" in said(explorer)


def test_only_the_newest_position_is_solved_and_the_mark_does_not_wait(monkeypatch):
    solved = []
    monkeypatch.setattr(_follower, "solve_game", lambda s: solved.append(s) or jamopt.solve_game(s))

    async def work():
        explorer = served()
        first, ax = explorer.solution, explorer.cell_axes
        browser_sends(explorer, "button_press", ax, JAMMER, 1)
        for x in range(100, 59, -2):
            browser_sends(explorer, "motion_notify", ax, (x, -70), 1)
        assert drawn(ax, "Jammer")[0] == pytest.approx((60, -70))
        assert explorer.solution is first
        assert "Solving" in said(explorer)
        await settled(explorer)
        assert_shows(explorer, {"jammer.position_m": [60, -70]})
        assert is_veiled(explorer)
        browser_sends(explorer, "button_release", ax, (60, -70))
        await settled(explorer)
        assert not is_veiled(explorer)

    asyncio.run(work())
    assert len(solved) == 2


def test_a_save_in_the_middle_of_a_solve_holds_the_newest_scene(here):
    async def work():
        explorer = served()
        browser_sends(explorer, "button_press", explorer.cell_axes, (-60, 30), 1)
        return explorer.save()

    assert jamopt.load(asyncio.run(work())).geometry.jammer_position_m == pytest.approx((-60, 30))


def test_matplotlibs_keys_do_nothing():
    explorer = opened()
    canvas, ax = explorer.figure.canvas, explorer.user_axes
    event = KeyEvent("key_press_event", canvas, "l", *ax.transAxes.transform((0.5, 0.5)))
    canvas.callbacks.process(event.name, event)
    assert ax.get_yscale() == "linear"


def test_a_save_that_fails_replaces_the_last_ones_note(here, monkeypatch):
    (here / "gone").mkdir()
    monkeypatch.chdir(here / "gone")
    explorer = opened()
    click(explorer, explorer.save_button.ax)
    assert "Saved as" in said(explorer)
    shutil.rmtree(here / "gone")
    click(explorer, explorer.save_button.ax)
    assert "Saved as" not in said(explorer)
    assert "Not saved" in said(explorer)


def test_the_legend_and_the_bars_scale_follow_a_drag():
    explorer = opened()
    send(explorer, "button_press_event", explorer.sliders["power"].ax, (-15, 0.5))
    found = explorer.solution
    legend = [text.get_text() for text in explorer.game_axes.get_legend().get_texts()]
    assert [each for each in legend if "SE" in each] == [
        f"Saddle: SE {found.spectral_efficiency:#.4g}"
    ]
    assert 1 < explorer.user_axes.get_ylim()[1] / max(found.user_spectral_efficiencies) < 1.5


@pytest.mark.parametrize("dpi", [100, 200])
def test_a_press_inside_a_users_circle_takes_the_user_at_any_density(dpi):
    explorer = opened(figure=Figure(dpi=dpi, figsize=(12.5, 7)))
    ax = explorer.cell_axes
    near_the_rim = ax.transData.transform(USER_2) + np.array([6 * dpi / 72, 0])
    click(explorer, ax, ax.transData.inverted().transform(near_the_rim))
    assert_shows(explorer, {})


def test_a_zoom_outlives_a_change_and_home_has_the_new_scales():
    explorer = served()
    toolbar = explorer.figure.canvas.toolbar
    explorer.cell_axes.axis((50, 120, -50, 20))
    toolbar.push_current()
    explorer.sliders["power"].set_val(-15)
    assert explorer.cell_axes.axis() == (50, 120, -50, 20)
    scale = explorer.user_axes.get_ylim()
    toolbar.home()
    assert explorer.cell_axes.get_xlim() == (-125, 125)
    assert explorer.user_axes.get_ylim() == scale


def test_reset_goes_back_to_the_problem_itself():
    keys = {"users.power_db": [4.93, 1, 2], "jammer.power_db": -np.inf}
    explorer = opened(keys)
    first = explorer.solution.sinr
    click(explorer, explorer.cell_axes, (-60, 30))
    for name, value in {"power": 12, "jammer_power": 10, "antennas": 5, "target_index": 0}.items():
        explorer.sliders[name].set_val(value)
    explorer.cell_axes.axis((50, 120, -50, 20))
    click(explorer, explorer.reset_button.ax)
    assert explorer.solution.sinr == pytest.approx(first, rel=1e-9)
    assert explorer.sliders["power"].val == 4.93
    assert explorer.sliders["jammer_power"].valtext.get_text() == "off"
    assert drawn(explorer.cell_axes, "Jammer")[0] == pytest.approx(JAMMER)
    assert explorer.cell_axes.get_xlim() == (-125, 125)


def test_it_says_what_solve_says_of_the_attack_and_the_pilots():
    assert "separate attacks" not in said(opened())
    assert "separate attacks" in said(opened({"jammer.target": "any"}))
    keys = {"block.pilots": "optimal", "block.secret_pilots": True}
    length = jamopt.solve(jamopt.load("three-users", SMALL | keys)).pilot_length
    assert length > 3
    assert f"τ = {length} " in said(opened(keys))
    keys = {"jammer.positions_m": [JAMMER, (60, 80)]}
    with pytest.warns(jamopt.JamoptWarning, match="share one split") as warned:
        jamopt.solve(jamopt.load("three-users", SMALL | keys))
    assert str(warned[0].message) in said(opened(keys))


def test_the_defence_and_the_hardware_are_explored_and_saved(here):
    keys = {"block.spreading": True, "array.dynamic_range_db": 40, "jammer.antennas": 2}
    explorer = opened(keys)
    explorer.sliders["jammer_power"].set_val(45)
    assert_shows(explorer, keys | {"jammer.power_db": 45})
    again = jamopt.load(explorer.save())
    assert again.scenario.jammer_antennas == 2
    assert jamopt.solve(again).sinr == pytest.approx(explorer.solution.sinr)


def test_a_scenario_can_be_assigned_and_the_hand_goes_on_from_it():
    explorer = opened()
    explorer.scenario = longer = explorer.scenario.replace(block_length=500)
    assert explorer.scenario is longer
    explorer.sliders["jammer_power"].set_val(31)
    assert_shows(explorer, {"block.length": 500, "jammer.power_db": 31})
    explorer.reset()
    assert_shows(explorer, {})
    explorer.solution = other = jamopt.solve_game(longer)
    assert explorer.solution is other


@pytest.mark.parametrize(
    "keys",
    [
        {"jammer.target": "any"},
        {"jammer.target": "all"},
        {"jammer.positions_m": [JAMMER, (60, 80)], "jammer.target": [1, 3]},
    ],
)
def test_the_cell_and_the_bars_mark_the_same_users(keys):
    explorer = opened(keys)
    is_two = "jammer.positions_m" in keys
    marked = [0, 2] if is_two else [explorer.solution.target_index]
    colours = [matplotlib.colors.to_hex(bar.get_facecolor()) for bar in explorer.user_axes.patches]
    assert [k for k, colour in enumerate(colours) if colour == "#e69f00"] == marked
    places = drawn(explorer.cell_axes, "Target" if is_two else "Weakest")
    assert places == pytest.approx(np.array(USER_POSITIONS)[marked])


def test_a_save_keeps_the_scenes_warning_and_waits_for_no_surface(here):
    async def work():
        explorer = served()
        explorer.sliders["jammer_power"].set_val(60)
        for kind in ("button_press", "button_release"):
            browser_sends(explorer, kind, explorer.save_button.ax, (0.5, 0.5))
        assert "Saved as" in said(explorer)
        assert "converters" in said(explorer)
        for ax, point in ((explorer.cell_axes, (-60, 30)), (explorer.save_button.ax, (0.5, 0.5))):
            for kind in ("button_press", "button_release"):
                browser_sends(explorer, kind, ax, point)
        assert (here / "three-users-2.toml").exists()
        assert "Solving" in said(explorer)
        assert [text.get_text() for text in explorer.game_axes.texts] == ["The surface follows…"]
        await settled(explorer)

    asyncio.run(work())


def test_a_slow_surface_comes_coarse_first_and_an_outdated_one_is_dropped(monkeypatch):
    monkeypatch.setattr(_follower, "_QUICK_S", 0)
    scenario = random_scenario(0)
    state = _follower.State(None, None, scenario, jamopt.solve_game(scenario))
    coarse = _follower._with_next_surface(state, lambda: False)
    fine = _follower._with_next_surface(coarse, lambda: False)
    assert [(len(each.surface.phis), each.is_complete) for each in (coarse, fine)] == [
        (7, False),
        (37, True),
    ]
    assert _follower._with_next_surface(coarse, lambda: True) is coarse
