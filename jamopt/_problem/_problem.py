"""A loaded problem: the scene in linear units, and which splits are left to optimise."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from jamopt._base import checks
from jamopt._base.files import PathLike
from jamopt._problem._choices import HasPilots, PilotRules, ReceiverChoice
from jamopt._problem._conflicts import scene_conflicts
from jamopt._problem._data import read_data
from jamopt._problem._document import Document, home, locate, overridden, plain, read_document
from jamopt._problem._geometry import Geometry, lay_out
from jamopt._problem._review import review
from jamopt._problem._scene import (
    build_scenario,
    linear,
    observation,
    pilot_rules,
    recordings,
    share,
    uncertainty,
)
from jamopt._problem._schema import Settings
from jamopt._problem._uncertainty import Uncertainty
from jamopt._problem._validation import explaining, refusal, validate
from jamopt._receivers.registry import ReceiverLike
from jamopt._simulator.symbols import symbols_named
from jamopt._sources.library import Library
from jamopt.errors import InputError, warn
from jamopt.estimation import reviewed_estimate
from jamopt.scenario import Interval, Recording, Scenario
from jamopt.solution import Kind


@dataclass(frozen=True)
class Problem:
    """A scenario with the splits that are fixed in it.

    Attributes:
        scenario: The covariances, over the noise, and the budgets.
        phi: The users' share, or None if it is to be optimised.
        zeta: The jammer's share, or None.
        name: The file's name without its extension.
        noise_power: What the covariances were divided by.
        geometry: The cell and the positions, unless all channels come from files.
        is_estimated: Whether the jammer was estimated from received samples.
        files: The problem file and every file that it reads.
        recordings: For each transmitter that comes from snapshots, by its row among users,
            interferers and jammers; None where none could be kept.
        uncertainty: What else the one jammer may be.
        independent_splits: Whether each of several jammers picks its own split.
        pilots: Which pilots are searched for. Until then `scenario` has the plain ones.
        receiver: The receiver that plays the game.
        symbols: What the users send when bit errors are counted; "gaussian" counts none.
    """

    scenario: Scenario
    phi: float | None = None
    zeta: float | None = None
    name: str = "problem"
    noise_power: float = 1.0
    geometry: Geometry | None = None
    is_estimated: bool = False
    files: tuple[Path, ...] = ()
    recordings: Mapping[int, Recording | None] = field(
        default_factory=dict, repr=False, compare=False, kw_only=True
    )
    uncertainty: Uncertainty | None = field(default=None, kw_only=True)
    independent_splits: bool = field(default=False, kw_only=True)
    pilots: PilotRules = field(default=PilotRules(), kw_only=True)
    receiver: ReceiverChoice = field(default=ReceiverChoice(), kw_only=True)
    symbols: str = field(default="gaussian", kw_only=True)
    # What `load` read it from. A changed copy has none.
    origin: tuple[Path, Document, Path] | None = field(
        default=None, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        vars(self)["symbols"] = symbols_named(self.symbols)
        if self.zeta is not None:
            vars(self)["zeta"] = self.scenario.effective_zeta(self.zeta)
        if self.uncertainty:
            self._check_uncertainty(self.uncertainty)
        if self.independent_splits and self.zeta is not None:
            raise InputError("Jammers with independent splits have no fixed zeta. Leave it None.")
        for row, each in self.recordings.items():
            checks.whole("A row of recordings", row, 0, sum(self.scenario.counts) - 1)
            if each is not None and each.kept.shape[1] != self.scenario.antennas:
                raise InputError(f"Recording {row} is not of {self.scenario.antennas} antennas.")

    def _check_uncertainty(self, given: Uncertainty) -> None:
        size = self.scenario.antennas
        geometry = self.geometry
        if self.scenario.jammer_count > 1:
            raise InputError(
                "jammer.uncertainty is for one jammer, and here are several. Keep one."
            )
        if (given.radius_m or given.angular_spread_deg) and not (
            geometry and geometry.jammer_position_m
        ):
            key = "radius_m" if given.radius_m else "angular_spread_deg"
            raise InputError(
                f"jammer.uncertainty.{key} needs jammer.position_m, and this jammer comes from a "
                "file. Give its position, or list other covariances in jammer.uncertainty."
            )
        if given.radius_m and geometry:
            model = geometry.model
            for key, is_set, off in (
                (
                    "channel.decorrelation_distance_m",
                    model.decorrelation_distance_m and model.shadowing_db,
                    "0",
                ),
                ("cell.wrap_around", model.wrap_side_m, "false"),
            ):
                if is_set:
                    raise InputError(
                        f"jammer.uncertainty.radius_m cannot go with {key}: the search of the disc "
                        "needs a channel that changes smoothly. List covariances in "
                        f'jammer.uncertainty, or leave it out with --set "{key}={off}".'
                    )
        if given.covariances is not None and np.shape(given.covariances)[1] != size:
            raise InputError(
                f"The candidates' covariances must be for {size} antennas, as the users'."
            )

    @property
    def has_closed_form(self) -> bool:
        """Whether its receiver's rate is computed exactly, and not simulated."""
        return self.receiver.entry.has_closed_form and not self.scenario.is_changing

    @property
    def is_certified(self) -> bool:
        """Whether its splits come with a proof, and not from a search on measured rates."""
        return self.receiver.is_ms and self.has_closed_form

    @property
    def uncertain_key(self) -> str | None:
        """The key that asks for a robust receiver, if one does."""
        if self.has_separate_splits:
            return 'jammer.split = "independent"'
        has_candidates = self.uncertainty and self.uncertainty.has_candidates
        return "jammer.uncertainty" if has_candidates else None

    @property
    def has_separate_splits(self) -> bool:
        """Whether `independent_splits` leaves the jammers more than one split to choose."""
        scenario = self.scenario
        return self.independent_splits and scenario.jammer_count > 1 and not scenario.spreading

    @property
    def any_direction(self) -> bool:
        """Whether the jammer may have any channel that is no louder than its stated one."""
        return bool(self.uncertainty and self.uncertainty.any_direction)

    @property
    def zetas(self) -> Interval:
        """The common shares that the jammers may choose."""
        return self.scenario.zeta_interval if self.zeta is None else Interval(self.zeta, self.zeta)

    @property
    def kind(self) -> Kind:
        """What the splits ask for: "game", "system" (L), "jammer" (J) or "fixed"."""
        if self.phi is None:
            return "game" if self.zeta is None else "system"
        return "jammer" if self.zeta is None else "fixed"

    def with_pilots(self, length: int, indices: Sequence[int] | None = None) -> "Problem":
        """The problem with τ = `length`, and with nothing left to choose of its pilots.

        `indices` has each user's pilot, from 0. "in-turn" and "equal-power" follow τ.
        """
        rules = self.pilots
        scenario = rules.applied(self.scenario, length, indices)
        phi = scenario.equal_power_share if "users" in rules.equal_power else self.phi
        zeta = scenario.equal_power_share if "jammer" in rules.equal_power else self.zeta
        return dataclasses.replace(
            self,
            scenario=scenario,
            phi=allowed("users", phi, scenario.phi_interval),
            zeta=allowed_zeta(zeta, scenario),
            pilots=dataclasses.replace(rules, is_length_free=False, is_assignment_free=False),
        )

    def with_pilots_of(self, result: HasPilots) -> "Problem":
        """The problem with its "optimal" pilots taken from a solution or a receiver."""
        rules = self.pilots
        if not rules.is_free:
            return self
        length = result.pilot_length if rules.is_length_free else self.scenario.pilot_length
        return self.with_pilots(length, result.pilot_indices if rules.is_assignment_free else None)

    def with_receiver(self, receiver: ReceiverLike | None) -> "Problem":
        """The same with another receiver, unless that is None."""
        if receiver is None:
            return self
        return dataclasses.replace(self, receiver=dataclasses.replace(self.receiver, name=receiver))


