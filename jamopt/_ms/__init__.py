"""The mathematics of the MS receiver, on checked input."""

from jamopt._ms.curve import Line as Line
from jamopt._ms.form import Form as Form, by_block as by_block, forms as forms
from jamopt._ms.given import inverse_sinr as inverse_sinr, moments as moments, sinrs_of as sinrs_of
from jamopt._ms.point import estimator as estimator, evaluate as evaluate
from jamopt._ms.rounding import (
    EPSILON as EPSILON,
    NEGLIGIBLE as NEGLIGIBLE,
    factorised as factorised,
    refuse_rounding as refuse_rounding,
    review_rounding as review_rounding,
)
from jamopt._ms.users import (
    blocks_at as blocks_at,
    review_table as review_table,
    reviewed_forms as reviewed_forms,
    sinr_of_blocks as sinr_of_blocks,
    sinrs_at as sinrs_at,
    weakest_sinr as weakest_sinr,
)
