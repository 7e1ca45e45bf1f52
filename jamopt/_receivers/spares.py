"""What nulling and IRC share: MMSE detection, with jamming along directions U found in each block.

Both know the statistics of the n users and interferers, and none of the jammers'. Without jammers,
pilot c has the covariance B_c, and the data has Z apart from the estimated channels. Then

    ĥ_i = √a_i R_i (B_c + U Uᴴ)⁻¹ y_c        V = (Z + U Uᴴ + Ĥ P Ĥᴴ)⁻¹ Ĥ √P

U has few columns, so Woodbury's identity leaves no M × M solve in a block.
"""

import math
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from jamopt import _ms
from jamopt._base import linalg
from jamopt._base.linalg import adjoint
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt._receivers import book
from jamopt._receivers.design import apply
from jamopt._receivers.estimates import channel_estimates, inverse, reviewed_rounding
from jamopt.scenario import DATA, DISTORTION, PILOT, Powers, Scenario

_LONGEST_BY_PRODUCT = 64  # pilots; a short transform is slower than a product


@dataclass(frozen=True, eq=False)
class OnSparePilots:
    """Directions are rows, (N, r, M). A `prior` (N, r, r) of I is U Uᴴ, and one of 0 a null.

    `exact_estimators` is `channel_estimators` times `pilot_inverses`. It is kept only beside a
    user so strong that the product of those two would lose the digits that cancel that user.
    """

    pilot_indices: AnyArray  # (K,)
    used_pilots: AnyArray  # (C,)
    own_pilots: AnyArray  # (n,)
    pilot_inverses: ComplexArray  # (C, L, m, m)
    channel_estimators: ComplexArray  # (n, L, m, m)
    data_inverse: ComplexArray  # (L, m, m)
    pilot_noise: RealArray  # (M,)
    exact_estimators: ComplexArray | None = field(default=None, kw_only=True)

    @property
    def antennas(self) -> int:
        return len(self.pilot_noise)

    def projections(self, pilot: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Those on the pilots in use, (N, C, M), and on the spare ones."""
        length, used = pilot.shape[2], self.used_pilots
        order = np.concatenate([used, np.delete(np.arange(length), used)])
        if length > _LONGEST_BY_PRODUCT:
            projected = np.fft.ifft(pilot, norm="ortho").swapaxes(1, 2)[:, order]
        else:
            projected = _whole_book(length)[order] @ pilot.swapaxes(1, 2)
        return projected[:, : len(used)], projected[:, len(used) :]

    def unjammed_pilots(self, y: ComplexArray, U: ComplexArray, prior: RealArray) -> ComplexArray:
        """Each y_c less its jamming, B_c (B_c + U Uᴴ)⁻¹ y_c: (N, C, M)."""
        unjammed = y.copy()
        for c, pilot_inverse in enumerate(self.pilot_inverses):
            V = apply(pilot_inverse[None], U).conj()
            along = np.linalg.solve(V @ U.swapaxes(1, 2) + prior, V @ y[:, c, :, None])
            unjammed[:, c] -= (along.swapaxes(1, 2) @ U)[:, 0]
        return unjammed

    def channels(self, y: ComplexArray, U: ComplexArray, prior: RealArray) -> ComplexArray:
        """Each √d_i ĥ_i: (N, n, M)."""
        return apply(self._estimators, self.unjammed_pilots(y, U, prior)[:, self.own_pilots])

    @cached_property
    def _estimators(self) -> ComplexArray:
        if self.exact_estimators is not None:
            return self.exact_estimators
        return np.asarray(self.channel_estimators @ self.pilot_inverses[self.own_pilots])

    def joint(
        self, H: ComplexArray, U: ComplexArray, prior: RealArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """The MMSE combiners of H's and U's symbols, and Z⁻¹ times those channels."""
        G = np.concatenate([H, U], axis=1)
        X = apply(self.data_inverse[None], G)
        gram = G @ adjoint(X)
        count = H.shape[1]
        gram[:, :count, :count] += np.eye(count)
        gram[:, count:, count:] += prior
        return np.linalg.inv(gram) @ X, X


class Statistics:
    """The users' and the interferers', at given powers.

    Attributes:
        is_on: Whether each sends each pilot in use, (C, n).
        aimed, distortion: The a_i, and the energy that each leaves on every pilot.
        B: Each B_c.
        fields: Those of `OnSparePilots`.
    """

    def __init__(self, scenario: Scenario, powers: Powers) -> None:
        table = scenario.at(powers)
        others = ~table.is_jammer
        R, d = table.covariance[others], table.data_power[others]
        used, own = np.unique(scenario.sent_pilots, return_inverse=True)
        self.is_on = own == np.arange(len(used))[:, None]
        sequence = scenario.pilot_length * (1 - table.impairment**2)
        self.aimed = a = (sequence * table.full_power[:, PILOT])[others]
        self.distortion = table.pilot_parts(0)[DISTORTION, others]
        estimates = channel_estimates(table, a, np.tile(self.distortion, (len(used), 1)), own)
        self.B = estimates.pilot_covariances
        rounding = reviewed_rounding(scenario, table, self.B)
        Z = linalg.combination(d, estimates.errors)
        linalg.diagonal(Z)[...] += table.noise(DATA)
        self.fields: dict[str, Any] = {
            "pilot_indices": np.array(scenario.user_pilots),
            "used_pilots": used,
            "own_pilots": own,
            "pilot_inverses": inverse(self.B),
            "channel_estimators": np.sqrt(a * d)[:, None, None, None] * R,
            "data_inverse": inverse(Z),
            "pilot_noise": table.noise(PILOT).ravel(),
        }
        if rounding > _ms.NEGLIGIBLE:
            self.fields["exact_estimators"] = np.sqrt(d)[:, None, None, None] * estimates.estimators


@cache
def _whole_book(length: int) -> ComplexArray:
    """The conjugates of all pilots, one in each row."""
    return adjoint(book.sequences(length, range(length)))


def edge(rows: int, columns: int) -> float:
    """Marchenko and Pastur's: the largest eigenvalue of the sample covariance of noise alone."""
    return (1 + math.sqrt(rows / columns)) ** 2
