"""A built-in receiver in the form that a receiver of one's own has."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base import checks
from jamopt._base.threads import threads_for
from jamopt._base.types import ComplexArray
from jamopt._problem import ON_A_DESIGN, ProblemLike, as_problem, as_scenario
from jamopt._receivers.design import Combiner, Design
from jamopt._receivers.registry import DETECTORS, entry_for
from jamopt.errors import InputError, one_of, warn
from jamopt.scenario import Powers


@dataclass(frozen=True, eq=False)
class Detector:
    """A design that checks its samples, and takes any axes in front of them."""

    design: Design
    antennas: int
    pilot_length: int

    def __call__(self, pilot: ArrayLike, data: ArrayLike) -> ComplexArray:
        Y_t, Y_d, front = self.checked(pilot, data)
        estimates = self.estimates(Y_t, Y_d)
        return estimates.reshape(*front, *estimates.shape[1:])

    def checked(
        self, pilot: ArrayLike, data: ArrayLike
    ) -> tuple[ComplexArray, ComplexArray, tuple[int, ...]]:
        """The samples as (N, M, τ) and (N, M, L), and the axes that stood in front."""
        Y_t, Y_d = checks.numeric("pilot", pilot), checks.numeric("data", data)
        size, length = self.antennas, self.pilot_length
        if Y_t.shape[-2:] != (size, length) or Y_d.shape[:-1] != Y_t.shape[:-1]:
            raise InputError(
                f"pilot must have the shape (..., {size}, {length}) and data (..., {size}, L), "
                f"with the same blocks in front, not {Y_t.shape} and {Y_d.shape}."
            )
        if not np.isfinite(Y_t).all():
            raise InputError("pilot holds a NaN or an infinity. Leave those blocks out.")
        blocks = np.asarray(Y_t, np.complex128).reshape(-1, size, length)
        heard = np.asarray(Y_d, np.complex128).reshape(len(blocks), *Y_d.shape[-2:])
        return blocks, heard, Y_t.shape[:-2]

    def estimates(self, pilot: ComplexArray, data: ComplexArray) -> ComplexArray:
        """Those of checked samples, with a NaN for each data sample that is not finite."""
        with threads_for(self.antennas), np.errstate(invalid="ignore"):
            # A combiner treats each sample alone, so its smaller output can be looked at instead.
            if isinstance(self.design, Combiner) or np.isfinite(data).all():
                estimates = self.design(pilot, data)
                if np.isfinite(estimates).all():
                    return estimates
            is_known = np.isfinite(data).all(axis=1, keepdims=True)
            estimates = self.design(pilot, np.where(is_known, data, 0))
        warn(
            "data holds a NaN or an infinity. Those samples' estimates are NaN, and the rest stand."
        )
        return np.where(is_known, estimates, np.nan)


def detector(
    name: str, scenario: ProblemLike, powers: Powers, *, nulls: int | None = None
) -> Design:
    """A built-in receiver, designed for these powers, as a function of the samples.

    Args:
        name: One of `DETECTORS`.
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        powers: Everyone's linear powers, as `scenario.powers(phi, zeta)` gives them.
        nulls: For "nulling", the most directions to null; by default the problem's
            `receiver.nulls`, or else one for each of the jammers' antennas.

    Returns:
        `detect(pilot, data)`. It takes (N, M, τ) and (N, M, L) at a noise power of 1, sent with
        the pilots of `link.pilots(τ, τ)`, and returns estimates of the symbols, (N, K, L).
        It can be pickled.

    Example:
        >>> scenario = jamopt.load("unknown-jammer").scenario
        >>> powers = scenario.powers(0.1, 0.5)
        >>> blocks = jamopt.link.record(scenario, powers, 2, data_samples=193)
        >>> jamopt.link.detector("nulling", scenario, powers)(blocks.pilot, blocks.data).shape
        (2, 3, 193)
    """
    problem = as_problem(scenario)
    scenario = as_scenario(problem, ON_A_DESIGN)
    nulls = problem.receiver.nulls if nulls is None else checks.whole("nulls", nulls, 1)
    entry = entry_for(one_of("A detector", name, DETECTORS), nulls)
    with threads_for(scenario.channels.covariance.shape[-1]):
        return Detector(entry.designed(scenario, powers), scenario.antennas, scenario.pilot_length)
