"""Each user's bit errors, under the attack behind its row."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from jamopt._attacks.attacks import attacks_in
from jamopt._attacks.matrices import Matrices
from jamopt._base.progress import counted
from jamopt._base.threads import threads_for
from jamopt._base.types import ComplexArray, Snapshots
from jamopt._problem import Problem
from jamopt._receivers.design import Design
from jamopt._receivers.linear import bilinear
from jamopt._simulator.bit_errors import bit_errors
from jamopt._simulator.draws import Source
from jamopt._simulator.uplink import Uplink
from jamopt._solver.searched.strategies import by_attack, definite_target
from jamopt._solver.searched.trials import Designer, Designs
from jamopt.errors import collected_warnings
from jamopt.scenario import Powers, Strategy, as_given
from jamopt.solution import Attack, BitErrors, Solution, Split

Setting = tuple[Uplink, Design, list[int]]  # with the users whose rows it gives


def with_bit_errors(problem: Problem, solution: Solution) -> Solution:
    """The solution with its bit errors, if the problem's users send bits."""
    problem = problem.with_pilots_of(solution)
    scenario = problem.scenario
    if problem.symbols == "gaussian":
        return solution
    with threads_for(scenario.channels.covariance.shape[-1]):
        if solution.user_strategies:
            designer = Designs(scenario, problem.receiver.entry)
            settings = searched(problem, designer, solution.phi, solution.user_strategies)
        else:
            zetas = solution.user_zetas
            if scenario.target_index != "any":
                zetas = (solution.zeta,) * scenario.user_count
            attacks = (
                solution.guarantee.user_worst_cases if solution.guarantee else map(Attack, zetas)
            )
            matrices = Matrices.of(solution, scenario.transmitters).blocks
            powers = partial(scenario.powers, solution.phi)
            settings = of_matrices(problem, matrices, powers, list(attacks))
        return dataclasses.replace(solution, bit_errors=count(problem, settings))


def searched(
    problem: Problem, designer: Designer, phi: float, strategies: Sequence[Strategy]
) -> Iterator[Setting]:
    for strategy, users in by_attack(problem.scenario, strategies).items():
        with collected_warnings():  # the game has given them
            design = designer(phi, strategy)
        yield Uplink.under(problem.scenario, phi, strategy), design, users


def of_matrices(
    problem: Problem,
    matrices: ComplexArray,
    powers: Callable[[Split], Powers],
    attacks: Sequence[Attack],
) -> Iterator[Setting]:
    """`powers` gives everyone's at the jammers' split, and `attacks` has each user's."""
    scenario = problem.scenario
    groups: dict[tuple[object, Attack], list[int]] = {}
    for user, attack in enumerate(attacks):
        groups.setdefault((definite_target(scenario, user), attack), []).append(user)
    kinds = attacks_in(problem)
    for (target, attack), users in groups.items():
        aimed = scenario.replace(target_index=target)
        if problem.uncertain_key and not kinds.stated.holds(attack):
            channels = kinds.candidate(attack).channels
            steady = channels.steady.sum(axis=2).reshape(1, -1)
            with collected_warnings():
                aimed = aimed.replace(
                    jammer=as_given(channels.scattered),
                    jammer_line_of_sight=steady if steady.any() else None,
                )
        yield Uplink(aimed, powers(attack.zeta)), bilinear(scenario, matrices), users


def count(
    problem: Problem, settings: Iterable[Setting], snapshots: Snapshots | None = None
) -> BitErrors | None:
    if problem.symbols == "gaussian":
        return None
    found = np.zeros((2, problem.scenario.user_count))
    for uplink, design, users in counted("Bit errors", list(settings)):
        (errors,) = on_one_uplink(problem, uplink, [design], snapshots)
        found[:, users] = np.array(errors[:2])[:, users]
    return BitErrors(tuple(found[0].tolist()), tuple(found[1].tolist()), errors.bits)


def on_one_uplink(
    problem: Problem, uplink: Uplink, designs: Sequence[Design], snapshots: Snapshots | None = None
) -> list[BitErrors]:
    choice = problem.receiver
    source = Source(uplink.scenario, snapshots)
    seed = np.random.SeedSequence([choice.seed, 2])
    return bit_errors(uplink, source, designs, problem.symbols, choice.blocks, seed)
