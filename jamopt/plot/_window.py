"""Getting a figure onto a screen, and keeping it quick there."""

import asyncio
import importlib.util
from collections.abc import Callable
from types import ModuleType
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from jamopt.errors import InputError

_FILE_BACKENDS = {"agg", "cairo", "pdf", "pgf", "ps", "svg", "template"}

# With the pointer captured, a drag goes on outside the canvas and its release is sent.
_PAGE_SCRIPT = """
mpl.figure.prototype._canvas_extra_style = function (div) {
    div.addEventListener("pointerdown", (event) => div.setPointerCapture(event.pointerId));
    this.ws.addEventListener("close", () => {
        this.header.textContent =
            "The link to jamopt is lost. If it has stopped, start it again. Then reload this page.";
        div.style.opacity = 0.3;
    });
};
mpl.figure.prototype.handle_figure_label = function (figure, message) {
    document.title = figure.header.textContent = message.label;
};
"""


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


def extend_page() -> None:
    """Add `_PAGE_SCRIPT` to the page that matplotlib serves, which has no other hook for it."""
    from matplotlib.backends.backend_webagg import WebAggApplication

    class Script(WebAggApplication.MplJs):
        def get(self) -> None:
            super().get()  # type: ignore[no-untyped-call]
            self.write(_PAGE_SCRIPT)

    WebAggApplication.MplJs = Script  # type: ignore[misc]


def _is_in_a_notebook() -> bool:
    """Its kernel runs the event loop that serving a page would need."""
    try:
        return bool(asyncio.get_running_loop())
    except RuntimeError:
        return False


class Animator:
    """Redraws only the moving artists, over a saved picture of the rest."""

    def __init__(self, figure: Figure, moving: Callable[[], list[Artist]]) -> None:
        self._figure, self._moving = figure, moving
        self._canvas: Any = figure.canvas
        self._background: Any = None
        self._canvas.mpl_connect("draw_event", self._capture)

    def redraw(self) -> None:
        self._background = None
        self.refresh()

    def refresh(self) -> None:
        for artist in self._moving():
            artist.set_animated(self._canvas.supports_blit)
        if self._background is None:
            self._canvas.draw_idle()
            return
        self._canvas.restore_region(self._background)
        self._draw_moving()
        self._canvas.blit(self._figure.bbox)

    def _capture(self, event: Any) -> None:
        if event.canvas.is_saving():
            # A saved figure leaves out its own animated artists, but not those inside axes.
            self._background = None
            for artist in self._moving():
                if artist.get_animated() and artist in self._figure.get_children():
                    artist.draw(event.renderer)
        elif self._canvas.supports_blit:
            self._background = self._canvas.copy_from_bbox(self._figure.bbox)
            self._draw_moving()

    def _draw_moving(self) -> None:
        for artist in self._moving():
            self._figure.draw_artist(artist)
