"""What the solvers of L, J and the game share: payoffs, the certificate and the searches."""

from jamopt._solver.bracket import Bracket, distance
from jamopt._solver.certificate import StoppingRule, envelope_peak, gap, is_certified, lower_bound
from jamopt._solver.conclude import conclude, weakest
from jamopt._solver.payoff import MAX_ITERATIONS, Evaluation, Payoff, payoffs
from jamopt._solver.protect import jammers_answers, protect_weakest
from jamopt._solver.search import jammers_answer, newton, users_answer

__all__ = [
    "MAX_ITERATIONS",
    "Bracket",
    "Evaluation",
    "Payoff",
    "StoppingRule",
    "conclude",
    "distance",
    "envelope_peak",
    "gap",
    "is_certified",
    "jammers_answer",
    "jammers_answers",
    "lower_bound",
    "newton",
    "payoffs",
    "protect_weakest",
    "users_answer",
    "weakest",
]
