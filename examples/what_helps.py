"""What each defence is worth to the attacked user: python examples/what_helps.py [PROBLEM]"""

import sys

import jamopt

name = sys.argv[1] if len(sys.argv) > 1 else "five-users"
plain = jamopt.load(name).scenario
secret = {"block.secret_pilots": True}
defences = {
    "Equal power in both phases": {"users.split": "equal-power"},
    "The best split": {},
    "Twice the antennas": {"array.antennas": 2 * plain.antennas},
    "Secret pilots of the best length": secret | {"block.pilots": "optimal"},
    "The full MMSE receiver": {"receiver.name": "mmse"},
    "Nulling, with four spare secret pilots": secret
    | {"block.pilots": plain.user_count + 4, "receiver.name": "nulling"},
}
for defence, keys in defences.items():
    found = jamopt.solve(jamopt.load(name, keys))
    error = f" ± {found.standard_error:.2f}" if found.standard_error else ""
    print(f"{defence:40}{found.spectral_efficiency:.2f}{error} bit/s/Hz", flush=True)
