"""The stated size limits, each checked before the memory is asked for."""

import math
import os

from jamopt.errors import InputError

GIB = 2**30

MAX_ANTENNAS = 4096
MAX_USERS = 1024  # and as many interferers
MAX_JAMMERS = 64
MAX_JAMMER_ANTENNAS = 64  # of each
MAX_CANDIDATES = MAX_USERS
MAX_BLOCK_LENGTH = 10**9
MAX_DELAY_SPREAD = 1e-4  # seconds
MAX_SPEED = 2000 / 3.6  # metres a second
MAX_SYMBOLS = 560  # in a block
MAX_SUBCARRIERS = 2**17  # in the band
SPACINGS, CARRIERS, BANDS = (100, 4e6), (1e7, 3e11), (1e4, 4e9)  # the least and the most, in hertz
MAX_LEVEL = 1e30  # of a power or a gain: beyond it, products of four overflow
MAX_POWER = MAX_LEVEL * MAX_BLOCK_LENGTH  # of one phase, which may get a block's whole energy
MAX_PROBLEM_BYTES = 2**20
MAX_TABLE_BYTES = 64 * 2**20
MAX_NESTING = 16
MAX_STREAMED_BYTES = 64 * GIB
MAX_SWEEP_POINTS = 10**8

_MEMORY_SETTING = "JAMOPT_MEMORY_GIB"


def memory_limit() -> float:
    """The most bytes that the covariances, or one array read whole, may take."""
    setting = os.environ.get(_MEMORY_SETTING, "2")
    try:
        gib = float(setting)
    except ValueError:
        gib = math.nan
    if not gib > 0:
        raise InputError(f"{_MEMORY_SETTING} is {setting!r}. Set it to a number of GiB, like 8.")
    return gib * GIB


def check_memory(size: float, what: str, cure: str) -> None:
    if size > memory_limit():
        raise InputError(
            f"{what} would take {size / GIB:.3g} GiB, above the limit of "
            f"{memory_limit() / GIB:g} GiB. {cure}, or raise the limit with the environment "
            f"variable {_MEMORY_SETTING}."
        )


def check_stored(count: int, antennas: int, block: int | None = None) -> None:
    """Refuse a source past the limits, whoever its transmitters are."""
    if count > MAX_USERS:
        raise InputError(
            f"it holds {count} transmitters or candidates, above the limit of {MAX_USERS}. Select "
            "fewer, or check which of the axes holds them."
        )
    check_size(count, antennas, block=block)


def check_size(
    users: int, antennas: int, interferers: int = 0, jammers: int = 1, *, block: int | None = None
) -> None:
    """Refuse a scene past the limits. Its covariances are dense, or diagonal blocks of `block`."""
    if antennas > MAX_ANTENNAS:
        raise InputError(
            f"{antennas} antennas are above the limit of {MAX_ANTENNAS}, over all sites. Use "
            "fewer, or check which of the axes holds the antennas."
        )
    for count, name, limit in (
        (users, "users", MAX_USERS),
        (interferers, "interferers", MAX_USERS),
        (jammers, "jammers", MAX_JAMMERS),
    ):
        if count > limit:
            raise InputError(
                f"{count} {name} are above the limit of {limit}. Select fewer, or check which of "
                "the axes holds the transmitters."
            )
    total = users + interferers + jammers
    check_memory(
        16 * total * antennas * (block or antennas),
        f"The covariances of {total} transmitters on {antennas} antennas",
        "Use fewer users or antennas",
    )
