"""What each defence is worth to the attacked user: python examples/what_helps.py [PROBLEM]"""

import sys
import warnings

import jamopt

name = sys.argv[1] if len(sys.argv) > 1 else "five-users"
plain = jamopt.load(name).scenario
secret = {"block.secret_pilots": True}
irc = {"block.spreading": True, "block.pilots": plain.user_count + 8, "receiver.name": "mmse-irc"}
windowed = irc | {"ofdm.window": 1}
defences = {
    "MS at equal power": {"users.split": "equal-power"},
    "MS at the best split": {},
    "MS with secret pilots of the best length": secret | {"block.pilots": "optimal"},
    "MS with spreading": {"block.spreading": True},
    "Spreading and IRC, eight spare pilots": irc,
    "The same with the receive window": windowed,
    "The same, from the worst direction": windowed | {"jammer.uncertainty.any_direction": True},
    "No jammer, with IRC and the window": windowed | {"jammer.count": 0},
    "No jammer, with MMSE": {"jammer.count": 0, "receiver.name": "mmse"},
}
# One 5G resource block of 12 subcarriers by 14 symbols, and people who walk in a street.
street = {"block.length": 168, "channel.delay_spread_ns": 100, "users.speed_kmh": 3}


def rate(keys: dict[str, object]) -> str:
    found = jamopt.solve(jamopt.load(name, keys))
    error = f" ± {found.standard_error:.2f}" if found.standard_error else ""
    return f"{found.spectral_efficiency:.2f}{error}"


warnings.simplefilter("ignore", jamopt.JamoptWarning)  # they advise the defences that follow
print(f"{'SE in bit/s/Hz':44}{'Constant channel':20}OFDM in a street")
for defence, keys in defences.items():
    print(f"{defence:44}{rate(keys):20}{rate(keys | street)}", flush=True)
