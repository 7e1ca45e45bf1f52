"""A problem that can be made again with some keys changed: from its file, or from memory."""

import dataclasses
import os
from collections.abc import Container, Mapping, Set
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jamopt._base.limits import check_memory
from jamopt._problem._conflicts import wrong_lists
from jamopt._problem._data import read_data
from jamopt._problem._document import Document, home, locate, overridden, read_document
from jamopt._problem._fingerprint import earlier_digest, fingerprint
from jamopt._problem._given import ProblemLike, as_problem
from jamopt._problem._keys import KEYS, OFDM_KEYS, named_sources, value_of
from jamopt._problem._problem import Problem, allowed, allowed_zeta, build
from jamopt._problem._scene import linear, ofdm_fields, pilot_rules, share
from jamopt._problem._schema import Settings
from jamopt._problem._validation import check_keys, refusal, validate
from jamopt._sources.library import Library
from jamopt.errors import InputError
from jamopt.scenario import Scenario

Overrides = Mapping[str, Any]

# The keys that leave the matrices alone, with the argument of `Scenario` that each sets.
_ARGUMENTS = {name: key.argument for name, key in KEYS.items() if key.argument}
_OF_THE_PROBLEM = (
    "users.split",
    "jammer.split",
    "users.symbols",
    "receiver.name",
    "receiver.blocks",
    "receiver.nulls",
    "receiver.outage",
)
_STAND_IN = {
    "users": {"power_db": 0},
    "interferers": {"power_db": 0, "pilot": 1},
    "jammer": {"target": 1},
}


@dataclass(frozen=True)
class Sizes:
    users: int = 0
    antennas: int = 0
    has_snapshots: bool = False

    def __or__(self, other: "Sizes") -> "Sizes":
        return Sizes(*map(max, dataclasses.astuple(self), dataclasses.astuple(other)))


@dataclass(frozen=True)
class FromFile:
    """The recipe of a problem file. It holds no `Path`, whose pickle depends on the system."""

    name: str
    document: Document
    library: Library
    fingerprint = None  # its document says all

    @property
    def files(self) -> dict[str, Path]:
        return {file: self.library.path(file) for file in sorted(self.library.files)}

    def mistakes(self, overrides: Overrides) -> dict[str, str]:
        return check_keys(overridden(self.document, overrides))[1]

    def settings(self, overrides: Overrides) -> Settings:
        settings, mistakes = check_keys(overridden(self.document, overrides))
        if mistakes or not settings:
            raise refusal(self.name, mistakes)
        return settings

    def seed(self, overrides: Overrides, draw: int) -> int:
        return self.settings(overrides).channel.seed + draw - 1

    def problem(self, overrides: Overrides, draw: int = 1) -> Problem:
        """Draw d is the problem with d - 1 added to its seed."""
        settings = validate(overridden(self.document, overrides), None, self.name)
        channel = settings.channel.model_copy(update={"seed": settings.channel.seed + draw - 1})
        return build(
            settings.model_copy(update={"channel": channel}), self.library, Path(self.name)
        )

    def read(self, overrides: Overrides, varied: Container[str] = ()) -> Sizes:
        """Take in the files that these keys choose, and refuse lists that cannot fit the sizes."""
        settings = self.settings(overrides)
        try:
            data = read_data(settings, self.library)
        except InputError:
            if any(named_sources(settings)):
                raise
            return Sizes()  # too large a model is that point's own failure
        wrong = {key: text for key, text in wrong_lists(settings, data.counts) if key not in varied}
        if wrong:
            raise refusal(self.name, wrong)
        check_memory(self.library.size, "The data of all points", "Split the sweep")
        has_snapshots = any(group.snapshots for group in settings.groups.values())
        return Sizes(data.counts["users"], data.antennas, has_snapshots)

    def is_random(self, overrides: Overrides) -> bool:
        settings = self.settings(overrides)
        is_drawn = any(group.count for group in settings.groups.values())
        is_drawn |= bool(settings.array.site_count) or settings.jammer.position_m == "random"
        return bool(is_drawn or settings.channel.variation_db or settings.channel.shadowing_db)


