"""The explorer's sliders, and what each does to the scene."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.widgets import Slider

from jamopt._base.types import RealArray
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


class Setting(NamedTuple):
    """All that the hand sets: each slider's value, and who stands where."""

    values: Mapping[str, float]
    geometry: Geometry | None


class Controls:
    """A slider shows the largest of a group's values, and the rest keep their ratios to it."""

    def __init__(self, scenario: Scenario, geometry: Geometry | None) -> None:
        self.scenario = scenario
        self._targets: list[Any] = [*range(scenario.user_count), "any", "all"]
        if isinstance(scenario.target_index, tuple):
            self._targets.append(scenario.target_index)
        scales = {name: self._scale(name) for name in _LABELS if name != "antennas"}
        if geometry and len(geometry.places) == sum(scenario.counts):
            model = geometry.model
            most = max(2 * model.antennas, 128 // len(model.sites_m))
            rows = model.panel[1]
            scales["antennas"] = model.antennas, np.arange(rows, most + 1, rows, dtype=float)
        self.stops = {name: stops for name, (_, stops) in scales.items()}
        self.start = Setting({name: value for name, (value, _) in scales.items()}, geometry)

    def _scale(self, name: str) -> tuple[float, RealArray]:
        """The first value, and all at which the slider stops."""
        if name == "target_index":
            first = self._targets.index(self.scenario.target_index)
            return first, np.arange(len(self._targets), dtype=float)
        value = float(np.max(getattr(self.scenario, name)))
        if name not in _PEAKS:
            return value, _stops(value, 0, max(0.5, value), 0.01)
        first_db = round(10 * math.log10(value or np.max(self.scenario.power) / 1e4), 9)
        low = first_db - 40 if value else first_db
        return first_db, _stops(first_db, low, low + 80, 0.5)

    def slider(self, ax: Axes, name: str) -> Slider:
        stops, first = self.stops[name], self.start.values[name]
        slider = Slider(ax, _LABELS[name], stops[0], stops[-1], valinit=first, valstep=stops)
        slider.set_active(False)
        slider.drawon = False
        slider.label.set_x(-0.04)
        slider.valtext.set_text(self._text(name, first))
        slider.on_changed(lambda value: slider.valtext.set_text(self._text(name, value)))
        return slider

    def _text(self, name: str, value: float) -> str:
        if name == "target_index":
            target = self._targets[int(value)]
            return target if isinstance(target, str) else ", ".join(map(str, np.ravel(target) + 1))
        if name in _PEAKS:
            return f"{value:.1f}" if np.any(self._arguments(name, value)[name]) else "off"
        return f"{value:.0f}" if name == "antennas" else f"{value:.2f}"

    def slid(self, setting: Setting, name: str, value: float) -> Setting:
        geometry = setting.geometry
        if name == "antennas" and geometry:
            model, size = geometry.model, int(value)
            shape = model.shape and (size // model.panel[1], model.panel[1])
            model = dataclasses.replace(model, antennas=size, shape=shape)
            geometry = dataclasses.replace(geometry, model=model)
        return Setting({**setting.values, name: value}, geometry)

    def applied(self, scenario: Scenario, old: Setting, new: Setting) -> Scenario:
        """The scenario of the setting `new`, from that of `old`."""
        if old.geometry and new.geometry:
            is_same_array = old.geometry.model is new.geometry.model
            unmoved = old.geometry.places if is_same_array else ()
            groups = {place.who.group for place in new.geometry.places if place not in unmoved}
            if groups:
                scenario = new.geometry.applied(scenario, *groups)
        changes: dict[str, Any] = {}
        for name, value in new.values.items():
            if name != "antennas" and value != old.values[name]:
                changes |= self._arguments(name, value)
        return scenario.replace(**changes) if changes else scenario

    def _arguments(self, name: str, value: float) -> dict[str, Any]:
        """What one slider's value means to a `Scenario`."""
        if name == "target_index":
            return {name: self._targets[int(value)]}
        names = [name, _PEAKS[name]] if name in _PEAKS else [name]
        changes = {each: getattr(self.scenario, each) for each in names}
        if value == self.start.values[name]:
            return changes
        first = np.asarray(changes[name])
        ratios = first / first.max() if first.any() else np.ones_like(first)
        changes[name] = ratios * (10 ** (value / 10) if name in _PEAKS else value)
        if name in _PEAKS and (peak := changes[_PEAKS[name]]) is not None:
            # A peak limit keeps its distance above the average.
            headroom = np.where(first > 0, peak / np.where(first > 0, first, 1), 1)
            changes[_PEAKS[name]] = np.maximum(headroom, 1) * changes[name]
        return changes


def _stops(first: float, low: float, high: float, step: float) -> RealArray:
    """Round values, with `first` in place of the nearest."""
    stops = np.round(step * np.arange(round(low / step), round(high / step) + 1), 9)
    stops[np.abs(stops - first).argmin()] = first
    return stops
