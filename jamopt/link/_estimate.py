"""The jammer's statistics from samples that a caller holds."""

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base import checks
from jamopt._problem import ON_A_RECORDED_JAMMER, Problem, check_features, on_signals
from jamopt.errors import InputError
from jamopt.estimation import (
    JammerEstimate,
    Observation,
    reviewed_estimate,
    scatter,
    without_constants,
)
from jamopt.scenario import Scenario


@on_signals
def estimate_jammer(
    scenario: Scenario, phi: float, pilot: ArrayLike, data: ArrayLike
) -> JammerEstimate:
    """Estimate the jammer by clipping and pooling. The scenario's own jammer is not looked at.

    Args:
        scenario: The users, the block, the target and the jammer's impairment.
        phi: The users' pilot share during the recording.
        pilot: The target's projected pilot in N blocks, (N, M); under "all", (N, K, M).
        data: The data samples, (N, M) or (N, M, L). All of them are used.

    Returns:
        A `JammerEstimate`, whose scenario has the estimated covariance and power.
    """
    check_features(Problem(scenario), ON_A_RECORDED_JAMMER)
    size, count = scenario.antennas, len(scenario.attacked)
    y, y_d = checks.numeric("pilot", pilot), checks.numeric("data", data)
    y = y[:, None] if y.ndim == 2 else y
    if y.shape[1:] != (count, size) or y_d.ndim not in (2, 3) or y_d.shape[1] != size:
        wanted = f"(N, {size})" if count == 1 else f"(N, {count}, {size})"
        raise InputError(
            f"pilot must have the shape {wanted} and data (N, {size}) or (N, {size}, L), not "
            f"{np.shape(pilot)} and {y_d.shape}."
        )
    if not (y.size and y_d.size):
        raise InputError("The recording is empty. Give at least one block of pilot and data.")
    seen = Observation(
        np.array([scatter(y[:, k]) for k in range(count)]) / len(y),
        scatter(y_d) / (y_d.size // size),
        len(y),
        y_d.size // size,
    )
    means = y.mean(axis=0), np.atleast_3d(y_d).mean(axis=(0, 2))[None]
    seen = without_constants(seen, *means)
    return reviewed_estimate(scenario, scenario.powers(phi, 0), seen)
