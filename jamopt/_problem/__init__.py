"""The problem file: from TOML and array files to a `Problem`."""

from jamopt._problem._bundled import bundled_paths as bundled_paths, bundled_problems, problem_text
from jamopt._problem._choices import PilotRules, ReceiverChoice, in_turn as in_turn
from jamopt._problem._document import (
    Document as Document,
    overridden as overridden,
    parse_value as parse_value,
    plain as plain,
    typed as typed,
)
from jamopt._problem._features import (
    A_CLOSED_FORM as A_CLOSED_FORM,
    ANOTHER_RECEIVER as ANOTHER_RECEIVER,
    IRC_KEYS as IRC_KEYS,
    ON_A_DESIGN as ON_A_DESIGN,
    ON_A_RECORDED_JAMMER as ON_A_RECORDED_JAMMER,
    ON_SIGNALS as ON_SIGNALS,
    check_features as check_features,
)
from jamopt._problem._geometry import Geometry
from jamopt._problem._given import (
    ProblemLike as ProblemLike,
    as_problem as as_problem,
    as_scenario as as_scenario,
    on_ms_matrices as on_ms_matrices,
    on_scenario as on_scenario,
    on_signals as on_signals,
)
from jamopt._problem._keys import (
    KEYS as KEYS,
    changes_channel as changes_channel,
    chooses_data as chooses_data,
)
from jamopt._problem._problem import Problem, load
from jamopt._problem._recipe import (
    FromFile as FromFile,
    Recipe as Recipe,
    Sizes as Sizes,
    from_document as from_document,
    recipe_for as recipe_for,
)
from jamopt._problem._saving import write_scene as write_scene
from jamopt._problem._uncertainty import Uncertainty
from jamopt._problem._validation import explaining as explaining, refusal as refusal

__all__ = [
    "Geometry",
    "PilotRules",
    "Problem",
    "ReceiverChoice",
    "Uncertainty",
    "bundled_problems",
    "load",
    "problem_text",
]
