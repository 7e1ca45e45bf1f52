"""Every built-in receiver, with its name, its label and its design."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from jamopt._base.types import ComplexArray
from jamopt._receivers import learned, linear
from jamopt._receivers.linear import Combiner
from jamopt.errors import one_of
from jamopt.estimation import Observation
from jamopt.scenario import Powers, Scenario

Design = Callable[[Scenario, Powers], Combiner]
Learn = Callable[[Scenario, Powers, Observation], ComplexArray]


@dataclass(frozen=True)
class Entry:
    """A receiver has a `design` from the statistics, or must `learn` its matrices from samples."""

    name: str
    label: str
    design: Design | None = None
    learn: Learn | None = None


ENTRIES = {
    entry.name: entry
    for entry in (
        Entry("ms", "MS", linear.maximum_se),
        Entry("mmse-mr", "MMSE-MR", linear.maximum_ratio),
        Entry("mmse-zf", "MMSE-ZF", linear.zero_forcing),
        Entry("mmse-zf-blind", "Blind MMSE-ZF", linear.blind_zero_forcing),
        Entry("mmse", "Full MMSE", linear.mmse),
        Entry("ms-subtract", "MS, subtracted", learn=learned.from_subtraction),
        Entry("ms-estimated", "MS, estimated", learn=learned.from_estimate),
    )
}
RECEIVERS = tuple(ENTRIES)
DEFAULT_RECEIVERS = tuple(name for name, entry in ENTRIES.items() if entry.design)


def receiver_names(receivers: str | Iterable[str]) -> tuple[str, ...]:
    """Checked names, from a list or from one string with commas."""
    names = receivers.split(",") if isinstance(receivers, str) else receivers
    return tuple(dict.fromkeys(one_of("A receiver", name, RECEIVERS) for name in names))


def label_of(name: str) -> str:
    return ENTRIES[name].label if name in ENTRIES else name
