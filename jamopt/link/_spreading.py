"""The secret turn of a block: random phases, a DFT, phases, a DFT, and phases next to the air."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base import checks
from jamopt._base.types import ComplexArray
from jamopt.errors import InputError, warn

_SHAPE = "(..., T), with a block along their last axis"


def spread(samples: ArrayLike, key: bytes, block: ArrayLike) -> ComplexArray:
    """Turn a block's samples by the unitary matrix that the key gives for that block.

    Users do this before they send. On the pilot samples alone it gives secret pilots.

    Args:
        samples: One block, pilots first, along the last axis: (..., T).
        key: The shared secret; 32 random bytes are enough.
        block: The block's number, from 0. Never use one twice with the same key. An array of
            numbers broadcasts against the leading axes: (N, 1) for samples (N, K, T).

    Returns:
        The samples on the air, in the same shape and with the same energy.

    Example:
        >>> air = jamopt.link.spread([1, 0, 0, 0], b"key", 7)
        >>> abs(jamopt.link.despread(air, b"key", 7)).round(9).tolist()
        [1.0, 0.0, 0.0, 0.0]
    """
    x = checks.samples("The samples", samples, _SHAPE)
    inner, middle, outer = _phases(key, block, x.shape)
    x = np.fft.fft(inner * x, norm="ortho")
    return np.asarray(outer * np.fft.fft(middle * x, norm="ortho"))


def despread(air: ArrayLike, key: bytes, block: ArrayLike) -> ComplexArray:
    """Undo `spread`. The station does this at every antenna, before it detects.

    Args:
        air: One received block along the last axis, such as (M, T).
        key: The shared secret.
        block: The block's number, from 0, or an array of them as in `spread`.

    Returns:
        The samples turned back, in the same shape: the pilots, and then the data.
    """
    x = checks.samples("The samples", air, _SHAPE)
    inner, middle, outer = _phases(key, block, x.shape).conj()
    x = np.fft.ifft(outer * x, norm="ortho")
    return np.asarray(inner * np.fft.ifft(middle * x, norm="ortho"))


def _phases(key: bytes, block: ArrayLike, shape: tuple[int, ...]) -> ComplexArray:
    """The three diagonals for samples of this shape: (3, ..., T).

    These bytes are fixed for good: transmitters and stations in any language must agree.
    """
    if not (isinstance(key, bytes | bytearray) and key):
        raise InputError("The key must be bytes, and not empty. secrets.token_bytes(32) makes one.")
    numbers = np.asarray(block, object)
    _check_broadcast(numbers.shape, shape)
    length = shape[-1]
    messages = (bytes(key) + _as_bytes(number) for number in numbers.flat)
    stream = b"".join(hashlib.shake_256(message).digest(12 * length) for message in messages)
    words = np.frombuffer(stream, ">u4").reshape(*numbers.shape, 3, length)
    return np.asarray(np.exp(2j * np.pi * (np.moveaxis(words, -2, 0) / 2**32)))


def _as_bytes(block: object) -> bytes:
    number = checks.whole("block", block, 0, cure="Blocks count from 0.")
    if number >= 2**64:
        raise InputError(f"block must be below 2**64, not {block!r}. Change the key before that.")
    return number.to_bytes(8, "big")


def _check_broadcast(numbers: tuple[int, ...], samples: tuple[int, ...]) -> None:
    cure = "For samples (N, M, T), give block the shape (N, 1)."
    try:
        np.broadcast_shapes(numbers, samples[:-1])
    except ValueError:
        raise InputError(
            f"block has the shape {numbers}, which does not broadcast against the leading axes of "
            f"the samples, {samples}. {cure}"
        ) from None
    if len(numbers) == 1 and len(samples) > 2 and samples[0] == numbers[0] > 1:
        warn(f"block counts along the samples' last axis but one, and not their first. {cure}")
