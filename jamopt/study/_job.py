"""A checked study with its data: all that a worker needs to compute any row."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jamopt._api.compare import under_its_attack
from jamopt._api.measurements import METRICS, with_measurements
from jamopt._api.solve import check_receiver, optimised, review_hardware
from jamopt._api.trust import with_held_out
from jamopt._base.progress import listening
from jamopt._problem import (
    Problem,
    Recipe,
    Sizes,
    changes_channel,
    check_features,
    chooses_data,
    refusal,
)
from jamopt._receivers.registry import (
    DEFAULT_RECEIVERS,
    DETECTORS,
    ReceiverLike,
    Receivers,
    by_name,
    entries_for,
)
from jamopt._simulator.comparison import Effort
from jamopt._simulator.outage import OutageRate
from jamopt.errors import InputError, collected_warnings, warn
from jamopt.scenario import targeting
from jamopt.study._csv import BITS, RESULTS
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
    is_searched: bool = False  # whether a receiver other than MS plays
    metrics: tuple[str, ...] = ()  # the names of those that any point asks for
    may_change: bool = False  # whether the channel changes at any point
    has_bandwidth: bool = False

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
        problem = self.recipe.problem(*point)
        review_hardware(problem.scenario, problem.has_closed_form)
        solution = with_measurements(problem, with_held_out(problem, optimised(problem)))
        names = "status", *RESULTS, "target", "sum_spectral_efficiency", "standard_error"
        found |= {name: getattr(solution, name) for name in (*names, "backoff_db", "timing")}
        found["throughput_mbps"] = solution.throughput_mbps
        found["outage_throughput_mbps"] = solution.at_outage and solution.at_outage.throughput_mbps
        found |= {"pilots": solution.pilot_length, "attack_against": solution.receiver}
        found |= {f"se_user_{k}": se for k, se in enumerate(solution.user_spectral_efficiencies, 1)}
        if solution.held_out:
            found["held_out_spectral_efficiency"] = solution.held_out.spectral_efficiency
        for measurement in solution.measurements:
            found |= measurement.of_user(measurement.counted(solution.target_index))
        if solution.status == "inaccurate":
            found["reason"] = "The solver fell short of its certificate."
        if self.receivers:
            seed = self.recipe.seed(*point)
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

    failures: list[InputError] = []
    if (problem := next(_probed(recipe, grid, failures), None)) is None:
        raise failures[0]
    compared = by_name(receivers)
    if compared:
        check_features(problem, "sweep --receivers")
    varied = {key: axis for axis in grid.axes for key in axis.keys}
    players = by_name(varied["receiver.name"].samples if "receiver.name" in varied else ())
    is_searched = any(each != "ms" for each in players.values() or [problem.receiver.name])
    may_change = problem.scenario.is_changing or any(map(changes_channel, varied))
    is_searched |= may_change
    _check_players(recipe, grid, problem, players, compared)
    _review_seeds(recipe, grid, varied)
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
    how = problem.scenario.targeting
    if any(key.startswith("jammer") for key in varied):  # it may be silent at some points only
        is_aim_varied = varied.keys() & {"jammer", "jammer.target"}
        how = "" if is_aim_varied else targeting(problem.scenario.target_index)
    return Job(
        recipe,
        sizes,
        compared,
        blocks,
        estimation_blocks,
        how,
        is_searched or problem.pilots.is_free,
        is_searched,
        tuple(each.metric.name for each in METRICS if each.setting(problem) or each.key in varied),
        may_change,
        bool(problem.scenario.ofdm.bandwidth),
    )


def _check_players(
    recipe: Recipe,
    grid: Grid,
    problem: Problem,
    players: Mapping[str, ReceiverLike],
    compared: Mapping[str, ReceiverLike],
) -> None:
    """Refuse a receiver that can play at none of the points that are probed."""
    beside = [
        each for each in compared.values() if each in DETECTORS and each not in DEFAULT_RECEIVERS
    ]
    for receiver in [*(players.values() or [problem.receiver.name]), *beside]:
        failures = []
        for each in itertools.chain([problem], _probed(recipe, grid, [])):
            try:
                check_receiver(each.with_receiver(receiver))
                break
            except InputError as error:
                failures.append(error)
        else:
            raise failures[0]


def _probed(recipe: Recipe, grid: Grid, failures: list[InputError]) -> Iterator[Problem]:
    """The problems at a few points all over the grid. Those that do not load go into `failures`."""
    for number in sorted({n * (grid.size - 1) // (_PROBES - 1) for n in range(_PROBES)}):
        try:
            with collected_warnings():
                problem = recipe.problem(*grid.point(number))
        except InputError as error:
            failures.append(error)
        else:
            yield problem


def _review_seeds(recipe: Recipe, grid: Grid, varied: Mapping[str, Axis]) -> None:
    if grid.draws == 1 or "channel.seed" not in varied:
        return
    first = grid.point(0).overrides
    seeds = {
        recipe.seed(first | {"channel.seed": each}, 1) for each in varied["channel.seed"].samples
    }
    if any(high - low < grid.draws for low, high in itertools.pairwise(sorted(seeds))):
        warn(
            f"Draw d adds d - 1 to channel.seed, so seeds that lie less than {grid.draws} apart "
            "repeat one another's networks. Leave channel.seed out of --vary, and raise --draws."
        )


def _chooses_data(axis: Axis) -> bool:
    is_map = bool(axis.split_into)
    return not is_map and any(map(chooses_data, axis.keys))
