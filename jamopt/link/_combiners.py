"""The receivers that MS is compared with. Each turns projected pilots into combining vectors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jamopt._types import ComplexArray
from jamopt.errors import InputError, warn
from jamopt.ms._form import forms, weights
from jamopt.scenario import Powers, Scenario


class Design(NamedTuple):
    """A receiver: its map from y_k to v_k, both (N, K, M), and its matrices A if v_k = A y_k."""

    combine: Callable[[ComplexArray], ComplexArray]
    matrices: ComplexArray | None = None


def bilinear(matrices: ComplexArray) -> Design:
    return Design(lambda projected: apply(matrices, projected), matrices)


def apply(matrices: ComplexArray, vectors: ComplexArray) -> ComplexArray:
    """Each user's matrix times its vectors: (K, M, M) and (N, K, M) give (N, K, M)."""
    by_user = np.ascontiguousarray(vectors.swapaxes(0, 1))
    return (by_user @ matrices.swapaxes(1, 2)).swapaxes(0, 1)


def mmse_estimators(scenario: Scenario, powers: Powers) -> ComplexArray:
    """The linear MMSE estimators of the users' channels, each from its own y_k: (K, M, M)."""
    pilot_power = powers.by_transmitter(scenario.user_count)[0]
    estimators = []
    for form, levels in forms(scenario, powers):
        k = form.user
        amplitude = np.sqrt(weights(scenario, k).aimed[k] * pilot_power[k])
        B = form.covariances(levels)[0]
        estimators.append(amplitude * np.linalg.solve(B, scenario.users[k]).conj().T)
    return np.array(estimators)


def zero_forcing(estimators: ComplexArray) -> Design:
    """V = Ĥ (Ĥᴴ Ĥ)⁻¹ over the users' estimated channels."""
    count, size = estimators.shape[:2]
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
    noise = np.random.default_rng(0).normal(size=(4, count, size)).astype(np.complex128)
    probes = apply(estimators, noise)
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

    return Design(combine)


def mmse(scenario: Scenario, powers: Powers) -> Design:
    """v_k = (Σ d_i (ĥ_i ĥ_iᴴ + C_i) + I)⁻¹ ĥ_k, with the jammer among the estimated channels.

    The jammer's channel is estimated from all the pilots that it attacks, and taken out of each
    before that user's channel is estimated. Together that is the joint linear MMSE estimate.
    """
    count, identity = scenario.user_count, np.eye(scenario.antennas)
    pilot_power, d = powers.by_transmitter(count)
    amplitudes = np.sqrt([weights(scenario, k).aimed * pilot_power for k in range(count)])
    own, c = amplitudes.diagonal()[:, None, None], amplitudes[:, -1, None, None]
    R, R_w = scenario.users, scenario.jammer

    # What each y_k would hold without the jammer's pilot sequence.
    unjammed = forms(scenario, powers.without_jammer())
    B = np.array([form.covariances(levels)[0] for form, levels in unjammed])
    inverses = np.linalg.inv(B + scenario.jammer_impairment**2 * powers.jammer_pilot * R_w)
    C_w = np.linalg.solve(identity + R_w @ (c**2 * inverses).sum(axis=0), R_w)
    jammer_estimators = c * C_w @ inverses
    F = own * R @ inverses
    C = R - own * F @ R + c**2 * F @ C_w @ F.conj().swapaxes(1, 2)
    whitener = np.linalg.inv(identity + np.tensordot(d[:-1], C, 1) + d[-1] * C_w)

    def combine(projected: ComplexArray) -> ComplexArray:
        h_w = apply(jammer_estimators, projected).sum(axis=1, keepdims=True)
        H = np.concatenate([apply(F, projected - c[:, 0] * h_w), h_w], axis=1)
        # The push-through identity leaves a solve of size K + 1 for each block, not of size M.
        X = np.tensordot(H, whitener.T, 1)
        small = np.eye(count + 1) + (H @ X.conj().swapaxes(1, 2)) * d
        return np.asarray((np.linalg.inv(small) @ X)[:, :-1])

    return Design(combine)
