"""A checked study with its data: all that a worker needs to compute any row."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jamopt._api.compare import under_its_attack
from jamopt._api.measurements import with_measurements
from jamopt._api.rough import rough_solution
from jamopt._api.solve import optimised, review_hardware
from jamopt._api.trust import with_caveats, with_held_out
from jamopt._base.progress import listening
from jamopt._problem import (
    Recipe,
    Sizes,
)
from jamopt._receivers.registry import (
    ReceiverLike,
    entries_for,
)
from jamopt._simulator.comparison import Effort
from jamopt._simulator.outage import OutageRate
from jamopt.errors import InputError, collected_warnings
from jamopt.solution import Solution
from jamopt.study._csv import BITS, FIXED_DESIGN, RESULTS
from jamopt.study._grid import Point


class Row(NamedTuple):
    values: dict[str, Any]
    warnings: list[str]


@dataclass(frozen=True)
class Job:
    recipe: Recipe
    sizes: Sizes  # the most at any point
    receivers: Mapping[str, ReceiverLike] = field(default_factory=dict)
    blocks: int = 0
    estimation_blocks: int = 0
    targeting: str = ""  # empty if it varies
    is_slow: bool = False  # whether a row takes many games
    is_searched: bool = False  # whether a receiver other than MS plays
    metrics: tuple[str, ...] = ()  # the names of those that any point asks for
    may_change: bool = False  # whether the channel changes at any point
    has_bandwidth: bool = False
    has_fixed_design: bool = False
    wants_caveats: bool = True  # a plan has no column for them
    keeps_solutions: bool = False  # for a plan, which starts from its neighbours
    note: str = ""  # what a reader must know before comparing the receivers

    @property
    def columns(self) -> list[str]:
        users = [f"se_user_{k}" for k in range(1, self.sizes.users + 1)]
        compared = [f"{user}_{name}" for name in self.receivers for user in users]
        columns = ["status", *RESULTS, *users, *compared, "target", "reason"]
        columns.append("sum_spectral_efficiency")
        if self.sizes.has_snapshots:
            columns.append("held_out_spectral_efficiency")
        columns += ["pilots", "standard_error"]
        columns += ["attack_against"] if self.receivers else []
        columns.append("backoff_db")
        for metric in self.metrics:
            own = [metric, f"{metric}_standard_error"]
            columns += [*own, "bits"] if metric == BITS[0] else own
            columns += [f"{column}_{name}" for name in self.receivers for column in own]
        columns += ["timing"] if self.may_change else []
        columns += ["throughput_mbps"] if self.has_bandwidth else []
        if self.has_bandwidth and OutageRate.name in self.metrics:
            columns.append("outage_throughput_mbps")
        columns += [FIXED_DESIGN] if self.has_fixed_design else []
        return columns

    def row(self, point: Point) -> Row:
        """A point that fails keeps what it has found, and gives its reason."""
        found: dict[str, Any] = {}
        with collected_warnings() as warnings, listening(None):
            try:
                self._fill(found, point)
            except (InputError, MemoryError, np.linalg.LinAlgError) as error:
                reason = " ".join(str(error).split()) or type(error).__name__
                found |= {"status": "failed", "reason": reason}
        return Row(found, warnings)

    def _fill(self, found: dict[str, Any], point: Point) -> None:
        problem = self.recipe.problem(point.overrides, point.draw)
        if point.like:
            found |= _rates_of(rough_solution(problem, point.like)) | {"status": "approximate"}
            return
        review_hardware(problem.scenario, problem.has_closed_form)
        solution = with_measurements(problem, with_held_out(problem, optimised(problem)))
        if self.wants_caveats:
            solution = with_caveats(problem, solution)
        found[FIXED_DESIGN] = solution.fixed_design
        names = "status", *RESULTS, "target", "sum_spectral_efficiency", "standard_error"
        found |= {name: getattr(solution, name) for name in (*names, "backoff_db", "timing")}
        found |= _rates_of(solution)
        if self.keeps_solutions and solution.user_strategies:
            found["solution"] = solution
        found |= {"pilots": solution.pilot_length, "attack_against": solution.receiver}
        found |= {f"se_user_{k}": se for k, se in enumerate(solution.user_spectral_efficiencies, 1)}
        if solution.held_out:
            found["held_out_spectral_efficiency"] = solution.held_out.spectral_efficiency
        if solution.status == "inaccurate":
            found["reason"] = "The solver fell short of its certificate."
        if self.receivers:
            seed = self.recipe.seed(point.overrides, point.draw)
            compared, measured = under_its_attack(
                problem.with_pilots_of(solution),
                solution,
                entries_for(self.receivers.values(), problem.receiver.nulls),
                Effort(self.blocks, self.estimation_blocks, seed=seed, simulate_all=False),
                "whom each row names as its target",
            )
            for name, each in measured.items():
                for measurement in each:
                    cells = measurement.of_user(measurement.counted(solution.target_index))
                    found |= {f"{column}_{name}": cell for column, cell in cells.items()}
            for name, rates in compared.items():
                values = () if rates.best_known is None else rates.best_known.tolist()
                found |= {f"se_user_{k}_{name}": se for k, se in enumerate(values, 1)}


def _rates_of(solution: Solution) -> dict[str, Any]:
    """The cells of the rate that counts, in each of its forms."""
    cells = {
        "spectral_efficiency": solution.spectral_efficiency,
        "throughput_mbps": solution.throughput_mbps,
        "outage_throughput_mbps": solution.at_outage and solution.at_outage.throughput_mbps,
    }
    for measurement in solution.measurements:
        cells |= measurement.of_user(measurement.counted(solution.target_index))
    return cells
