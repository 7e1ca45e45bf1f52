"""A saved receiver, judged in any problem."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from jamopt import _ms, link
from jamopt._api import replay
from jamopt._api.measurements import operating_points, with_metrics_at
from jamopt._api.solve import review_hardware
from jamopt._api.trust import review_separate_splits
from jamopt._attacks.attacks import Attacks, attacks_in
from jamopt._attacks.kind import Outcome
from jamopt._attacks.matrices import Matrices
from jamopt._base import linalg
from jamopt._base.files import PathLike
from jamopt._base.progress import counted
from jamopt._base.threads import threads_for
from jamopt._base.types import RealArray, Snapshots
from jamopt._problem import (
    A_CLOSED_FORM,
    ANOTHER_RECEIVER,
    Problem,
    ProblemLike,
    as_problem,
    check_features,
)
from jamopt._receivers import book
from jamopt._simulator.simulation import Simulation, always
from jamopt._solver.searched.game import Game
from jamopt.allocation import peaks
from jamopt.errors import InputError, warn
from jamopt.scenario import Interval, Scenario, Strategy, Transmitters
from jamopt.solution import Attack, Attacked, Split, plain_fields, shown


@dataclass(frozen=True)
class Performance(Attacked):
    """What a given receiver gets. The fields mean what they do in `Solution`."""

    target_index: int
    phi: float
    zeta: Split
    sinr: float
    spectral_efficiency: float
    user_sinrs: tuple[float, ...] = field(repr=False)
    user_spectral_efficiencies: tuple[float, ...] = field(repr=False)
    worst_case: Attack | None = None
    has_own_powers: bool = field(default=False, repr=False, kw_only=True)
    receiver: str = field(default="ms", repr=False, kw_only=True)

    def heading(self) -> str:
        users = "the receiver's own powers" if self.has_own_powers else f"phi = {self.phi:.6g}"
        splits = f"{users} and zeta = {shown(self.zeta)}"
        return f"At {splits}, user {self.target} gets {self.spectral_efficiency:.6g} bit/s/Hz"

    def to_dict(self) -> dict[str, Any]:
        record = super().to_dict() | plain_fields(self, ("receiver", "has_own_powers"))
        record["users"] = self.to_rows()
        if self.worst_case:
            record["worst_case"] = self.worst_case.to_dict()
        return record


def evaluate(problem: ProblemLike, receiver: link.Receiver | PathLike) -> Performance:
    """What a receiver, or its file, gets in this problem at its own φ, or its own powers.

    The jammer takes its worst powers unless its split is fixed, and the worst of any uncertainty.
    Snapshots are replayed. The converters and the spreading are the problem's.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        receiver: A `link.Receiver`, or the file that it was saved in.

    Returns:
        A `Performance`, with every user's linear SINR and its SE in bit/s/Hz.

    Example:
        >>> receiver = jamopt.link.Receiver.design("three-users", 0.115, 0.109)
        >>> round(jamopt.evaluate("three-users", receiver).spectral_efficiency, 2)
        2.77
    """
    problem = as_problem(problem)
    receiver = receiver if isinstance(receiver, link.Receiver) else link.Receiver.load(receiver)
    if receiver.pilots.shape[1] == problem.scenario.user_count:
        problem = problem.with_pilots_of(receiver)
    problem = problem.with_receiver(receiver.name)
    scenario = problem.scenario
    check_features(problem, A_CLOSED_FORM if problem.has_closed_form else ANOTHER_RECEIVER)
    _check_fit(receiver, scenario)
    _review_design(receiver, problem)
    review_hardware(scenario, problem.has_closed_form)
    recordings = _recordings(problem, receiver)
    snapshots = {row: each.snapshots() for row, each in recordings.items()}
    design = dataclasses.replace(receiver.arrays, pilot_indices=np.array(scenario.user_pilots))
    own_powers = receiver.powers if receiver.has_own_powers else None
    simulation = Simulation(scenario, always(design), snapshots, own_powers)
    attacks: Sequence[Strategy | Attack]
    with threads_for(scenario.antennas):
        if problem.has_closed_form:
            found, attacks = _exact(problem, receiver, recordings, simulation)
        else:
            found = _simulated(problem, receiver, simulation)
            attacks = found.user_strategies
    points = partial(operating_points, problem, simulation, receiver.phi, attacks)
    return with_metrics_at(points, problem, found)


def _exact(
    problem: Problem, receiver: link.Receiver, recordings: replay.Recordings, simulation: Simulation
) -> tuple[Performance, list[Attack]]:
    """The closed form's rates, and the attack behind each user's."""
    scenario = problem.scenario
    powers = receiver.unjammed_powers(scenario)
    table, snapshots = replay.replayed(scenario, recordings)
    table, blocks = table.holding(receiver.estimators[:, None])
    outcomes = _outcomes(problem, table, Matrices(dict(enumerate(blocks)), powers), snapshots)
    sinrs = np.array([each.sinr for each in outcomes])
    attacks = [each.attack for each in outcomes]
    found = _performance(scenario, receiver, sinrs, [attack.zeta for attack in attacks])
    zeta: Any = found.zeta
    sent = simulation.powers(receiver.phi, Strategy(scenario.target_index, zeta))
    _ms.review_table(scenario.at(sent))
    worst_case = attacks[found.target_index] if problem.uncertain_key else None
    return dataclasses.replace(found, worst_case=worst_case), attacks


def _simulated(problem: Problem, receiver: link.Receiver, simulation: Simulation) -> Performance:
    """The simulated rates under the worst attacks that a search finds."""
    review_separate_splits(problem)
    game = Game(problem, simulation)
    rows = game.outcomes(receiver.phi)
    zetas = [each.zeta for each in rows.strategies]
    found = _performance(problem.scenario, receiver, rows.sinrs, zetas)
    worst = rows.strategies[found.target_index]
    return dataclasses.replace(
        found,
        user_standard_errors=rows.standard_errors,
        user_strategies=rows.strategies,
        attack=game.strategies.described(worst),
        timing=worst.antennas.timing if problem.scenario.is_changing else None,
    )


def _performance(
    scenario: Scenario, receiver: link.Receiver, sinrs: RealArray, zetas: Sequence[Split]
) -> Performance:
    target = min(scenario.attacked, key=sinrs.item)
    rates = scenario.spectral_efficiency(sinrs).tolist()
    return Performance(
        target,
        receiver.phi,
        zetas[target],
        sinrs.item(target),
        rates[target],
        tuple(sinrs.tolist()),
        tuple(rates),
        has_own_powers=receiver.has_own_powers,
        receiver=receiver.name,
    )


def _review_design(receiver: link.Receiver, problem: Problem) -> None:
    """Warn where the problem says otherwise than the receiver."""
    scenario = problem.scenario
    if receiver.has_own_powers and problem.phi is not None:
        warn("The receiver is judged at its own powers, so users.split is not used.")
    elif problem.phi is not None and abs(problem.phi - receiver.phi) > 1e-9:
        warn(
            f"The receiver is judged at its own phi of {receiver.phi:.6g}, so users.split is not "
            "used."
        )
    for key, own, here in (
        ("block.spreading", str(receiver.spreading).lower(), str(scenario.spreading).lower()),
        (
            "array.dynamic_range_db",
            *(f"{10 * math.log10(each.dynamic_range):.4g}" for each in (receiver, scenario)),
        ),
    ):
        if own != here:
            warn(f"The receiver was designed for {key} = {own}, and is judged with {here}.")


def _outcomes(
    problem: Problem, table: Transmitters, matrices: Matrices, snapshots: Snapshots
) -> list[Outcome]:
    """Each user's row, as `solve` means it."""
    attacks = attacks_in(problem, table)
    judges = [matrices.judge(attacks.table, user, snapshots) for user in matrices.by_user]
    outcomes = [attacks.worst(judge)[0] for judge in counted("Users", judges)]
    if problem.uncertain_key or table.one_at_a_time:
        return outcomes
    worst = min((outcomes[user] for user in table.attacked), key=lambda each: each.sinr)
    zeta = float(np.max(worst.attack.zeta))
    at_that_split = Attacks.common(table, Interval(zeta, zeta))
    return [at_that_split.worst(judge)[0] for judge in judges]


