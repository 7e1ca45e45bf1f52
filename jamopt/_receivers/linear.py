"""The linear receivers that look at the users' pilots alone."""

import math
from dataclasses import dataclass

import numpy as np

from jamopt import _ms
from jamopt._base import linalg
from jamopt._base.linalg import adjoint
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt._receivers import book
from jamopt._receivers.design import Combiner, Design, apply
from jamopt._receivers.estimates import channel_estimates, inverse, reviewed_rounding
from jamopt.errors import InputError, warn
from jamopt.scenario import DATA, PILOT, SIGNAL, Powers, Scenario


@dataclass(frozen=True, eq=False)
class OnUsersPilots(Combiner):
    """Its v comes from the projections y_k on the users' pilots."""

    pilot_indices: AnyArray  # (K,)

    def combine(self, projected: ComplexArray) -> ComplexArray:
        """From y_k to v_k, both (N, K, M)."""
        raise NotImplementedError

    def combiners(self, pilot: ComplexArray) -> ComplexArray:
        return self.combine(book.project(pilot, book.sequences(pilot.shape[2], self.pilot_indices)))


@dataclass(frozen=True, eq=False)
class Bilinear(OnUsersPilots):
    """v_k = A_k y_k, whose rate has a closed form."""

    matrices: ComplexArray  # (K, L, m, m)

    @property
    def antennas(self) -> int:
        return math.prod(self.matrices.shape[1:3])

    def combine(self, projected: ComplexArray) -> ComplexArray:
        return apply(self.matrices, projected)


@dataclass(frozen=True, eq=False)
class ZeroForcing(OnUsersPilots):
    """V = Ĥ (Ĥᴴ Ĥ)⁻¹ over the users' estimated channels."""

    channel_estimators: ComplexArray  # (K, L, m, m)
    output_scales: RealArray  # (K,)

    @property
    def antennas(self) -> int:
        return math.prod(self.channel_estimators.shape[1:3])

    def combine(self, projected: ComplexArray) -> ComplexArray:
        H = apply(self.channel_estimators, projected)
        return np.asarray(_inverses_or_zeros(H @ adjoint(H)) @ H)

    def scales(self) -> RealArray:
        return self.output_scales


@dataclass(frozen=True, eq=False)
class Mmse(OnUsersPilots):
    """v_k = (Σ d_i (ĥ_i ĥ_iᴴ + C_i) + N)⁻¹ ĥ_k, over all who are heard on the users' C pilots.

    Each of the J jammers' channels is estimated from all the pilots that it attacks, and taken out
    of each before the n users and interferers are estimated: the joint linear MMSE estimate.
    """

    own_pilots: AnyArray  # (n,)
    jammer_amplitudes: RealArray  # (J, C)
    pilot_inverses: ComplexArray  # (C, L, m, m)
    jammer_estimators: ComplexArray  # (J, L, m, m)
    channel_estimators: ComplexArray  # (n, L, m, m)
    data_inverse: ComplexArray  # (L, m, m)
    data_powers: RealArray  # (n + J,)

    @property
    def antennas(self) -> int:
        return math.prod(self.data_inverse.shape[:2])

    def combine(self, projected: ComplexArray) -> ComplexArray:
        c = self.jammer_amplitudes
        y = projected[:, np.unique(self.pilot_indices, return_index=True)[1]]
        h_w = apply(self.jammer_estimators, (c > 0) @ apply(self.pilot_inverses, y))
        others = apply(self.channel_estimators, (y - c.T @ h_w)[:, self.own_pilots])
        h = np.concatenate([others, h_w], axis=1)
        # The push-through identity leaves a solve over the transmitters, not over the antennas.
        X = apply(self.data_inverse[None], h)
        small = np.eye(h.shape[1]) + (h @ adjoint(X)) * self.data_powers
        return np.asarray(np.linalg.inv(small)[:, : len(self.pilot_indices)] @ X)

    def scales(self) -> RealArray:
        return np.sqrt(self.data_powers[: len(self.pilot_indices)])


def bilinear(scenario: Scenario, matrices: ComplexArray) -> Bilinear:
    return Bilinear(np.array(scenario.user_pilots), matrices)


def matrices_of(design: Design) -> ComplexArray | None:
    """The matrices A of a design whose rate has a closed form."""
    return design.matrices if isinstance(design, Bilinear) else None


def maximum_se(scenario: Scenario, powers: Powers) -> Bilinear:
    return bilinear(scenario, _ms.blocks_at(scenario, powers))


def maximum_ratio(scenario: Scenario, powers: Powers) -> Bilinear:
    estimators, amplitudes = _channel_estimators(scenario, powers)
    R = scenario.channels.covariance[: scenario.user_count]
    gains = amplitudes * np.einsum("klab,klab->k", estimators.conj(), R).real
    return bilinear(scenario, estimators * _inverses(gains)[:, None, None, None])


def blind_zero_forcing(scenario: Scenario, powers: Powers) -> ZeroForcing:
    return zero_forcing(scenario, powers.without_jammer())


