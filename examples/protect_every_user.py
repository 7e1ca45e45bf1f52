"""The rate that every user is sure of, when the jammer may attack any of them."""

import jamopt

scenario = jamopt.load("five-users", {"jammer.target": "any", "jammer.power_db": -5}).scenario

equal = jamopt.solve_jammer(scenario, scenario.equal_power_share)
common = jamopt.solve_game(scenario)
by_user = jamopt.allocate(scenario)

print(f"Equal power:       {equal.spectral_efficiency:.4f} bit/s/Hz, set by user {equal.target}")
print(f"Best common split: {common.spectral_efficiency:.4f} bit/s/Hz, at phi = {common.phi:.4f}")
print(f"Powers by user:    {by_user.spectral_efficiency:.4f} bit/s/Hz, a local optimum")
for user, (pilot, data) in enumerate(
    zip(by_user.pilot_powers, by_user.data_powers, strict=True), 1
):
    print(f"  user {user}: pilot {pilot:8.3f}, data {data:6.3f}")
