"""Several receivers on one problem."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from jamopt import link
from jamopt._api.solve import optimised
from jamopt._base.display import Rows, Tabular
from jamopt._base.types import Progress
from jamopt.errors import warn
from jamopt.problem import ProblemLike, as_problem, check_features
from jamopt.scenario import Scenario
from jamopt.solution import Solution


@dataclass(frozen=True)
class Comparison(Tabular):
    """Each receiver's `link.Rates` by its name, with the splits and the target behind them."""

    phi: float
    zeta: float
    target_index: int
    receivers: dict[str, link.Rates]

    def heading(self) -> str:
        splits = f"phi = {self.phi:.5g} and zeta = {self.zeta:.5g}"
        return f"SE in bit/s/Hz at {splits}; the target is user {self.target_index + 1}"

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
        return {
            "phi": self.phi,
            "zeta": self.zeta,
            "target": self.target_index + 1,
            "receivers": receivers,
            "sum_spectral_efficiency": {
                name: rates.sum_spectral_efficiency for name, rates in self.receivers.items()
            },
        }


def attacked_scenario(scenario: Scenario, solution: Solution) -> Scenario:
    """The scenario with "any" settled, for work that needs one definite attack."""
    if scenario.target_index != "any":
        return scenario
    warn(f'The target is "any", so this is for an attack on the weakest, user {solution.target}.')
    return scenario.replace(target_index=solution.target_index)


def compare(
    problem: ProblemLike,
    receivers: str | Iterable[str] | None = None,
    *,
    blocks: int = 10_000,
    estimation_blocks: int | None = None,
    data_samples: int = 1,
    seed: int = 0,
    progress: Progress | None = None,
) -> Comparison:
    """Every user's SE under each receiver, at the splits that `solve` gives.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        receivers: Names from `link.RECEIVERS`; by default `link.DEFAULT_RECEIVERS`.
        blocks: The blocks on which the receivers are judged.
        estimation_blocks: The blocks from which "ms-subtract" and "ms-estimated" learn the jammer.
            Giving it adds them to the default.
        data_samples: The data samples that they see in each of those blocks.
        seed: The same seed gives the same blocks.
        progress: Called with how many are done, and of how many.

    Returns:
        A `Comparison`. Each receiver's `link.Rates` are in bit/s/Hz, of the shape (K,).

    Example:
        >>> rates = jamopt.compare("three-users", ["ms", "mmse-mr"], blocks=100).receivers
        >>> bool(rates["ms"].closed_form[2] > rates["mmse-mr"].closed_form[2])
        True
    """
    problem = as_problem(problem)
    check_features(problem, "compare")
    solution = optimised(problem)
    if problem.recordings:
        warn(
            "compare simulates the model that is fitted to the snapshots, not the recording "
            "itself. For that, see the held-out rate of solve."
        )
    if solution.status == "inaccurate":
        warn(f"The splits are not certified: their gap is {solution.gap:.1e}.")
    rates = link.compare(
        attacked_scenario(problem.scenario, solution),
        solution.powers,
        receivers,
        blocks=blocks,
        estimation_blocks=estimation_blocks,
        data_samples=data_samples,
        seed=seed,
        progress=progress,
    )
    return Comparison(solution.phi, solution.zeta, solution.target_index, rates)
