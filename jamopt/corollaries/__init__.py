"""The paper's two corollaries: against a very strong jammer, both sides split their energy in half.

They need a jammer whose covariance R_w has full rank. This package gives the limit, says how
strong is strong enough, and tests both claims on a scene.
"""

from jamopt.corollaries._limit import Bounds, bounds, guaranteed_power, limit, optimal_powers
from jamopt.corollaries._singular import is_singular, null_space_limit
from jamopt.corollaries._verify import Report, Row, verify

__all__ = [
    "Bounds",
    "Report",
    "Row",
    "bounds",
    "guaranteed_power",
    "is_singular",
    "limit",
    "null_space_limit",
    "optimal_powers",
    "verify",
]
