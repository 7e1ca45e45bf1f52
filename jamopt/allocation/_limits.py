"""What every allocation keeps to. Powers have the shape (2, K): pilots, then data."""

import numpy as np

from jamopt._base.types import RealArray
from jamopt.scenario import Scenario

LEAST_SHARE = 1e-20  # of a budget; a geometric programme has no power of 0


def full_powers(scenario: Scenario) -> RealArray:
    """Each user's power in a phase that gets all of its energy."""
    return scenario.transmitters.full_power[: scenario.user_count].T


def budget_shares(scenario: Scenario, powers: RealArray) -> RealArray:
    """The share of each user's energy budget that its pilot and its data take."""
    full = full_powers(scenario)
    return np.asarray(powers / np.where(full > 0, full, np.inf))


def peaks(scenario: Scenario) -> float | RealArray:
    """Under spreading every sample has the average power, so no peak limit binds."""
    return np.inf if scenario.peak_power is None or scenario.spreading else scenario.peak_power


def clipped(scenario: Scenario, powers: RealArray) -> RealArray:
    """The solver keeps the limits only to its tolerance."""
    powers = np.minimum(powers, peaks(scenario))
    return np.asarray(powers / np.maximum(budget_shares(scenario, powers).sum(axis=0), 1))


def protecting_all(scenario: Scenario) -> Scenario:
    """Powers by user leave the jammer its choice of target."""
    return scenario if scenario.target_index == "all" else scenario.replace(target_index="any")
