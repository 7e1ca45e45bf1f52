"""The record that `allocate` and `PowerModel.solve` return."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from jamopt._problem import ProblemLike, as_scenario
from jamopt.scenario import Powers
from jamopt.solution import Columns, HeldOut, UserRates, held_out_column, pilot_column

OBJECTIVES = {
    "weakest": "the weakest user",
    "product": "the product of the SINRs",
    "sum": "the sum of the SEs",
    "energy": "the least energy",
}


@dataclass(frozen=True)
class Allocation(UserRates):
    """Powers by user, and what each user is sure to get with them.

    Attributes:
        status: "approximate" for a local optimum, which is all that this method can show;
            "inaccurate" for the best allocation found before the method fell short, or if that
            misses the floor or a constraint.
        spectral_efficiency: The weakest user's guarantee, in bit/s/Hz.
        common_spectral_efficiency: The same with the best common split, where the search began.
        pilot_powers, data_powers: Each user's linear powers.
        budget_used: The share of its energy budget that each user spends.
        zetas: The jammer's best split against each user.
        user_spectral_efficiencies: Each user's SE against that split.
        common_user_spectral_efficiencies: The same with the best common split.
        iterations: The geometric programmes solved.
        objective: "weakest", "product", "sum" or "energy"; "own" for one written in cvxpy.
        pilot_budget: The part of `budget_used` that goes to the pilot.
        common_phi: The best common split. Interferers that follow φ keep it.
        held_out: With snapshots (`is_recorded`), the rates on those left out of the design.
        user_sinrs: Each user's linear SINR against its split in `zetas`.
        average_powers: Each user's (τ p + (T − τ) d) / T.
        pilot_length, pilot_indices: τ, and each user's pilot from 0.
    """

    status: Literal["approximate", "inaccurate"]
    spectral_efficiency: float
    common_spectral_efficiency: float
    pilot_powers: tuple[float, ...]
    data_powers: tuple[float, ...]
    budget_used: tuple[float, ...] = field(repr=False)
    zetas: tuple[float, ...] = field(repr=False)
    user_spectral_efficiencies: tuple[float, ...] = field(repr=False)
    common_user_spectral_efficiencies: tuple[float, ...] = field(repr=False)
    iterations: int = field(repr=False)
    objective: str = field(default="weakest", kw_only=True)
    pilot_budget: tuple[float, ...] = field(default=(), repr=False, kw_only=True)
    common_phi: float = field(default=0.5, repr=False, kw_only=True)
    is_recorded: bool = field(default=False, repr=False, kw_only=True)
    held_out: HeldOut | None = field(default=None, repr=False, kw_only=True)
    user_sinrs: tuple[float, ...] = field(default=(), repr=False, kw_only=True)
    average_powers: tuple[float, ...] = field(default=(), repr=False, kw_only=True)
    pilot_length: int = field(default=0, repr=False, kw_only=True)
    pilot_indices: tuple[int, ...] = field(default=(), repr=False, kw_only=True)

    def powers(self, scenario: ProblemLike, zeta: float) -> Powers:
        """These powers with the jammer's at `zeta`, for `ms.sinr_at` and `link`."""
        pilot, data = np.array(self.pilot_powers), np.array(self.data_powers)
        others = as_scenario(scenario).powers(self.common_phi, zeta)
        return others._replace(user_pilot=pilot, user_data=data)

    def heading(self) -> str:
        kind = "a local optimum" if self.status == "approximate" else "the best that was found"
        aim = OBJECTIVES.get(self.objective, "this programme")
        spent = ""
        if self.objective in ("energy", "own"):
            spent = f"The average powers add up to {sum(self.average_powers):.5g}. "
        return (
            f"Every user is sure of {self.spectral_efficiency:.5g} bit/s/Hz, against "
            f"{self.common_spectral_efficiency:.5g} with the best common split. The sum is "
            f"{self.sum_spectral_efficiency:.5g}, against "
            f"{sum(self.common_user_spectral_efficiencies):.5g}. {spent}For {aim} this is "
            f"{kind}; a better allocation may exist."
        )

    def by_user(self) -> Columns:
        columns: Columns = {
            "pilot_power": self.pilot_powers,
            "data_power": self.data_powers,
            "budget_used": self.budget_used,
            "zeta": self.zetas,
            "spectral_efficiency": self.user_spectral_efficiencies,
            "common_spectral_efficiency": self.common_user_spectral_efficiencies,
        }
        return columns | held_out_column(self.held_out) | pilot_column(self.pilot_indices)

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "optimum": "local",
            "spectral_efficiency": self.spectral_efficiency,
            "common_spectral_efficiency": self.common_spectral_efficiency,
            "iterations": self.iterations,
            "objective": self.objective,
            "sum_spectral_efficiency": self.sum_spectral_efficiency,
            "sum_average_power": sum(self.average_powers),
            "pilots": self.pilot_length,
            "users": self.to_rows(),
        } | ({"held_out": self.held_out and self.held_out.to_dict()} if self.is_recorded else {})
