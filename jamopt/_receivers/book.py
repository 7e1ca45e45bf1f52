"""The book of pilots that every design is made for: the columns of the DFT matrix."""

import math
from collections.abc import Sequence

import numpy as np

from jamopt._base import linalg
from jamopt._base.limits import check_memory
from jamopt._base.types import AnyArray, ComplexArray
from jamopt.scenario import Scenario


def sequences(length: int, indices: Sequence[int] | AnyArray) -> ComplexArray:
    """These pilots at unit norm, one in each column: (τ, n)."""
    check_memory(48 * length * len(indices), f"Pilots of {length} samples", "Lower block.pilots")
    turns = np.outer(np.arange(length), indices)
    return np.asarray(np.exp(-2j * np.pi * turns / length) / math.sqrt(length))


def user_pilots(scenario: Scenario) -> ComplexArray:
    """Each user's pilot: (τ, K). Users that share one have equal columns."""
    return sequences(scenario.pilot_length, scenario.user_pilots)


def project(block: ComplexArray, pilots: ComplexArray) -> ComplexArray:
    """The paper's (3): from (..., M, τ) to (..., K, M)."""
    return np.tensordot(block, pilots.conj(), 1).swapaxes(-1, -2)


def are_alike(pilots: AnyArray, others: AnyArray) -> bool:
    """Whether two sets of pilots have one length, and are shared by the same users."""
    return pilots.shape == others.shape and np.allclose(
        linalg.adjoint(pilots) @ pilots, linalg.adjoint(others) @ others, atol=1e-5
    )


def spare_pilots(scenario: Scenario) -> int:
    """How many pilots no user or interferer sends."""
    return scenario.pilot_length - len(set(scenario.sent_pilots))
