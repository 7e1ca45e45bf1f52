"""The linear receivers. Each turns projected pilots into combining vectors.

Their matrices are held in diagonal blocks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jamopt import _ms
from jamopt._base import linalg
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt.errors import InputError, warn
from jamopt.scenario import DATA, FULL_POWER, PILOT, Powers, Scenario


class Combiner(NamedTuple):
    """A linear receiver.

    Attributes:
        combine: The map from y_k to v_k, both (N, K, M).
        matrices: The matrices A, if v_k = A y_k.
        scales: What turns each v_kᴴ y_d into an estimate of the symbol, (K,).
    """

    combine: Callable[[ComplexArray], ComplexArray]
    matrices: ComplexArray | None = None
    scales: RealArray | float = 1.0


def bilinear(matrices: ComplexArray) -> Combiner:
    return Combiner(lambda projected: apply(matrices, projected), matrices)


def apply(matrices: AnyArray, vectors: AnyArray) -> ComplexArray:
    """Each user's matrix times its vectors: (K, L, m, m) and (N, K, M) give (N, K, M)."""
    by_block = vectors.reshape(len(vectors), vectors.shape[1], matrices.shape[1], -1)
    products = np.ascontiguousarray(by_block.transpose(1, 2, 0, 3)) @ matrices.swapaxes(2, 3)
    return np.asarray(products.transpose(2, 0, 1, 3).reshape(len(vectors), -1, vectors.shape[2]))


def mmse_estimators(scenario: Scenario, powers: Powers) -> ComplexArray:
    """The linear MMSE estimators of the users' channels, each from its own y_k."""
    table, estimators = scenario.at(powers), []
    for form in _ms.reviewed_forms(table):
        k = form.user
        B = form.covariances(FULL_POWER)[0]
        amplitude = np.sqrt(table.aimed_energy(k)[k])
        estimators.append(amplitude * linalg.adjoint(np.linalg.solve(B, table.covariance[k])))
    return np.array(estimators)


def maximum_se(scenario: Scenario, powers: Powers) -> Combiner:
    return bilinear(_ms.blocks_at(scenario, powers))


def maximum_ratio(scenario: Scenario, powers: Powers) -> Combiner:
    estimators = mmse_estimators(scenario, powers)
    table = scenario.at(powers)
    gains = [
        np.sqrt(table.weights(k)[0]) * np.vdot(A, table.covariance[k]).real
        for k, A in enumerate(estimators)
    ]
    return bilinear(estimators)._replace(scales=_inverses(np.array(gains)))


def blind_zero_forcing(scenario: Scenario, powers: Powers) -> Combiner:
    return zero_forcing(scenario, powers.without_jammer())


def zero_forcing(scenario: Scenario, powers: Powers) -> Combiner:
    """V = Ĥ (Ĥᴴ Ĥ)⁻¹ over the users' estimated channels."""
    estimators = mmse_estimators(scenario, powers)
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

    def combine(projected: ComplexArray) -> ComplexArray:
        H = apply(estimators, projected)
        return np.asarray(np.linalg.inv(H @ H.conj().swapaxes(1, 2)) @ H)

    amplitudes = np.sqrt(scenario.by_transmitter(powers)[:count, DATA])
    return Combiner(combine, scales=_inverses(largest * amplitudes))


def mmse(scenario: Scenario, powers: Powers) -> Combiner:
    """v_k = (Σ d_i (ĥ_i ĥ_iᴴ + C_i) + I)⁻¹ ĥ_k, over all who are heard on the users' pilots.

    Each jammer's channel is estimated from all the pilots that it attacks, and taken out of each
    before the others on it are estimated. Together that is the joint linear MMSE estimate.
    Under secret pilots there is no linear estimate of a jammer, so all of it is noise.
    """
    table = scenario.at(powers)
    count = scenario.user_count
    R = table.covariance
    d = table.full_power[:, DATA]
    split = sum(scenario.counts[:2])
    identity = np.eye(R.shape[-1])
    adjoint = linalg.adjoint
    # One user stands for each pilot.
    firsts = np.unique(scenario.user_pilots, return_index=True)[1]
    amplitudes = np.sqrt([table.aimed_energy(k) for k in firsts]).T
    a, c = amplitudes[:split], amplitudes[split:]

    # What each pilot would hold without the jammers' sequences.
    unjammed = _ms.reviewed_forms(scenario.at(powers.without_jammer()), users=firsts.tolist())
    distortion = (table.impairment**2 * table.full_power[:, PILOT])[split:]
    if scenario.secret_pilots:
        c, distortion = 0 * c, table.full_power[split:, PILOT]
    B = np.array([form.covariances(FULL_POWER)[0] for form in unjammed])
    inverses = np.linalg.inv(B + np.tensordot(distortion, R[split:], 1))

    def error(known: ComplexArray, information: ComplexArray) -> ComplexArray:
        return np.asarray(np.linalg.solve(identity + known @ information, known))

    # Jammers on the same pilots are heard as one sum, in which each is noise to the others.
    strengths = c.max(axis=1)
    hit = (c > 0).astype(float)
    together = hit @ hit.T > 0
    H = np.tensordot(hit, inverses, 1)
    rivals = np.tensordot((together & ~np.eye(len(c), dtype=bool)) * strengths**2, R[split:], 1)
    through = strengths[:, None, None, None] * np.linalg.inv(identity + H @ rivals)
    C_w = error(R[split:], strengths[:, None, None, None] * through @ H)
    jammer_estimators = C_w @ through
    C_sum = error(np.tensordot(c.T**2, R[split:], 1), np.tensordot(hit.T @ hit > 0, inverses, 1))

    pilot = a.argmax(axis=1)
    own = a.max(axis=1)[:, None, None, None]
    F = own * R[:split] @ inverses[pilot]
    C = R[:split] - own * F @ R[:split] + F @ C_sum[pilot] @ adjoint(F)
    whitener = np.linalg.inv(identity + np.tensordot(d, np.concatenate([C, C_w]), 1))

    def combine(projected: ComplexArray) -> ComplexArray:
        y = projected[:, firsts]
        h_w = apply(jammer_estimators, hit @ apply(inverses, y))
        h = np.concatenate([apply(F, (y - c.T @ h_w)[:, pilot]), h_w], axis=1)
        # The push-through identity leaves a solve over the transmitters, not over the antennas.
        X = apply(whitener[None], h)
        small = np.eye(len(d)) + (h @ adjoint(X)) * d
        return np.asarray(np.linalg.inv(small)[:, :count] @ X)

    return Combiner(combine, scales=np.sqrt(d[:count]))


def _inverses(gains: RealArray) -> RealArray:
    """1/gain, and 0 for a user who does not get through."""
    return 1 / np.where(gains > 1e-300, gains, np.inf)
