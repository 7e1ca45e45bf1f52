"""What all pictures share: sizes, colours, legends and saving."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from jamopt._base import checks
from jamopt._base.files import PICTURE_SUFFIXES, WIDTHS, PathLike, output_path, replacing
from jamopt.errors import InputError

SE_LABEL = "SE (bit/s/Hz)"
BOUNDS_LABEL, ERRORS_LABEL = "No errors: under this bound", "± 2 standard errors"

# Okabe and Ito's colours, which stay apart under colour blindness; dashes do that in print.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9",
)  # fmt: skip
_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "black")
_DASHES = ("-", "--", "-.", ":")
_HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "++++")
# Inches. In a journal's column of 3.5, text of 10 points becomes 8.3, and that of 9 becomes 7.5.
_WIDTH, _HEIGHT, _FURTHER_PANEL = 4.2, 4.0, 1.5
_CHARACTER, _SAMPLE = 0.62, 5  # a character's width in font sizes; a legend sample's in characters
_NARROW_FONT = 8  # points, in a picture that is narrower than ours
_OURS = "jamopt"
LEGEND: dict[str, Any] = {
    "frameon": False,
    "columnspacing": 1.0,
    "handletextpad": 0.5,
    "labelspacing": 0.35,
}
_NO_LATEX = "Set text.usetex to False in your matplotlibrc."


class Series:
    """The looks and names of one result's curves, which differ from those already on the axes."""

    def __init__(self, ax: Axes, label: str | None, fallback: str = "") -> None:
        earlier = [
            str(line.get_gid()) for line in ax.lines if str(line.get_gid()).startswith("result")
        ]
        self._count = len(earlier)
        number = len({gid.split("-")[1] for gid in earlier}) + 1
        self._number = number
        self._label = label or ""
        if not label and number > 1:
            self._label = fallback or f"Result {number}"

    def look(self) -> dict[str, Any]:
        self._count += 1
        return line(self._count - 1) | {"gid": f"result-{self._number}-{self._count}"}

    def name(self, text: str) -> str:
        return ": ".join(part for part in (literal(self._label), text) if part)


def literal(text: str) -> str:
    """Two dollar signs would make it mathematics, and a legend drops what starts with _."""
    return re.sub("^_", " _", text.replace("$", r"\$"))


