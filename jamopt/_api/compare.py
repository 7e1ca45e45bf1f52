"""Several receivers on one problem."""

import dataclasses
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from jamopt import link
from jamopt._api.solve import check_spares, optimised
from jamopt._base import checks
from jamopt._base.display import Rows, Tabular
from jamopt._base.progress import counted
from jamopt._base.types import Progress
from jamopt._problem import Problem, ProblemLike, as_problem, check_features
from jamopt._receivers.registry import ReceiverLike, Receivers, by_name
from jamopt.errors import InputError, warn
from jamopt.scenario import Scenario
from jamopt.solution import Solution, plain_fields


@dataclass(frozen=True)
class Comparison(Tabular):
    """Each receiver's `link.Rates` by its name, with the splits and the target of `solve`.

    Attributes:
        attack_against: The receiver that those splits and that target are for.
        games: With `optimise`, each receiver's own solution, which its rates are then from.
    """

    phi: float
    zeta: float
    target_index: int
    receivers: dict[str, link.Rates]
    attack_against: str = field(default="ms", kw_only=True)
    games: dict[str, Solution] = field(default_factory=dict, kw_only=True)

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
            receivers[name] |= plain_fields(game, ("phi", "zeta", "target"))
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


def attacked_scenario(scenario: Scenario, solution: Solution, whom: str) -> Scenario:
    """The scenario with "any" settled, for work that needs one definite attack."""
    if scenario.target_index != "any":
        return scenario
    if not scenario.secret_pilots:
        warn(f'The target is "any", so this is for an attack on the weakest, {whom}.')
    return scenario.replace(target_index=solution.target_index)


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
        receivers: Names from `link.RECEIVERS`, "nulling", or functions of one's own. The default is
            `link.DEFAULT_RECEIVERS` and the problem's own.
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
        games = _games(
            problem, chosen, checks.whole("blocks", blocks, 2), checks.whole("seed", seed, 0)
        )
        rates = {name: _rates_of(game) for name, game in games.items()}
        solved = {name: game for name, game in games.items() if game}
        return Comparison(*top, rates, attack_against=solution.receiver, games=solved)
    judge = partial(
        link.compare,
        attacked_scenario(problem.scenario, solution, f"user {solution.target}"),
        solution.powers,
        blocks=blocks,
        estimation_blocks=estimation_blocks,
        data_samples=data_samples,
        seed=seed,
        progress=progress,
        nulls=problem.receiver.nulls,
    )
    for receiver in (chosen or {}).values():
        if receiver in link.DETECTORS:
            check_spares(problem.with_receiver(receiver))
    rates = judge(None if chosen is None else chosen.values())
    if chosen is None and problem.receiver.name not in rates:
        rates |= judge([problem.receiver.name])
    return Comparison(*top, rates, attack_against=solution.receiver)


def _games(
    problem: Problem, chosen: dict[str, ReceiverLike] | None, blocks: int, seed: int
) -> dict[str, Solution | None]:
    """A default receiver that cannot work here has no game, as in `link.compare`."""
    receivers = chosen or by_name([*link.DEFAULT_RECEIVERS, problem.receiver.name])
    seeded = dataclasses.replace(problem.receiver, seed=problem.receiver.seed + seed)
    problem = dataclasses.replace(problem, receiver=seeded)
    players = {name: problem.with_receiver(receiver) for name, receiver in receivers.items()}
    games: dict[str, Solution | None] = dict.fromkeys(players)
    for name in counted("Receivers", players):
        try:
            games[name] = optimised(players[name], blocks=blocks)
        except InputError as error:
            if chosen:
                raise
            warn(f"{name} is left out. {error}")
    return games


def _rates_of(game: Solution | None) -> link.Rates:
    if game is None:
        return link.Rates()
    rates = np.array(game.user_spectral_efficiencies)
    if game.standard_error is None:
        return link.Rates(rates)
    return link.Rates(None, rates, np.array(game.user_standard_errors))
