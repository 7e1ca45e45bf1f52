"""A saved receiver, judged in any problem."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jamopt import _ms, link
from jamopt._api import replay
from jamopt._attacks.attacks import Attacks, attacks_in
from jamopt._attacks.kind import Outcome
from jamopt._attacks.matrices import Matrices, Snapshots
from jamopt._base import linalg
from jamopt._base.files import PathLike
from jamopt._base.progress import counted
from jamopt._base.threads import threads_for
from jamopt._base.types import RealArray
from jamopt._problem import Problem, ProblemLike, as_problem, check_features
from jamopt.allocation import peaks
from jamopt.errors import InputError, warn
from jamopt.scenario import FULL_POWER, Interval, Scenario, Transmitters
from jamopt.solution import Attack, Columns, Split, UserRates, plain_fields, shown


@dataclass(frozen=True)
class Performance(UserRates):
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

    @property
    def target(self) -> int:
        return self.target_index + 1

    def heading(self) -> str:
        users = "the receiver's own powers" if self.has_own_powers else f"phi = {self.phi:.6g}"
        splits = f"{users} and zeta = {shown(self.zeta)}"
        return f"At {splits}, user {self.target} gets {self.spectral_efficiency:.6g} bit/s/Hz"

    def by_user(self) -> Columns:
        return {"sinr": self.user_sinrs, "spectral_efficiency": self.user_spectral_efficiencies}

    def to_dict(self) -> dict[str, Any]:
        record = plain_fields(self, ("target", "phi", "zeta", "sinr", "spectral_efficiency"))
        record["users"] = self.to_rows()
        record["has_own_powers"] = self.has_own_powers
        if self.worst_case:
            record["worst_case"] = self.worst_case.to_dict()
        return record


def evaluate(problem: ProblemLike, receiver: link.Receiver | PathLike) -> Performance:
    """What a receiver, or its file, gets in this problem at its own φ, or its own powers.

    The jammer takes its worst split unless that is fixed, and the worst of any uncertainty.
    Snapshots are replayed.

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
    check_features(problem, "evaluate")
    receiver = receiver if isinstance(receiver, link.Receiver) else link.Receiver.load(receiver)
    if len(receiver.estimators) == problem.scenario.user_count:
        problem = problem.with_pilots_of(receiver)
    scenario = problem.scenario
    phi = receiver.phi
    _check_fit(receiver, scenario)
    powers = receiver.unjammed_powers(scenario)
    if receiver.has_own_powers:
        _check_powers(powers[: scenario.user_count].T, scenario)
        if problem.phi is not None:
            warn("The receiver is judged at its own powers, so users.split is not used.")
    elif problem.phi is not None and abs(problem.phi - phi) > 1e-9:
        warn(f"The receiver is judged at its own phi of {phi:.6g}, so users.split is not used.")
    with threads_for(scenario.antennas):
        table, snapshots = replay.replayed(scenario, _recordings(problem, receiver))
        table, blocks = table.holding(receiver.estimators[:, None])
        outcomes = _outcomes(problem, table, Matrices(dict(enumerate(blocks)), powers), snapshots)
        target = min(table.attacked, key=lambda user: outcomes[user].sinr)
        sinrs = [each.sinr for each in outcomes]
        attack = outcomes[target].attack
        forms = _ms.forms(scenario.at(scenario.powers(phi, attack.zeta)).fixed_at(powers))
        _ms.review_rounding(max(f.rounding_floor(FULL_POWER) for f in forms))
    rates = scenario.spectral_efficiency(sinrs).tolist()
    worst_case = attack if problem.uncertain_key else None
    return Performance(
        target,
        phi,
        attack.zeta,
        sinrs[target],
        rates[target],
        tuple(sinrs),
        tuple(rates),
        worst_case,
        has_own_powers=receiver.has_own_powers,
    )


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
    users, antennas, _ = receiver.estimators.shape
    cure = "Design it for a problem that matches."
    for name, own, here in (
        ("antennas", antennas, scenario.antennas),
        ("users", users, scenario.user_count),
        ("pilots", len(receiver.pilots), scenario.pilot_length),
    ):
        if own != here:
            raise InputError(
                f"The receiver is for {own} {name}, and the problem has {here}. {cure}"
            )
    if not link.are_alike(receiver.pilots, link.user_pilots(scenario)):
        raise InputError(
            f"The receiver's users share their pilots otherwise than users.pilot says. {cure}"
        )
    if not np.isfinite(receiver.estimators).all():
        raise InputError("The receiver's estimators hold a NaN or an infinity. Save it again.")
    if not scenario.phi_interval.allows(receiver.phi):
        raise InputError(
            f"The receiver's phi of {receiver.phi:.6g} breaks this problem's peak_power_db. {cure}"
        )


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
    if scenario.antennas == 1:
        return False
    table = scenario.transmitters.fixed_at(receiver.unjammed_powers(scenario))
    users = [row for row in problem.recordings if row < scenario.user_count]
    for user in users:
        gain = np.vdot(receiver.estimators[user], linalg.dense(table.covariance[user]))
        if abs(gain * np.sqrt(table.weights(user)[0]) - 1) < 1e-9:
            return True
    if not isinstance(receiver.zeta, float):
        return False
    powers = scenario.powers(receiver.phi, receiver.zeta)
    own = _ms.sinr_of_blocks(scenario, powers, receiver.estimators[:, None])
    best = _ms.sinrs_at(scenario, powers)
    return bool(np.any((own >= best * (1 - 1e-9)) & (best > 0)))
