"""What the robust and the ordinary receiver keep across all that the jammer may be."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Circle

from jamopt._attacks.attacks import Attacks, attacks_in
from jamopt._attacks.judge import Judge
from jamopt._attacks.matrices import Matrices
from jamopt._attacks.region import Region
from jamopt._attacks.splits import quadratic
from jamopt._attacks.stated import IndependentSplits
from jamopt._base.progress import counted
from jamopt._base.threads import threads_for
from jamopt._base.types import RealArray
from jamopt._problem import Problem, ProblemLike, as_problem
from jamopt.errors import InputError
from jamopt.plot import _style as style
from jamopt.plot._cell import JAMMER, draw_cell
from jamopt.solution import Attack, Solution

_NAMES = ("Robust receiver", "Ordinary receiver")
_MIXTURE = "Mixed strategy"
_SIDE, _SPREADS = 61, 4
_WIDE = 30  # the ratio of rates from which the colours are logarithmic


class _Subject(NamedTuple):
    """The two receivers' matrices for the target, with their worst rates, and the attacks."""

    problem: Problem
    attacks: Attacks
    judges: list[Judge]
    worst: tuple[float, float]
    mixture: tuple[tuple[float, Attack], ...]
    label: str


def uncertainty(problem: ProblemLike, solution: Solution, ax: Axes | None = None) -> Axes:
    """The target's SE under each attack, with the mixed strategy marked.

    Args:
        problem: A problem with an uncertain jammer or independent splits.
        solution: What `solve` gave for it.
        ax: The axes to draw on. A disc or independent splits take several panels in their place.

    Returns:
        The axes that were drawn on.
    """
    problem = as_problem(problem).with_pilots_of(solution)
    guarantee = solution.guarantee
    user = solution.target_index
    if guarantee is None or not problem.uncertain_key:
        raise InputError("This draws an uncertain jammer. Give such a problem, and its solution.")
    attacks = attacks_in(problem)
    ax = ax or style.onscreen()[0]
    with threads_for(attacks.table.covariance.shape[-1]):
        each = (
            Matrices.of(found, attacks.table, [user]) for found in (solution, guarantee.nominal)
        )
        subject = _Subject(
            problem,
            attacks,
            [matrices.judge(attacks.table, user) for matrices in each],
            (solution.spectral_efficiency, guarantee.nominal_worst),
            guarantee.mixture,
            f"User {user + 1}'s {style.SE_LABEL}",
        )
        # Two kinds fill a plane. Any other is drawn from its samples.
        for kind in attacks.kinds:
            if isinstance(kind, Region) and kind.disc.radius_m:
                return _disc(ax, subject, kind)
            if isinstance(kind, IndependentSplits):
                return _splits(ax, subject, kind)
        return _samples(ax, subject)


def _disc(ax: Axes, subject: _Subject, region: Region) -> Axes:
    disc = region.disc
    geometry = subject.problem.geometry
    assert geometry
    centre = disc.place.position_m
    line = disc.radius_m * np.linspace(-1, 1, _SIDE)
    # Cells on the rim take the value at the rim, and the circle cuts them.
    offsets = line + 1j * line[:, None]
    z = complex(*centre) + offsets / np.maximum(abs(offsets) / disc.radius_m, 1)
    is_drawn = disc.allows(z) & (abs(offsets) <= 1.04 * disc.radius_m)
    harms = np.where(is_drawn, 0.0, np.nan)[None].repeat(2, axis=0)
    for spread in counted("Picture", np.unique(np.linspace(*disc.spreads_deg, _SPREADS))):
        place = disc.place._replace(angular_spread_deg=spread)
        places = [place._replace(position_m=(p.real, p.imag)) for p in z[is_drawn]]
        harms[:, is_drawn] = np.maximum(harms[:, is_drawn], region.at(subject.judges, places)[:, 0])
    *panels, cell = style.split_in_two(ax, with_one_above=True)
    mixture = [(*attack.position_m, p) for p, attack in subject.mixture if attack.position_m]
    _planes(panels, subject, (centre[0] + line, centre[1] + line), harms, mixture)
    for panel in panels:
        panel.collections[0].set_clip_path(Circle(centre, disc.radius_m, transform=panel.transData))
        panel.plot(*centre, **JAMMER)
        panel.set_xlabel("Jammer's x (m)")
    panels[0].set_ylabel("Jammer's y (m)")
    draw_cell(cell, geometry, subject.problem.scenario.target_index, first_jammer=0)
    cell.add_patch(Circle(centre, disc.radius_m, color="0.8", label="Where it may be"))
    handles = [each for ax in (cell, panels[0]) for each in ax.get_legend_handles_labels()[0]]
    style.legend_beside(cell, handles)
    return panels[0]


