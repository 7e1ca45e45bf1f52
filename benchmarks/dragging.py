"""A hand on the explorer, on the canvas that a browser gets."""

import asyncio
import time

import numpy as np
from matplotlib.backend_bases import MouseButton, MouseEvent
from matplotlib.backends.backend_webagg import FigureCanvasWebAgg, FigureManagerWebAgg
from matplotlib.figure import Figure
from timing import Timing

import jamopt
from jamopt.plot import Explorer


async def after_a_drag(problem: jamopt.Problem) -> tuple[Timing, Timing]:
    """The wait after a drag of two seconds, and the time of one solve and one surface."""
    figure = Figure((12.5, 7))
    FigureManagerWebAgg(FigureCanvasWebAgg(figure), 1)
    explorer = Explorer(problem, figure)

    def send(name: str, x: float) -> None:
        pixels = explorer.cell_axes.transData.transform((x, 50))
        figure.canvas.callbacks.process(
            name, MouseEvent(name, figure.canvas, *pixels, MouseButton.LEFT)
        )

    send("button_press_event", -100)
    for x in np.linspace(-100, 0, 100):
        send("motion_notify_event", x)
        await asyncio.sleep(0.02)
    send("motion_notify_event", 1)
    send("button_release_event", 1)
    released = time.perf_counter()
    while any(text.get_visible() and "Solving" in text.get_text() for text in figure.texts):
        await asyncio.sleep(0.002)
    settled = time.perf_counter()
    explorer.sliders["power"].set_val(explorer.sliders["power"].val + 0.5)
    return Timing(settled - released, None), Timing(time.perf_counter() - settled, None)
