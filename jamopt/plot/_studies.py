"""Pictures of a sweep's table, a map and a plan."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from jamopt._base.files import PathLike
from jamopt._problem import Problem, ProblemLike, as_problem
from jamopt.errors import InputError
from jamopt.plot import _labels, _marks, _style as style
from jamopt.plot._caveats import say_caveats
from jamopt.plot._cell import draw_cell
from jamopt.plot._curves import (
    MOST_CURVES,
    PAYOFF,
    POOLED,
    Columns,
    completed,
    curves_of,
    draws_in,
    errors_of,
    key_named,
    keys_in,
    player_in,
    row_count,
    schemes_in,
)
from jamopt.plot._game import payoff_label
from jamopt.plot._marks import Levels
from jamopt.study import Plan, Sweep, problem_of_table, read_table, targeting_of

_FEW = 6  # values of a second key that get a curve each, and not a heat map


def sweep(
    result: Sweep | PathLike,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    cdf: bool = False,
    label: str | None = None,
    curves: str | Sequence[str] = (),
    bands: bool = True,
) -> Axes:
    """A sweep or its file: curves over a numeric key, bars over text, or a CDF over draws.

    Each value of a further key, and each receiver, gets a curve. Two keys with many values give a
    heat map. Over draws, curves and colours show the mean.

    Args:
        result: What `study.sweep` returned, or the path of its table.
        ax: The axes to draw on; by default those of a new pyplot figure.
        x: The key along the axis; by default the numeric one with the most values.
        y: The column to draw; by default the SE that counts. "users" pools every user's SE, as a
            CDF unless `x` is given.
        by: The key whose values get a curve each.
        cdf: Draw the distribution over the rows instead.
        label: This result's name in the legend, for several on one axes.
        curves: Draw only these. Each is a name in the legend, or a part of one between its commas.
        bands: Whether to show the middle 80% of the draws. Without it, curves get the error bars
            of their mean, which bars always have.

    Returns:
        The axes that were drawn on.
    """
    path = result.path if isinstance(result, Sweep) else Path(result)
    table = result.read() if isinstance(result, Sweep) else read_table(result)
    how = result.targeting if isinstance(result, Sweep) else targeting_of(Path(result))
    draws = draws_in(table) if row_count(table) else 0
    table = completed(table, y, path)
    keys = keys_in(table)
    x, by = (None if name is None else key_named(keys, name) for name in (x, by))
    if x and (cdf or x == by):
        raise InputError("--x cannot go with --cdf, or name the key of --by. Leave it out.")
    cdf = cdf or (y == POOLED and not x)
    x, others = _roles(keys, x, by, cdf, draws > 1 or y == POOLED, draws)

    ax = ax or style.onscreen()[0]
    if x and len(others) == 1 and not (by or curves or y == POOLED):
        if {x, *others} == {"x_m", "y_m"}:
            return _map(ax, table, y, problem_of_table(path) if path else None)
        if keys[others[0]].are_numbers and len(keys[others[0]].values) > _FEW:
            text = _labels.label(y or PAYOFF, how)
            if draws > 1:
                text += f", mean of {draws} draws"
            values = table[y or PAYOFF]
            bounds = errors_of(table, values)[1]
            _marks.heat_map(ax, keys[x], keys[others[0]], values, text, bounds=bounds)
            ax.set(xlabel=_labels.label(x), ylabel=_labels.label(others[0]))
            say_caveats(ax, table)
            style.legend(ax)
            return ax

    schemes, text = schemes_in(table, y, how, alone=not others)
    wanted = [curves] if isinstance(curves, str) else list(map(str, curves))
    drawn = curves_of(table, schemes, [keys[key] for key in others], wanted)
    series = style.Series(ax, label, path.stem if path else "")
    if x is None and (cdf or draws > 1):
        _marks.distributions(ax, drawn, series)
        counted = "users" if y == POOLED else "draws" if draws > 1 else "rows"
        style.finish(ax, text, f"Share of the {counted} (CDF)")
    else:
        levels = keys[x] if x else Levels.of(np.full(row_count(table), ""))
        draw = _marks.lines if levels.are_numbers else _marks.bars
        draw(ax, levels, drawn, series, draws if bands else 1)
        style.finish(ax, _labels.label(x or ""), text)
    say_caveats(ax, table)
    titles = [", ".join(map(_labels.label, others))] if others else []
    if player_in(table) in schemes:
        titles.append(f"All under the attack on {player_in(table)}")
    style.legend(ax, "\n".join(titles) or None)
    return ax


def _roles(
    keys: dict[str, Levels], x: str | None, by: str | None, cdf: bool, has_spread: bool, draws: int
) -> tuple[str | None, list[str]]:
    """The key along the axis, or None for a distribution; and the keys that get curves."""
    if cdf:
        are_few = math.prod(len(key.values) for key in keys.values()) <= MOST_CURVES
        if by:
            return None, [by]
        return None, list(keys) if are_few and has_spread else []
    if not x:
        free = [key for key in keys if key != by]
        x = max(free, key=lambda key: (keys[key].are_numbers, len(keys[key].values)), default=None)
        if (
            x
            and len(keys) == 1
            and draws >= 10
            and (len(keys[x].values) <= 3 or not keys[x].are_numbers)
        ):
            return None, [x]
    return x, [key for key in keys if key != x]


def jammer_map(
    result: Sweep, problem: ProblemLike, ax: Axes | None = None, *, y: str | None = None
) -> Axes:
    """The game's value at each jammer position, with the arrays and the users on it.

    Args:
        result: What `study.jammer_map` returned.
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        ax: The axes to draw on; by default those of a new pyplot figure.
        y: The column to draw, such as "throughput_mbps"; by default the SE that counts.

    Returns:
        The axes that were drawn on.
    """
    table = completed(result.read(), y, result.path)
    return _map(ax or style.onscreen()[0], table, y, as_problem(problem))


def plan(result: Plan, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The SE at every value that was tried, with the need and the value that meets it.

    Args:
        result: What `study.plan` returned.
        ax: The axes to draw on; by default those of a new pyplot figure.
        label: This result's name in the legend, for several on one axes.

    Returns:
        The axes that were drawn on.
    """
    ax = ax or style.onscreen()[0]
    series = style.Series(ax, label)
    look = series.look()
    values, rates = np.transpose(result.points)
    column, need, found = PAYOFF, result.need, result.spectral_efficiency
    if result.need_mbps is not None:
        rates = np.array(result.throughputs_mbps)
        column, need, found = "throughput_mbps", result.need_mbps, result.throughput_mbps or 0
    what = "SE" if column == PAYOFF else "Throughput"
    if result.block_outage:
        what += f" in {100 * (1 - result.block_outage):g}% of the blocks"
    if result.draws > 1:
        what += f" in {100 * (1 - result.outage):g}% of the draws"
    ax.plot(values, rates, marker="o", ms=3, label=series.name(what), **look)
    ax.axhline(need, color="0.3", lw=1, ls=":", label=series.name(f"Need: {need:g}"))
    if result.status == "found" and result.value is not None:
        name = series.name(f"{_labels.value(result.bound)} {_labels.value(result.value)}")
        ax.plot([result.value], [found], label=name, **style.mark())
    style.legend(ax)
    return style.finish(ax, _labels.label(result.key), _labels.label(column, result.targeting))


