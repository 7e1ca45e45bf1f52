"""On a changing channel, each antenna that sends is several rows of the simulator.

Its first row carries what was meant. Whatever differs from the block's mean channel comes back as
white noise over further rows. The rows' channels are jointly Gaussian: E[h_i h_jᴴ] is G_ij times
the transmitter's scattered covariance, with G from its paths over frequency and time.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from jamopt._base.types import AnyArray, RealArray
from jamopt._simulator.paths import Receiving, path_matrices
from jamopt.scenario import TIMINGS, Powers, Scenario, Timing

_FAINTEST = 0.01  # of one antenna's noise; a row that the whole array hears under it is left out
_ROUNDING = 1e-14  # of the transmitter's power
_MOST_ROWS = 512  # of one antenna


class Link(NamedTuple):
    """All that one transmitter's G depends on.

    Attributes:
        spread: Its delay spread over the useful symbol.
        doppler: Its largest Doppler shift over the spacing.
        is_white: Whether it sends noise alone, so that no row carries anything that was meant.
        faintest: The share of its power under which a row is left out.
    """

    station: Receiving
    symbols: int
    profile: str
    spread: float
    doppler: float
    timing: Timing
    least_duty: float
    is_white: bool
    faintest: float


class Variation:
    """The rows of a scenario's antennas, whose transmitters are `owners`.

    Attributes:
        roots: Under each timing of the jammers, each antenna's lower-triangular root of G.
        counts: The most rows that each antenna has under any timing.
        starts: Where each antenna's rows begin, when all stand in one array.
    """

    def __init__(self, scenario: Scenario, owners: AnyArray, powers: Powers | None = None) -> None:
        """Rows are kept for the scenario's budgets, or for `powers` where those are louder."""
        self.roots = {}
        for timing in TIMINGS:
            links = _links(scenario, timing, powers)
            self.roots[timing] = [root_of(links[owner]) for owner in owners]
        self.counts = np.max([list(map(len, each)) for each in self.roots.values()], axis=0)
        self.starts = np.cumsum(self.counts) - self.counts


def _links(scenario: Scenario, timing: Timing, powers: Powers | None) -> list[Link]:
    """Each transmitter's link when the jammers have this timing."""
    ofdm, table = scenario.ofdm, scenario.transmitters
    subcarriers = ofdm.block_subcarriers(scenario.block_length), ofdm.band_subcarriers
    station = Receiving(ofdm.prefix, ofdm.window * ofdm.prefix, *subcarriers)
    spreads, dopplers = ofdm.delay_spreads(scenario.counts), ofdm.dopplers(scenario.counts)

    loudest = table.mean_power
    if powers is not None:
        loudest = np.maximum(loudest, scenario.at(powers).mean_power)
    heard = loudest * np.einsum("nlaa->n", scenario.channels.covariance).real
    faintest = np.maximum(_FAINTEST / np.maximum(heard, _FAINTEST), _ROUNDING)
    duties = np.zeros(len(heard))
    if scenario.jammer_peak_power is not None:
        peaks = np.maximum(scenario.jammer_peak_power, 1e-300)
        duties[table.is_jammer] = scenario.jammer_power / peaks

    links = []
    for row, is_jammer in enumerate(table.is_jammer.tolist()):
        own: Timing = timing if is_jammer else "aligned"
        is_white = is_jammer and (scenario.spreading or own != "aligned")
        link = Link(
            station,
            ofdm.symbols,
            ofdm.delay_profile,
            spreads[row],
            dopplers[row],
            own,
            duties[row],
            is_white,
            faintest[row],
        )
        links.append(link)
    return links


@lru_cache(maxsize=4096)
def root_of(link: Link) -> RealArray:
    """The lower-triangular root of G, with its further rows from the strongest on."""
    powers, meant = _components(link)
    if link.is_white:
        count = max(np.count_nonzero(powers >= link.faintest), 1)
        return np.diag(np.sqrt(powers[:count]))
    values, vectors = np.linalg.eigh(np.diag(powers) - np.outer(meant, meant))
    kept = np.flatnonzero(values >= link.faintest)[::-1]
    further = vectors[:, kept] * np.sqrt(values[kept])
    # An eigenvector's sign is LAPACK's choice, and a seed must give the same blocks anywhere.
    further *= np.where(meant @ further < 0, -1, 1)
    factor = np.vstack([np.column_stack([meant, further]), np.zeros(len(kept) + 1)])
    root = np.asarray(np.linalg.qr(factor, mode="r")).T
    return np.asarray(root * np.where(root.diagonal() < 0, -1, 1))


def _components(link: Link) -> tuple[RealArray, RealArray]:
    """The falling eigenvalues of the block's K, and its m along their eigenvectors.

    K is a Kronecker product over time and frequency, so it is never formed.
    """
    K, m = path_matrices(link.station, link.profile, link.spread, link.timing, link.least_duty)
    by_path, vectors = np.linalg.eigh(K)
    by_symbol, means = _over_symbols(link.symbols, link.doppler * (1 + link.station.prefix))
    powers = np.outer(by_symbol, by_path.clip(0)).ravel()
    meant = np.outer(means, m @ vectors).ravel()

    order = np.argsort(-powers, kind="stable")
    heard = order[: max(np.count_nonzero(powers > link.faintest / 1000), 1)]
    kept, rest = heard[:_MOST_ROWS], heard[_MOST_ROWS:]
    # So many rows fill every direction, and they can stand in for the power of any more.
    return powers[kept] + powers[rest].sum() / len(kept), abs(meant[kept])


@lru_cache(maxsize=1024)
def _over_symbols(symbols: int, cycles_per_symbol: float) -> tuple[RealArray, RealArray]:
    """The powers of Jakes's fading in its eigenvectors over a block, and their mean amplitudes."""
    lags = np.subtract.outer(np.arange(symbols), np.arange(symbols))
    values, vectors = np.linalg.eigh(j0(2 * np.pi * cycles_per_symbol * lags))
    values = values.clip(0)
    return values / symbols, np.sqrt(values) * vectors.mean(axis=0)
