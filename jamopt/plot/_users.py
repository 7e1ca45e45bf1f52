"""Bar charts with one group for each user."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from jamopt._api.compare import Comparison
from jamopt._receivers.registry import label_of
from jamopt.allocation import Allocation
from jamopt.errors import InputError
from jamopt.plot import _style as style
from jamopt.plot._caveats import say_fixed_design
from jamopt.solution import least_error_rate


def comparison(result: Comparison, ax: Axes | None = None) -> Axes:
    """Every user's SE under each receiver. Simulated values show two standard errors.

    With `users.symbols` it draws the bit error rates instead, on a logarithmic axis.

    Args:
        result: What `compare` returned.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes that were drawn on.
    """
    ax = ax or style.onscreen()[0]
    target = result.target_index + 1
    bars: dict[str, Any] = {}
    errors: dict[str, Any] = {}
    bounds = {}
    for name, rates in result.receivers.items():
        label = style.literal(label_of(name))
        if counted := result.bit_errors.get(name):
            bars[label] = counted.rates
            errors[label] = 2 * np.array(counted.standard_errors)
            bounds[label] = least_error_rate(counted.bits)
        elif rates.best_known is not None:
            bars[label] = rates.best_known
            if rates.closed_form is None and rates.standard_error is not None:
                errors[label] = 2 * rates.standard_error
    _grouped(ax, bars, "Bit error rate" if bounds else style.SE_LABEL, errors, bounds)
    if errors:
        ax.plot([], [], "|", ms=10, color="black", label=style.ERRORS_LABEL)
    for name, game in result.games.items():
        say_fixed_design(
            ax, style.literal(label_of(name)), game.spectral_efficiency, game.fixed_design
        )
    if result.games:
        style.legend(ax, "Each against its own worst attack")
    else:
        attack = f"All under the attack on {label_of(result.attack_against)}, at user {target}"
        style.legend(ax, style.literal(attack))
    return ax


def allocation(result: Allocation, axes: Sequence[Axes] | Axes | None = None) -> Sequence[Axes]:
    """On three axes: each user's powers, how it spends its budget, and its SE.

    Args:
        result: What `allocate` returned.
        axes: Three axes to draw on, or one that three then take the place of; by default those of
            a new pyplot figure.

    Returns:
        The axes that were drawn on.
    """
    axes = style.onscreen(3) if axes is None else axes
    if isinstance(axes, Axes):
        axes = style.split_in_rows(axes, 3)
    if len(axes) != 3:
        raise InputError(f"An allocation takes three axes or one, not {len(axes)}.")
    powers, budget, rates = axes
    users = np.arange(1, len(result.zetas) + 1)
    phases = (("Pilot", "o", result.pilot_powers), ("Data", "s", result.data_powers))
    for index, (name, marker, values) in enumerate(phases):
        powers.plot(
            users, 10 * np.log10(values), marker, color=style.line(index)["color"], label=name
        )
    label_users(powers, len(users), "Power (dB)")

    pilot, used = (100 * np.array(part) for part in (result.pilot_budget or 0, result.budget_used))
    budget.bar(users, pilot, 0.6, label="Pilot", **style.bar(0))
    budget.bar(users, used - pilot, 0.6, pilot, label="Data", **style.bar(1))
    label_users(budget, len(users), "Budget (%)")
    bars = {
        "Common split": result.common_user_spectral_efficiencies,
        "Powers by user": result.user_spectral_efficiencies,
    }
    _grouped(rates, bars, style.SE_LABEL)
    for ax in axes:
        style.legend(ax)
    return axes


def label_users(ax: Axes, count: int, ylabel: str) -> None:
    ax.set_xlim(0.4, count + 0.6)
    ax.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
    style.finish(ax, "User", ylabel).grid(False, axis="x")


def _grouped(
    ax: Axes,
    bars: Mapping[str, ArrayLike],
    ylabel: str,
    errors: Mapping[str, Any] | None = None,
    bounds: Mapping[str, float] | None = None,
) -> None:
    """With `bounds` the axis is logarithmic, and a height of 0 is marked as under its bound."""
    width, count = 0.8 / max(len(bars), 1), 0
    marks = []
    for index, (name, heights) in enumerate(bars.items()):
        count = np.size(heights)
        places = np.arange(1, count + 1) - 0.4 + (index + 0.5) * width
        if bounds:
            marks += [(place, bounds[name]) for place in places[np.equal(heights, 0)]]
            heights = np.where(np.equal(heights, 0), np.nan, heights)
        ax.bar(
            places, heights, width, yerr=(errors or {}).get(name), label=name, **style.bar(index)
        )
    if marks:
        look: dict[str, Any] = {"ms": 5, "color": "black", "mfc": "white"}
        ax.plot(*np.transpose(marks), "v", label=style.BOUNDS_LABEL, **look)
    if bounds:
        ax.set_yscale("log")
    label_users(ax, count, ylabel)
