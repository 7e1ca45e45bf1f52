"""The scene from above."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.markers import MarkerStyle

from jamopt._api.solve import settled
from jamopt._problem import Geometry, ProblemLike, as_problem
from jamopt.errors import InputError
from jamopt.plot import _style as style
from jamopt.scenario import Scenario, Target

JAMMER = style.mark("X", 10, style.VERMILION)

# A bar along y with an arrow to +x, which is how every array stands.
_UPPER_HALF = [(-0.3, 0), (-0.3, 1), (0, 1), (0, 0.15), (0.6, 0.15), (0.6, 0.4), (1.2, 0)]
_ARRAY = MarkerStyle([*_UPPER_HALF, *((x, -y) for x, y in reversed(_UPPER_HALF))])
_MOST_NUMBERED, _MOST_PILOTS_NAMED = 20, 6


def scene(problem: ProblemLike, ax: Axes | None = None) -> Axes:
    """The arrays, the way that they face, everyone who has a position, and who shares a pilot.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes that were drawn on.
    """
    problem = as_problem(problem)
    if problem.geometry is None:
        raise InputError("This problem has no positions to draw: its channels come from files.")
    ax = ax or style.onscreen()[0]
    draw_cell(ax, problem.geometry, problem.scenario.target_index, first_jammer=0)
    _join_sharers(ax, problem.geometry, settled(problem).scenario)
    style.legend(ax)
    return ax


def _join_sharers(ax: Axes, geometry: Geometry, scenario: Scenario) -> None:
    """A line through all who send the same pilot, in their order around its middle."""
    first_row = {"users": 0, "interferers": scenario.user_count}
    sharers: dict[int, list[complex]] = {}
    for place in geometry.places:
        if place.who.group in first_row:
            pilot = scenario.sent_pilots[first_row[place.who.group] + place.who.number]
            sharers.setdefault(pilot, []).append(complex(*place.position_m))
    shared = {pilot: np.array(z) for pilot, z in sorted(sharers.items()) if len(z) > 1}
    for index, (pilot, z) in enumerate(shared.items()):
        z = z[np.argsort(np.angle(z - z.mean()))]
        label = f"Pilot {pilot + 1}"
        if len(shared) > _MOST_PILOTS_NAMED:
            label = "" if index else "Same pilot"
        ax.plot(z.real, z.imag, lw=1, zorder=1.5, label=label, **style.line(index))


def draw_cell(ax: Axes, geometry: Geometry, target_index: Target, first_jammer: int = 1) -> None:
    """Everyone but the jammers before `first_jammer`, on axes that hold them all."""
    mark_everyone(ax, geometry, target_index, first_jammer)
    everyone = [
        *geometry.model.sites_m,
        *(p.position_m for p in geometry.places if not (first_jammer and p.who == ("jammer", 0))),
    ]
    reach = max(geometry.side_m / 2, 1.08 * np.abs(everyone).max())
    ax.set(
        xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="x (m)", ylabel="y (m)"
    )


def mark_everyone(
    ax: Axes,
    geometry: Geometry,
    target_index: Target,
    first_jammer: int,
    target_name: str = "Target",
) -> None:
    """Marks have edges, to show on any colour, and a user's number stands above any jammer."""
    model, (columns, rows) = geometry.model, geometry.model.panel
    size = f"{columns} × {rows} panel" if rows > 1 else f"Array of {columns}"
    look: dict[str, Any] = style.mark(_ARRAY, 17 if len(model.sites_m) <= 25 else 9, "white") | {
        "zorder": 2
    }
    ax.plot(*np.transpose(model.sites_m), label=size + _height([model.height_m]), **look)

    users = geometry.group("users")
    targets = np.ravel(target_index).tolist()
    user = style.mark("o", 13 if len(users) <= _MOST_NUMBERED else 5, "white") | {"zorder": 2.5}
    for name, places, look in (
        ("User", [place for place in users if place.who.number not in targets], user),
        (
            target_name,
            [place for place in users if place.who.number in targets],
            user | {"markerfacecolor": style.ORANGE},
        ),
        ("Interferer", geometry.group("interferers"), style.mark("s", 6, style.SKY)),
        (
            "Other jammer" if first_jammer else "Jammer",
            geometry.group("jammer")[first_jammer:],
            JAMMER,
        ),
    ):
        if places:
            label = name + _height([place.height_m for place in places])
            ax.plot(*np.transpose([place.position_m for place in places]), label=label, **look)
    for place in users if len(users) <= _MOST_NUMBERED else ():
        face = style.ORANGE if place.who.number in targets else "white"
        ax.text(
            *place.position_m,
            str(place.who.number + 1),
            ha="center",
            va="center_baseline",
            fontsize=0.9 * matplotlib.rcParams["font.size"],
            zorder=JAMMER["zorder"] + 1,
            path_effects=[patheffects.withStroke(linewidth=2, foreground=face)],
        )


def _height(heights_m: list[float]) -> str:
    return f", {heights_m[0]:g} m up" if heights_m[0] and len(set(heights_m)) == 1 else ""
