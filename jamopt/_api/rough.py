"""A quick look at a problem through a neighbouring one's solution. It promises nothing."""

import dataclasses
from functools import partial

from jamopt._api.measurements import designer_of, operating_points, with_metrics_at
from jamopt._base.threads import threads_for
from jamopt._problem import Problem
from jamopt._simulator.measure import measure
from jamopt._simulator.rate import Rate
from jamopt._simulator.simulation import Simulation
from jamopt.errors import InputError
from jamopt.solution import Solution

_BLOCKS = 256


def rough_solution(problem: Problem, like: Solution) -> Solution:
    """`like`, with the rates that its split and its attacks give in this problem, on few blocks."""
    problem = dataclasses.replace(problem.with_pilots_of(like), symbols="gaussian")
    scenario = problem.scenario
    most = max(attack.antennas.most for attack in like.user_strategies)
    if len(like.user_strategies) != scenario.user_count or most > max(
        scenario.jammer_antenna_counts
    ):
        raise InputError("The neighbour's attacks do not fit this problem.")
    attacks = like.user_strategies
    if problem.zeta is not None:
        attacks = tuple(attack._replace(zeta=problem.zeta) for attack in attacks)
    like = dataclasses.replace(like, phi=like.phi if problem.phi is None else problem.phi)
    with threads_for(scenario.channels.covariance.shape[-1]):
        simulation = Simulation(scenario, designer_of(problem, like))
        points = partial(operating_points, problem, simulation, like.phi, attacks, _BLOCKS)
        rates = scenario.spectral_efficiency(measure(Rate, points()).values).tolist()
        target = min(scenario.attacked, key=rates.__getitem__)
        found = dataclasses.replace(
            like,
            target_index=target,
            spectral_efficiency=rates[target],
            user_spectral_efficiencies=tuple(rates),
        )
        return with_metrics_at(points, problem, found)
