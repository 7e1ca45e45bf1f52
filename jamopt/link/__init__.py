"""The link itself: its signals, the receivers to hand out, and estimating the jammer."""

from jamopt._receivers.book import user_pilots as user_pilots
from jamopt._receivers.registry import DEFAULT_RECEIVERS, DETECTORS, RECEIVERS
from jamopt._simulator.comparison import Rates
from jamopt.estimation import JammerEstimate
from jamopt.link._bits import llrs, modulate, sinrs
from jamopt.link._blocks import Blocks
from jamopt.link._comparison import compare
from jamopt.link._detector import detector
from jamopt.link._estimate import estimate_jammer
from jamopt.link._ofdm import ofdm_demodulate, ofdm_modulate
from jamopt.link._receiver import Receiver
from jamopt.link._signals import pilots, record, simulate
from jamopt.link._spreading import despread, spread

__all__ = [
    "DEFAULT_RECEIVERS",
    "DETECTORS",
    "RECEIVERS",
    "Blocks",
    "JammerEstimate",
    "Rates",
    "Receiver",
    "compare",
    "despread",
    "detector",
    "estimate_jammer",
    "llrs",
    "modulate",
    "ofdm_demodulate",
    "ofdm_modulate",
    "pilots",
    "record",
    "simulate",
    "sinrs",
    "spread",
]
