"""When the corollaries fail: a jammer that leaves some directions free."""

import dataclasses

import numpy as np

from jamopt._base import linalg
from jamopt._base.types import AnyArray, ComplexArray
from jamopt._problem import on_scenario
from jamopt.errors import InputError, collected_warnings
from jamopt.game import solve_game
from jamopt.scenario import Scenario
from jamopt.solution import Solution

_LEAST_RATIO = 1e-10  # of eigenvalues: below it the limit lies where rounding decides the answer
_CLEAR_STEP = 1e3


def check_covered(scenario: Scenario) -> None:
    if scenario.spreading:
        raise InputError(
            "The corollaries are about the jammer's split, and block.spreading leaves it none. "
            'Leave it out with --set "block.spreading=false".'
        )
    if scenario.jammer_count > 1:
        raise InputError(
            f"The corollaries are about one jammer, and here are {scenario.jammer_count}. Keep one."
        )
    if scenario.channels.steady.size:
        raise InputError(
            "The corollaries are about Rayleigh fading, so they do not cover a line of sight. "
            "Remove rician_factor_db and line_of_sight."
        )


def without_peaks(scenario: Scenario) -> Scenario:
    if (others := scenario.interferers) and others.peak_power is not None:
        scenario = scenario.replace(interferers=dataclasses.replace(others, peak_power=None))
    return scenario.replace(peak_power=None, jammer_peak_power=None)


def single_target(scenario: Scenario) -> int:
    check_covered(scenario)
    if not isinstance(scenario.target_index, int):
        raise InputError(
            f"The corollaries are about one target, not {scenario.target_index!r}. Name it, as in "
            "scenario.replace(target_index=0)."
        )
    return scenario.target_index


def resolution(scenario: Scenario) -> float:
    """The least eigenvalue of R_w, over the largest, that is not lost in rounding."""
    return max(_LEAST_RATIO, scenario.jammer_precision)


def jamming_levels(scenario: Scenario) -> AnyArray:
    """The rising eigenvalues of the jammer's part of B or of Q, whichever is worse conditioned.

    With perfect converters both are multiples of R_w.
    """
    R, table = scenario.jammer, scenario.transmitters
    reach = max(table.unit_pilot_energy(table.attacked[0])[table.is_jammer].item(), 1.0)
    return np.linalg.eigvalsh(R + table.converter_share / reach * np.diag(R.diagonal()))


def lost_directions(scenario: Scenario, values: AnyArray) -> int:
    """How many of these rising eigenvalues are lost in rounding."""
    return int(np.sum(values <= resolution(scenario) * values[-1]))


@on_scenario
def is_singular(scenario: Scenario) -> bool:
    """Whether the condition number of R_w is above 1e10, or above what its precision allows.

    With converters, the noise that the jammer causes in them counts as a part of R_w.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.

    Returns:
        True if the corollaries' limit does not apply.
    """
    check_covered(scenario)
    return lost_directions(scenario, jamming_levels(scenario)) > 0


def null_space(scenario: Scenario) -> ComplexArray | None:
    """An orthonormal basis, if a clear step parts the zero eigenvalues of R_w from the rest."""
    values, vectors = np.linalg.eigh(scenario.jammer)
    count = lost_directions(scenario, values)
    if count == 0 or (count < len(values) and values[count] < _CLEAR_STEP * values[count - 1]):
        return None
    return np.asarray(vectors[:, :count])


@on_scenario
def null_space_limit(scenario: Scenario) -> Solution | None:
    """What the game tends to instead: the jammer-free problem on the null space of R_w.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.

    Returns:
        Its `Solution`, or None if R_w has no clear null space, or if the jammer reaches it through
        the converters. The SINR is 0 if the target has no channel there.
    """
    check_covered(scenario)
    basis = null_space(scenario)
    if basis is None or scenario.transmitters.converter_share:
        return None
    others = ~scenario.transmitters.is_jammer
    heard = linalg.dense(scenario.channels.covariance[others])
    values, vectors = np.linalg.eigh(basis.conj().T @ heard @ basis)
    # What the projection leaves of a user inside the jammer's range is rounding, not channel.
    dust = max(1e-14, scenario.jammer_precision**2) * scenario.antennas * scenario.channels.gains
    values = np.where(values > dust[others, None], values, 0)
    projected = (vectors * values[:, None, :]) @ vectors.conj().swapaxes(1, 2)
    users, theirs = np.split(projected, [scenario.user_count])
    with collected_warnings():
        free = without_peaks(scenario)
        interferers = free.interferers and dataclasses.replace(free.interferers, covariances=theirs)
        free = free.replace(users=users, jammer=0 * users[0], interferers=interferers, sites=1)
    return solve_game(free)
