"""The secret turn of a block: random phases, a DFT, phases, a DFT, and phases next to the air."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base import checks
from jamopt._base.types import ComplexArray
from jamopt.errors import InputError


def spread(samples: ArrayLike, key: bytes, block: int) -> ComplexArray:
    """Turn a block's samples by the unitary matrix that the key gives for that block.

    Users do this before they send. On the pilot samples alone it gives secret pilots.

    Args:
        samples: One block, pilots first, along the last axis: (..., T).
        key: The shared secret; 32 random bytes are enough.
        block: The block's number, from 0. Never use one twice with the same key.

    Returns:
        The samples on the air, in the same shape and with the same energy.

    Example:
        >>> air = jamopt.link.spread([1, 0, 0, 0], b"key", 7)
        >>> abs(jamopt.link.despread(air, b"key", 7)).round(9).tolist()
        [1.0, 0.0, 0.0, 0.0]
    """
    x = _checked(samples)
    inner, middle, outer = _phases(key, block, x.shape[-1])
    x = np.fft.fft(inner * x, norm="ortho")
    return np.asarray(outer * np.fft.fft(middle * x, norm="ortho"))


def despread(air: ArrayLike, key: bytes, block: int) -> ComplexArray:
    """Undo `spread`. The station does this at every antenna, before it detects.

    Args:
        air: One received block along the last axis, such as (M, T).
        key: The shared secret.
        block: The block's number, from 0.

    Returns:
        The samples turned back, in the same shape: the pilots, and then the data.
    """
    x = _checked(air)
    inner, middle, outer = _phases(key, block, x.shape[-1]).conj()
    x = np.fft.ifft(outer * x, norm="ortho")
    return np.asarray(inner * np.fft.ifft(middle * x, norm="ortho"))


def _checked(samples: ArrayLike) -> ComplexArray:
    array = checks.numeric("The samples", samples)
    if not (array.ndim and array.shape[-1]):
        raise InputError(f"The samples need a block along their last axis, not {array.shape}.")
    return np.asarray(array, np.complex128)


def _phases(key: bytes, block: int, length: int) -> ComplexArray:
    """These bytes are fixed for good: transmitters and stations in any language must agree."""
    if not (isinstance(key, bytes | bytearray) and key):
        raise InputError("The key must be bytes, and not empty. secrets.token_bytes(32) makes one.")
    number = checks.whole("block", block, 0, cure="Blocks count from 0.")
    if number >= 2**64:
        raise InputError(f"block must be below 2**64, not {block!r}. Change the key before that.")
    stream = hashlib.shake_256(bytes(key) + number.to_bytes(8, "big")).digest(12 * length)
    words = np.frombuffer(stream, ">u4").reshape(3, length)
    return np.asarray(np.exp(2j * np.pi * (words / 2**32)))
