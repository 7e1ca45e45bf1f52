"""The explorer's sliders, and what each does to the scene."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.widgets import Slider

from jamopt._problem import Geometry
from jamopt.scenario import Scenario

_PEAKS = {"power": "peak_power", "jammer_power": "jammer_peak_power"}
_LABELS = {
    "power": "Users' power (dB)",
    "jammer_power": "Jammer's power (dB)",
    "user_impairment": "Users' impairment κ",
    "jammer_impairment": "Jammer's impairment κ",
    "target_index": "Target",
    "antennas": "Antennas",
}


class Scene(NamedTuple):
    scenario: Scenario
    geometry: Geometry | None


class Controls:
    """A slider shows the largest of a group's values, and the rest keep their ratios to it."""

    def __init__(self, start: Scene) -> None:
        self._start = start
        target = start.scenario.target_index
        self._targets: list[Any] = [*range(start.scenario.user_count), "any", "all"]
        if isinstance(target, tuple):
            self._targets.append(target)

    @property
    def names(self) -> list[str]:
        """The antennas can change only if everyone has a position."""
        scenario, geometry = self._start
        is_placed = geometry and len(geometry.places) == sum(scenario.counts)
        return [name for name in _LABELS if name != "antennas" or is_placed]

    def slider(self, ax: Axes, name: str) -> Slider:
        scenario, geometry = self._start
        label = _LABELS[name]
        if name == "antennas" and geometry:
            size, rows = geometry.model.antennas, geometry.model.panel[1]
            most = max(2 * size, 128 // len(geometry.model.sites_m))
            return Slider(ax, label, rows, most, valinit=size, valstep=rows, valfmt="%d")
        if name == "target_index":
            place = self._targets.index(scenario.target_index)
            slider = Slider(ax, label, 0, len(self._targets) - 1, valinit=place, valstep=1)
            slider.valtext.set_text(self._target_name(place))
            slider.on_changed(lambda n: slider.valtext.set_text(self._target_name(int(n))))
            return slider
        value = float(np.max(getattr(scenario, name)))
        if name not in _PEAKS:
            return Slider(ax, label, 0, max(0.5, value), valinit=value, valfmt="%.2f")
        start = 10 * math.log10(value or np.max(scenario.power) / 1e4)
        low = start - 40 if value else start
        slider = Slider(ax, label, low, low + 80, valinit=start, valfmt="%.1f")
        if not value:
            slider.valtext.set_text("off")
        return slider

    def changed(self, scene: Scene, name: str, value: float) -> Scene:
        scenario, geometry = scene
        if name == "antennas" and geometry:
            model, size = geometry.model, int(value)
            shape = model.shape and (size // model.panel[1], model.panel[1])
            model = dataclasses.replace(model, antennas=size, shape=shape)
            geometry = dataclasses.replace(geometry, model=model)
            return Scene(
                geometry.applied(scenario, *{p.who.group for p in geometry.places}), geometry
            )
        if name == "target_index":
            return Scene(scenario.replace(target_index=self._targets[int(value)]), geometry)
        start = np.asarray(getattr(self._start.scenario, name))
        ratios = start / start.max() if start.any() else np.ones_like(start)
        changes = {name: ratios * (10 ** (value / 10) if name in _PEAKS else value)}
        if name in _PEAKS and (peak := getattr(self._start.scenario, _PEAKS[name])) is not None:
            # A peak limit keeps its distance above the average.
            headroom = np.where(start > 0, peak / np.where(start > 0, start, 1), 1)
            changes[_PEAKS[name]] = np.maximum(headroom, 1) * changes[name]
        return Scene(scenario.replace(**changes), geometry)

    def _target_name(self, place: int) -> str:
        target = self._targets[place]
        return target if isinstance(target, str) else ", ".join(map(str, np.ravel(target) + 1))
