"""Checking a whole study before its first row, and finding the columns that its rows need."""

import itertools
from collections.abc import Iterator, Mapping

from jamopt._api.measurements import METRICS
from jamopt._api.solve import check_receiver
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
    entry_for,
    note_on_sites,
)
from jamopt.errors import InputError, collected_warnings, warn
from jamopt.scenario import targeting
from jamopt.study._grid import Axis, Grid
from jamopt.study._job import Job

_PROBES = 8
_MAX_VARIANTS = 100_000


def prepare(
    recipe: Recipe,
    grid: Grid,
    receivers: Receivers = (),
    blocks: int = 0,
    estimation_blocks: int = 0,
) -> Job:
    """Check the whole request, and read every file that any point needs."""
    mistakes = recipe.mistakes(grid.point(0).overrides)
    for axis in grid.axes:
        for value in axis.samples:
            mistakes = recipe.mistakes(grid.first_with(axis, value)) | mistakes
    if mistakes:
        raise refusal(recipe.name, mistakes)

    compared = by_name(receivers)
    varied = {key: axis for axis in grid.axes for key in axis.problem_keys}
    problems, players = [], []
    for part in _by_case(grid):
        problem, own = _checked_part(recipe, part, compared)
        problems.append(problem)
        players += own
    may_change = any(p.scenario.is_changing for p in problems) or any(map(changes_channel, varied))
    is_searched = may_change or any(each != "ms" for each in players)
    _review_seeds(recipe, grid, varied)
    ends = (grid.point(n).overrides for n in (0, grid.size - 1))
    if grid.draws > 1 and not (compared or is_searched or any(map(recipe.is_random, ends))):
        warn("Nothing in this problem is random, so all draws are alike. See channel.variation_db.")

    scenario = problems[0].scenario
    how = scenario.targeting
    if any(key.startswith("jammer") for key in varied):  # it may be silent at some points only
        how = (
            "" if varied.keys() & {"jammer", "jammer.target"} else targeting(scenario.target_index)
        )
    has_converters = any(p.scenario.transmitters.converter_share for p in problems)
    told = {"all", "noise"} if has_converters or "array.dynamic_range_db" in varied else {"all"}
    entries = [entry_for(each) for each in players]
    names = dict.fromkeys([*(entry.name for entry in entries), *compared])
    metrics = (each for each in METRICS if each.key in varied or any(map(each.setting, problems)))
    return Job(
        recipe,
        _sizes(recipe, grid, varied) | Sizes(scenario.user_count, scenario.antennas),
        compared,
        blocks,
        estimation_blocks,
        how,
        is_slow=is_searched or any(p.pilots.is_free for p in problems),
        is_searched=is_searched,
        metrics=tuple(each.metric.name for each in metrics),
        may_change=may_change,
        has_bandwidth=any(p.scenario.ofdm.bandwidth for p in problems),
        has_fixed_design=any(entry.sees in told and entry.name != "ms" for entry in entries),
        note=note_on_sites(scenario, names) if "ms" in names else "",
    )


def _by_case(grid: Grid) -> list[Grid]:
    """A grid for each case, or the grid itself if it has none."""
    axis = next((axis for axis in grid.axes if axis.cases), None)
    return [grid] if axis is None else [grid.with_only(axis, name) for name in axis.samples]


def _checked_part(
    recipe: Recipe, grid: Grid, compared: Mapping[str, ReceiverLike]
) -> tuple[Problem, list[ReceiverLike]]:
    """One of the grid's problems, and the receivers that play on it."""
    failures: list[InputError] = []
    if (problem := next(_probed(recipe, grid, failures), None)) is None:
        raise failures[0]
    if compared:
        check_features(problem, "sweep --receivers")
    axis = next((axis for axis in grid.axes if "receiver.name" in axis.keys), None)
    players = list(by_name(axis.samples).values()) if axis else [problem.receiver.name]
    beside = [
        each for each in compared.values() if each in DETECTORS and each not in DEFAULT_RECEIVERS
    ]
    for receiver in [*players, *beside]:
        _check_player(receiver, itertools.chain([problem], _probed(recipe, grid, [])))
    return problem, players


def _check_player(receiver: ReceiverLike, problems: Iterator[Problem]) -> None:
    """Refuse a receiver that can play in none of these problems."""
    failures = []
    for problem in problems:
        try:
            return check_receiver(problem.with_receiver(receiver))
        except InputError as error:
            failures.append(error)
    raise failures[0]


def _sizes(recipe: Recipe, grid: Grid, varied: Mapping[str, Axis]) -> Sizes:
    """The most users and antennas at any point. It reads all files on the way."""
    axes = [axis for axis in grid.axes if axis.cases or _chooses_data(axis)]
    variants = Grid(tuple(axes), 1)
    if variants.size > _MAX_VARIANTS:
        raise InputError(
            f"The keys that choose data and sizes have {variants.size} combinations, above the "
            f"limit of {_MAX_VARIANTS}. Split the sweep."
        )
    others = Grid(tuple(axis for axis in grid.axes if axis not in axes), 1).point(0).overrides
    sizes = Sizes()
    for number in range(variants.size):
        sizes |= recipe.read(others | variants.point(number).overrides, varied)
    return sizes


def _probed(recipe: Recipe, grid: Grid, failures: list[InputError]) -> Iterator[Problem]:
    """The problems at a few points all over the grid. Those that do not load go into `failures`."""
    for number in sorted({n * (grid.size - 1) // (_PROBES - 1) for n in range(_PROBES)}):
        try:
            with collected_warnings():
                problem = recipe.problem(*grid.point(number)[:2])
        except InputError as error:
            failures.append(error)
        else:
            yield problem


def _review_seeds(recipe: Recipe, grid: Grid, varied: Mapping[str, Axis]) -> None:
    if grid.draws == 1 or (axis := varied.get("channel.seed")) is None:
        return
    seeds = {recipe.seed(grid.first_with(axis, value), 1) for value in axis.samples}
    if any(high - low < grid.draws for low, high in itertools.pairwise(sorted(seeds))):
        warn(
            f"Draw d adds d - 1 to channel.seed, so seeds that lie less than {grid.draws} apart "
            "repeat one another's networks. Leave channel.seed out of --vary, and raise --draws."
        )


def _chooses_data(axis: Axis) -> bool:
    is_map = bool(axis.split_into)
    return not is_map and any(map(chooses_data, axis.keys))
