"""Several receivers on one problem."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jamopt._api.bits import on_one_uplink, with_bit_errors
from jamopt._api.solve import check_receiver, optimised, review_hardware
from jamopt._base.display import Rows, Tabular
from jamopt._base.progress import counted
from jamopt._base.threads import threads_for
from jamopt._base.types import Progress
from jamopt._problem import Problem, ProblemLike, as_problem, check_features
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
from jamopt._simulator.uplink import Uplink
from jamopt.errors import InputError, warn
from jamopt.scenario import ONE_ANTENNA
from jamopt.solution import BitErrors, Solution, plain_fields


@dataclass(frozen=True)
class Comparison(Tabular):
    """Each receiver's `link.Rates` by its name, with the splits and the target of `solve`.

    Attributes:
        attack_against: The receiver that those splits and that target are for.
        games: With `optimise`, each receiver's own solution, which its rates are then from.
        bit_errors: With `users.symbols`, each receiver's under the same attack as its rates.
    """

    phi: float
    zeta: float
    target_index: int
    receivers: dict[str, Rates]
    attack_against: str = field(default="ms", kw_only=True)
    games: dict[str, Solution] = field(default_factory=dict, kw_only=True)
    bit_errors: dict[str, BitErrors] = field(default_factory=dict, kw_only=True)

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
            | (self.bit_errors[name].of_user(k) if name in self.bit_errors else {})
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
        for name, errors in self.bit_errors.items():
            receivers[name] |= {key: list(row) for key, row in errors.by_user().items()}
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
) -> tuple[dict[str, Rates], dict[str, BitErrors]]:
    """These receivers under the attack that a solution found. `whom` names its target in words."""
    scenario = problem.scenario
    if scenario.target_index == "any":
        if scenario.hidden == "nothing":
            warn(f'The target is "any", so this is for an attack on the weakest, {whom}.')
        scenario = scenario.replace(target_index=solution.target_index)
    strategies = solution.user_strategies
    antennas = strategies[solution.target_index].antennas if strategies else ONE_ANTENNA
    with threads_for(scenario.channels.covariance.shape[-1]):
        rates, designs = comparison.compare(
            scenario, solution.powers, antennas, entries, effort, may_leave_out
        )
        everyone = [design for group in designs.values() for design in group]
        if problem.symbols == "gaussian" or not everyone:
            return rates, {}
        counts = iter(on_one_uplink(problem, Uplink(scenario, solution.powers, antennas), everyone))
    groups = {name: [next(counts) for _ in group] for name, group in designs.items() if group}
    return rates, {name: _mean(group) for name, group in groups.items()}


def _mean(trials: list[BitErrors]) -> BitErrors:
    by_trial = np.array([each[:2] for each in trials]).swapaxes(0, 1)
    rates, errors = comparison.mean_of_trials(*by_trial)
    return BitErrors(tuple(rates.tolist()), tuple(errors.tolist()), trials[0].bits)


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
        errors = {name: game.bit_errors for name, game in solved.items() if game.bit_errors}
        return Comparison(
            *top, rates, attack_against=solution.receiver, games=solved, bit_errors=errors
        )
    for receiver in (chosen or {}).values():
        if receiver in DETECTORS and not entry_for(receiver).has_closed_form:
            check_receiver(problem.with_receiver(receiver))
    defaults = DEFAULT_RECEIVERS if estimation_blocks is None else RECEIVERS
    listed = [*defaults, problem.receiver.name] if chosen is None else chosen.values()
    entries = entries_for(listed, problem.receiver.nulls)
    whom = f"user {solution.target}"
    rates, errors = under_its_attack(problem, solution, entries, effort, whom, chosen is None)
    return Comparison(*top, rates, attack_against=solution.receiver, bit_errors=errors)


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
            games[name] = with_bit_errors(players[name], optimised(players[name], blocks=blocks))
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
