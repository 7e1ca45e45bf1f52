"""What a problem chooses besides the splits: its pilots and its receiver."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol

from jamopt._base import checks
from jamopt._receivers.registry import DETECTORS, Entry, ReceiverLike, entry_for
from jamopt.errors import InputError, one_of
from jamopt.scenario import Scenario

_FEWEST_IN_A_TAIL = 10  # blocks, to show an outage


class HasPilots(Protocol):
    @property
    def pilot_length(self) -> int: ...

    @property
    def pilot_indices(self) -> tuple[int, ...]: ...


@dataclass(frozen=True, kw_only=True)
class PilotRules:
    """Which pilots are searched for, and what follows when their length changes.

    Attributes:
        is_length_free: Whether τ is chosen, as by `block.pilots = "optimal"`.
        is_assignment_free: Whether the users' pilots are, as by `users.pilot = "optimal"`.
        in_turn: Which of "users" and "interferers" take the pilots in turn.
        equal_power: Which of those and "jammer" keep the share τ/T.
    """

    is_length_free: bool = False
    is_assignment_free: bool = False
    in_turn: frozenset[str] = frozenset()
    equal_power: frozenset[str] = frozenset()

    @property
    def is_free(self) -> bool:
        return self.is_length_free or self.is_assignment_free

    def applied(self, scenario: Scenario, length: int, indices: Sequence[int] | None) -> Scenario:
        """The scenario with these pilots. Without `indices`, the users' follow the rules."""
        changes: dict[str, Any] = {"pilot_length": length}
        if indices is not None:
            changes["pilot_indices"] = indices
        elif self.is_assignment_free or "users" in self.in_turn:
            changes["pilot_indices"] = in_turn(scenario.user_count, length)
        if others := scenario.interferers:
            if "interferers" in self.in_turn:
                others = dataclasses.replace(
                    others, pilot_indices=in_turn(scenario.counts[1], length)
                )
            if "interferers" in self.equal_power:
                others = dataclasses.replace(others, share=length / scenario.block_length)
            changes["interferers"] = others
        return scenario.replace(**changes)

    def most_in_use(self, scenario: Scenario) -> int:
        """The τ from which on nobody's pilot changes any more."""
        users, interferers, _ = scenario.counts
        theirs = set(scenario.sent_pilots[users:])
        if "interferers" in self.in_turn:
            theirs = set(range(interferers))
        own = max(scenario.user_pilots) + 1
        if self.is_assignment_free:
            own = users + len(theirs)
        elif "users" in self.in_turn:
            own = users
        return max(own, max(theirs, default=0) + 1)


def in_turn(count: int, length: int) -> list[int]:
    return [n % length for n in range(count)]


@dataclass(frozen=True)
class ReceiverChoice:
    """The receiver that plays the game.

    Attributes:
        name: One of `link.DETECTORS`, or a function of one's own.
        blocks: The blocks on which a simulated rate is reported.
        nulls: For "nulling", the most directions to null; None is one for each jamming antenna.
        seed: That of the simulation.
        outage: A share of the blocks, to report the rate that all the others support.
    """

    name: ReceiverLike = "ms"
    _: KW_ONLY
    blocks: int = 2000
    nulls: int | None = None
    seed: int = 0
    outage: float | None = dataclasses.field(default=None, repr=False)

    def __post_init__(self) -> None:
        state = vars(self)
        if not callable(self.name):
            state["name"] = one_of("The receiver", self.name, DETECTORS)
        state["blocks"] = checks.whole("blocks", self.blocks, 2)
        state["seed"] = checks.whole("seed", self.seed, 0)
        if self.nulls is not None:
            state["nulls"] = checks.whole("nulls", self.nulls, 1)
        if self.outage is not None:
            state["outage"] = _checked_outage(self.outage, self.blocks)

    @property
    def entry(self) -> Entry:
        return entry_for(self.name, self.nulls)

    @property
    def is_ms(self) -> bool:
        return self.name == "ms"

    def check_built_in(self) -> None:
        if callable(self.name):
            raise InputError(
                f"{self.entry.name} is a function of your own, and a receiver's file never holds "
                f"code. Keep the function, or choose from {', '.join(DETECTORS)}."
            )

    def spares(self, scenario: Scenario) -> int:
        """The pilots that it needs nobody to send."""
        return self.entry.needed_spares(scenario)


def _checked_outage(given: float, blocks: int) -> float:
    cure = "It is a share of the blocks above 0 and below 1, like 0.01 for 1%."
    share = checks.real("receiver.outage", given, 1e-8, 1 - 1e-8, cure)
    needed = math.ceil(_FEWEST_IN_A_TAIL / min(share, 1 - share) - 1e-6)
    if blocks < needed:
        raise InputError(
            f"{blocks} blocks cannot show a receiver.outage of {share:g}. Set receiver.blocks to "
            f"{needed} or more."
        )
    return share
