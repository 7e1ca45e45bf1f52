"""What a picture of rates must say beside them, so that it can be read without the table."""

import numpy as np
from matplotlib.axes import Axes

from jamopt.plot import _labels
from jamopt.plot._curves import PAYOFF, Columns
from jamopt.study import CASE, FIXED_DESIGN

_NOTABLE = 0.9  # of the SE


def say_fixed_design(ax: Axes, name: str, rate: float, kept: float | None) -> None:
    """Say in the legend if `name`'s rate is well above what one design keeps."""
    if kept is not None and kept < _NOTABLE * rate:
        _say(ax, f"{name} needs the jammer's powers:\none design keeps as little as {kept:.2g}")


def say_caveats(ax: Axes, table: Columns) -> None:
    """Say in the legend what a sweep's other columns hold against its rates."""
    if (rates := table.get(PAYOFF)) is None:
        return
    if FIXED_DESIGN in table:
        key = next((key for key in (CASE, "receiver.name") if key in table), "")
        owners = table[key] if key else np.full(len(rates), "The receiver")
        is_lower = table[FIXED_DESIGN] < _NOTABLE * rates
        for owner in dict.fromkeys(owners[is_lower].tolist()):
            kept = table[FIXED_DESIGN][is_lower & (owners == owner)].min()
            say_fixed_design(ax, _labels.value(owner, key), np.inf, kept)
    held_out = table.get("held_out_spectral_efficiency", rates)
    if (is_lower := held_out < _NOTABLE * rates).any():
        share = np.min(held_out[is_lower] / rates[is_lower])
        _say(ax, f"Held-out snapshots keep as little\nas {share:.0%} of the model's SE")
    for status in ("inaccurate", "failed"):
        if count := list(table.get("status", ())).count(status):
            _say(ax, f"Rows that are marked {status}: {count}")


def _say(ax: Axes, text: str) -> None:
    """Add a line with no mark to the legend."""
    if text not in ax.get_legend_handles_labels()[1]:
        ax.fill_between([], [], color="none", label=text)
