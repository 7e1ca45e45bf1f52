"""Loading a problem whose users come from a source."""

import numpy as np
import pytest
from scenes import gaussian

import jamopt
from jamopt.errors import collected_warnings

H = gaussian(np.random.default_rng(0), 2, 4, 30)
AXES = ["transmitter", "antenna", "snapshot"]


def load(source, form="snapshots", **overrides):
    """The problem with these users, and the warnings."""
    base = {"channel": {"model": "uncorrelated"}, "jammer.target": 1, "array.antennas": None}
    with collected_warnings() as warnings:
        return jamopt.load("three-users", base | {f"users.{form}": source} | overrides), warnings


def refused(words, *arguments, **overrides):
    with pytest.raises(jamopt.InputError, match=words):
        load(*arguments, **overrides)


def small_blocks(patch, size):
    for module in ("_sources.formats.tree", "_sources.formats.views", "_sources.pool"):
        patch.setattr(f"jamopt.{module}.BLOCK", size)
