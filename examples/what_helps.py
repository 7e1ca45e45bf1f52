"""What each defence is worth to the attacked user: python examples/what_helps.py [PROBLEM]"""

import sys

import jamopt

name = sys.argv[1] if len(sys.argv) > 1 else "five-users"
plain = jamopt.load(name).scenario
secret = {"block.secret_pilots": True}
irc = {"block.spreading": True, "block.pilots": plain.user_count + 8, "receiver.name": "mmse-irc"}
defences = {
    "MS at equal power": {"users.split": "equal-power"},
    "MS at the best split": {},
    "MS with secret pilots of the best length": secret | {"block.pilots": "optimal"},
    "MS with spreading": {"block.spreading": True},
    "Spreading and IRC, eight spare pilots": irc,
    "The same, from the worst direction": irc | {"jammer.uncertainty.any_direction": True},
    "No jammer, with MMSE": {"jammer.count": 0, "receiver.name": "mmse"},
}
for defence, keys in defences.items():
    found = jamopt.solve(jamopt.load(name, keys))
    error = f" ± {found.standard_error:.2f}" if found.standard_error else ""
    print(f"{defence:44}{found.spectral_efficiency:.2f}{error} bit/s/Hz", flush=True)
