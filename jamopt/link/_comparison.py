"""Several receivers at given powers."""

from jamopt._base import checks
from jamopt._base.threads import threads_for
from jamopt._base.types import Progress
from jamopt._problem import ON_SIGNALS, ProblemLike, as_problem, as_scenario
from jamopt._receivers.registry import DEFAULT_RECEIVERS, RECEIVERS, Receivers, entries_for
from jamopt._simulator import comparison
from jamopt._simulator.comparison import TRIALS, Effort, Rates
from jamopt._simulator.uplink import all_antennas
from jamopt.scenario import Powers


def compare(
    scenario: ProblemLike,
    powers: Powers,
    receivers: Receivers | None = None,
    *,
    blocks: int = 10_000,
    estimation_blocks: int | None = None,
    data_samples: int = 1,
    trials: int = TRIALS,
    seed: int = 0,
    simulate_all: bool = True,
    progress: Progress | None = None,
    nulls: int | None = None,
) -> dict[str, Rates]:
    """Each receiver's closed-form and simulated SE, by the bound of the paper's (39).

    A jammer's antennas all send, as in `simulate`. A closed form is for one antenna.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        powers: Everyone's linear powers, as `scenario.powers(phi, zeta)` gives them.
        receivers: Names from `RECEIVERS` or `DETECTORS`, or functions of one's own. The default
            is `DEFAULT_RECEIVERS`, or all of `RECEIVERS` if `estimation_blocks` is given. One of
            those that cannot work here is left empty, with a warning, whereas one that was asked
            for is an error.
        blocks: The blocks on which the receivers are judged.
        estimation_blocks: The blocks from which "ms-subtract" and "ms-estimated" learn the jammer;
            1000 by default. They are judged on the true statistics.
        data_samples: The data samples that they see in each of those blocks.
        trials: How many recordings they are averaged over. Their standard error includes the spread
            between these.
        seed: The same seed gives the same blocks.
        simulate_all: Whether to simulate the receivers that have a closed form, too.
        progress: Called with how many are done, and of how many.
        nulls: As in `detector`.

    Returns:
        Each receiver's `Rates` by its name, in bit/s/Hz and of the shape (K,).
    """
    problem = as_problem(scenario)
    scenario = as_scenario(problem, ON_SIGNALS)
    defaults = DEFAULT_RECEIVERS if estimation_blocks is None else RECEIVERS
    nulls = problem.receiver.nulls if nulls is None else checks.whole("nulls", nulls, 1)
    entries = entries_for(defaults if receivers is None else receivers, nulls)
    effort = Effort(blocks, estimation_blocks, data_samples, trials, seed, simulate_all, progress)
    with threads_for(scenario.channels.covariance.shape[-1]):
        antennas = all_antennas(scenario)
        return comparison.compare(scenario, powers, antennas, entries, effort, receivers is None)[0]
