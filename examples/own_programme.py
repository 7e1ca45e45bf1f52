"""A power programme of one's own: favour user 3, within a cap on everyone's total power."""

import cvxpy as cp

import jamopt

keys = {
    "array.antennas": 16,
    "channel.variation_db": 0,
    "jammer.position_m": [90, 20],
    "jammer.power_db": 10,
    "jammer.target": "any",
}
model = jamopt.PowerModel(jamopt.load("three-users", keys))
allocation = model.solve(
    cp.Maximize(model.sinr[2]), [model.sinr[:2] >= 0.5, cp.sum(model.average_power) <= 3]
)
print(allocation)
print(f"User 3's SINR is {model.sinr.value[2]:.3f}.")
