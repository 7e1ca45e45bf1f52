from . import (
    allocation as allocation,
    channel as channel,
    corollaries as corollaries,
    epigraph as epigraph,
    errors as errors,
    game as game,
    jammer as jammer,
    link as link,
    ms as ms,
    paper as paper,
    plot as plot,
    problem as problem,
    scenario as scenario,
    solution as solution,
    study as study,
    system as system,
)
from ._api.allocate import PowerModel as PowerModel, allocate as allocate
from ._api.compare import Comparison as Comparison, compare as compare
from ._api.evaluate import Performance as Performance, evaluate as evaluate
from ._api.responses import BestResponses as BestResponses, best_responses as best_responses
from ._api.save import save_receiver as save_receiver
from ._api.solve import solve as solve, solve_robust as solve_robust
from ._problem import (
    Geometry as Geometry,
    PilotRules as PilotRules,
    Problem as Problem,
    ReceiverChoice as ReceiverChoice,
    Uncertainty as Uncertainty,
    bundled_problems as bundled_problems,
    load as load,
    problem_text as problem_text,
)
from ._version import __version__ as __version__
from .allocation import Allocation as Allocation
from .epigraph import Check as Check, check_jammer as check_jammer
from .errors import (
    InputError as InputError,
    JamoptError as JamoptError,
    JamoptWarning as JamoptWarning,
)
from .game import solve_game as solve_game
from .jammer import rules_of_thumb as rules_of_thumb, solve_jammer as solve_jammer
from .scenario import (
    Interferers as Interferers,
    Ofdm as Ofdm,
    Powers as Powers,
    Recording as Recording,
    Scenario as Scenario,
)
from .solution import Solution as Solution
from .system import solve_system as solve_system
