import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import jv

import jamopt
from jamopt.channel import ChannelModel, exponential, local_scattering, random_position

# R[0, 1], R[0, 3] and R[0, 7] from the code of Massive MIMO Networks
# (Björnson, Hoydis, Sanguinetti; emilbjornson/massivemimobook at 4e42949).
BOOK = {
    "gaussian": [
        0.0167535783 + 0.8957344253j,
        0.0260955262 - 0.3711965758j,
        0.0057287829 + 0.0020788047j,
    ],
    "laplace": [
        0.0124280834 + 0.9025542984j,
        0.0202495996 - 0.4984074920j,
        0.0094971722 - 0.1513988780j,
    ],
    "uniform": [
        0.0192664138 + 0.8925004287j,
        0.0173137718 - 0.2629222540j,
        0.0213922911 + 0.1040987478j,
    ],
}


@pytest.mark.parametrize("distribution", BOOK)
def test_scattering_agrees_with_the_book(distribution):
    R = local_scattering(8, 30, 10, distribution)
    assert_allclose(R[0, [1, 3, 7]], BOOK[distribution], rtol=0, atol=1e-8)
    assert_array_equal(R, R.conj().T)


def test_a_long_array_agrees_with_the_bessel_series():
    orders = np.arange(-2600, 2601)
    weights = np.exp(1j * orders * np.radians(-70)) / (1 + (orders * np.radians(2)) ** 2 / 2)
    series = [jv(orders, 2 * np.pi * 0.7 * lag) @ weights for lag in (1, 77, 499)]
    assert_allclose(
        local_scattering(500, -70, 2, "laplace", 0.7)[0, [1, 77, 499]], series, atol=1e-12
    )


def test_no_spread_is_a_plane_wave():
    wave = np.exp(1j * np.pi * np.arange(33) * np.sin(np.radians(20)))
    assert_allclose(local_scattering(33, 20, 0)[0], wave, atol=1e-12)


def test_the_other_models_and_the_path_loss():
    assert exponential(4, 90, 0.5)[1, 3] == pytest.approx(-0.25)
    assert exponential(4, 90, 0.5)[0, 1] == pytest.approx(0.5j)
    book = ChannelModel(
        2, model="uncorrelated", reference_distance_m=1, reference_gain_db=-35.3, noise_db=-94
    )
    assert_allclose(book.covariance((60, 80), 0), 10 ** ((-35.3 - 75.2 + 94) / 10) * np.eye(2))


def test_variation_is_log_normal_and_each_transmitter_keeps_its_draws():
    def gains_db(antennas, index):
        model = ChannelModel(antennas, model="uncorrelated", variation_db=4)
        return 10 * np.log10(model.covariance((125, 0), index).diagonal().real)

    assert gains_db(1000, 0).std() == pytest.approx(4, abs=0.3)
    assert abs(np.corrcoef(gains_db(1000, 0), gains_db(1000, None))[0, 1]) < 0.1
    assert_array_equal(gains_db(8, 1), gains_db(20, 1)[:8])
    # A seed means the same in every release.
    assert_allclose(gains_db(2, 0), [0.9017207217575802, 3.6533492212206813])
    assert_allclose(random_position(0, None), (16.282941390365874, 108.85828424416773))


def test_random_positions_fill_the_cell_but_not_its_centre():
    points = np.array([random_position(seed, 0, 100, 30) for seed in range(500)])
    assert 49 < abs(points).max() < 50
    assert 30 <= np.hypot(*points.T).min() < 31
    with pytest.raises(jamopt.InputError, match="side_m"):
        random_position(0, 0, 100, 80)
