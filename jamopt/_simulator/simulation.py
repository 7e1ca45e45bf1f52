"""One receiver in one scene: what it meets under any attack."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from jamopt._base.limits import memory_limit
from jamopt._base.types import Snapshots
from jamopt._receivers.design import Design
from jamopt._receivers.registry import Entry
from jamopt._simulator.draws import Sampler, Seed
from jamopt._simulator.measure import OperatingPoint
from jamopt._simulator.uplink import Uplink
from jamopt.errors import collected_warnings
from jamopt.scenario import Powers, Scenario, Strategy, Target

Designer = Callable[[float, Strategy], Design]  # from φ and the attack


class Designs:
    """A receiver's design for each φ and attack. The latest are kept, as many as fit."""

    def __init__(self, scenario: Scenario, entry: Entry) -> None:
        self._scenario = scenario
        self._entry = entry
        self._is_told = entry.is_told(scenario)
        self._kept: dict[object, Design] = {}
        self._most = max(memory_limit() / 32 / scenario.channels.covariance.nbytes, 1)

    def __call__(self, phi: float, strategy: Strategy) -> Design:
        """The design sees the stated jammer with one antenna, whatever attack it then meets."""
        key = (phi, strategy.target, strategy.zeta, strategy.spent) if self._is_told else phi
        if key not in self._kept:
            if len(self._kept) >= self._most:
                del self._kept[next(iter(self._kept))]
            scenario = strategy.aimed(self._scenario)
            self._kept[key] = self._entry.designed(scenario, strategy.powers(scenario, phi))
        return self._kept[key]


def always(design: Design) -> Designer:
    """The designer of a receiver that keeps one design, whatever the attack is."""
    return lambda phi, strategy: design


@dataclass(frozen=True, eq=False)
class Simulation:
    """A scene with a receiver.

    Attributes:
        snapshots: Recorded channels, which stand in for the model's.
        own_powers: The users' powers, if they do not follow φ.
    """

    scenario: Scenario
    designer: Designer
    snapshots: Snapshots | None = None
    own_powers: Powers | None = None

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.scenario, self.snapshots)

    def powers(self, phi: float, strategy: Strategy) -> Powers:
        """What everyone sends under this attack."""
        powers = strategy.powers(self.scenario, phi)
        if (own := self.own_powers) is None:
            return powers
        return powers._replace(user_pilot=own.user_pilot, user_data=own.user_data)

    def uplink(self, phi: float, strategy: Strategy) -> Uplink:
        return Uplink(strategy.aimed(self.scenario), self.powers(phi, strategy), strategy.antennas)

    def point(
        self, phi: float, strategy: Strategy, users: Sequence[int], blocks: int, seed: Seed
    ) -> OperatingPoint:
        """The operating point of these users under this attack."""
        with collected_warnings():  # the game has given them
            design = self.designer(phi, strategy)
        uplink = self.uplink(phi, strategy)
        return OperatingPoint(uplink, design, tuple(users), self.sampler, blocks, seed)


def definite_target(scenario: Scenario, user: int) -> Target:
    """Under "any", the first user on this one's pilot, unless the jammers cannot aim."""
    if scenario.target_index != "any" or scenario.hidden != "nothing":
        return scenario.target_index
    return scenario.user_pilots.index(scenario.user_pilots[user])


def with_definite_target(scenario: Scenario, strategy: Strategy, user: int) -> Strategy:
    """The attack behind this user's row, with a target that can be simulated."""
    if strategy.target != "any":
        return strategy
    return strategy._replace(target=definite_target(scenario, user))


def users_by_attack(
    scenario: Scenario, strategies: Sequence[Strategy]
) -> dict[Strategy, list[int]]:
    """From each user's attack to each attack's users, with a target that can be simulated."""
    groups: dict[Strategy, list[int]] = {}
    for user, strategy in enumerate(strategies):
        groups.setdefault(with_definite_target(scenario, strategy, user), []).append(user)
    return groups
