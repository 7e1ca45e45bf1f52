"""Several receivers on one problem."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from jamopt._api.measurements import handed_out, measurements, metrics_seed, with_measurements
from jamopt._api.solve import check_receiver, optimised, review_hardware
from jamopt._api.trust import with_caveats
from jamopt._base.display import Rows, Tabular
from jamopt._base.measurements import Measurement, columns_of, mean_of_trials
from jamopt._base.progress import counted
from jamopt._base.threads import threads_for
from jamopt._base.types import Progress
from jamopt._problem import Problem, ProblemLike, as_problem, check_features
from jamopt._receivers.design import Design
from jamopt._receivers.registry import (
    DEFAULT_RECEIVERS,
    DETECTORS,
    RECEIVERS,
    Entry,
    ReceiverLike,
    Receivers,
    by_name,
    entries_for,
    entry_for,
)
from jamopt._simulator import comparison
from jamopt._simulator.comparison import Effort, Rates
from jamopt._simulator.draws import Sampler
from jamopt._simulator.measure import OperatingPoint
from jamopt._simulator.uplink import Uplink
from jamopt.errors import InputError, warn
from jamopt.scenario import ONE_ANTENNA
from jamopt.solution import BitErrors, Solution, plain_fields, with_bit_errors


@dataclass(frozen=True)
class Comparison(Tabular):
    """Each receiver's `link.Rates` by its name, with the splits and the target of `solve`.

    Attributes:
        attack_against: The receiver that those splits and that target are for.
        games: With `optimise`, each receiver's own solution, which its rates are then from.
        measurements: What else the problem asks of each receiver, under the attack of its rates.
        bit_errors: With `users.symbols`, the bit error rates among those.
    """

    phi: float
    zeta: float
    target_index: int
    receivers: dict[str, Rates]
    attack_against: str = field(default="ms", kw_only=True)
    games: dict[str, Solution] = field(default_factory=dict, kw_only=True)
    bit_errors: dict[str, BitErrors] = field(default_factory=dict, kw_only=True)
    measurements: dict[str, tuple[Measurement, ...]] = field(
        default_factory=dict, repr=False, kw_only=True
    )

    def __post_init__(self) -> None:
        # `bit_errors` is an argument too, so each of the two fills in the other.
        pairs = {
            name: with_bit_errors(self.measurements.get(name, ()), self.bit_errors.get(name))
            for name in self.receivers
        }
        vars(self)["measurements"] = {name: each for name, (each, _) in pairs.items()}
        vars(self)["bit_errors"] = {name: bits for name, (_, bits) in pairs.items() if bits}

    def heading(self) -> str:
        if self.games:
            return "SE in bit/s/Hz, with each receiver in a game of its own"
        splits = f"phi = {self.phi:.5g} and zeta = {self.zeta:.5g}"
        return (
            f"SE in bit/s/Hz at {splits}; the target is user {self.target_index + 1}\n"
            f"All receivers meet the attack on {self.attack_against}. Their own worst may be lower."
        )

    def to_rows(self) -> Rows:
        return [
            {"receiver": name, "user": k + 1}
            | {key: None if row is None else row.item(k) for key, row in rates._asdict().items()}
            | {
                key: cell
                for each in self.measurements[name]
                for key, cell in each.of_user(k).items()
            }
            for name, rates in self.receivers.items()
            for k in range(0 if rates.best_known is None else len(rates.best_known))
        ]

    def to_dict(self) -> dict[str, Any]:
        receivers = {
            name: {
                key: None if row is None else row.tolist() for key, row in rates._asdict().items()
            }
            for name, rates in self.receivers.items()
        }
        for name, game in self.games.items():
            receivers[name] |= plain_fields(game, ("phi", "zeta", "target", "backoff_db"))
            if game.fixed_design is not None:
                receivers[name]["fixed_design"] = {"spectral_efficiency": game.fixed_design}
        for name, measured in self.measurements.items():
            receivers[name] |= {key: list(row) for key, row in columns_of(measured).items()}
        for name, errors in self.bit_errors.items():
            receivers[name]["bits"] = errors.bits
        return {
            "attack_against": None if self.games else self.attack_against,
            "phi": self.phi,
            "zeta": self.zeta,
            "target": self.target_index + 1,
            "receivers": receivers,
            "sum_spectral_efficiency": {
                name: rates.sum_spectral_efficiency for name, rates in self.receivers.items()
            },
        }


def under_its_attack(
    problem: Problem,
    solution: Solution,
    entries: Mapping[str, Entry],
    effort: Effort,
    whom: str,
    may_leave_out: bool = False,
) -> tuple[dict[str, Rates], dict[str, tuple[Measurement, ...]]]:
    """These receivers under the attack that a solution found. `whom` names its target in words."""
    scenario = problem.scenario
    if scenario.target_index == "any":
        if scenario.hidden == "nothing" and scenario.targeting == "any":
            warn(f'The target is "any", so this is for an attack on the weakest, {whom}.')
        scenario = scenario.replace(target_index=solution.target_index)
    strategies = solution.user_strategies
    antennas = strategies[solution.target_index].antennas if strategies else ONE_ANTENNA
    with threads_for(scenario.channels.covariance.shape[-1]):
        if "ms" in entries and problem.receiver.is_ms and scenario.is_changing:
            kept = handed_out(problem, solution)  # its matrices do not follow the attack
            entries = {**entries, "ms": dataclasses.replace(entries["ms"], design=lambda *_: kept)}
        rates, designs = comparison.compare(
            scenario, solution.powers, antennas, entries, effort, may_leave_out
        )
    uplink = cache(lambda: (Uplink(scenario, solution.powers, antennas), Sampler(scenario)))
    users = tuple(range(scenario.user_count))

    def points(design: Design) -> list[OperatingPoint]:
        heard, sampler = uplink()
        blocks, seed = problem.receiver.blocks, metrics_seed(problem)
        return [OperatingPoint(heard, design, users, sampler, blocks, seed)]

    measured = {}
    for name, trials in designs.items():
        by_trial = [measurements(problem, partial(points, design)) for design in trials]
        measured[name] = tuple(map(mean_of_trials, zip(*by_trial, strict=True)))
    return rates, measured


def compare(
    problem: ProblemLike,
    receivers: Receivers | None = None,
    *,
    blocks: int = 10_000,
    estimation_blocks: int | None = None,
    data_samples: int = 1,
    seed: int = 0,
    progress: Progress | None = None,
    optimise: bool = False,
) -> Comparison:
    """Every user's SE under each receiver, at the splits that `solve` gives.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        receivers: Names from `link.RECEIVERS` or `link.DETECTORS`, or functions of one's own. The
            default is `link.DEFAULT_RECEIVERS` and the problem's own.
        blocks: The blocks on which the receivers are judged.
        estimation_blocks: The blocks from which "ms-subtract" and "ms-estimated" learn the jammer.
            Giving it adds them to the default.
        data_samples: The data samples that they see in each of those blocks.
        seed: The same seed gives the same blocks.
        progress: Called with how many are done, and of how many.
        optimise: Give each receiver its own game, instead of the splits and the attack of `solve`.

    Returns:
        A `Comparison`. Each receiver's `link.Rates` are in bit/s/Hz, of the shape (K,).

    Example:
        >>> rates = jamopt.compare("three-users", ["ms", "mmse-mr"], blocks=100).receivers
        >>> bool(rates["ms"].closed_form[2] > rates["mmse-mr"].closed_form[2])
        True
    """
    problem = as_problem(problem)
    check_features(problem, "compare")
    chosen = None if receivers is None else by_name(receivers)
    effort = Effort(blocks, estimation_blocks, data_samples, seed=seed, progress=progress)
    review_hardware(problem.scenario)
    solution = optimised(problem)
    problem = problem.with_pilots_of(solution)

    if problem.recordings:
        warn(
            "compare simulates the model that is fitted to the snapshots, not the recording "
            "itself. For that, see the held-out rate of solve."
        )
    if solution.status == "inaccurate":
        warn(f"The splits are not certified: their gap is {solution.gap:.1e}.")
    top = solution.phi, solution.zeta, solution.target_index
    if optimise:
        games = _games(problem, chosen, effort.blocks, effort.seed)
        rates = {name: _rates_of(game) for name, game in games.items()}
        solved = {name: game for name, game in games.items() if game}
        measured = {name: game.measurements for name, game in solved.items()}
        return Comparison(
            *top, rates, attack_against=solution.receiver, games=solved, measurements=measured
        )
    for receiver in (chosen or {}).values():
        if receiver in DETECTORS and not entry_for(receiver).has_closed_form:
            check_receiver(problem.with_receiver(receiver))
    defaults = DEFAULT_RECEIVERS if estimation_blocks is None else RECEIVERS
    listed = [*defaults, problem.receiver.name] if chosen is None else chosen.values()
    entries = entries_for(listed, problem.receiver.nulls)
    whom = f"user {solution.target}"
    rates, measured = under_its_attack(problem, solution, entries, effort, whom, chosen is None)
    return Comparison(*top, rates, attack_against=solution.receiver, measurements=measured)


def _games(
    problem: Problem, chosen: dict[str, ReceiverLike] | None, blocks: int, seed: int
) -> dict[str, Solution | None]:
    """A default receiver that cannot work here has no game, as in `link.compare`."""
    receivers = chosen or by_name([*DEFAULT_RECEIVERS, problem.receiver.name])
    seeded = dataclasses.replace(problem.receiver, seed=problem.receiver.seed + seed)
    problem = dataclasses.replace(problem, receiver=seeded)
    players = {name: problem.with_receiver(receiver) for name, receiver in receivers.items()}
    games: dict[str, Solution | None] = dict.fromkeys(players)
    for name in counted("Receivers", players):
        try:
            player = players[name]
            game = with_measurements(player, optimised(player, blocks=blocks))
            games[name] = with_caveats(player, game)
        except InputError as error:
            if chosen:
                raise
            warn(f"{name} is left out. {error}")
    return games


def _rates_of(game: Solution | None) -> Rates:
    if game is None:
        return Rates()
    rates = np.array(game.user_spectral_efficiencies)
    if game.standard_error is None:
        return Rates(rates)
    return Rates(None, rates, np.array(game.user_standard_errors))
