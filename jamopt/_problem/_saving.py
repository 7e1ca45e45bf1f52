"""A changed scene as a problem file."""

from pathlib import Path
from typing import Any

import numpy as np

from jamopt._base.files import PathLike, output_path, replacing
from jamopt._base.types import RealArray
from jamopt._problem._document import Document, overridden, toml_text
from jamopt._problem._geometry import Geometry
from jamopt._problem._keys import KEYS
from jamopt._problem._problem import Problem
from jamopt._sources.paths import located
from jamopt.errors import InputError
from jamopt.scenario import Scenario


def write_scene(
    problem: Problem, scenario: Scenario, geometry: Geometry | None, path: PathLike
) -> Path:
    """The game of the problem's own file, with this scene's positions, budgets and pilots."""
    if problem.origin is None:
        raise InputError("Only a problem from a file can be saved as one. Use jamopt.load.")
    _, document, folder = problem.origin
    path = output_path(path, [".toml"], problem.files)
    target = scenario.target_index
    keys: dict[str, Any] = {
        "users.split": "optimal",
        "jammer.split": None if problem.is_estimated else "optimal",
        "jammer.target": target if isinstance(target, str) else np.add(target, 1),
    }
    for key, described in KEYS.items():
        if described.argument and key.startswith(("users.", "jammer.")) and key not in keys:
            value = getattr(scenario, described.argument)
            keys[key] = _decibels(value) if key.endswith("_db") else value
    if problem.pilots.is_free:
        keys["block.pilots"] = scenario.pilot_length
    if problem.pilots.is_assignment_free:
        keys["users.pilot"] = np.add(scenario.user_pilots, 1)
    if geometry:
        model = geometry.model
        keys["array.shape" if model.shape else "array.antennas"] = model.shape or model.antennas
        for name in {place.who.group for place in geometry.places}:
            keys[f"{name}.positions_m"] = [place.position_m for place in geometry.group(name)]
    document = overridden(document, keys)
    if path.absolute().parent != folder:
        _from_anywhere(document, folder)
    with replacing(path) as scratch:
        scratch.write_text(toml_text(document), encoding="utf-8")
    return path


def _decibels(power: float | RealArray | None) -> Any:
    with np.errstate(divide="ignore"):
        return None if power is None else np.round(10 * np.log10(power), 12)


def _from_anywhere(document: Document, folder: Path) -> None:
    """Make the paths of all files absolute, in place."""

    def absolute(value: Any) -> Any:
        if isinstance(value, dict):
            return value | {"file": absolute(value["file"])}
        if isinstance(value, list):
            return list(map(absolute, value))
        is_path = isinstance(value, str) and value.lower() != "fit"
        return located(folder, value).as_posix() if is_path else value

    for key in (key for key, described in KEYS.items() if described.reads):
        *parents, name = key.split(".")
        table = document
        for step in parents:
            table = table.get(step, {})
        if name in table:
            table[name] = absolute(table[name])
