"""A station's own pilots, as a radio stores them: at any common scale, and rounded."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space

from jamopt._base import checks
from jamopt._base.linalg import adjoint
from jamopt._base.types import AnyArray, ComplexArray
from jamopt._receivers import book
from jamopt.errors import InputError
from jamopt.scenario import Scenario

_ROUNDING = 0.01  # of an overlap; 8 bits leave less


def own_pilots(
    scenario: Scenario, pilots: ArrayLike | None, needs_all_in_use: bool
) -> tuple[ComplexArray, ComplexArray | None]:
    """The users' orthonormal pilots, and the whole book around them unless they are ours."""
    if pilots is None:
        return book.user_pilots(scenario), None
    given = checks.numeric("pilots", pilots).astype(np.complex128)
    length, users = scenario.pilot_length, np.array(scenario.user_pilots)
    if given.shape not in ((length, len(users)), (length, length)):
        raise InputError(
            f"pilots must have the shape {(length, len(users))}, with each user's in a column, not "
            f"{given.shape}. Or give the whole book, {(length, length)}."
        )
    is_by_user = given.shape[1] == len(users) and not _flaw(given, users)
    if given.shape[1] == length and not is_by_user:
        whole = _orthonormal(given, np.arange(length))
        return whole[:, users], whole
    given = _orthonormal(given, users)
    if needs_all_in_use and set(scenario.sent_pilots) != set(scenario.user_pilots):
        raise InputError(
            "Interferers send pilots that no user does, and this receiver must tell those from the "
            f"spare ones. Give the whole book as pilots, {(length, length)}."
        )
    whole = np.zeros((length, length), np.complex128)
    whole[:, users] = given
    whole[:, np.setdiff1d(range(length), users)] = null_space(adjoint(given), 1e-3)
    return given, whole


def _orthonormal(given: ComplexArray, indices: AnyArray) -> ComplexArray:
    """The nearest orthonormal columns, which are equal where `indices` are."""
    if flaw := _flaw(given, indices):
        raise InputError(
            "pilots must have orthonormal columns, at any common scale, which are equal where "
            f"users share a pilot. {flaw}"
        )
    if book.are_alike(given, np.eye(len(given))[:, indices]):
        return given
    _, firsts, own = np.unique(indices, return_index=True, return_inverse=True)
    left, _, right = np.linalg.svd(given[:, firsts], full_matrices=False)
    return np.asarray((left @ right)[:, own])


def _flaw(given: ComplexArray, indices: AnyArray) -> str:
    """What is wrong with these columns beyond a scale and rounding; empty if nothing is."""
    norms = np.linalg.norm(given, axis=0)
    if not (np.isfinite(norms).all() and norms.all()):
        return "A column is zero, or holds a NaN or an infinity."
    if norms.max() > (1 + _ROUNDING) * norms.min():
        return (
            f"Column {norms.argmax() + 1} has {norms.max() / norms.min():.3g} times the norm of "
            f"column {norms.argmin() + 1}. Leave the users' powers out of them."
        )
    overlaps = adjoint(given / norms) @ (given / norms)
    errors = np.triu(abs(overlaps - (indices[:, None] == indices)))
    first, second = np.unravel_index(errors.argmax(), errors.shape)
    if errors.max() <= _ROUNDING:
        return ""
    columns = f"Columns {first + 1} and {second + 1}"
    if indices[first] == indices[second]:
        return f"{columns} differ, though users.pilot says that they are shared."
    return f"{columns} overlap by {abs(overlaps[first, second]):.2g} of their norm."
