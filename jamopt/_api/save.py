"""Handing out the receiver behind a result."""

import dataclasses
from pathlib import Path

import numpy as np

from jamopt import link
from jamopt._attacks.matrices import Matrices
from jamopt._base.files import PathLike, output_path
from jamopt._base.limits import GIB, check_memory
from jamopt._base.threads import threads_for
from jamopt._problem import Problem, ProblemLike, as_problem, check_features
from jamopt.allocation import Allocation, protecting_all
from jamopt.errors import InputError
from jamopt.scenario import Scenario
from jamopt.solution import Solution


def save_receiver(
    problem: ProblemLike, solution: Solution | Allocation, path: PathLike
) -> link.Receiver:
    """Write the MS receiver for a solution as .npz or .mat; `link.Receiver.load` reads it.

    Each attacked user's matrix is designed for the attack that is worst for it, so this one
    receiver keeps the solution's guarantee whomever the jammer picks. Against an uncertain jammer
    it is the robust receiver.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        solution: What `solve`, `allocate` or `PowerModel.solve` returned for that problem.
        path: The file to write.

    Returns:
        The `link.Receiver` that was written. Its matrices have the shape (K, M, M).
    """
    problem = as_problem(problem).with_pilots_of(solution)
    if isinstance(solution, Solution) and solution.gap is None:
        raise InputError(
            f"Only MS has matrices to save, not {solution.receiver}. Use link.detector instead."
        )
    scenario = problem.scenario
    if (count := len(solution.user_spectral_efficiencies)) != scenario.user_count:
        raise InputError(
            f"The result is for {count} users, and the problem has {scenario.user_count}. Give the "
            "problem that was solved."
        )
    path = receiver_path(problem, path)
    with threads_for(scenario.channels.covariance.shape[-1]):
        if isinstance(solution, Allocation):
            receiver = _at_own_powers(protecting_all(scenario), solution, problem.noise_power)
        else:
            blocks = Matrices.of(solution, scenario.transmitters).blocks
            shares = solution.phi, solution.zeta
            receiver = link.Receiver.holding(scenario, blocks, *shares, None, problem.noise_power)
    marks = (each.marks for each in problem.recordings.values() if each is not None)
    receiver = dataclasses.replace(receiver, snapshot_marks=frozenset().union(*marks))
    receiver.save(path)
    return receiver


def _at_own_powers(scenario: Scenario, found: Allocation, noise_power: float) -> link.Receiver:
    phi = found.common_phi
    own = np.array([found.pilot_powers, found.data_powers]).T
    table = scenario.transmitters.fixed_users(phi).fixed_at(own)
    blocks = Matrices.designed(table, phi, found.zetas).blocks
    zeta = found.zetas[int(np.argmin(found.user_spectral_efficiencies))]
    receiver = link.Receiver.holding(scenario, blocks, phi, zeta, None, noise_power)
    powers = receiver.powers._replace(user_pilot=found.pilot_powers, user_data=found.data_powers)
    return dataclasses.replace(receiver, powers=powers, has_own_powers=True)


def receiver_path(problem: Problem, path: PathLike) -> Path:
    """`path`, once it is sure that the problem's receiver can be written there."""
    check_features(problem, "solve --save")
    path = output_path(path, link.SUFFIXES, problem.files)
    scenario = problem.scenario
    link.user_pilots(scenario)  # refused now if too long
    size = 16 * scenario.user_count * scenario.antennas**2
    check_memory(size, "The matrices to save", "Leave --save out, use fewer users or antennas")
    if path.suffix.lower() == ".mat" and size >= 2 * GIB:
        raise InputError(f"The matrices take {size / GIB:.3g} GiB, and a .mat holds 2. Use .npz.")
    return path