def load(
    problem: PathLike | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Problem:
    """Read a problem.

    Args:
        problem: The path of a problem file, a bundled problem's name, or a dict of the file's
            tables.
        overrides: Keys to set, as in {"jammer.power_db": 30}. None removes one.

    Returns:
        A `Problem`, whose `scenario` is in linear units over the noise.

    Example:
        >>> jamopt.load("three-users", {"array.antennas": 16}).scenario.users.shape
        (3, 16, 16)
    """
    if isinstance(problem, Mapping):
        path = Path("problem")
        document = plain(problem)
        folder = Path.cwd()
    elif isinstance(problem, str | os.PathLike):
        path = locate(problem)
        document, folder = read_document(path), home(path)
    else:
        raise InputError(
            f"Give a name, a path or a dict of tables, not a {type(problem).__name__}."
        )
    document = overridden(document, overrides or {})
    with explaining(overrides):
        settings = validate(document, folder, path.name)
    found = build(settings, Library(folder), path)
    if isinstance(problem, Mapping):
        found = dataclasses.replace(found, files=found.files[1:])
    vars(found)["origin"] = path, document, folder
    return found


def build(settings: Settings, library: Library, path: Path) -> Problem:
    users = settings.users
    jammer = settings.jammer
    noise = settings.channel.noise_power
    data = read_data(settings, library)
    found = scene_conflicts(settings, data.counts, data.positions)
    if mistakes := {keys[0]: text for keys, text in found}:
        raise refusal(path.name, mistakes)
    review(settings, data)
    geometry = lay_out(settings, data)
    scenario = build_scenario(settings, data, geometry)
    equal = scenario.equal_power_share

    jammer_split = "optimal" if jammer.split is None else jammer.split
    if jammer.received:
        recorded = scenario.powers(share(jammer.received.users_split, equal) or 0.0, 0)
        estimate = reviewed_estimate(scenario, recorded, observation(settings, data))
        # The gain of 1 holds before the division by the noise, so power_db is the received power.
        observed = estimate.scenario.jammer_power * noise
        scenario = estimate.scenario.replace(
            jammer=estimate.scenario.jammer / noise,
            jammer_power=observed if jammer.power_db is None else linear(jammer.power_db),
            jammer_peak_power=scenario.jammer_peak_power,
        )
        jammer_split = estimate.zeta if jammer.split is None else jammer.split
        warn("The SE is a prediction, from an estimate of the jammer out of received samples.")

    return Problem(
        scenario,
        allowed("users", share(users.split, equal), scenario.phi_interval),
        allowed_zeta(share(jammer_split, equal), scenario),
        name=path.stem,
        noise_power=noise,
        geometry=geometry,
        is_estimated=jammer.received is not None,
        files=(path, *map(library.path, sorted(library.files))),
        recordings=recordings(settings, data),
        uncertainty=uncertainty(settings, data),
        independent_splits=jammer.split == "independent",
        pilots=pilot_rules(settings),
        receiver=ReceiverChoice(**vars(settings.receiver), seed=settings.channel.seed),
        symbols=users.symbols,
    )


def allowed_zeta(split: float | None, scenario: Scenario) -> float | None:
    effective = None if split is None else scenario.effective_zeta(split)
    return allowed("jammer", effective, scenario.zeta_interval)


def allowed(section: str, split: float | None, interval: Interval) -> float | None:
    if split is not None and not interval.allows(split):
        raise InputError(
            f"{section}.split is {split:g}, which breaks {section}.peak_power_db or that of "
            f"others who follow it. Choose a split from {interval.low:.6g} to {interval.high:.6g}, "
            "or raise the peak."
        )
    return split