def _map(ax: Axes, table: Columns, y: str | None, problem: Problem | None) -> Axes:
    text = _labels.label(y or PAYOFF, problem.scenario.targeting if problem else "")
    if problem and not y:
        text = payoff_label(problem.scenario)
    xs, ys = (Levels.of(table[key]) for key in ("x_m", "y_m"))
    values = table[y or PAYOFF]
    _marks.heat_map(ax, xs, ys, values, text, to_scale=True, bounds=errors_of(table, values)[1])
    if problem and problem.geometry:
        draw_cell(ax, problem.geometry, problem.scenario.target_index)
        _fit_to_map(ax, xs.values, problem.geometry.side_m)
    say_caveats(ax, table)
    style.legend(ax, lower=0.8)
    ax.set(xlabel="Jammer's x (m)", ylabel="Jammer's y (m)", aspect="equal")
    return ax


def _fit_to_map(ax: Axes, places_m: list[float], cell_side_m: float) -> None:
    """Show the mapped square alone, if it is not the cell."""
    step = float(np.min(np.diff(places_m), initial=cell_side_m))
    reach = max(map(abs, places_m))
    if not cell_side_m / 2 - step < reach <= cell_side_m / 2:
        ends = -reach - step / 2, reach + step / 2
        ax.set(xlim=ends, ylim=ends)
        for artist in (*ax.lines, *ax.texts):
            artist.set_clip_on(True)
