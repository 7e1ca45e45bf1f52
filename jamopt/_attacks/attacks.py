"""All that a problem's jammers may do."""

import dataclasses

import numpy as np

from jamopt._attacks.disc import Disc
from jamopt._attacks.judge import Judge
from jamopt._attacks.kind import AttackKind, Candidate, Outcome
from jamopt._attacks.listed import Listed
from jamopt._attacks.region import Region
from jamopt._attacks.stated import CommonSplit, IndependentSplits, Stated
from jamopt._problem import Problem, Uncertainty
from jamopt.scenario import Channels, Interval, Scenario, Transmitters
from jamopt.solution import Attack


class Attacks:
    """The stated jammers, and any other kinds of attack."""

    def __init__(self, table: Transmitters, stated: Stated, *others: AttackKind) -> None:
        self.table = table
        self.stated = stated
        self.kinds: tuple[AttackKind, ...] = (stated, *others)

    @classmethod
    def common(cls, table: Transmitters, zetas: Interval) -> "Attacks":
        """The stated jammers alone, with one split."""
        return cls(table, CommonSplit(table, zetas))

    @property
    def is_proved(self) -> bool:
        return all(kind.is_proved for kind in self.kinds)

    def worst(self, judge: Judge, thorough: bool = True) -> list[Outcome]:
        """The local worst cases, the worst first."""
        found = [outcome for kind in self.kinds for outcome in kind.worst(judge, thorough)]
        return sorted(found, key=lambda outcome: -outcome.harm)

    def candidate(self, attack: Attack) -> Candidate:
        return next(kind for kind in self.kinds if kind.holds(attack)).candidate(attack)

    def table_under(self, attack: Attack, table: Transmitters, phi: float) -> Transmitters:
        """`table` with all powers fixed, and with the jammer's channel from the attack."""
        table = table.fixed_at(table.powers(phi, np.asarray(attack.zeta)))
        if self.stated.holds(attack):
            return table
        own = self.candidate(attack).channels.recut(table.covariance.shape[-1])
        steady = np.zeros_like(table.channels.steady)
        others = ~table.is_jammer
        steady[others] = table.channels.steady[others]
        steady[table.is_jammer, :, : own.steady.shape[2]] = own.steady
        scattered = np.concatenate([table.channels.scattered[others], own.scattered])
        return dataclasses.replace(table, channels=Channels.of(scattered, steady))


def attacks_in(problem: Problem, table: Transmitters | None = None) -> Attacks:
    """The attacks that the problem allows. `table` stands in for the scenario's own."""
    scenario = problem.scenario
    table = table or scenario.transmitters
    if problem.has_separate_splits:
        return independent_attacks(scenario, table)
    zetas = problem.zetas
    if not np.any(scenario.jammer_power) and problem.zeta is None:
        zetas = Interval(scenario.equal_power_share, scenario.equal_power_share)
    given = problem.uncertainty or Uncertainty()
    others: list[AttackKind] = []
    if given.covariances is not None:
        table, covariances = table.holding(np.asarray(given.covariances)[:, None])
        others.append(Listed(table, zetas, covariances))
    geometry, place = problem.geometry, None
    if geometry and geometry.jammer_position_m and scenario.jammer_count == 1:
        (place,) = geometry.group("jammer")
        place = place._replace(angular_spread_deg=geometry.model.fading(place)[0])
        if given.radius_m or given.angular_spread_deg:
            limits = given.radius_m, geometry.min_distance_m, given.angular_spread_deg
            others.append(Region(table, zetas, Disc(geometry.model, place, *limits)))
    return Attacks(table, CommonSplit(table, zetas, place), *others)


def independent_attacks(scenario: Scenario, table: Transmitters) -> Attacks:
    return Attacks(table, IndependentSplits(table, scenario.intervals[-scenario.jammer_count :]))
