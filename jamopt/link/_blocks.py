"""Simulated blocks, as a caller gets them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jamopt._base.types import ComplexArray
from jamopt._receivers import book
from jamopt._simulator.uplink import Heard
from jamopt.errors import InputError


class Blocks(NamedTuple):
    """N coherence blocks with L data samples each, at a noise power of 1.

    Attributes:
        channels: (N, n, M): the users', the interferers', the jammers', and then those of the
            jammers' further antennas. On a changing channel each is the block's mean channel.
        pilot: The pilot samples, (N, M, τ).
        data: The data samples, (N, M, L).
        symbols: What the users sent, (N, K, L).
    """

    channels: ComplexArray
    pilot: ComplexArray
    data: ComplexArray
    symbols: ComplexArray

    @property
    def projected(self) -> ComplexArray:
        """y_k, the pilot block projected on each user's pilot: (N, K, M).

        Simulated arrays know their users' pilots, also when they are sliced or joined. With arrays
        from elsewhere, user k has pilot k.
        """
        count, length = self.symbols.shape[-2], self.pilot.shape[-1]
        known = {each.pilot_indices for each in self if isinstance(each, _Marked)}
        indices = known.pop() if known else range(count)
        if known or len(indices) != count or max(indices) >= length:
            raise InputError(
                f"The pilots of these {count} users are not known. Keep all users of one scenario, "
                "or project on link.pilots(τ, τ)[:, scenario.user_pilots] yourself."
            )
        return book.project(np.asarray(self.pilot), book.sequences(length, indices))


class _Marked(np.ndarray):
    """Callers unpack and rebuild `Blocks`, so the users' pilots travel with its arrays."""

    pilot_indices: tuple[int, ...]

    def __array_finalize__(self, source: Any) -> None:
        self.pilot_indices = getattr(source, "pilot_indices", ())

    def __array_wrap__(self, array: Any, *_: Any) -> Any:
        """Arithmetic keeps the mark, and a reduction gives a plain result."""
        result = np.asarray(array)
        return _marked(result, self.pilot_indices) if result.shape == self.shape else result[()]

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        result = super().__array_function__(function, types, args, kwargs)
        is_joined = function in (np.concatenate, np.vstack, np.stack)
        return _marked(result, self.pilot_indices) if is_joined else result

    def __reduce_ex__(self, protocol: Any) -> Any:
        return _marked, (np.asarray(self), self.pilot_indices)


def blocks_of(heard: Heard, pilot_indices: Sequence[int]) -> Blocks:
    if list(pilot_indices) == list(range(len(pilot_indices))):
        return Blocks(*heard[:4])
    return Blocks(*(_marked(each, tuple(pilot_indices)) for each in heard[:4]))


def _marked(array: ComplexArray, pilot_indices: tuple[int, ...]) -> ComplexArray:
    marked = array.view(_Marked)
    marked.pilot_indices = pilot_indices
    return marked
