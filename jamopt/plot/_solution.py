"""The picture that fits a solution, and those of what its searches saw."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from jamopt._problem import ProblemLike, as_problem
from jamopt._receivers.registry import label_of
from jamopt.plot import _style as style
from jamopt.plot._game import game, payoff_label, split, zetas_shown
from jamopt.plot._share_axis import ShareAxis
from jamopt.plot._uncertainty import uncertainty
from jamopt.scenario import Scenario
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
    has_lengths = choice is not None and bool(choice.by_length)
    ax = ax or style.onscreen()[0]
    if solution.gap is None:
        panels = style.split_in_two(ax, with_one_above=has_lengths)
        _splits_seen(panels[0], panels[1], problem.scenario, solution)
        if choice and has_lengths:
            _lengths_seen(panels[2], problem.scenario, solution, choice)
            style.legend_beside(panels[2], panels[2].get_legend_handles_labels()[0])
        return panels[0]
    if choice and has_lengths:
        _lengths_seen(ax, problem.scenario, solution, choice)
        style.legend(ax)
        return ax
    if solution.guarantee:
        return uncertainty(problem, solution, ax)
    draw = split if solution.problem in ("system", "jammer") or problem.scenario.spreading else game
    return draw(problem, solution, ax)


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


def _splits_seen(by_zeta: Axes, by_phi: Axes, scenario: Scenario, found: Solution) -> None:
    """A φ is dropped at the first attack that beats it, so its rate is only an upper bound."""
    phis, zetas, sinrs = np.array(sorted(found.trace)).T
    rates = scenario.spectral_efficiency(sinrs)
    is_chosen = phis == found.phi
    name = f"Attacks tried at φ = {found.phi:.3g}"
    by_zeta.plot(zetas[is_chosen], rates[is_chosen], ".", ms=4, label=name, color=style.BLUE)
    tried = np.unique(phis)
    least = [rates[phis == phi].min() for phi in tried]
    by_phi.plot(
        tried, least, "v", ms=4, color=style.VERMILION, label="Worst attack tried at each φ"
    )

    error = 2 * (found.standard_error or 0)
    name = f"{label_of(found.receiver)}: {found.spectral_efficiency:#.3g}"
    if error:
        name += f" ± {error:.2g} (2 standard errors)"
    for ax, share, allowed in (
        (by_zeta, found.zeta, zetas_shown(scenario)),
        (by_phi, found.phi, scenario.phi_interval),
    ):
        ax.errorbar(share, found.spectral_efficiency, error, color="black", zorder=6, lw=1)
        label = style.literal(name) if ax is by_phi else ""
        ax.plot(share, found.spectral_efficiency, label=label, **style.mark(size=11))
        axis = ShareAxis.showing([max(share, 1e-3)])
        axis.apply(ax, "x", allowed)
        # A tick half way from 0 to 0.5 on the page leaves room for all their labels.
        between = float(axis.unstretch(axis.stretch(0) / 2))
        ticks = [0, 10.0 ** round(math.log10(between)), 0.5, 1]
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    style.finish(by_zeta, "Jammer's ζ (logit-like)", payoff_label(scenario))
    style.finish(by_phi, "Users' φ (logit-like)", "")
    handles = [line for ax in (by_zeta, by_phi) for line in ax.get_legend_handles_labels()[0]]
    style.figure_of(by_phi).legend(handles=handles, loc="outside lower center", **style.LEGEND)
