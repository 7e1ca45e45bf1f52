"""The link itself: its signals, the receivers, and estimating the jammer from what is heard."""

from jamopt._receivers.registry import DEFAULT_RECEIVERS, DETECTORS, RECEIVERS
from jamopt.estimation import JammerEstimate
from jamopt.link._bound import Tally as Tally
from jamopt.link._comparison import (
    ESTIMATION_BLOCKS as ESTIMATION_BLOCKS,
    Rates,
    compare,
)
from jamopt.link._detector import detector
from jamopt.link._estimate import estimate_jammer
from jamopt.link._game import play as play, settings_of as settings_of
from jamopt.link._receiver import SUFFIXES as SUFFIXES, Receiver
from jamopt.link._signals import (
    Blocks,
    are_alike as are_alike,
    pilots,
    record,
    simulate,
    user_pilots as user_pilots,
)
from jamopt.link._simulation import Simulation as Simulation

__all__ = [
    "DEFAULT_RECEIVERS",
    "DETECTORS",
    "RECEIVERS",
    "Blocks",
    "JammerEstimate",
    "Rates",
    "Receiver",
    "compare",
    "detector",
    "estimate_jammer",
    "pilots",
    "record",
    "simulate",
]