def zero_forcing(scenario: Scenario, powers: Powers) -> ZeroForcing:
    estimators, _ = _channel_estimators(scenario, powers)
    count = scenario.user_count
    size = scenario.antennas
    if size < count:
        raise InputError(
            f"Zero-forcing needs at least as many antennas as users, and here are {size} for "
            f"{count}. Add antennas, or choose other receivers."
        )
    for index, estimator in enumerate(estimators):
        if not estimator.any():
            raise InputError(
                f"Zero-forcing has no estimate of user {index + 1} to invert: it has no channel "
                "or sends no pilot. Leave that user out, or choose other receivers."
            )
    # The scale of a user's estimate is that of its combiner, and a tiny one would overflow.
    largest = abs(estimators).max(axis=(1, 2, 3))
    estimators = estimators / largest[:, None, None, None]
    noise = np.random.default_rng(0).normal(size=(4, count, size)).astype(np.complex128)
    # Users that share a pilot are estimated from the same vector.
    probes = apply(estimators, noise[:, np.unique(scenario.user_pilots, return_inverse=True)[1]])
    probes = probes / np.linalg.norm(probes, axis=2, keepdims=True)
    if np.linalg.cond(probes).min() > 1e7:
        raise InputError(
            "Zero-forcing cannot separate these users: their channels share too few directions "
            "for their estimates to be independent. Choose other receivers."
        )
    if size == count:
        warn(
            "With as many users as antennas, zero-forcing's noise has no finite mean, so its "
            "simulated SE keeps falling as blocks are added."
        )
    amplitudes = np.sqrt(scenario.by_transmitter(powers)[:count, DATA])
    return ZeroForcing(np.array(scenario.user_pilots), estimators, _inverses(largest * amplitudes))


def mmse(scenario: Scenario, powers: Powers) -> Mmse:
    """With hidden pilots there is no linear estimate of a jammer, so all of it is noise."""
    table = scenario.at(powers)
    R_w = table.covariance[table.is_jammer]
    identity = np.eye(R_w.shape[-1])
    # One user stands for each pilot.
    parts = table.pilot_parts(np.unique(scenario.user_pilots, return_index=True)[1].tolist())
    is_estimated = table.is_jammer & (scenario.hidden == "nothing")
    a = np.sqrt(parts[:, SIGNAL, ~table.is_jammer].T)
    c = np.sqrt((parts[:, SIGNAL] * is_estimated)[:, table.is_jammer].T)

    # The estimates from what each pilot would hold without the jammers' sequences.
    parts[:, SIGNAL, is_estimated | ~table.is_jammer] = 0
    pilot = a.argmax(axis=1)
    B, F, C = channel_estimates(table, a.max(axis=1) ** 2, parts.sum(axis=1), pilot)
    reviewed_rounding(scenario, table, B)
    inverses = inverse(B)

    # Jammers on the same pilots are heard as one sum, in which each is noise to the others.
    strengths = c.max(axis=1)[:, None, None, None]
    hit = (c > 0).astype(float)
    are_rivals = (hit @ hit.T > 0) & ~np.eye(len(c), dtype=bool)
    H = np.tensordot(hit, inverses, 1)
    own = strengths**2 * R_w
    rivals = np.tensordot(are_rivals, own, 1)
    solved = np.linalg.solve(identity + (own + rivals) @ H, R_w)
    jammer_estimators = strengths * adjoint(solved)
    C_w = (identity + rivals @ H) @ solved
    is_hit = hit.sum(axis=0) > 0
    together = np.tensordot((hit.T @ hit > 0)[is_hit], inverses, 1)
    C_sum = np.zeros_like(inverses)
    R_sum = np.tensordot(c.T[is_hit] ** 2, R_w, 1)
    C_sum[is_hit] = np.linalg.solve(identity + R_sum @ together, R_sum)

    attacked = is_hit[pilot]
    C[attacked] += F[attacked] @ C_sum[pilot[attacked]] @ adjoint(F[attacked])
    Z = linalg.combination(table.data_power, np.concatenate([C, C_w]))
    linalg.diagonal(Z)[...] += table.noise(DATA)
    indices = np.array(scenario.user_pilots)
    return Mmse(
        indices,
        pilot,
        c,
        inverses,
        jammer_estimators,
        F,
        inverse(Z),
        table.data_power,
    )


def _channel_estimators(scenario: Scenario, powers: Powers) -> tuple[ComplexArray, RealArray]:
    """The linear MMSE estimators of the users' channels, each from its own y_k; and each √s_k."""
    table = scenario.at(powers)
    _ms.review_table(table)
    users = np.arange(scenario.user_count)
    _, firsts, own = np.unique(scenario.user_pilots, return_index=True, return_inverse=True)
    parts = table.pilot_parts(firsts.tolist())
    B = table.received(PILOT, parts.sum(axis=1))
    aimed = parts[own, SIGNAL, users]
    estimators = adjoint(np.linalg.solve(B[own], table.covariance[users]))
    signals = aimed * table.data_parts[SIGNAL, users]
    return np.sqrt(aimed)[:, None, None, None] * estimators, np.sqrt(signals)


def _inverses_or_zeros(grams: ComplexArray) -> ComplexArray:
    """The inverses of (N, K, K), with zeros for a singular one, as a lost block gives."""
    try:
        return np.asarray(np.linalg.inv(grams))
    except np.linalg.LinAlgError:
        if len(grams) == 1:
            return np.zeros_like(grams)
        return np.concatenate([_inverses_or_zeros(half) for half in np.array_split(grams, 2)])


def _inverses(gains: RealArray) -> RealArray:
    """1/gain, and 0 for a user who does not get through."""
    return 1 / np.where(gains > 1e-300, gains, np.inf)
