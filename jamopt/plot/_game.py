"""Pictures of L, J and the game."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.contour import QuadContourSet
from matplotlib.lines import Line2D

from jamopt import ms
from jamopt._base.types import RealArray
from jamopt._problem import ProblemLike, as_problem, as_scenario
from jamopt.errors import InputError
from jamopt.game import solve_game
from jamopt.plot import _style as style
from jamopt.plot._share_axis import PHI_LABEL, ZETA_LABEL, ShareAxis
from jamopt.scenario import Interval, Scenario, counted_user, targeting
from jamopt.solution import Solution

_SHADES = ListedColormap(colormaps["Greys"](np.linspace(0.55, 0.0, 64)))


def split(
    scenario: ProblemLike, solution: Solution, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """The SE against the jammer's split for J, or else the users', with three splits marked.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        solution: What `solve` returned for that problem.
        ax: The axes to draw on; by default those of a new pyplot figure.
        label: This result's name in the legend, for several on one axes.

    Returns:
        The axes that were drawn on.
    """
    ax = ax or style.onscreen()[0]
    scenario = _scenario_of(scenario, solution)
    is_jammer = solution.problem == "jammer" and not scenario.spreading
    best = solution.zeta if is_jammer else solution.phi
    axis = ShareAxis.showing([best, scenario.equal_power_share])
    is_chosen = is_jammer or solution.problem in ("game", "system")
    first = "Optimum" if is_chosen else "Chosen split"
    marks = {first: best, "Equal power": scenario.equal_power_share, "Equal energy": 0.5}
    shares = np.append(axis.points(201), list(marks.values()))
    pair = (solution.phi, shares) if is_jammer else (shares, solution.zeta)
    rates = scenario.spectral_efficiency(ms.payoff(scenario, *pair))

    series = style.Series(ax, label)
    look = series.look()
    held = f"At φ = {solution.phi:.4g}" if is_jammer else f"Against ζ = {solution.zeta:.4g}"
    ax.plot(shares[:-3], rates[:-3], label=series.name(held), **look)
    sizes = {"*" if is_chosen else "D": 13, "o": 6, "s": 6}
    for (name, share), rate, (marker, size) in zip(
        marks.items(), rates[-3:], sizes.items(), strict=True
    ):
        shape: dict[str, Any] = style.mark(marker, size, look["color"]) | {"zorder": size}
        ax.plot(share, rate, label=series.name(f"{name}: {rate:#.4g}"), **shape)
    axis.apply(ax, "x", scenario.zeta_interval if is_jammer else scenario.phi_interval)
    style.legend(ax)
    return style.finish(ax, ZETA_LABEL if is_jammer else PHI_LABEL, payoff_label(scenario))


def game(scenario: ProblemLike, solution: Solution, ax: Axes | None = None) -> Axes:
    """The SE over both splits, with both best responses, the saddle and the alternation's path.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        solution: What `solve` returned for that problem.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes that were drawn on.
    """
    ax = ax or style.onscreen()[0]
    scenario = _scenario_of(scenario, solution)
    filled = draw_surface(ax, Surface.around(solution, scenario, 61))
    style.figure_of(ax).colorbar(filled, ax=ax, label=payoff_label(scenario))
    if solution.problem == "game":
        path = np.array(solve_game(scenario, method="alternate").trace)
        ax.plot(*path.T[:2], ".-", color="black", lw=0.9, label="Answers in turn", clip_on=False)
    mark_point(ax, solution)
    style.legend(ax)
    return ax


def _scenario_of(given: ProblemLike, solution: Solution) -> Scenario:
    if solution.gap is None:
        raise InputError(
            f"This draws MS's rates, not those of {solution.receiver}. Use plot.solution."
        )
    return as_scenario(as_problem(given).with_pilots_of(solution))


def zetas_shown(scenario: Scenario) -> Interval:
    """Under spreading no share breaks a limit: they are all alike."""
    return Interval(0.0, 1.0) if scenario.spreading else scenario.zeta_interval


def payoff_label(scenario: Scenario) -> str:
    target = scenario.target_index
    owner = f"user {target + 1}" if isinstance(target, int) else counted_user(targeting(target))
    return f"{owner.capitalize()}'s {style.SE_LABEL}"


def point_label(solution: Solution) -> str:
    name = "Saddle" if solution.problem == "game" else "Chosen splits"
    return f"{name}: SE {solution.spectral_efficiency:#.4g}"


def mark_point(ax: Axes, solution: Solution) -> Line2D:
    look = style.mark() if solution.problem == "game" else style.mark("D", 7, "white")
    return ax.plot(solution.phi, solution.zeta, label=point_label(solution), **look)[0]


class Surface(NamedTuple):
    """The payoff's SINR on a grid of both shares, (phis, zetas)."""

    scenario: Scenario
    axis: ShareAxis
    phis: RealArray
    zetas: RealArray
    sinr: RealArray

    @classmethod
    def around(
        cls,
        solution: Solution,
        scenario: Scenario,
        count: int,
        is_unwanted: Callable[[], bool] = bool,
    ) -> "Surface":
        """The surface on `count` shares a side. It is left unfinished once `is_unwanted`."""
        axis = ShareAxis.showing([solution.phi, solution.zeta])
        even = axis.points(count)
        phis = np.union1d(even, scenario.phi_interval)
        zetas = np.union1d(even, scenario.zeta_interval)
        sinr = np.full((len(phis), len(zetas)), np.nan)
        for row, phi in enumerate(phis):
            if not is_unwanted():
                sinr[row] = ms.payoff(scenario, phi, zetas)
        return cls(scenario, axis, phis, zetas, sinr)


def draw_surface(ax: Axes, surface: Surface) -> QuadContourSet:
    """Contours of the payoff's SE, and each side's best response among its allowed shares."""
    scenario, axis, phis, zetas, sinr = surface
    rates = scenario.spectral_efficiency(sinr)
    filled = ax.contourf(phis, zetas, rates.T, levels=12, cmap=_SHADES)

    users = _best(axis, phis, sinr, scenario.phi_interval)
    # At φ = 0 and 1 the payoff is 0, and the jammer has no best answer.
    jammer = _best(axis, zetas, -sinr[1:-1].T, zetas_shown(scenario))
    ax.plot(users, zetas, lw=2, label="Users' answer", clip_on=False, **style.line(0))
    ax.plot(phis[1:-1], jammer, lw=2, label="Jammer's answer", clip_on=False, **style.line(1))
    axis.apply(ax, "x", scenario.phi_interval)
    axis.apply(ax, "y", zetas_shown(scenario))
    ax.set(xlabel=PHI_LABEL, ylabel=ZETA_LABEL)
    return filled


def _best(axis: ShareAxis, shares: RealArray, values: RealArray, allowed: Interval) -> RealArray:
    """Where each column peaks, from a parabola through its three best points; NaN if it is flat."""
    inside = (allowed.low <= shares) & (shares <= allowed.high)
    x = axis.stretch(shares[inside])
    answers = []
    for column in values[inside].T:
        n = int(column.argmax())
        peak = x[n]
        if len(x) > 1 and np.ptp(column) <= 1e-10 * abs(column[n]):
            peak = np.nan
        elif 0 < n < len(x) - 1:
            slopes = np.diff(column[n - 1 : n + 2]) / np.diff(x[n - 1 : n + 2])
            peak = np.interp(0, -slopes, (x[n - 1 : n + 1] + x[n : n + 2]) / 2)
        answers.append(peak)
    return axis.unstretch(answers)
