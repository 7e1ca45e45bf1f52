"""Handing out the receiver behind a result."""

import dataclasses
from pathlib import Path

from jamopt import link
from jamopt._attacks.matrices import Matrices
from jamopt._base.files import PathLike, output_path
from jamopt._base.limits import GIB, check_memory
from jamopt._base.threads import threads_for
from jamopt.errors import InputError
from jamopt.problem import Problem, ProblemLike, as_problem, check_features
from jamopt.solution import Solution


def save_receiver(problem: ProblemLike, solution: Solution, path: PathLike) -> link.Receiver:
    """Write the MS receiver for a solution as .npz or .mat; `link.Receiver.load` reads it.

    Each attacked user's matrix is designed for the attack that is worst for it, so this one
    receiver keeps the solution's guarantee whomever the jammer picks. Against an uncertain jammer
    it is the robust receiver.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        solution: What `solve` returned for that problem.
        path: The file to write.

    Returns:
        The `link.Receiver` that was written. Its matrices have the shape (K, M, M).
    """
    problem = as_problem(problem).with_pilots_of(solution)
    if solution.gap is None:
        raise InputError(
            f"Only MS has matrices to save, not {solution.receiver}. Use link.detector instead."
        )
    path = receiver_path(problem, path)
    scenario = problem.scenario
    phi, zeta = (solution.phi, solution.zeta)
    with threads_for(scenario.channels.covariance.shape[-1]):
        blocks = Matrices.of(solution, scenario.transmitters).blocks
    receiver = link.Receiver.holding(scenario, blocks, phi, zeta, None, problem.noise_power)
    marks = (each.marks for each in problem.recordings.values() if each is not None)
    receiver = dataclasses.replace(receiver, snapshot_marks=frozenset().union(*marks))
    receiver.save(path)
    return receiver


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
