"""Every built-in receiver, with its name, its label and its design."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from jamopt._base.types import ComplexArray
from jamopt._receivers import learned, linear
from jamopt._receivers.linear import Combiner
from jamopt._receivers.nulling import Nulling
from jamopt._receivers.own import Detect, OwnReceiver, checked_design, name_of
from jamopt.errors import InputError, one_of
from jamopt.estimation import Observation
from jamopt.scenario import Powers, Scenario

Design = Combiner | Detect
Learn = Callable[[Scenario, Powers, Observation], ComplexArray]


@dataclass(frozen=True)
class Entry:
    """A receiver has a `design` from the statistics, or must `learn` its matrices from samples.

    Attributes:
        has_closed_form: Whether its design has matrices A, and so needs no simulation.
        is_central: Whether it needs all sites' samples in one place.
        takes_nulls: Whether it needs spare pilots, and its design takes `nulls`.
    """

    name: str
    label: str
    design: Callable[..., Design] | None = None
    learn: Learn | None = None
    has_closed_form: bool = False
    is_central: bool = False
    takes_nulls: bool = False

    def designed(self, scenario: Scenario, powers: Powers, nulls: int | None = None) -> Design:
        if self.design is None:
            raise InputError(
                f"{self.name} learns the jammer from a recording, so only a plain compare can "
                f"judge it. Choose from {', '.join(DETECTORS)}."
            )
        return self.design(scenario, powers, **({"nulls": nulls} if self.takes_nulls else {}))


ENTRIES = {
    entry.name: entry
    for entry in (
        Entry("ms", "MS", linear.maximum_se, has_closed_form=True),
        Entry("mmse-mr", "MMSE-MR", linear.maximum_ratio, has_closed_form=True),
        Entry("mmse-zf", "MMSE-ZF", linear.zero_forcing, is_central=True),
        Entry("mmse-zf-blind", "Blind MMSE-ZF", linear.blind_zero_forcing, is_central=True),
        Entry("mmse", "Full MMSE", linear.mmse, is_central=True),
        Entry("nulling", "Nulling", Nulling, is_central=True, takes_nulls=True),
        Entry("ms-subtract", "MS, subtracted", learn=learned.from_subtraction),
        Entry("ms-estimated", "MS, estimated", learn=learned.from_estimate),
    )
}
DETECTORS = tuple(name for name, entry in ENTRIES.items() if entry.design)
# These two hold what works without spare pilots.
RECEIVERS = tuple(name for name, entry in ENTRIES.items() if not entry.takes_nulls)
DEFAULT_RECEIVERS = tuple(name for name in RECEIVERS if name in DETECTORS)

ReceiverLike = str | OwnReceiver
Receivers = ReceiverLike | Iterable[ReceiverLike]


def entry_for(receiver: ReceiverLike) -> Entry:
    if not callable(receiver):
        return ENTRIES[one_of("A receiver", receiver, ENTRIES)]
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


def matrices_of(design: Design) -> ComplexArray | None:
    """The matrices A of a design whose rate has a closed form."""
    return design.matrices if isinstance(design, Combiner) else None
