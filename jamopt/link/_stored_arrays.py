"""The arrays that each receiver's file holds, by their stored names, which never change."""

from typing import NamedTuple

from jamopt._receivers.irc import Irc
from jamopt._receivers.linear import Mmse, ZeroForcing
from jamopt._receivers.nulling import Nulling


class StoredArray(NamedTuple):
    """One variable of a file, and the field of the design that holds it.

    Attributes:
        axes: A letter for each axis: K users, T pilot samples, C pilots in use, n users and
            interferers, J jammers, N = n + J, and M antennas in L blocks of m.
        below: For indices, the letter whose length they stay under.
        is_optional: Whether the field may be None, and the variable absent.
        is_inverse: Whether it holds inverses of covariances.
        least: For real numbers, the least that they may be.
    """

    field: str
    axes: str
    kind: type = complex
    below: str = ""
    is_optional: bool = False
    is_inverse: bool = False
    least: float = 0


_PILOT_INDICES = StoredArray("pilot_indices", "K", int, below="T")
_JOINT_DETECTION = {
    "pilot_indices": _PILOT_INDICES,
    "own_pilots": StoredArray("own_pilots", "n", int, below="C"),
    "pilot_inverses": StoredArray("pilot_inverses", "CLmm", is_inverse=True),
    "channel_estimators": StoredArray("channel_estimators", "nLmm"),
    "data_inverse": StoredArray("data_inverse", "Lmm", is_inverse=True),
}
_ON_SPARE_PILOTS = _JOINT_DETECTION | {
    "used_pilots": StoredArray("used_pilots", "C", int, below="T"),
    "pilot_noise": StoredArray("pilot_noise", "M", float, least=1),
    "exact_estimators": StoredArray("exact_estimators", "nLmm", is_optional=True),
}

STORED_ARRAYS: dict[type, dict[str, StoredArray]] = {
    ZeroForcing: {
        "pilot_indices": _PILOT_INDICES,
        "channel_estimators": StoredArray("channel_estimators", "KLmm"),
        "output_scales": StoredArray("output_scales", "K", float),
    },
    Mmse: _JOINT_DETECTION
    | {
        "jammer_amplitudes": StoredArray("jammer_amplitudes", "JC", float),
        "jammer_estimators": StoredArray("jammer_estimators", "JLmm"),
        "data_powers": StoredArray("data_powers", "N", float),
    },
    Irc: _ON_SPARE_PILOTS,
    Nulling: _ON_SPARE_PILOTS
    | {
        "nulls": StoredArray("nulls", "", int, below="M"),
        "leaks": StoredArray("leaks", "C", float),
        "pilot_traces": StoredArray("pilot_traces", "C", float),
    },
}
