"""Handing out the receiver behind a result."""

import dataclasses
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from jamopt import link
from jamopt._api.measurements import handed_out
from jamopt._attacks.matrices import Matrices
from jamopt._base.files import RECEIVER_SUFFIXES, PathLike, output_path
from jamopt._base.limits import GIB, check_memory
from jamopt._base.threads import threads_for
from jamopt._problem import Problem, ProblemLike, as_problem
from jamopt._receivers import book
from jamopt._receivers.registry import DETECTORS
from jamopt.allocation import Allocation, protecting_all
from jamopt.errors import InputError, warn
from jamopt.scenario import Scenario
from jamopt.solution import Solution


def save_receiver(
    problem: ProblemLike,
    solution: Solution | Allocation,
    path: PathLike,
    *,
    pilots: ArrayLike | None = None,
) -> link.Receiver:
    """Write a result's receiver as .npz or .mat; `link.Receiver.load` reads it.

    Under MS each attacked user's matrix is designed for the attack that is worst for it, so this
    one receiver keeps the solution's guarantee whomever the jammer picks. Against an uncertain
    jammer it is the robust receiver. Any other receiver is designed for the solution's powers, and
    keeps its `fixed_design` if it has one.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        solution: What `solve`, `allocate` or `PowerModel.solve` returned for that problem.
        path: The file to write.
        pilots: The station's own, as in `link.Receiver.design`.

    Returns:
        The `link.Receiver` that was written.
    """
    problem = as_problem(problem).with_pilots_of(solution)
    name = solution.receiver if isinstance(solution, Solution) else "ms"
    if name not in DETECTORS:
        raise InputError(
            f"{name} is a function of your own, and a receiver's file never holds code. Keep the "
            f"function, or solve for one of {', '.join(DETECTORS)}."
        )
    problem = problem.with_receiver(name)
    scenario = problem.scenario
    if (count := len(solution.user_spectral_efficiencies)) != scenario.user_count:
        raise InputError(
            f"The result is for {count} users, and the problem has {scenario.user_count}. Give the "
            "problem that was solved."
        )
    path = receiver_path(problem, path)
    with threads_for(scenario.channels.covariance.shape[-1]):
        if isinstance(solution, Allocation):
            receiver = _at_own_powers(
                protecting_all(scenario), solution, pilots, problem.noise_power
            )
        else:
            _review_fixed_design(solution)
            shares = solution.phi, solution.zeta
            receiver = link.Receiver.holding(
                scenario,
                handed_out(problem, solution),
                *shares,
                pilots,
                problem.noise_power,
                name=name,
            )
            receiver = dataclasses.replace(receiver, powers=solution.powers)
    marks = (each.marks for each in problem.recordings.values() if each is not None)
    receiver = dataclasses.replace(receiver, snapshot_marks=frozenset().union(*marks))
    receiver.save(path)
    return receiver


def _review_fixed_design(solution: Solution) -> None:
    kept, rate = solution.fixed_design, solution.spectral_efficiency
    if kept is not None and kept < 0.9 * rate - 3 * (solution.standard_error or 0):
        warn(
            f"The saved {solution.receiver} is one design. It keeps {kept:.3g} bit/s/Hz when the "
            f"jammer picks other powers (fixed_design), not {rate:.3g}."
        )


def _at_own_powers(
    scenario: Scenario, found: Allocation, pilots: ArrayLike | None, noise_power: float
) -> link.Receiver:
    phi = found.common_phi
    own = np.array([found.pilot_powers, found.data_powers]).T
    table = scenario.transmitters.fixed_users(phi).fixed_at(own)
    blocks = Matrices.designed(table, phi, found.zetas).blocks
    zeta = found.zetas[int(np.argmin(found.user_spectral_efficiencies))]
    receiver = link.Receiver.holding(scenario, blocks, phi, zeta, pilots, noise_power)
    powers = receiver.powers._replace(user_pilot=found.pilot_powers, user_data=found.data_powers)
    return dataclasses.replace(receiver, powers=powers, has_own_powers=True)


def receiver_path(problem: Problem, path: PathLike) -> Path:
    """`path`, once it is sure that the problem's receiver can be written there."""
    path = output_path(path, RECEIVER_SUFFIXES, problem.files)
    scenario = problem.scenario
    book.user_pilots(scenario)  # refused now if too long
    size = 16 * scenario.user_count * scenario.antennas**2
    check_memory(size, "The matrices to save", "Leave --save out, use fewer users or antennas")
    if path.suffix.lower() == ".mat" and size >= 2 * GIB:
        raise InputError(f"The matrices take {size / GIB:.3g} GiB, and a .mat holds 2. Use .npz.")
    return path
