"""What every kind of attack offers, so that no search, table or picture asks which it is."""

from collections.abc import Hashable
from typing import NamedTuple, Protocol

from jamopt._attacks.judge import Judge
from jamopt._base.types import RealArray
from jamopt.scenario import Channels, Interval, Transmitters
from jamopt.solution import Attack


class Outcome(NamedTuple):
    """1/ρ under an attack. Attacks that differ only in a common split have the same `key`."""

    harm: float
    attack: Attack
    key: Hashable

    @property
    def sinr(self) -> float:
        return 1 / self.harm


class Candidate(NamedTuple):
    """The jammers' channels and full powers (J, 2), and the common splits left to choose."""

    channels: Channels
    full_power: RealArray
    zetas: Interval


class AttackKind(Protocol):
    """Some of what the jammer may do."""

    @property
    def is_proved(self) -> bool:
        """Whether `worst` is exact, and not a search."""

    def holds(self, attack: Attack) -> bool:
        """Whether the attack is of this kind."""

    def worst(self, judge: Judge, thorough: bool) -> list[Outcome]:
        """The local worst cases. A search may cut corners unless it is `thorough`."""

    def candidate(self, attack: Attack) -> Candidate:
        """One of its attacks, as channels and powers."""

    def samples(self) -> list[Attack]:
        """Attacks that stand for it in a picture."""


def stated_candidate(table: Transmitters, zetas: Interval) -> Candidate:
    rows = table.is_jammer
    channels = Channels(*(part[rows] for part in table.channels))
    return Candidate(channels, table.full_power[rows], zetas)
