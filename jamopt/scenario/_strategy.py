"""One attack on a simulated receiver, as a record: the target, the powers and the antennas."""

import math
from typing import Literal, NamedTuple

import numpy as np

from jamopt.scenario._powers import Powers, collapsed
from jamopt.scenario._scenario import Scenario
from jamopt.scenario._settings import Target

Direction = Literal["stated", "strongest", "clearest", "level"]
Timing = Literal["aligned", "noise", "pulses"]

TIMINGS: dict[Timing, str] = {
    "aligned": "It keeps its symbols aligned with the users'.",
    "noise": "It sends steady noise, with no cyclic prefix.",
    "pulses": "It sends pulses at the edges of the symbols.",
}
_DIRECTIONS = {
    "stated": "over its stated channel",
    "strongest": "over a fixed channel along user {user}'s strongest {directions}",
    "clearest": "over a fixed channel along the {directions} that user {user} has most to itself",
    "level": "over a fixed channel towards user {user} that is equally loud at every antenna",
}


class Antennas(NamedTuple):
    """How each jammer uses its antennas, over which channel, and with which timing.

    Attributes:
        most: A jammer uses so many, if it has them. They send independent waveforms.
        take_turns: Whether the first sends the pilots, and the others the data.
        direction: Its stated channel, or a steady one that is aimed at `user`.
        timing: On a changing channel, one of `TIMINGS`. Only an aligned jammer can aim or split.
    """

    most: int = 1
    take_turns: bool = False
    direction: Direction = "stated"
    user: int = 0
    timing: Timing = "aligned"

    def __str__(self) -> str:
        used = "one antenna"
        if self.take_turns:
            used = "one antenna in the pilots and the others in the data"
        elif self.most > 1:
            used = f"{self.most} antennas with equal shares"
        directions = "direction" if self.most == 1 else "directions"
        channel = _DIRECTIONS[self.direction].format(user=self.user + 1, directions=directions)
        return f"The worst jammer uses {used}, {channel}."


ONE_ANTENNA = Antennas()


class Strategy(NamedTuple):
    """`zeta` is the pilots' share of what the jammers spend, which is `spent` of their budgets."""

    target: Target
    zeta: float
    spent: float = 1.0
    antennas: Antennas = ONE_ANTENNA

    @property
    def backoff_db(self) -> float:
        return 10 * math.log10(1 / self.spent)

    def aimed(self, scenario: Scenario) -> Scenario:
        """The scenario with this target."""
        is_aimed = scenario.target_index == self.target
        return scenario if is_aimed else scenario.replace(target_index=self.target)

    def powers(self, scenario: Scenario, phi: float) -> Powers:
        """What everyone sends."""
        whole = scenario.powers(phi, self.zeta)
        pilot, data = (collapsed(self.spent * np.asarray(level)) for level in whole[2:])
        return whole._replace(jammer_pilot=pilot, jammer_data=data)
