"""From a result to its operating points, and from those to all that the problem asks to measure."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jamopt._attacks.attacks import attacks_in
from jamopt._attacks.matrices import Matrices
from jamopt._base.measurements import Measurement
from jamopt._base.threads import threads_for
from jamopt._problem import Problem
from jamopt._receivers.design import Design
from jamopt._receivers.linear import bilinear
from jamopt._simulator.bit_errors import WrongBits
from jamopt._simulator.draws import Seed
from jamopt._simulator.measure import OperatingPoint, measure
from jamopt._simulator.outage import OutageRate
from jamopt._simulator.simulation import (
    Designer,
    Designs,
    Simulation,
    always,
    with_definite_target,
)
from jamopt.errors import collected_warnings
from jamopt.scenario import Scenario, Strategy, as_given
from jamopt.solution import Attack, Attacked, Solution

Result = TypeVar("Result", bound=Attacked)


class MetricKey(NamedTuple):
    """A `Metric`, the key that asks for it, and that key's value in a problem; None is off."""

    metric: Any
    key: str
    setting: Callable[[Problem], object]


def _symbols(problem: Problem) -> str | None:
    return None if problem.symbols == "gaussian" else problem.symbols


def _outage(problem: Problem) -> tuple[float, tuple[int, ...]] | None:
    share = problem.receiver.outage
    return None if share is None else (share, problem.scenario.attacked)


METRICS = (
    MetricKey(WrongBits, "users.symbols", _symbols),
    MetricKey(OutageRate, "receiver.outage", _outage),
)


def measurements(
    problem: Problem, points: Callable[[], Iterable[OperatingPoint]]
) -> tuple[Measurement, ...]:
    """Every metric that the problem asks for. `points` is called only for those."""
    found = []
    for metric, _, setting in METRICS:
        if (value := setting(problem)) is not None:
            with threads_for(problem.scenario.channels.covariance.shape[-1]):
                found.append(measure(partial(metric, setting=value), points()))
    return tuple(found)


def with_measurements(problem: Problem, solution: Solution) -> Solution:
    """The solution with all that its problem asks to measure, under the attacks that it found."""
    problem = problem.with_pilots_of(solution)

    def points() -> Iterator[OperatingPoint]:
        simulation = Simulation(problem.scenario, designer_of(problem, solution))
        return operating_points(problem, simulation, solution.phi, attacks_of(problem, solution))

    return with_metrics_at(points, problem, solution)


def with_metrics_at(
    points: Callable[[], Iterable[OperatingPoint]], problem: Problem, result: Result
) -> Result:
    """A solution or a performance with the problem's metrics, and with its bandwidth."""
    symbol_rate = problem.scenario.ofdm.symbol_rate_mhz
    found = measurements(problem, points)
    return dataclasses.replace(result, measurements=found, symbol_rate_mhz=symbol_rate)


def designer_of(problem: Problem, solution: Solution, believed: Scenario | None = None) -> Designer:
    """The designs behind a solution, for the problem's channels or for `believed` ones."""
    scenario = believed or problem.scenario
    if not problem.receiver.is_ms:
        return Designs(scenario, problem.receiver.entry)
    return always(bilinear(scenario, Matrices.of(solution, scenario.transmitters).blocks))


def handed_out(problem: Problem, solution: Solution) -> Design:
    """The one design that is saved: that for the attack on the solution's target."""
    attack: Any = attacks_of(problem, solution)[solution.target_index]
    with collected_warnings():  # the game has given them
        return designer_of(problem, solution)(solution.phi, attack)


def attacks_of(problem: Problem, solution: Solution) -> Sequence[Strategy | Attack]:
    """The attack behind each user's row."""
    if solution.user_strategies:
        return solution.user_strategies
    if solution.guarantee:
        return solution.guarantee.user_worst_cases
    if problem.scenario.target_index == "any":
        return [Attack(zeta) for zeta in solution.user_zetas]
    return [Attack(solution.zeta)] * problem.scenario.user_count


def metrics_seed(problem: Problem) -> Seed:
    """That of the blocks on which the metrics are measured, which no search has seen."""
    return np.random.SeedSequence([problem.receiver.seed, 2])


def operating_points(
    problem: Problem,
    simulation: Simulation,
    phi: float,
    attacks: Sequence[Strategy | Attack],
    blocks: int = 0,
    seed: Seed | None = None,
) -> Iterator[OperatingPoint]:
    """One point for each distinct attack among the users', by default on the problem's blocks."""
    scenario = problem.scenario
    blocks = blocks or problem.receiver.blocks
    seed = metrics_seed(problem) if seed is None else seed
    groups: dict[tuple[Strategy, Attack | None], list[int]] = {}
    for user, attack in enumerate(attacks):
        elsewhere = None
        if isinstance(attack, Attack):
            is_stated = not problem.uncertain_key or attacks_in(problem).stated.holds(attack)
            elsewhere = None if is_stated else attack
            zeta: Any = attack.zeta
            attack = Strategy(scenario.target_index, zeta)
        strategy = with_definite_target(scenario, attack, user)
        groups.setdefault((strategy, elsewhere), []).append(user)
    for (strategy, elsewhere), users in groups.items():
        scene = _with_jammer_of(elsewhere, problem, simulation) if elsewhere else simulation
        yield scene.point(phi, strategy, users, blocks, seed)


def _with_jammer_of(attack: Attack, problem: Problem, simulation: Simulation) -> Simulation:
    """The simulation with the channel that an uncertain jammer has picked."""
    channels = attacks_in(problem).candidate(attack).channels
    steady = channels.steady.sum(axis=2).reshape(1, -1)
    with collected_warnings():
        scenario = simulation.scenario.replace(
            jammer=as_given(channels.scattered),
            jammer_line_of_sight=steady if steady.any() else None,
        )
    jammer = sum(scenario.counts) - 1
    snapshots = {row: h for row, h in (simulation.snapshots or {}).items() if row != jammer}
    return dataclasses.replace(simulation, scenario=scenario, snapshots=snapshots)
