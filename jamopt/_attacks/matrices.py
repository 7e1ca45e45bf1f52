"""The matrices that are handed out, and what they keep against a set of attacks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jamopt import _ms
from jamopt._attacks.attacks import Attacks
from jamopt._attacks.judge import Judge
from jamopt._attacks.kind import Outcome
from jamopt._base.progress import counted
from jamopt._base.types import ComplexArray, RealArray, Snapshots
from jamopt.scenario import Transmitters, energy_shares
from jamopt.solution import Solution


@dataclass(frozen=True, eq=False)
class Matrices:
    """Each user's matrix A in blocks (L, m, m), with the powers that go with it.

    `powers` has the pilot and the data power of every user and interferer: (n, 2).
    """

    by_user: Mapping[int, ComplexArray]
    powers: RealArray

    @classmethod
    def at(cls, table: Transmitters, phi: float, blocks: Iterable[ComplexArray]) -> "Matrices":
        """Every user's given matrix, under the users' share φ."""
        return cls(dict(enumerate(blocks)), table.unjammed_powers(phi))

    @classmethod
    def designed(
        cls,
        table: Transmitters,
        phi: float,
        zetas: Sequence[float],
        users: Sequence[int] | None = None,
    ) -> "Matrices":
        """The MS matrices of these users or of all, each for its own share in `zetas`."""
        users = range(table.user_count) if users is None else users
        by_user, floor = {}, 0.0
        for form, user in zip(_ms.forms(table, users), counted("Receiver", users), strict=True):
            shares = energy_shares(phi, zetas[user])
            floor = max(floor, form.rounding_floor(shares))
            by_user[user] = _ms.estimator(form, shares)
        _ms.review_rounding(floor)
        return cls(by_user, table.unjammed_powers(phi))

    @classmethod
    def of(
        cls, solution: Solution, table: Transmitters, users: Sequence[int] | None = None
    ) -> "Matrices":
        """Those that keep a solution's rates."""
        if solution.guarantee:
            return cls.at(table, solution.phi, solution.guarantee.blocks)
        zetas = solution.user_zetas or [solution.zeta] * table.user_count
        return cls.designed(table, solution.phi, zetas, users)

    @property
    def blocks(self) -> ComplexArray:
        """(K, L, m, m)."""
        return np.array(list(self.by_user.values()))

    def judge(self, table: Transmitters, user: int, snapshots: Snapshots | None = None) -> Judge:
        table, (A,) = table.fixed_at(self.powers).holding(self.by_user[user][None])
        return Judge(table, user, A, snapshots)

    def worst_case(self, attacks: Attacks, user: int) -> Outcome:
        return attacks.worst(self.judge(attacks.table, user))[0]

    def least_sinr(self, attacks: Attacks) -> float:
        """What the weakest of the attacked users keeps."""
        return min(self.worst_case(attacks, user).sinr for user in attacks.table.attacked)
