"""A jammer with any of some listed covariances."""

import numpy as np

from jamopt._attacks.judge import Judge
from jamopt._attacks.kind import Candidate, Outcome, stated_candidate
from jamopt._base.types import ComplexArray
from jamopt.scenario import Channels, Interval, Transmitters
from jamopt.solution import Attack


class Listed:
    """Rayleigh fading with each of `covariances`, which are in the table's blocks."""

    is_proved = True

    def __init__(self, table: Transmitters, zetas: Interval, covariances: ComplexArray) -> None:
        self._stated = stated_candidate(table, zetas)
        self._channels = Channels(covariances, covariances[:, :, :0], covariances)

    def holds(self, attack: Attack) -> bool:
        return bool(attack.candidate)

    def worst(self, judge: Judge, thorough: bool) -> list[Outcome]:
        found = np.transpose(judge.harms(self._channels, self._stated.zetas)).tolist()
        return [
            Outcome(harm, Attack(zeta, candidate=n), n) for n, (harm, zeta) in enumerate(found, 1)
        ]

    def candidate(self, attack: Attack) -> Candidate:
        assert attack.candidate
        own = slice(attack.candidate - 1, attack.candidate)
        return self._stated._replace(channels=Channels(*(part[own] for part in self._channels)))

    def samples(self) -> list[Attack]:
        return [Attack(0.5, candidate=n + 1) for n in range(len(self._channels.covariance))]