def line(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def mark(marker: Any = "*", size: float = 14, colour: str = ORANGE) -> dict[str, Any]:
    """A point above all lines, whole even on the frame. By default it is an optimum's star."""
    edge = {"markeredgecolor": "black", "linestyle": "none", "clip_on": False, "zorder": 5}
    return {"marker": marker, "markersize": size, "markerfacecolor": colour, **edge}


def bar(index: int) -> dict[str, Any]:
    hatch = _HATCHES[index % len(_HATCHES)]
    return {"color": line(index)["color"], "hatch": hatch, "edgecolor": "white", "linewidth": 0}


def band(
    ax: Axes,
    x: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    colour: str,
    label: str = "",
    hatch: str = "",
) -> None:
    """Opaque, as EPS has no transparency. One with a `hatch` lets the others show through."""
    if hatch:
        look: dict[str, Any] = {"facecolor": "none", "edgecolor": _tint(colour, 0.5), "lw": 0}
        ax.fill_between(x, low, high, hatch=hatch, zorder=0.35, label=label, **look)
    else:
        ax.fill_between(x, low, high, color=_tint(colour, 0.14), lw=0, zorder=0.3, label=label)
    ax.fill_between(x, low, high, facecolor="none", edgecolor=colour, lw=0.4, zorder=0.4)


def _tint(colour: str, strength: float) -> tuple[float, ...]:
    return tuple(1 - strength + strength * np.array(to_rgb(colour)))


@contextmanager
def picture(
    path: PathLike, *, width: float | None = None, panels: int = 1, **sharing: Any
) -> Iterator[list[Axes]]:
    """Axes to draw on in a `with` block, which are saved at its end. They need no display.

    Args:
        path: A .png, .pdf, .svg or .eps file.
        width: In inches; 4.2 by default. A narrower picture gets text of 8 points, unless
            `font.size` is set in matplotlib's `rcParams`.
        panels: How many axes there are, one above the other.
        sharing: As for `Figure.subplots`, such as `sharex=True`.

    Returns:
        The list of axes.

    Example:
        >>> with jamopt.plot.picture("scene.pdf", width=3.5) as (ax,):
        ...     _ = jamopt.plot.scene("three-users", ax)
    """
    path = output_path(path, PICTURE_SUFFIXES)
    width = _WIDTH if width is None else checks.real("width", width, *WIDTHS, "It is in inches.")
    size = matplotlib.rcParams["font.size"]
    if width < _WIDTH and size == matplotlib.rcParamsDefault["font.size"]:
        size = _NARROW_FONT
    with matplotlib.rc_context({"font.size": size}):
        axes = offscreen(panels, width=width, **sharing)
        figure = figure_of(axes[0])
        yield axes
        save(figure, path)


def offscreen(panels: int = 1, **sharing: Any) -> list[Axes]:
    """Axes, one above the other, on a figure that needs no display and no pyplot."""
    return _panels(Figure, panels, **sharing)


def onscreen(panels: int = 1) -> list[Axes]:
    """Axes on a new pyplot figure, which `plt.show()` and notebooks display."""
    from matplotlib import pyplot

    return _panels(pyplot.figure, panels)


def check_latex() -> None:
    if matplotlib.rcParams["text.usetex"] and not shutil.which("latex"):
        raise InputError(f"matplotlib is set to use LaTeX, and none is installed. {_NO_LATEX}")


def _panels(make: Any, count: int, width: float = _WIDTH, **sharing: Any) -> list[Axes]:
    check_latex()
    height = (_HEIGHT + _FURTHER_PANEL * (count - 1)) * min(max(width / _WIDTH, 0.75), 1.2)
    figure = make(figsize=(width, height), layout="constrained")
    figure.set_gid(_OURS)
    return list(figure.subplots(count, squeeze=False, **sharing)[:, 0])


def split_in_two(ax: Axes, with_one_above: bool = False) -> list[Axes]:
    """Two panels side by side in the place of one, with the same y; and then any third."""
    figure = figure_of(ax)
    place = ax.get_subplotspec() or figure.add_gridspec()[0]
    ax.remove()
    if not with_one_above:
        _stretch(figure, 0.85)
        return list(place.subgridspec(1, 2).subplots(sharey=True, squeeze=False)[0])
    _stretch(figure, 1.35)
    grid = place.subgridspec(2, 2)
    left = figure.add_subplot(grid[1, 0])
    right = figure.add_subplot(grid[1, 1], sharey=left)
    right.tick_params(labelleft=False)
    return [left, right, figure.add_subplot(grid[0, 0])]


def split_in_rows(ax: Axes, count: int) -> list[Axes]:
    """Panels above one another, in the place of one."""
    place = ax.get_subplotspec() or figure_of(ax).add_gridspec()[0]
    ax.remove()
    return list(place.subgridspec(count, 1).subplots(squeeze=False)[:, 0])


def _stretch(figure: Figure, factor: float) -> None:
    """A user's own figure keeps its size."""
    if figure.get_gid() == _OURS:
        figure.set_figheight(factor * figure.get_figheight())


def legend(ax: Axes, title: str | None = None, lower: float = 0) -> None:
    """Under the axis's label, where it covers neither data nor a title. `lower` adds lines."""
    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return
    figure = figure_of(ax)
    size = matplotlib.rcParams["font.size"]
    below = ScaledTranslation(0, -(3.4 + lower) * size / 72, figure.dpi_scale_trans)
    place = ax.get_subplotspec()
    width_pt = (
        72
        * figure.get_figwidth()
        / (place.get_topmost_subplotspec().get_gridspec().ncols if place else 1)
    )
    characters = width_pt / (_CHARACTER * size)
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + below,
        ncols=max(
            int(
                characters
                / (max(len(line) for label in labels for line in label.split("\n")) + _SAMPLE)
            ),
            1,
        ),
        title=title,
        borderaxespad=0,
        **LEGEND,
    )


def legend_beside(ax: Axes, handles: Sequence[Artist]) -> None:
    """In the empty place to the right of `ax`."""
    beside = ax.legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5), **LEGEND)
    beside.set_in_layout(False)


def finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(color="0.9")
    return ax


def figure_of(ax: Axes) -> Figure:
    return ax.figure.figure


def save(ax: Axes | Sequence[Axes] | Figure, path: PathLike) -> None:
    """Write a picture to a file.

    Args:
        ax: A figure, or axes that stand on one.
        path: A .png, .pdf, .svg or .eps file.

    Returns:
        Nothing. A failure leaves any earlier file as it was.
    """
    path = output_path(path, PICTURE_SUFFIXES)
    figure = ax if isinstance(ax, Figure) else figure_of(ax if isinstance(ax, Axes) else ax[0])
    check_latex()
    # Type 42 is TrueType; journals refuse the default, Type 3.
    with replacing(path) as scratch, matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        try:
            figure.savefig(scratch, dpi=200 if path.suffix.lower() == ".png" else 400)
        except RuntimeError:
            if not matplotlib.rcParams["text.usetex"]:
                raise
            raise InputError(f"LaTeX cannot set this picture's text. {_NO_LATEX}") from None
