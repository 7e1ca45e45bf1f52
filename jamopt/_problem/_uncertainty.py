"""What is not known of the jammer."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base import checks
from jamopt._base.covariance import repair
from jamopt._base.limits import MAX_CANDIDATES, check_memory
from jamopt.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Uncertainty:
    """The jammer is the stated one, or any of these.

    Attributes:
        radius_m: It may stand anywhere this near to its stated position.
        angular_spread_deg: There it may have any spread in this range.
        covariances: Or it has any of these, (n, M, M), over the noise and with Rayleigh fading.
        any_direction: Instead of those, it may have any channel that is heard no louder than its
            stated one. This is for a simulated receiver.
    """

    radius_m: float = 0.0
    angular_spread_deg: tuple[float, float] | None = None
    covariances: ArrayLike | None = None
    any_direction: bool = False

    def __post_init__(self) -> None:
        vars(self)["radius_m"] = checks.real("radius_m", self.radius_m, 0, 1e12)
        if self.angular_spread_deg is not None:
            ends = checks.each("angular_spread_deg", self.angular_spread_deg, 2, 0, 360)
            vars(self)["angular_spread_deg"] = float(np.min(ends)), float(np.max(ends))
        if self.covariances is not None:
            given = checks.numeric("covariances", self.covariances)
            given = given[None] if given.ndim == 2 else given
            if given.ndim != 3 or given.shape[1] != given.shape[2] or not given.size:
                raise InputError(f"covariances must have the shape (n, M, M), not {given.shape}.")
            if len(given) > MAX_CANDIDATES:
                raise InputError(
                    f"{len(given)} candidates pass the limit of {MAX_CANDIDATES}. Select fewer."
                )
            check_memory(16 * given.size, "The candidates", "Select fewer")
            each = (repair(R[None], f"candidate {n}")[0] for n, R in enumerate(given, 1))
            vars(self)["covariances"] = np.concatenate(list(each))
        if checks.flag("any_direction", self.any_direction) and self.has_candidates:
            raise InputError(
                "jammer.uncertainty.any_direction covers every position and channel, so it goes "
                "with no other key of jammer.uncertainty. Keep either it or those."
            )

    @property
    def has_candidates(self) -> bool:
        """Whether it names a region or a list, against which MS can be designed."""
        return bool(self.radius_m or self.angular_spread_deg or self.covariances is not None)

    def __bool__(self) -> bool:
        return self.has_candidates or self.any_direction
