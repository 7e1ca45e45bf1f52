from concurrent.futures import ThreadPoolExecutor

import pytest
from scenes import random_scenario
from threadpoolctl import threadpool_info, threadpool_limits

import jamopt
from jamopt._base.threads import threads_for


def counts():
    return {pool["num_threads"] for pool in threadpool_info() if "scipy" in pool["filepath"]}


@pytest.mark.skipif(not counts(), reason="this BLAS has no thread pool to set")
def test_small_problems_take_one_thread_and_give_the_setting_back():
    scenario = random_scenario(0, antennas=40)
    with threadpool_limits(2):
        with threads_for(64):
            assert 1 in counts()
        with threads_for(512):
            assert counts() == {2}
        with ThreadPoolExecutor(4) as pool:
            assert len(set(pool.map(jamopt.solve_game, [scenario] * 12))) == 1
        with pytest.raises(jamopt.InputError):
            jamopt.solve_jammer(scenario=scenario, phi=2)
        assert counts() == {2}
