"""A checked study with its data: all that a worker needs to compute any row."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jamopt import link
from jamopt._api.compare import attacked_scenario
from jamopt._api.solve import optimised
from jamopt._api.trust import with_held_out
from jamopt._base.progress import listening
from jamopt._problem import (
    ANOTHER_RECEIVER,
    ON_SIGNALS,
    Recipe,
    Sizes,
    as_scenario,
    check_features,
    chooses_data,
    refusal,
)
from jamopt._receivers.registry import ReceiverLike, Receivers, by_name
from jamopt.errors import InputError, collected_warnings, warn
from jamopt.scenario import targeting
from jamopt.study._csv import RESULTS
from jamopt.study._grid import Axis, Grid, Point

_PROBES = 8
_MAX_VARIANTS = 100_000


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

    @property
    def columns(self) -> list[str]:
        users = [f"se_user_{k}" for k in range(1, self.sizes.users + 1)]
        compared = [f"{user}_{name}" for name in self.receivers for user in users]
        columns = ["status", *RESULTS, *users, *compared, "target", "reason"]
        columns.append("sum_spectral_efficiency")
        if self.sizes.has_snapshots:
            columns.append("held_out_spectral_efficiency")
        columns += ["pilots", "standard_error"]
        return [*columns, "attack_against"] if self.receivers else columns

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
        problem = self.recipe.problem(*point)
        solution = with_held_out(problem, optimised(problem))
        names = "status", *RESULTS, "target", "sum_spectral_efficiency", "standard_error"
        found |= {name: getattr(solution, name) for name in names}
        found |= {"pilots": solution.pilot_length, "attack_against": solution.receiver}
        found |= {f"se_user_{k}": se for k, se in enumerate(solution.user_spectral_efficiencies, 1)}
        if solution.held_out:
            found["held_out_spectral_efficiency"] = solution.held_out.spectral_efficiency
        if solution.status == "inaccurate":
            found["reason"] = "The solver fell short of its certificate."
        if self.receivers:
            scenario = as_scenario(problem.with_pilots_of(solution), ON_SIGNALS)
            compared = link.compare(
                attacked_scenario(scenario, solution, "whom each row names as its target"),
                solution.powers,
                self.receivers.values(),
                nulls=problem.receiver.nulls,
                blocks=self.blocks,
                estimation_blocks=self.estimation_blocks,
                seed=self.recipe.seed(*point),
                simulate_all=False,
            )
            for name, rates in compared.items():
                values = () if rates.best_known is None else rates.best_known.tolist()
                found |= {f"se_user_{k}_{name}": se for k, se in enumerate(values, 1)}


def prepare(
    recipe: Recipe,
    grid: Grid,
    receivers: Receivers = (),
    blocks: int = 0,
    estimation_blocks: int = 0,
) -> Job:
    """Check the whole request, and read every file that any point needs."""
    first = grid.point(0).overrides
    mistakes = recipe.mistakes(first)
    for axis in grid.axes:
        for value in axis.samples:
            mistakes = recipe.mistakes(first | dict.fromkeys(axis.keys, value)) | mistakes
    if mistakes:
        raise refusal(recipe.name, mistakes)

    failures = []
    for number in sorted({n * (grid.size - 1) // (_PROBES - 1) for n in range(_PROBES)}):
        try:
            with collected_warnings():
                problem = recipe.problem(*grid.point(number))
            break
        except InputError as error:
            failures.append(error)
    else:
        raise failures[0]
    compared = by_name(receivers)
    if compared:
        check_features(problem, "sweep --receivers")
    varied = {key: axis for axis in grid.axes for key in axis.keys}
    players = by_name(varied["receiver.name"].samples if "receiver.name" in varied else ())
    is_searched = any(each != "ms" for each in players.values() or [problem.receiver.name])
    if is_searched:
        check_features(problem, ANOTHER_RECEIVER)
    ends = (grid.point(n).overrides for n in (0, grid.size - 1))
    if grid.draws > 1 and not (compared or is_searched or any(map(recipe.is_random, ends))):
        warn("Nothing in this problem is random, so all draws are alike. See channel.variation_db.")

    variants = Grid(tuple(filter(_chooses_data, grid.axes)), 1)
    if variants.size > _MAX_VARIANTS:
        raise InputError(
            f"The keys that choose data and sizes have {variants.size} combinations, above the "
            f"limit of {_MAX_VARIANTS}. Split the sweep."
        )
    sizes = Sizes(problem.scenario.user_count, problem.scenario.antennas)
    for number in range(variants.size):
        sizes |= recipe.read(first | variants.point(number).overrides, varied)
    how = (
        ""
        if varied.keys() & {"jammer", "jammer.target"}
        else targeting(problem.scenario.target_index)
    )
    return Job(
        recipe,
        sizes,
        compared,
        blocks,
        estimation_blocks,
        how,
        is_searched or problem.pilots.is_free,
    )


def _chooses_data(axis: Axis) -> bool:
    is_map = bool(axis.split_into)
    return not is_map and any(map(chooses_data, axis.keys))
