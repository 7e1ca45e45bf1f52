"""Interference rejection combining: under spreading, the spare pilots hear what the data hears."""

from dataclasses import dataclass

import numpy as np

from jamopt._base.linalg import adjoint
from jamopt._base.types import ComplexArray
from jamopt._receivers.book import spare_pilots
from jamopt._receivers.design import Combiner, apply
from jamopt._receivers.spares import OnSparePilots, Statistics, edge
from jamopt.errors import plural, warn
from jamopt.scenario import Powers, Scenario


@dataclass(frozen=True, eq=False)
class Irc(OnSparePilots, Combiner):
    """U Uᴴ is the jamming's sample covariance, less what noise alone would give.

    The spare pilots give a first U. With it the users are taken out of their own pilots, and what
    is left there joins the sample. That matters most where spare pilots are few.
    """

    def combiners(self, pilot: ComplexArray) -> ComplexArray:
        y, spares = self.projections(pilot)
        U = self.jamming(spares)
        whitened = apply(self.pilot_inverses, self.unjammed_pilots(y, U, np.eye(U.shape[1])))
        left = whitened * self.pilot_noise + whitened @ adjoint(U) @ U
        U = self.jamming(np.concatenate([spares, left], axis=1))
        prior = np.eye(U.shape[1])
        weights, _ = self.joint(self.channels(y, U, prior), U, prior)
        return weights[:, : len(self.pilot_indices)]

    def jamming(self, samples: ComplexArray) -> ComplexArray:
        """U from samples (N, n, M), with as many directions as any of the blocks has."""
        _, count, size = samples.shape
        white = samples / np.sqrt(self.pilot_noise)
        # The shorter side's Gram matrix has the same eigenvalues.
        is_tall = count <= size
        gram = white @ adjoint(white) if is_tall else white.swapaxes(1, 2) @ white.conj()
        values, vectors = np.linalg.eigh(gram / count)
        excess = np.maximum(values - edge(size, count), 0)
        kept = excess.any(axis=0)
        values, excess, vectors = values[:, kept], excess[:, kept], vectors[:, :, kept]
        if not is_tall:
            return np.asarray(
                np.sqrt(excess[:, :, None] * self.pilot_noise) * vectors.swapaxes(1, 2)
            )
        shrink = excess / (count * np.maximum(values, 1))
        return np.asarray(np.sqrt(shrink)[:, :, None] * adjoint(vectors) @ samples)


def irc(scenario: Scenario, powers: Powers) -> Irc:
    spares, antennas = spare_pilots(scenario), sum(scenario.jammer_antenna_counts)
    if not scenario.spreading:
        warn(
            "Without spreading a jammer defeats mmse-irc: it keeps quiet in the pilots, and no "
            "spare one shows it. Set block.spreading = true."
        )
    elif spares <= antennas and np.any(scenario.jammer_power):
        warn(
            f"With {plural(spares, 'spare pilot')} for {plural(antennas, 'jamming antenna')}, "
            "mmse-irc fails in rare blocks, so its simulated rate errs high. Raise block.pilots: "
            "spare pilots pay until they are about eight more than those antennas."
        )
    return Irc(**Statistics(scenario, powers).fields)
