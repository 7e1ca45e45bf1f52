"""Optimal splits from your own covariance matrices."""

import numpy as np

import jamopt
from jamopt.channel import local_scattering

# Any (K, M, M) and (M, M) arrays will do, divided by the noise power.
users = np.array([local_scattering(32, angle_deg) for angle_deg in (-40, 10, 35)])
jammer = local_scattering(32, 20)
scenario = jamopt.Scenario(users, jammer, target_index=1, power=3.0, jammer_power=100.0)

print(jamopt.solve_system(scenario, zeta=scenario.equal_power_share))
print(jamopt.solve_jammer(scenario, phi=scenario.equal_power_share))
saddle = jamopt.solve_game(scenario)
print(saddle)
print(saddle.powers)
