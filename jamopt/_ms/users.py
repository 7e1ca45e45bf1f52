"""All users' matrices and SINRs at once, with their rounding judged."""

from collections.abc import Iterator, Sequence

import numpy as np

from jamopt._base.types import ComplexArray, RealArray
from jamopt._ms.curve import sinr_at_shares
from jamopt._ms.form import Form, forms
from jamopt._ms.given import sinrs_of
from jamopt._ms.point import estimator, evaluate
from jamopt._ms.rounding import EPSILON, FATAL, NEGLIGIBLE, review_rounding
from jamopt.scenario import FULL_POWER, Powers, Scenario, Transmitters


def blocks_at(scenario: Scenario, powers: Powers) -> ComplexArray:
    """Every user's matrix A at these powers, in blocks: (K, L, m, m)."""
    return np.array([estimator(form, FULL_POWER) for form in reviewed_forms(scenario.at(powers))])


def sinr_of_blocks(scenario: Scenario, powers: Powers, blocks: ComplexArray) -> RealArray:
    table, A = scenario.at(powers).holding(blocks)
    review_table(table)
    return sinrs_of(table, A)


def review_table(table: Transmitters) -> None:
    """Judge the rounding at full power. A bound on all traces mostly settles it."""
    loudest = table.pilot_length * (table.full_power + table.air_power).max(axis=1)
    if 2 * EPSILON * (1 + loudest @ table.largest_traces) > NEGLIGIBLE:
        for _ in reviewed_forms(table):
            pass


def reviewed_forms(
    table: Transmitters, shares: RealArray = FULL_POWER, users: Sequence[int] | None = None
) -> Iterator[Form]:
    """The users' forms. Their rounding at these shares is judged after the last."""
    floor = 0.0
    for form in forms(table, users):
        floor = max(floor, form.rounding_floor(shares))
        if floor > FATAL:
            break
        yield form
    review_rounding(floor)


def sinrs_at(scenario: Scenario, powers: Powers) -> RealArray:
    """Every user's ρ* at these powers: (K,)."""
    return np.array([evaluate(f, FULL_POWER).sinr for f in reviewed_forms(scenario.at(powers))])


def weakest_sinr(table: Transmitters, phis: RealArray, zetas: RealArray) -> RealArray:
    """The least ρ* among the attacked users, at each pair of shares."""
    each = [sinr_at_shares(form, phis, zetas) for form in forms(table, table.attacked)]
    return np.asarray(np.min(each, axis=0))
