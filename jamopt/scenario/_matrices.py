"""The channels of all groups, checked, repaired and cut into common diagonal blocks."""

import math
from typing import Any, NamedTuple

import numpy as np

from jamopt._base import checks, linalg
from jamopt._base.covariance import Repaired, repair
from jamopt._base.limits import MAX_LEVEL, check_size
from jamopt._base.types import AnyArray, ComplexArray
from jamopt.errors import InputError
from jamopt.scenario._transmitters import Channels

GROUPS = ("user", "interferer", "jammer")


class Given(NamedTuple):
    """One group's covariances as blocks (n, L, m, m), and its line-of-sight vectors (n, M)."""

    covariances: AnyArray
    line_of_sight: AnyArray | None


def as_given(blocks: ComplexArray) -> ComplexArray:
    """Blocks in the form that `Scenario` takes them: one block is a plain matrix."""
    return blocks[:, 0] if blocks.shape[1] == 1 else blocks


def checked_shapes(given: dict[str, Any]) -> list[Given]:
    """The users', the interferers' and the jammers' arrays, not yet copied."""
    users, jammer = (checks.numeric(name, given[name]) for name in ("users", "jammer"))
    if not _is_stack(users):
        raise InputError(
            f"users must have the shape (K, M, M), not {users.shape}. One user's matrix R is "
            "R[None], and MATLAB's M × M × K is np.moveaxis(R, -1, 0)."
        )
    size = _antennas(users)
    others = given["interferers"]

    def group(name: str, matrices: AnyArray, key: str, vectors: Any) -> Given:
        stack = matrices[None] if matrices.ndim == 2 else matrices
        if not _is_stack(stack) or _antennas(stack) != size:
            raise InputError(
                f"The users have {size} antennas, so each covariance of {name} must have the shape "
                f"{(size, size)}, not {matrices.shape}. Give all for the same array."
            )
        blocks = stack[:, None] if stack.ndim == 3 else stack
        return Given(blocks, None if vectors is None else _vectors(key, vectors, len(stack), size))

    heard = Given(np.zeros((0, size, 1, 1)), None)
    if others:
        matrices = checks.numeric("The interferers' covariances", others.covariances)
        heard = group("the interferers", matrices, "Their line_of_sight", others.line_of_sight)
    groups = [
        group("the users", users, "line_of_sight", given["line_of_sight"]),
        heard,
        group("the jammer", jammer, "jammer_line_of_sight", given["jammer_line_of_sight"]),
    ]
    check_size(len(users), size, *(len(group.covariances) for group in groups[1:]), block=1)
    return groups


def checked_channels(groups: list[Given], sites: int) -> tuple[Channels, list[Repaired]]:
    """Read-only copies in the smallest blocks that hold them, with what was repaired in each."""
    antennas = _antennas(groups[0].covariances)
    counts = [len(g.covariances) for g in groups]
    if antennas % sites:
        raise InputError(f"{antennas} antennas do not divide into {sites} sites. Check sites.")
    vectors: AnyArray = np.concatenate(
        [
            np.zeros((count, antennas)) if group.line_of_sight is None else group.line_of_sight
            for group, count in zip(groups, counts, strict=True)
        ]
    )
    site = antennas // sites if vectors.any() else 1
    size = math.lcm(site, *(linalg.block_size(group.covariances) for group in groups))
    check_size(counts[0], antennas, *counts[1:], block=size)

    scattered = np.empty((sum(counts), antennas // size, size, size), np.complex128)
    matrices = (linalg.recut(R, size) for group in groups for R in group.covariances)
    repairs = []
    for row, (owner, matrix) in enumerate(zip(owners(*counts), matrices, strict=True)):
        scattered[row], repaired = repair(matrix, owner)
        repairs.append(repaired)

    return Channels.at_sites(scattered, vectors, sites), repairs


def owners(users: int, interferers: int, jammers: int) -> list[str]:
    """Each row's name in messages."""
    counts = zip(GROUPS, (users, interferers, jammers), strict=True)
    names = [f"{group} {n + 1}" for group, count in counts for n in range(count)]
    return names if jammers > 1 else [*names[:-1], "the jammer"]


def _is_stack(matrices: AnyArray) -> bool:
    shape = matrices.shape
    return len(shape) in (3, 4) and shape[-1] == shape[-2] and 0 not in shape


def _antennas(stack: AnyArray) -> int:
    return math.prod(stack.shape[1:-1])


def _vectors(name: str, given: Any, count: int, size: int) -> ComplexArray:
    vectors = np.array(checks.numeric(name, given), np.complex128, ndmin=2)
    if vectors.shape != (count, size):
        raise InputError(
            f"{name} must have the shape {(count, size)}, a vector of {size} antennas for each "
            f"transmitter, not {np.shape(given)}. Give zeros for one without a line of sight."
        )
    if not np.all(abs(vectors) <= math.sqrt(MAX_LEVEL)):
        raise InputError(f"{name} has a NaN or too large an entry. Check its scale and noise_db.")
    vectors.flags.writeable = False
    return vectors
