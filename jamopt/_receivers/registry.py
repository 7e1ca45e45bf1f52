"""Every built-in receiver, with its name, its label and its design."""

import dataclasses
import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from jamopt._base.types import ComplexArray
from jamopt._receivers import irc, learned, linear, nulling
from jamopt._receivers.book import spare_pilots
from jamopt._receivers.design import Combiner, Design
from jamopt._receivers.own import OwnReceiver, checked_design, name_of
from jamopt.errors import InputError, one_of, plural
from jamopt.estimation import Observation
from jamopt.scenario import Powers, Scenario

Learn = Callable[[Scenario, Powers, Observation], ComplexArray]


@dataclass(frozen=True)
class Entry:
    """A receiver has a `design` from the statistics, or must `learn` its matrices from samples.

    Attributes:
        kind: The record that its design is; None for a function of the user's.
        sees: What its design takes from the jammer's powers: "all" that they do, the "noise" that
            they cause in the converters, or "nothing".
        spares: Whether it needs "one" spare pilot, or one for each of its "nulls".
        nulls: The most directions to null; None is one for each of the jammers' antennas.
    """

    name: str
    label: str
    design: Callable[..., Design] | None = None
    kind: type | None = None
    learn: Learn | None = None
    sees: Literal["all", "noise", "nothing"] = "all"
    spares: Literal["none", "one", "nulls"] = "none"
    nulls: int | None = None

    @property
    def has_closed_form(self) -> bool:
        return self.kind is linear.Bilinear

    @property
    def is_linear(self) -> bool:
        """Whether its combiners come from the pilots alone."""
        return self.kind is not None and issubclass(self.kind, Combiner)

    @property
    def is_central(self) -> bool:
        """Whether it needs all sites' samples in one place."""
        return not (self.has_closed_form or self.kind is None)

    def is_told(self, scenario: Scenario) -> bool:
        """Whether its design changes with the jammer's powers."""
        has_converters = bool(scenario.transmitters.converter_share)
        return self.sees == "all" or (self.sees == "noise" and has_converters)

    def needed_spares(self, scenario: Scenario) -> int:
        """The pilots that it needs nobody to send."""
        if self.spares == "nulls":
            return self.nulls or sum(scenario.jammer_antenna_counts)
        return int(self.spares == "one")

    def check(self, scenario: Scenario, in_use: int = 0) -> None:
        """Refuse with a cure that works. `in_use` is the pilots that a longer book would fill."""
        needed, spares = self.needed_spares(scenario), spare_pilots(scenario)
        nulls = needed if self.spares == "nulls" else 0
        if nulls >= scenario.antennas:
            raise InputError(
                f"nulling would leave nothing of the signal after {plural(nulls, 'null')}. Lower "
                "receiver.nulls, or raise array.antennas above that."
            )
        enough = max(scenario.pilot_length - spares, in_use) + needed
        length = scenario.pilot_length if spares >= needed else enough
        if length + nulls >= scenario.block_length:
            cure = " Or lower receiver.nulls." if nulls > 1 else ""
            raise InputError(
                f"{self.name} needs {plural(nulls + 1, 'data sample')} after {length} pilots. Set "
                f"block.length to {length + nulls + 1} or more, and block.pilots to {length}.{cure}"
            )
        if spares < needed:
            raise InputError(
                f"{self.name} needs {plural(needed, 'spare pilot')}, which no user or interferer "
                f"sends, and there are {spares}. Set block.pilots to {enough} or more."
            )

    def designed(self, scenario: Scenario, powers: Powers) -> Design:
        if self.design is None:
            raise InputError(
                f"{self.name} learns the jammer from a recording, so only a plain compare can "
                f"judge it. Choose from {', '.join(DETECTORS)}."
            )
        self.check(scenario)
        if self.spares == "nulls":
            return self.design(scenario, powers, self.needed_spares(scenario))
        return self.design(scenario, powers)


ENTRIES = {
    entry.name: entry
    for entry in (
        Entry("ms", "MS", linear.maximum_se, linear.Bilinear),
        Entry("mmse-mr", "MMSE-MR", linear.maximum_ratio, linear.Bilinear),
        Entry("mmse-zf", "MMSE-ZF", linear.zero_forcing, linear.ZeroForcing),
        Entry(
            "mmse-zf-blind",
            "Blind MMSE-ZF",
            linear.blind_zero_forcing,
            linear.ZeroForcing,
            sees="nothing",
        ),
        Entry("mmse", "Full MMSE", linear.mmse, linear.Mmse),
        Entry("nulling", "Nulling", nulling.nulling, nulling.Nulling, sees="noise", spares="nulls"),
        Entry("mmse-irc", "MMSE-IRC", irc.irc, irc.Irc, sees="noise", spares="one"),
        Entry("ms-subtract", "MS, subtracted", learn=learned.from_subtraction),
        Entry("ms-estimated", "MS, estimated", learn=learned.from_estimate),
    )
}
DETECTORS = tuple(name for name, entry in ENTRIES.items() if entry.design)
# These two hold what works without spare pilots.
RECEIVERS = tuple(name for name, entry in ENTRIES.items() if entry.spares == "none")
DEFAULT_RECEIVERS = tuple(name for name in RECEIVERS if name in DETECTORS)

ReceiverLike = str | OwnReceiver
Receivers = ReceiverLike | Iterable[ReceiverLike]


def entry_for(receiver: ReceiverLike, nulls: int | None = None) -> Entry:
    if not callable(receiver):
        return dataclasses.replace(ENTRIES[one_of("A receiver", receiver, ENTRIES)], nulls=nulls)
    return Entry(name_of(receiver), name_of(receiver), functools.partial(checked_design, receiver))


def by_name(receivers: Receivers) -> dict[str, ReceiverLike]:
    """Checked receivers, from a list, a function, or one string with commas."""
    if isinstance(receivers, str):
        receivers = receivers.split(",")
    found: dict[str, ReceiverLike] = {}
    for given in receivers if isinstance(receivers, Iterable) else [receivers]:
        name = entry_for(given).name
        receiver = given if callable(given) else name
        if found.setdefault(name, receiver) != receiver:
            raise InputError(
                f"Two receivers are named {name}. Give each function its own __name__."
            )
    return found


def entries_for(receivers: Receivers, nulls: int | None = None) -> dict[str, Entry]:
    return {name: entry_for(receiver, nulls) for name, receiver in by_name(receivers).items()}


def label_of(name: str) -> str:
    return ENTRIES[name].label if name in ENTRIES else name


def note_on_sites(scenario: Scenario, names: Iterable[str]) -> str:
    """What a reader must know before comparing these receivers' rates with MS's."""
    central = [name for name in names if name in ENTRIES and ENTRIES[name].is_central]
    if scenario.sites == 1 or not central:
        return ""
    return (
        f"All sites' samples are combined centrally by {', '.join(central)}, whereas MS detects "
        "at each site."
    )
