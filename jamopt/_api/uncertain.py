"""The game against a jammer that is not known exactly."""

import dataclasses

import numpy as np

from jamopt import _ms
from jamopt._attacks.attacks import Attacks, attacks_in
from jamopt._attacks.matrices import Matrices
from jamopt._attacks.splits import MOST_APART
from jamopt._base import checks, linalg
from jamopt._base.threads import threads_for
from jamopt._problem import Problem
from jamopt._solver.robust.search import CERTIFIED, robust_search
from jamopt.errors import InputError, warn
from jamopt.scenario import FULL_POWER, Interval, review_gains
from jamopt.solution import Attack, Guarantee, Solution


def _review_candidates(problem: Problem, attacks: Attacks, nominal: Solution) -> None:
    """A list on the wrong scale is found before the search."""
    if problem.uncertainty and (listed := problem.uncertainty.covariances) is not None:
        gains = linalg.diagonal(np.asarray(listed)).real.mean(axis=1)
        names = [f"candidate {n + 1}" for n in range(len(gains))]
        review_gains(names, np.full(len(gains), problem.scenario.jammer_power), gains)
        strongest = Attack(0.5, candidate=int(gains.argmax()) + 1)
        table = attacks.table_under(strongest, attacks.table, nominal.phi)
        _ms.review_rounding(_ms.Form(table, nominal.target_index).rounding_floor(FULL_POWER))


def guaranteed(problem: Problem, nominal: Solution, max_iterations: int) -> Solution:
    """The robust solution, starting from the ordinary one."""
    scenario = problem.scenario
    limit = checks.whole("max_iterations", max_iterations, 1)
    if problem.has_separate_splits and scenario.jammer_count > MOST_APART:
        raise InputError(
            f'jammer.split = "independent" is for up to {MOST_APART} jammers, and here are '
            f"{scenario.jammer_count}. Merge some, or give them a common split."
        )
    is_free = problem.phi is None and nominal.sinr > 0
    phis = scenario.phi_interval if is_free else Interval(nominal.phi, nominal.phi)
    attacks = attacks_in(problem)
    with threads_for(attacks.table.covariance.shape[-1]):
        _review_candidates(problem, attacks, nominal)
        found = robust_search(
            attacks, phis, nominal.phi, nominal.user_zetas, nominal.target_index, limit
        )
        kept = Matrices.of(nominal, scenario.transmitters, scenario.attacked).least_sinr(attacks)
        worst = [each.outcomes[0] for each in found.users]
        target = found.target_index
        table = attacks.table_under(worst[target].attack, attacks.table, found.phi)
        _ms.review_rounding(_ms.Form(table, target).rounding_floor(FULL_POWER))
    if found.shortfall or found.gap > CERTIFIED:
        reason = found.shortfall or f"its gap is {found.gap:.1e}"
        warn(f"This is the best receiver found so far, with its true worst case: {reason}.")

    sinrs = [each.sinr for each in worst]
    zeta = worst[target].attack.zeta
    rates = scenario.spectral_efficiency(sinrs).tolist()
    # Each matrix has a gain of 1, and E[x̂ | x] = x needs 1/√s.
    signals = [table.signal(user) or np.inf for user in range(len(sinrs))]
    blocks = np.array([u.matrix / np.sqrt(s) for u, s in zip(found.users, signals, strict=True)])
    as_stated = Attacks.common(attacks.table, problem.zetas)
    stated = Matrices.at(attacks.table, found.phi, blocks).least_sinr(as_stated)
    guarantee = Guarantee(
        worst_case=worst[target].attack,
        mixture=found.mixture,
        is_proved=attacks.is_proved,
        nominal=nominal,
        nominal_worst=float(scenario.spectral_efficiency(kept)),
        user_worst_cases=tuple(each.attack for each in worst),
        blocks=blocks,
        stated=float(scenario.spectral_efficiency(stated)),
    )
    return dataclasses.replace(
        nominal,
        status="optimal" if found.gap <= CERTIFIED and not found.shortfall else "inaccurate",
        target_index=target,
        phi=found.phi,
        zeta=zeta,
        sinr=sinrs[target],
        spectral_efficiency=rates[target],
        gap=found.gap,
        evaluations=found.programmes,
        powers=scenario.powers(found.phi, zeta),
        user_sinrs=tuple(sinrs),
        user_spectral_efficiencies=tuple(rates),
        trace=(),
        user_zetas=(),
        guarantee=guarantee,
    )
