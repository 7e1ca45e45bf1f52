"""The cell from above."""

import numpy as np
from matplotlib.axes import Axes

from jamopt.plot import _style as style
from jamopt.problem import Geometry
from jamopt.scenario import Target


def draw_cell(ax: Axes, geometry: Geometry, target_index: Target) -> None:
    """The station and the numbered users. Marks are white on black, to show on any colour."""
    ax.plot(0, 0, "^", ms=9, mfc="white", mec="black", label="Station")
    users = np.empty((0, 2)) if geometry.user_positions_m is None else geometry.user_positions_m
    is_target = np.array([k == target_index for k in range(len(users))], bool)
    for chosen, colour, name in (
        (~is_target, "white", "User"),
        (is_target, style.ORANGE, "Target"),
    ):
        if chosen.any():
            ax.plot(
                *users[chosen].T, "o", ms=13, mfc=colour, mec="black", label=name, clip_on=False
            )
    for number, (x, y) in enumerate(users, 1):
        ax.text(x, y, str(number), ha="center", va="center_baseline", fontsize=8)
    reach = max(geometry.side_m / 2, 1.05 * np.abs(users).max(initial=0))
    ax.set(
        xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="x (m)", ylabel="y (m)"
    )
