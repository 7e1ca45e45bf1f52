"""Scenes that the tests share."""

import numpy as np
import pytest
from hypothesis import strategies as st

import jamopt

USER_POSITIONS = [(-57.6, 112.2), (44.4, -83.1), (103.8, -22.2)]

seeds = st.integers(0, 2**32 - 1)
inner_shares = st.floats(0.02, 0.98)
shares = st.sampled_from([0.0, 1.0]) | inner_shares


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def covariance(rng, size, rank=None):
    factor = gaussian(rng, size, rank or 2 * size)
    return factor @ factor.conj().T / factor.shape[1]


def random_scenario(seed, antennas=4, users=3, **settings):
    rng = np.random.default_rng(seed)
    matrices = [covariance(rng, antennas) for _ in range(users + 1)]
    settings = {"target_index": users - 1, "power": 3.0, "jammer_power": 10.0} | settings
    return jamopt.Scenario(matrices[:-1], matrices[-1], **settings)


def outside_scene(antennas=16, loading=0.0, **settings):
    """The scene on which other people's code was run: the jammer at (90, 20) m on user 3."""
    model, floor = jamopt.channel.ChannelModel(antennas), loading * np.eye(antennas)
    users = [model.covariance(position, k) + floor for k, position in enumerate(USER_POSITIONS)]
    jammer = model.covariance((90, 20), None) + floor
    return jamopt.Scenario(users, jammer, 2, 10**-0.5, 10**1.5, **settings)


@st.composite
def scenarios(draw, peaks=False, target=None, ideal=False, users=(1, 3), full_rank_jammer=False):
    """Small scenes, with singular covariances, M = 1 and impairments among them."""
    rng = np.random.default_rng(draw(seeds))
    size, count = draw(st.integers(1, 5)), draw(st.integers(*users))
    ranks = [draw(st.integers(1, size + 1)) for _ in range(count + 1)]
    if full_rank_jammer:
        ranks[-1] = 2 * size + 2
    matrices = [covariance(rng, size, rank) * 10 ** rng.uniform(-1, 1) for rank in ranks]
    impairments = st.just(0.0) if ideal else st.sampled_from([0.0, 0.1, 0.5])
    power, jammer_power = 10 ** rng.uniform(-1, 1.5), 10 ** rng.uniform(-1.5, 2)
    headroom = [draw(st.sampled_from([None, 1.0, 1.02, 4.0])) if peaks else None for _ in "uj"]
    return jamopt.Scenario(
        users=matrices[:-1],
        jammer=matrices[-1],
        target_index=draw(st.integers(0, count - 1) if target is None else target),
        power=power,
        jammer_power=jammer_power,
        block_length=draw(st.sampled_from([10, 50, 200])),
        pilot_length=count + draw(st.integers(0, 2)),
        user_impairment=draw(impairments),
        jammer_impairment=draw(impairments),
        peak_power=headroom[0] and headroom[0] * power,
        jammer_peak_power=headroom[1] and headroom[1] * jammer_power,
    )


unknown_targets = st.sampled_from(["any", "all"])
every_target = st.sampled_from([0, "any", "all"])


def random_network(seed, **settings):
    """A small scene with any of the general model's features."""
    rng = np.random.default_rng(seed)
    sites, size = [(1, 4), (2, 2), (3, 1), (1, 1), (2, 3)][rng.integers(5)]
    users, others, jammers = rng.integers(1, 5), rng.integers(3), rng.integers(1, 4)
    pilots, is_rician, is_dense = rng.integers(1, users + 1), rng.random() < 0.7, rng.random() < 0.3

    def matrices(count):
        blocks, m = (1, sites * size) if is_dense else (sites, size)
        ranks = rng.integers(1, m + 2, size=(count, blocks))
        return np.array(
            [[covariance(rng, m, r) * 10 ** rng.uniform(-1, 1) for r in n] for n in ranks]
        )

    def vectors(count):
        seen = rng.random((count, 1)) < 0.7
        return gaussian(rng, count, sites * size) * seen * 2 if is_rician else None

    def levels(count, most):
        return 10 ** rng.uniform(-1, most, count)

    def kappas(count):
        return rng.choice([0, 0, 0.2, 0.5], count)

    heard = None
    if others:
        heard = jamopt.Interferers(
            matrices(others),
            levels(others, 1),
            rng.integers(pilots + 1, size=others),
            share=[None, 0.3][rng.integers(2)],
            impairment=kappas(others),
            line_of_sight=vectors(others),
        )
    targets = ["any", "all", rng.integers(users), rng.integers(users, size=jammers)]
    drawn = {
        "users": matrices(users),
        "jammer": matrices(jammers),
        "target_index": targets[rng.integers(4)],
        "power": levels(users, 1),
        "jammer_power": levels(jammers, 1.5),
        "block_length": 40,
        "pilot_length": pilots + 1,
        "user_impairment": kappas(users),
        "jammer_impairment": kappas(jammers),
        "pilot_indices": rng.integers(pilots, size=users),
        "line_of_sight": vectors(users),
        "jammer_line_of_sight": vectors(jammers),
        "interferers": heard,
        "sites": sites,
    }
    return jamopt.Scenario(**drawn | settings)


networks = seeds.map(random_network)


@st.composite
def mangled(draw, texts):
    text = draw(st.sampled_from(texts))
    pieces = st.sampled_from(
        [*",;\t\n\"'[]{}()#=.-+eij0 \\", "1e999", "nan", "true", ""]
    ) | st.text(max_size=3)
    for _ in range(draw(st.integers(1, 4))):
        place = draw(st.integers(0, len(text)))
        text = text[:place] + draw(pieces) + text[place + draw(st.integers(0, 3)) :]
    return text


def slow(*values):
    """Parameters that only `pytest -m slow` runs."""
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]
