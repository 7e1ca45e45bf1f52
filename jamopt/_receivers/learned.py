"""MS with the jammer's statistics learnt from received samples."""

from jamopt import _ms
from jamopt._base.types import ComplexArray
from jamopt.errors import InputError
from jamopt.estimation import Observation, clip_and_pool, subtraction_estimators
from jamopt.scenario import Powers, Scenario


def from_estimate(scenario: Scenario, powers: Powers, seen: Observation) -> ComplexArray:
    attacked = seen._replace(pilot=seen.pilot[list(scenario.attacked)])
    estimate = clip_and_pool(scenario, powers, attacked)
    observed = estimate.scenario.powers(0, estimate.zeta)
    believed = powers._replace(jammer_pilot=observed.jammer_pilot, jammer_data=observed.jammer_data)
    return _ms.blocks_at(estimate.scenario, believed)


def from_subtraction(scenario: Scenario, powers: Powers, seen: Observation) -> ComplexArray:
    if seen.blocks < scenario.antennas:
        raise InputError(
            f"The paper's subtraction inverts sample covariances, which takes at least "
            f"{scenario.antennas} estimation blocks, not {seen.blocks}. Use more, or ms-estimated."
        )
    return subtraction_estimators(scenario, powers, seen.pilot, seen.data)[:, None]
