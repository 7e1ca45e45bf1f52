"""The picture that fits a solution, and those of what its searches saw."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from jamopt._problem import ProblemLike, as_problem
from jamopt._receivers.registry import label_of
from jamopt.plot import _style as style
from jamopt.plot._caveats import say_fixed_design
from jamopt.plot._game import game, payoff_label, split, zetas_shown
from jamopt.plot._share_axis import ShareAxis
from jamopt.plot._uncertainty import uncertainty
from jamopt.scenario import TIMINGS, Interval, Scenario
from jamopt.solution import PilotChoice, Solution


def solution(scenario: ProblemLike, solution: Solution, ax: Axes | None = None) -> Axes:
    """The picture that `solve --plot` draws.

    A chosen pilot length gets the SE against τ, and any receiver but MS the rates that its search
    saw. Else it is whichever of `split`, `game` and `uncertainty` fits.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        solution: What `solve` returned for that problem.
        ax: The axes to draw on; by default those of a new pyplot figure. A search takes several
            panels in their place.

    Returns:
        The axes that were drawn on.
    """
    problem = as_problem(scenario).with_pilots_of(solution)
    choice = solution.pilot_choice
    ax = ax or style.onscreen()[0]
    if solution.gap is None:
        ax = _search(ax, problem.scenario, solution)
    elif choice and choice.by_length:
        _lengths_seen(ax, problem.scenario, solution, choice)
        style.legend(ax)
    elif solution.guarantee:
        ax = uncertainty(problem, solution, ax)
    elif solution.problem in ("system", "jammer") or problem.scenario.spreading:
        split(problem, solution, ax)
    else:
        game(problem, solution, ax)
    if solution.promise:
        style.figure_of(ax).suptitle(solution.promise.replace(", and", ",\nand"), fontsize="medium")
    return ax


def _search(ax: Axes, scenario: Scenario, found: Solution) -> Axes:
    """What a search saw: by the jammer's choice, by φ, and by any pilot lengths."""
    choice = found.pilot_choice
    panels = style.split_in_two(ax, with_one_above=bool(choice and choice.by_length))
    if scenario.spreading:
        _powers_seen(panels[0], scenario, found)
    else:
        _zetas_seen(panels[0], scenario, found)
    _phis_seen(panels[1], scenario, found)
    name = style.literal(label_of(found.receiver))
    say_fixed_design(panels[1], name, found.spectral_efficiency, found.fixed_design)
    handles = [line for each in panels[:2] for line in each.get_legend_handles_labels()[0]]
    style.figure_of(panels[0]).legend(handles=handles, loc="outside lower center", **style.LEGEND)
    if choice and choice.by_length:
        _lengths_seen(panels[2], scenario, found, choice)
        style.legend_beside(panels[2], panels[2].get_legend_handles_labels()[0])
    return panels[0]


def _lengths_seen(ax: Axes, scenario: Scenario, found: Solution, choice: PilotChoice) -> None:
    lengths, rates = np.transpose(choice.by_length)
    ax.plot(lengths, rates, marker="o", ms=3, label="Lengths tried", **style.line(0))
    chosen = f"τ = {found.pilot_length}: {found.spectral_efficiency:#.3g}"
    ax.plot(
        found.pilot_length, found.spectral_efficiency, label=f"Chosen, {chosen}", **style.mark()
    )
    if (plain := choice.plain_spectral_efficiency) is not None:
        label = f"Plain, τ = {choice.plain_length}: {plain:#.3g}"
        ax.plot(choice.plain_length, plain, label=label, **style.mark("s", 5, "white"))
    if lengths[-1] > 8 * lengths[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter(ScalarFormatter())
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    style.finish(ax, "Pilot length τ (samples)", payoff_label(scenario))


def _zetas_seen(ax: Axes, scenario: Scenario, found: Solution) -> None:
    phis, zetas, sinrs = np.array(sorted(found.trace)).T
    is_chosen = phis == found.phi
    rates = scenario.spectral_efficiency(sinrs[is_chosen])
    name = f"Attacks tried at φ = {found.phi:.3g}"
    ax.plot(zetas[is_chosen], rates, ".", ms=4, label=name, color=style.BLUE)
    _mark_result(ax, found.zeta, found)
    _share_axis(ax, found.zeta, zetas_shown(scenario))
    style.finish(ax, "Jammer's ζ (logit-like)", payoff_label(scenario))


def _powers_seen(ax: Axes, scenario: Scenario, found: Solution) -> None:
    """Under spreading the jammer has no split, and picks its power and its timing."""
    for timing, marker, colour in zip(
        TIMINGS, ".x+", (style.BLUE, style.GREEN, "0.3"), strict=True
    ):
        tried = [each for each in found.attacks_tried if each[0].antennas.timing == timing]
        if tried:
            backoffs = [attack.backoff_db for attack, _ in tried]
            rates = scenario.spectral_efficiency([sinr for _, sinr in tried])
            name = f"Attacks tried at φ = {found.phi:.3g}" + (f", {timing}" if found.timing else "")
            ax.plot(backoffs, rates, marker, ms=4, label=name, color=colour)
    _mark_result(ax, found.backoff_db, found)
    ax.invert_xaxis()
    style.finish(ax, "Jammer's back-off (dB)", payoff_label(scenario))


def _phis_seen(ax: Axes, scenario: Scenario, found: Solution) -> None:
    """A φ is dropped at the first attack that beats it, so its rate is only an upper bound."""
    phis, _, sinrs = np.array(sorted(found.trace)).T
    rates = scenario.spectral_efficiency(sinrs)
    tried = np.unique(phis)
    least = [rates[phis == phi].min() for phi in tried]
    ax.plot(tried, least, "v", ms=4, color=style.VERMILION, label="Worst attack tried at each φ")
    name = f"{label_of(found.receiver)}: {found.spectral_efficiency:#.3g}"
    if found.standard_error:
        name += f" ± {2 * found.standard_error:.2g} (2 standard errors)"
    _mark_result(ax, found.phi, found, style.literal(name))
    _share_axis(ax, found.phi, scenario.phi_interval)
    style.finish(ax, "Users' φ (logit-like)", "")


def _mark_result(ax: Axes, place: float, found: Solution, label: str = "") -> None:
    error = 2 * (found.standard_error or 0)
    ax.errorbar(place, found.spectral_efficiency, error, color="black", zorder=6, lw=1)
    ax.plot(place, found.spectral_efficiency, label=label, **style.mark(size=11))


def _share_axis(ax: Axes, share: float, allowed: Interval) -> None:
    axis = ShareAxis.showing([max(share, 1e-3)])
    axis.apply(ax, "x", allowed)
    # A tick half way from 0 to 0.5 on the page leaves room for all their labels.
    between = float(axis.unstretch(axis.stretch(0) / 2))
    ticks = [0, 10.0 ** round(math.log10(between)), 0.5, 1]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
