"""A receiver of the user's own, with every failure put down to it by name."""

import functools
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base.types import AnyArray, ComplexArray
from jamopt._receivers.design import Design
from jamopt.errors import ReceiverError, warn
from jamopt.scenario import Powers, Scenario

_MOST_DECISIONS = 256  # of a slicer
_LOOKED_AT = 2048

OwnReceiver = Callable[[Scenario, Powers], Callable[[ComplexArray, ComplexArray], ArrayLike]]


def name_of(receiver: object) -> str:
    if isinstance(receiver, functools.partial) and not hasattr(receiver, "__name__"):
        return name_of(receiver.func)
    return getattr(receiver, "__name__", type(receiver).__name__)


def checked_design(receiver: OwnReceiver, scenario: Scenario, powers: Powers) -> Design:
    name = name_of(receiver)
    detect = _called(name, receiver, scenario, powers)
    if not callable(detect):
        raise ReceiverError(
            f"The receiver {name} returned a {type(detect).__name__}. It must return a function "
            "detect(pilot, data)."
        )

    def checked(pilot: ComplexArray, data: ComplexArray) -> ComplexArray:
        shape = len(data), scenario.user_count, data.shape[2]
        # Other receivers meet the same samples, and a detector may write to its arguments.
        estimates = _called(name, lambda: np.asarray(detect(pilot.copy(), data.copy())))
        if estimates.shape != shape or estimates.dtype.kind not in "iufc":
            raise ReceiverError(
                f"The receiver {name} returned {estimates.dtype} of the shape {estimates.shape}. "
                f"detect must return numbers by block, user and data sample: {shape}."
            )
        if not np.isfinite(estimates).all():
            raise ReceiverError(
                f"The receiver {name} returned a NaN or an infinity at {powers}. The search "
                "also tries a jammer that is silent in one phase, so allow for zero powers."
            )
        _review_softness(name, estimates[:, 0].ravel()[:_LOOKED_AT])
        return np.asarray(estimates, np.complex128)

    return checked


def _review_softness(name: str, estimates: AnyArray) -> None:
    if 1 < len(np.unique(estimates)) <= min(_MOST_DECISIONS, len(estimates) / 4):
        warn(
            f"The estimates of the receiver {name} take only a few values. A rate is measured with "
            "Gaussian symbols, so decisions cap it, at 1.44 bit/s/Hz for QPSK. Return soft "
            "estimates, and set users.symbols to count bit errors."
        )


def _called(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        # A sweep keeps only the message, so that names the line too.
        frames = traceback.extract_tb(error.__traceback__)
        own = next((frame for frame in frames if frame.filename != __file__), frames[-1])
        raise ReceiverError(
            f"The receiver {name} raised {type(error).__name__} in line {own.lineno} of "
            f"{Path(own.filename).name}: {error}"
        ) from error
