"""The link itself: its signals, the receivers, and estimating the jammer from what is heard."""

from jamopt.link._comparison import DEFAULT_RECEIVERS, RECEIVERS, Rates, compare
from jamopt.link._estimation import JammerEstimate, estimate_jammer
from jamopt.link._receiver import Receiver
from jamopt.link._signals import Blocks, pilots, record, simulate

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
