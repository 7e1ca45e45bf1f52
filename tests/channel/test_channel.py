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


def test_a_panel_has_the_books_first_row():
    """Massive MIMO Networks (Björnson, Hoydis, Sanguinetti), three-dimensional local scattering."""
    R = jamopt.channel.local_scattering(
        6, 30, 10, rows=2, elevation_deg=-15, elevation_spread_deg=5
    )
    row = [1, 0.07015562 + 0.89985406j, -0.65812609 + 0.08549442j, 0.66574988 - 0.69965836j]
    row += [0.67047315 + 0.54436088j, -0.36911403 + 0.50890197j]
    assert_allclose(R[0], row, atol=1e-8)


@pytest.mark.parametrize("tilt_deg", [0, 7])
def test_a_site_has_the_mean_of_its_waves_and_the_steady_one(tilt_deg):
    model = jamopt.channel.ChannelModel(
        12,
        0.6,
        shape=(3, 4),
        height_m=20,
        sites_m=[(5, 5), (-30, 0)],
        elevation_spread_deg=tilt_deg,
    )
    S, m = model.channel((10, 30), 0, height_m=50, angular_spread_deg=12, rician_factor_db=3)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    weights = np.outer(weights, weights).ravel() / weights.sum() ** 2

    def waves(az, el):
        across, up = np.broadcast_arrays(np.cos(el) * np.sin(az), np.sin(el))
        turns = [c * across.ravel() + v * up.ravel() for v in range(4) for c in range(3)]
        return np.exp(-2j * np.pi * 0.6 * np.array(turns))

    az, el, K = np.arctan2(30, 40), np.arctan2(30, 50), 10**0.3
    gain = (np.hypot(30, 50) / 125) ** -3.76 / (1 + K)
    a = waves(az + np.radians(12) * nodes[:, None], el + np.radians(tilt_deg) * nodes)
    assert_allclose(S[12:, 12:], gain * (a * weights) @ a.conj().T, atol=1e-10)
    assert_allclose(m[12:], np.sqrt(gain * K) * waves(az, el)[:, 0], atol=1e-12)
    assert not S[:12, 12:].any()


def test_more_transmitters_leave_the_draws_of_the_others():
    few = jamopt.load("three-users", {"users.count": 2, "jammer.target": 1, "jammer.count": 1})
    others = {"interferers": {"count": 2, "power_db": 0, "pilot": 1}}
    many = jamopt.load("three-users", {"users.count": 3, "jammer.count": 2} | others)
    assert_allclose(many.scenario.users[:2], few.scenario.users, rtol=1e-12, atol=1e-12)
    assert_allclose(many.scenario.jammer[0], few.scenario.jammer, rtol=1e-12, atol=1e-12)
    assert len({place.position_m for place in many.geometry.places}) == 7
