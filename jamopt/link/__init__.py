"""The link itself: its signals, the receivers, and estimating the jammer from what is heard."""

from jamopt._receivers.registry import DEFAULT_RECEIVERS, RECEIVERS
from jamopt.estimation import JammerEstimate
from jamopt.link._comparison import (
    ESTIMATION_BLOCKS as ESTIMATION_BLOCKS,
    Rates,
    compare,
)
from jamopt.link._estimate import estimate_jammer
from jamopt.link._receiver import SUFFIXES as SUFFIXES, Receiver
from jamopt.link._signals import (
    Blocks,
    are_alike as are_alike,
    pilots,
    record,
    simulate,
    user_pilots as user_pilots,
)

__all__ = [
    "DEFAULT_RECEIVERS",
    "RECEIVERS",
    "Blocks",
    "JammerEstimate",
    "Rates",
    "Receiver",
    "compare",
    "estimate_jammer",
    "pilots",
    "record",
    "simulate",
]
