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
from jamopt.plot import _style as style


def comparison(result: Comparison, ax: Axes | None = None) -> Axes:
    """Every user's SE under each receiver. Simulated values show two standard errors.

    Args:
        result: What `compare` returned.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes that were drawn on.
    """
    ax = ax or style.onscreen()[0]
    bars = {}
    errors = {}
    target = result.target_index + 1
    for name, rates in result.receivers.items():
        if rates.best_known is not None:
            name = style.literal(label_of(name))
            bars[name] = rates.best_known
            if rates.closed_form is None and rates.standard_error is not None:
                errors[name] = 2 * rates.standard_error
    _grouped(ax, bars, style.SE_LABEL, errors)
    if errors:
        ax.plot([], [], "|", ms=10, color="black", label="± 2 standard errors")
    if result.games:
        style.legend(ax, "Each against its own worst attack")
    else:
        attack = f"All under the attack on {label_of(result.attack_against)}, at user {target}"
        style.legend(ax, style.literal(attack))
    return ax


def allocation(result: Allocation, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """On three axes: each user's powers, how it spends its budget, and its SE.

    Args:
        result: What `allocate` returned.
        axes: Three axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes that were drawn on.
    """
    axes = style.onscreen(3) if axes is None else axes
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
    ax: Axes, bars: Mapping[str, ArrayLike], ylabel: str, errors: Mapping[str, Any] | None = None
) -> None:
    width, count = 0.8 / max(len(bars), 1), 0
    for index, (name, heights) in enumerate(bars.items()):
        count = np.size(heights)
        places = np.arange(1, count + 1) - 0.4 + (index + 0.5) * width
        ax.bar(
            places, heights, width, yerr=(errors or {}).get(name), label=name, **style.bar(index)
        )
    label_users(ax, count, ylabel)
