"""A game in which plain alternation of L and J cycles for ever, while jamopt's converges."""

import numpy as np

import jamopt

identity = np.eye(2)
scenario = jamopt.Scenario([identity], identity, 0, power=30.0, jammer_power=3.0, block_length=50)

print("Plain alternation:")
phi = 0.3
for _ in range(8):
    zeta = jamopt.solve_jammer(scenario, phi).zeta
    phi = jamopt.solve_system(scenario, zeta).phi
    print(f"  zeta = {zeta:.4f}, phi = {phi:.4f}")

print("With a bracket on phi:")
print(jamopt.solve_game(scenario, method="alternate"))
