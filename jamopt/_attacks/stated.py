"""The jammers as they are stated, with one split for all or one for each."""

from collections.abc import Sequence

import numpy as np

from jamopt._attacks import splits
from jamopt._attacks.judge import Judge
from jamopt._attacks.kind import Candidate, Outcome, stated_candidate
from jamopt._base.types import RealArray
from jamopt.channel import Place
from jamopt.scenario import Interval, Transmitters
from jamopt.solution import Attack

_MOST_PEAKS = 8


class CommonSplit:
    """One ζ for all jammers. `place` is where a single jammer stands, if that is known."""

    is_proved = True

    def __init__(self, table: Transmitters, zetas: Interval, place: Place | None = None) -> None:
        self._table = table
        self._place = place
        self.box = [zetas]

    def outcome(self, zetas: Sequence[float], harm: float = np.inf) -> Outcome:
        if self._place is None:
            return Outcome(harm, Attack(zetas[0], candidate=0), "stated")
        attack = Attack(zetas[0], self._place.position_m, self._place.angular_spread_deg)
        return Outcome(harm, attack, "stated")

    def holds(self, attack: Attack) -> bool:
        return attack._replace(zeta=0.0) == self.outcome([0.0]).attack

    def worst(self, judge: Judge, thorough: bool) -> list[Outcome]:
        return _worst_splits(self, judge.together)

    def candidate(self, attack: Attack) -> Candidate:
        return stated_candidate(self._table, self.box[0])

    def samples(self) -> list[Attack]:
        return [self.outcome([0.5]).attack]


class IndependentSplits:
    """A ζ for each jammer, from its own interval in `box`."""

    def __init__(self, table: Transmitters, box: Sequence[Interval]) -> None:
        self._table = table
        self.box = list(box)
        self.is_proved = len(box) <= splits.MOST_APART

    def outcome(self, zetas: Sequence[float], harm: float = np.inf) -> Outcome:
        return Outcome(harm, Attack(tuple(zetas), candidate=0), tuple(np.round(zetas, 9)))

    def holds(self, attack: Attack) -> bool:
        return isinstance(attack.zeta, tuple)

    def worst(self, judge: Judge, thorough: bool) -> list[Outcome]:
        return _worst_splits(self, judge.apart())

    def candidate(self, attack: Attack) -> Candidate:
        """Each jammer's own split goes into its powers, which leaves no choice."""
        stated = stated_candidate(self._table, Interval(0.5, 0.5))
        zetas = np.array(attack.zeta)
        shares = np.transpose([zetas, 1 - zetas])
        return stated._replace(full_power=2 * shares * stated.full_power)

    def samples(self) -> list[Attack]:
        return []


Stated = CommonSplit | IndependentSplits


def _worst_splits(kind: Stated, terms: RealArray | None) -> list[Outcome]:
    if terms is None:
        return [kind.outcome([interval.clip(0.5) for interval in kind.box])]
    harms, zetas = splits.peaks(terms, kind.box, _MOST_PEAKS)
    return list(map(kind.outcome, zetas.tolist(), harms.tolist()))
