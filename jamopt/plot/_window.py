"""Getting a figure onto a screen, at any size."""

import asyncio
import importlib.util
from types import ModuleType
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from jamopt.errors import InputError

_FILE_BACKENDS = {"agg", "cairo", "pdf", "pgf", "ps", "svg", "template"}
_LEAST_DPI = 20


def choose_backend() -> ModuleType:
    """pyplot, on a window system if there is one, and else served to a browser on this computer."""
    from matplotlib import pyplot

    # With no display there is no browser to open either; matplotlib then prints the address.
    matplotlib.rcParams.update({"webagg.address": "127.0.0.1", "webagg.open_in_browser": False})
    backend = matplotlib.get_backend().lower()
    if backend in _FILE_BACKENDS or backend.endswith(("inline", "interagg")):
        if _is_in_a_notebook():
            raise InputError(
                "A notebook's inline pictures cannot be dragged. Install ipympl and run "
                "%matplotlib widget first, or run jamopt explore in a terminal."
            )
        if importlib.util.find_spec("tornado") is None:
            raise InputError(
                "There is no window system for matplotlib. For a window, run on a display and "
                "install Tk or `pip install PySide6`. To use a browser, `pip install tornado`."
            )
        pyplot.switch_backend("webagg")
    return pyplot


def _is_in_a_notebook() -> bool:
    """Its kernel runs the event loop that serving a page would need."""
    try:
        return bool(asyncio.get_running_loop())
    except RuntimeError:
        return False


def keep_in_proportion(figure: Figure, inches: tuple[float, float]) -> None:
    """From now on, scale all text with the window, so that a layout of this size always fits."""

    def rescale(_: Any) -> None:
        pixels: Any = figure.bbox.size
        dpi = float(min(pixels / inches))
        if dpi > _LEAST_DPI and abs(dpi / figure.dpi - 1) > 0.01:
            figure.set_size_inches(pixels / dpi + 1e-9, forward=False)
            figure.set_dpi(dpi)

    figure.canvas.mpl_connect("resize_event", rescale)
