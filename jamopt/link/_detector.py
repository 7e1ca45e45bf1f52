"""A built-in receiver in the form that a receiver of one's own has."""

import numpy as np

from jamopt._base import checks
from jamopt._base.threads import threads_for
from jamopt._base.types import ComplexArray
from jamopt._problem import ON_SIGNALS, ProblemLike, as_scenario
from jamopt._receivers.linear import Combiner
from jamopt._receivers.own import Detect
from jamopt._receivers.registry import DETECTORS, ENTRIES
from jamopt.errors import one_of
from jamopt.link._signals import checked_samples, project, user_pilots
from jamopt.scenario import Powers


def detector(
    name: str, scenario: ProblemLike, powers: Powers, *, nulls: int | None = None
) -> Detect:
    """A built-in receiver, designed for these powers, as a function of the samples.

    Args:
        name: One of `DETECTORS`.
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        powers: Everyone's linear powers, as `scenario.powers(phi, zeta)` gives them.
        nulls: For "nulling", the most directions to null; by default one for each jammer.

    Returns:
        `detect(pilot, data)`. It takes (N, M, τ) and (N, M, L) at a noise power of 1, sent with
        the pilots of `link.pilots(τ, τ)`, and returns estimates of the symbols, (N, K, L).

    Example:
        >>> scenario = jamopt.load("unknown-jammer").scenario
        >>> powers = scenario.powers(0.1, 0.5)
        >>> blocks = jamopt.link.record(scenario, powers, 2, data_samples=193)
        >>> jamopt.link.detector("nulling", scenario, powers)(blocks.pilot, blocks.data).shape
        (2, 3, 193)
    """
    scenario = as_scenario(scenario, ON_SIGNALS)
    nulls = None if nulls is None else checks.whole("nulls", nulls, 1)
    with threads_for(scenario.channels.covariance.shape[-1]):
        design = ENTRIES[one_of("A detector", name, DETECTORS)].designed(scenario, powers, nulls)
    sequences = user_pilots(scenario)

    def detect(pilot: ComplexArray, data: ComplexArray) -> ComplexArray:
        pilot, data = checked_samples(pilot, data, scenario.antennas, scenario.pilot_length)
        front, length = data.shape[:-2], data.shape[-1]
        pilot = pilot.reshape(-1, *pilot.shape[-2:])
        data = data.reshape(len(pilot), scenario.antennas, length)
        if isinstance(design, Combiner):
            combiners = design.combine(project(pilot, sequences))
            estimates = np.reshape(design.scales, (-1, 1)) * (combiners.conj() @ data)
        else:
            estimates = design(pilot, data)
        return np.asarray(estimates.reshape(*front, scenario.user_count, length))

    return detect