def _check_fit(receiver: link.Receiver, scenario: Scenario) -> None:
    cure = "Design it for a problem that matches."
    for name, own, here in (
        ("antennas", receiver.antennas, scenario.antennas),
        ("users", receiver.pilots.shape[1], scenario.user_count),
        ("pilots", len(receiver.pilots), scenario.pilot_length),
    ):
        if own != here:
            raise InputError(
                f"The receiver is for {own} {name}, and the problem has {here}. {cure}"
            )
    if not book.are_alike(receiver.pilots, book.user_pilots(scenario)):
        raise InputError(
            f"The receiver's users share their pilots otherwise than users.pilot says. {cure}"
        )
    if receiver.detector is not None and receiver.pilot_indices != scenario.user_pilots:
        raise InputError(f"The receiver's users send other pilots than users.pilot says. {cure}")
    if receiver.detector is None and not np.isfinite(receiver.estimators).all():
        raise InputError("The receiver's estimators hold a NaN or an infinity. Save it again.")
    if not scenario.phi_interval.allows(receiver.phi):
        raise InputError(
            f"The receiver's phi of {receiver.phi:.6g} breaks this problem's peak_power_db. {cure}"
        )
    if receiver.has_own_powers:
        _check_powers(receiver.unjammed_powers(scenario)[: scenario.user_count].T, scenario)