@dataclass(frozen=True)
class InMemory:
    """The recipe of a problem with a scenario's own matrices, which has no file."""

    base: Problem

    @property
    def name(self) -> str:
        return self.base.name

    @property
    def files(self) -> dict[str, Path]:
        return {}

    @property
    def document(self) -> Document:
        """What stands in a table's record for the problem's file."""
        document: Document = {"sha256": earlier_digest(self.base)}
        if callable(self.base.receiver.name):
            document["receiver"] = self.base.receiver.name
        return document

    @property
    def fingerprint(self) -> str | None:
        return fingerprint(self.base)

    def mistakes(self, overrides: Overrides) -> dict[str, str]:
        keys = [
            key
            for key in (*_ARGUMENTS, *OFDM_KEYS, *_OF_THE_PROBLEM)
            if self.base.scenario.interferers or "interferers" not in key
        ]
        text = f"cannot vary in a Scenario. Use a problem file, or one of {', '.join(keys)}."
        refused = {key: text for key in overrides if key not in keys}
        return refused or check_keys(overridden(_STAND_IN, overrides))[1]

    def seed(self, overrides: Overrides, draw: int) -> int:
        return draw - 1

    def problem(self, overrides: Overrides, draw: int = 1) -> Problem:
        if mistakes := self.mistakes(overrides):
            raise refusal(self.name, mistakes)
        settings = Settings.model_validate(overridden(_STAND_IN, overrides))
        base = self.base
        scenario = self._scenario(settings, overrides.keys())
        phi, zeta = base.phi, base.zeta
        apart = base.independent_splits
        if "users.split" in overrides:
            phi = share(settings.users.split, scenario.equal_power_share)
        if settings.jammer.split is not None:
            zeta = share(settings.jammer.split, scenario.equal_power_share)
            apart = settings.jammer.split == "independent"

        asked = pilot_rules(settings)
        kept = {name for name in base.pilots.equal_power if f"{name}.split" not in overrides}
        rules = dataclasses.replace(base.pilots, equal_power=asked.equal_power | kept)
        if "block.pilots" in overrides:
            rules = dataclasses.replace(rules, is_length_free=asked.is_length_free)
        receiver = {
            key: getattr(settings.receiver, key) for key in settings.receiver.model_fields_set
        }
        return dataclasses.replace(
            base,
            scenario=scenario,
            phi=allowed("users", phi, scenario.phi_interval),
            zeta=allowed_zeta(zeta, scenario),
            symbols=settings.users.symbols if "users.symbols" in overrides else base.symbols,
            independent_splits=apart,
            pilots=rules,
            receiver=dataclasses.replace(
                base.receiver, seed=base.receiver.seed + draw - 1, **receiver
            ),
        )

    def _scenario(self, settings: Settings, keys: Set[str]) -> Scenario:
        scenario = self.base.scenario
        ofdm = dataclasses.replace(scenario.ofdm, **ofdm_fields(settings, keys & OFDM_KEYS.keys()))
        changes: dict[str, Any] = {"ofdm": ofdm}
        heard: dict[str, Any] = {}
        for key in keys & _ARGUMENTS.keys():
            value = value_of(settings, key)
            if key.endswith("_db"):
                value = linear(value)
            if key == "jammer.target" and not isinstance(value, str):
                value = np.subtract(value, 1)
            if key.startswith("interferers."):
                heard[_ARGUMENTS[key]] = value
            elif not (key == "block.pilots" and value == "optimal"):
                changes[_ARGUMENTS[key]] = value
        if heard and scenario.interferers:
            changes["interferers"] = dataclasses.replace(scenario.interferers, **heard)
        return scenario.replace(**changes)

    def read(self, overrides: Overrides, varied: Container[str] = ()) -> Sizes:
        scenario = self.base.scenario
        return Sizes(scenario.user_count, scenario.antennas, bool(self.base.recordings))

    def is_random(self, overrides: Overrides) -> bool:
        return False


Recipe = FromFile | InMemory


def recipe_for(problem: ProblemLike, overrides: Overrides | None) -> Recipe:
    if isinstance(problem, str | os.PathLike):
        path = locate(problem)
        document, folder = read_document(path), home(path)
    elif origin := as_problem(problem).origin:
        path, document, folder = origin
    else:
        changed = InMemory(as_problem(problem)).problem(overrides or {})
        return InMemory(dataclasses.replace(changed, files=()))
    return from_document(path.name, overridden(document, overrides or {}), folder)


def from_document(name: str, document: Document, folder: Path) -> FromFile:
    return FromFile(name, document, Library(folder))