def _splits(ax: Axes, subject: _Subject, kind: IndependentSplits) -> Axes:
    """Over the first two jammers' splits. Any others keep those that are worst for the receiver."""
    first, second = (np.linspace(*interval, _SIDE) for interval in kind.box[:2])
    harms = np.full((2, _SIDE, _SIDE), np.inf)
    for judge, plane in zip(subject.judges, harms, strict=True):
        if (terms := judge.apart()) is not None:
            zetas = np.tile(kind.worst(judge, True)[0].attack.zeta, (_SIDE, _SIDE, 1))
            zetas[..., 0], zetas[..., 1] = np.meshgrid(first, second)
            plane[...] = quadratic(terms, zetas.reshape(_SIDE**2, -1)).reshape(plane.shape)
    panels = style.split_in_two(ax)
    mixture = [(*np.ravel(attack.zeta)[:2], p) for p, attack in subject.mixture]
    _planes(panels, subject, (first, second), harms, mixture)
    for panel in panels:
        panel.set_xlabel("Jammer 1's pilot share")
    panels[0].set_ylabel("Jammer 2's pilot share")
    handles = panels[0].get_legend_handles_labels()[0]
    style.figure_of(panels[0]).legend(handles=handles, loc="outside lower center", **style.LEGEND)
    return panels[0]


def _planes(
    panels: list[Axes],
    subject: _Subject,
    lines: tuple[RealArray, RealArray],
    harms: RealArray,
    mixture: Sequence[Sequence[float]],
) -> None:
    """Each receiver's SE in colours, and the mixture's x, y and probability on the first."""
    rates = subject.problem.scenario.spectral_efficiency(1 / harms)
    least, most = np.nanmin(rates), np.nanmax(rates)
    norm = LogNorm(least, most) if 0 < least < most / _WIDE else Normalize(least, most)
    for panel, name, values, worst in zip(panels, _NAMES, rates, subject.worst, strict=True):
        mesh = panel.pcolormesh(*lines, values, norm=norm, cmap="viridis", rasterized=True)
        panel.set_box_aspect(1)
        panel.set_title(f"{name}\nworst case {worst:.3g}", fontsize="medium")
    if mixture:
        x, y, probability = np.transpose(mixture)
        look: dict[str, Any] = {"edgecolors": "black", "clip_on": False, "zorder": 6}
        panels[0].scatter(x, y, 20 + 100 * probability, "white", label=_MIXTURE, **look)
    figure = style.figure_of(panels[0])
    figure.colorbar(mesh, ax=panels, label=subject.label, location="bottom", shrink=0.8, aspect=30)


def _samples(ax: Axes, subject: _Subject) -> Axes:
    """Curves over the spread if nothing else differs, and else a place for each attack."""
    attacks = subject.attacks
    mixed = [attack._replace(zeta=0.5) for _, attack in subject.mixture]
    samples = list(dict.fromkeys([*(a for kind in attacks.kinds for a in kind.samples()), *mixed]))
    is_curve = all(attack.position_m for attack in samples)
    if is_curve:
        samples.sort(key=lambda attack: attack.angular_spread_deg or 0)
        x = np.array([attack.angular_spread_deg for attack in samples])
    else:
        x = np.arange(len(samples))
    candidates = [attacks.candidate(attack) for attack in samples]
    for index, (name, judge) in enumerate(zip(_NAMES, subject.judges, strict=True)):
        harms = np.concatenate([judge.harms(each.channels, each.zetas)[0] for each in candidates])
        rates = subject.problem.scenario.spectral_efficiency(1 / harms)
        look: dict[str, Any] = style.line(index)
        if not is_curve:
            look["linestyle"] = "none"
        ax.plot(x, rates, marker="os"[index], ms=6 - 2 * index, label=name, clip_on=False, **look)
        if not index:
            chosen = [samples.index(attack) for attack in mixed]
            ax.plot(x[chosen], rates[chosen], "o", ms=11, mfc="none", color="black", label=_MIXTURE)
    if not is_curve:
        step = len(samples) // 12 + 1
        names = [_name(attack, attacks) for attack in samples[::step]]
        ax.set_xticks(x[::step], names, rotation=45, ha="right")
    ax.set_ylim(0, 1.08 * ax.dataLim.y1 or 1)
    style.legend(ax, lower=0 if is_curve else 4)
    return style.finish(
        ax, "Jammer's angular spread (degrees)" if is_curve else "Jammer", subject.label
    )


def _name(attack: Attack, attacks: Attacks) -> str:
    if attacks.stated.holds(attack):
        return "As stated"
    if attack.candidate:
        return f"Candidate {attack.candidate}"
    return f"Spread {attack.angular_spread_deg:.3g}°"
