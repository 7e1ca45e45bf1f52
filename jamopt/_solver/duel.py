"""One user's payoff over the shares that both sides may choose: what every solver works on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jamopt import _checks
from jamopt._types import RealArray
from jamopt.errors import InputError
from jamopt.ms._form import Form, Profile
from jamopt.ms._point import Point
from jamopt.scenario import Interval, Scenario

MAX_ITERATIONS = 100
_BALANCED = 1e-12  # a tilt this small leaves a gap of at most a few times as much


class Sample(NamedTuple):
    """ρ* at a pair of shares, with its slope in the energy of each player's pilot and data."""

    phi: float
    zeta: float
    sinr: float
    user_pilot: float
    user_data: float
    jammer_pilot: float
    jammer_data: float

    @property
    def phi_slope(self) -> float:
        return self.user_pilot - self.user_data

    @property
    def zeta_slope(self) -> float:
        return self.jammer_pilot - self.jammer_data

    @property
    def user_tilt(self) -> float:
        """From -1 to 1: how much more the users gain from the pilot than from the data."""
        return self.phi_slope / (abs(self.user_pilot) + abs(self.user_data) or 1.0)

    @property
    def jammer_tilt(self) -> float:
        """The same for the harm that the jammer does."""
        return -self.zeta_slope / (abs(self.jammer_pilot) + abs(self.jammer_data) or 1.0)


class Duel:
    """The users against the jammer, over one user's SINR.

    A share that is given, or on which the payoff cannot depend, has an interval of one point.
    """

    def __init__(
        self,
        scenario: Scenario,
        user: int,
        phi: float | None = None,
        zeta: float | None = None,
        max_iterations: int = MAX_ITERATIONS,
        profile: Profile | None = None,
    ) -> None:
        self.scenario, self.user = scenario, user
        self.form = Form(scenario, user, profile)
        self.max_iterations = _checks.whole("max_iterations", max_iterations, 1)
        self.full_powers = scenario._full_powers
        self.samples: dict[tuple[float, float], Sample] = {}

        hopeless = self.form.is_zero or phi in (0, 1)
        silent = scenario.jammer_power == 0 or not scenario.jammer.any()
        self.phis = self._interval("phi", phi, scenario.phi_interval, hopeless)
        self.zetas = self._interval("zeta", zeta, scenario.zeta_interval, hopeless or silent)

    def levels(self, phi: float, zeta: float) -> RealArray:
        return self.full_powers * (phi, 1 - phi, zeta, 1 - zeta)

    def point(self, phi: float, zeta: float) -> Point:
        return Point(self.form, self.levels(phi, zeta))

    def at(self, phi: float, zeta: float) -> Sample:
        return self.samples.get((phi, zeta)) or self._sample(phi, zeta, self.point(phi, zeta))

    def with_curvature(self, phi: float, zeta: float) -> tuple[Sample, RealArray]:
        """A sample, and the derivatives of its four slopes in the four energies."""
        point = self.point(phi, zeta)
        curvature = point.hessian * np.outer(self.full_powers, self.full_powers)
        return self._sample(phi, zeta, point), curvature

    def floor(self, sample: Sample) -> float:
        return self.form.rounding_floor(self.levels(sample.phi, sample.zeta))

    def ignores_jammer(self, sample: Sample) -> bool:
        """Whether neither of the jammer's phases has an effect that rounding could not fake."""
        trace = self.form.largest_trace(self.levels(sample.phi, sample.zeta))
        effect = abs(sample.jammer_pilot) + abs(sample.jammer_data)
        return effect <= min(1e-15 * trace, 1e-10) * sample.sinr

    def balance(self, tilt: Callable[[float], float], allowed: Interval, start: float) -> float:
        """The share at which a falling `tilt` is zero, or else the end that it leans to.

        A root of the slope finds all the digits of an optimum; a search on values finds half.
        """

        def lean(share: float) -> float:
            value = tilt(share)
            return value if abs(value) > _BALANCED else 0.0

        start = allowed.clip(start)
        direction = lean(start)
        if direction == 0:
            return start
        end = allowed.high if direction > 0 else allowed.low
        if lean(end) * direction >= 0:
            return end
        from scipy.optimize import brenth  # slow to import, and Newton's method does without

        return float(brenth(lean, start, end, xtol=1e-17, maxiter=self.max_iterations, disp=False))

    def _sample(self, phi: float, zeta: float, point: Point) -> Sample:
        slopes = (self.full_powers * point.gradient).tolist()
        return self.samples.setdefault((phi, zeta), Sample(phi, zeta, point.sinr, *slopes))

    def _interval(self, name: str, given: float | None, allowed: Interval, idle: bool) -> Interval:
        if given is None:
            equal = self.scenario.equal_power_share
            return Interval(equal, equal) if idle else allowed
        share = _checks.real(name, given, 0, 1)
        if not allowed.allows(share):
            raise InputError(
                f"{name} = {share:g} breaks the peak-power limit. Choose a split from "
                f"{allowed.low:.6g} to {allowed.high:.6g}, or raise the limit."
            )
        return Interval(share, share)


def duels(
    scenario: Scenario,
    phi: float | None = None,
    zeta: float | None = None,
    max_iterations: int = MAX_ITERATIONS,
    profile: Profile | None = None,
) -> list[Duel]:
    """One duel for each attacked user."""
    return [Duel(scenario, k, phi, zeta, max_iterations, profile) for k in scenario.attacked]