def _check_powers(powers: RealArray, scenario: Scenario) -> None:
    """A receiver's own powers, (2, K), must be ones that the problem's users may send."""
    share = scenario.equal_power_share
    for key, sent, most in (
        ("power_db", [share, 1 - share] @ powers, scenario.power),
        ("peak_power_db", powers.max(axis=0), peaks(scenario)),
    ):
        is_over = sent > most * (1 + 1e-9)
        if is_over.any():
            raise InputError(
                f"The receiver's own powers break users.{key} for user {is_over.argmax() + 1}. "
                "Raise it, or allocate again for this problem."
            )


def _recordings(problem: Problem, receiver: link.Receiver) -> replay.Recordings:
    kept = {row: each for row, each in problem.recordings.items() if each is not None}
    if len(kept) < len(problem.recordings):
        warn(
            "Some snapshots cannot be replayed, so their covariances are taken as Rayleigh fading."
        )
    is_marked = any(each.marks & receiver.snapshot_marks for each in kept.values())
    if is_marked or (kept and _is_tuned_to(problem, receiver)):
        warn(
            "The receiver was designed on these very snapshots, so this rate is too high. "
            "Judge it on another recording, or see the held-out rate of solve."
        )
    return kept


def _is_tuned_to(problem: Problem, receiver: link.Receiver) -> bool:
    """For a receiver with no marks: whether its gain on a recorded user is exactly 1.

    Every receiver that we design has that gain on the covariance that it was designed for.
    """
    scenario = problem.scenario
    if scenario.antennas == 1 or receiver.name != "ms":
        return False
    table = scenario.transmitters.fixed_at(receiver.unjammed_powers(scenario))
    users = [row for row in problem.recordings if row < scenario.user_count]
    for user in users:
        gain = np.vdot(receiver.estimators[user], linalg.dense(table.covariance[user]))
        if abs(gain * np.sqrt(table.signal(user)) - 1) < 1e-9:
            return True
    if not isinstance(receiver.zeta, float):
        return False
    powers = scenario.powers(receiver.phi, receiver.zeta)
    own = _ms.sinr_of_blocks(scenario, powers, receiver.estimators[:, None])
    best = _ms.sinrs_at(scenario, powers)
    return bool(np.any((own >= best * (1 - 1e-9)) & (best > 0)))
