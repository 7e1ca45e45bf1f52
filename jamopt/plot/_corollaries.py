"""The picture of the corollaries."""

import numpy as np
from matplotlib.axes import Axes

from jamopt.corollaries import Report
from jamopt.plot import _style as style


def corollaries(report: Report, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The solutions of L and J against the jammer's power, inside their bounds.

    Args:
        report: What `corollaries.verify` returned.
        ax: The axes to draw on; by default those of a new pyplot figure.
        label: This result's name in the legend, for several on one axes.

    Returns:
        The axes that were drawn on.
    """
    ax = ax or style.onscreen()[0]
    rows = report.rows
    series = style.Series(ax, label)
    powers = [row.jammer_power_db for row in rows]
    sides = (
        ("φ", "L", "o", [(r.system_phi, r.phi, r.phi_bounds) for r in rows]),
        ("ζ", "J", "s", [(r.jammer_zeta, r.zeta, r.zeta_bounds) for r in rows]),
    )
    for share, problem, marker, values in sides:
        optimum, saddle, bounds = zip(*values, strict=True)
        look = series.look()
        colour = look["color"]
        ax.plot(powers, optimum, label=series.name(f"{share} of {problem}"), **look)
        ax.plot(
            powers,
            saddle,
            marker,
            color=colour,
            mfc="none",
            label=series.name(f"{share} of the saddle"),
        )
        if all(bounds):
            low, high = np.array(bounds).T
            style.band(
                ax,
                powers,
                low,
                high,
                colour,
                series.name(f"Proven range of {problem}"),
                "////" if problem == "L" else "",
            )
    ax.axhline(0.5, color="0.4", lw=0.8, zorder=1)
    note = report.verdict.capitalize()
    if report.threshold_db is not None:
        ax.axvline(report.threshold_db, color="black", lw=1, ls=":")
        note += f": within {report.tolerance:g} of ½ from {report.threshold_db:g} dB"
    ax.set_ylim(-0.02, 1.02)
    style.legend(ax, note)
    return style.finish(ax, "Jammer's power (dB)", "Pilot share")
