"""The best pilot length."""

import bisect
import math
from collections.abc import Callable

_GROWTH = 1.6  # from one length of the first scan to the next
_GOLDEN = 0.382


def search_lengths(
    rate: Callable[[int], float], settled: int, most: int, plain: int, coarse: float
) -> None:
    """Call `rate`, which is -inf where τ is not allowed, on all lengths that may be the best.

    It jumps about up to `settled`, so each of those is tried. Beyond, it is taken to have one
    peak, which is narrowed down to one sample or to the share `coarse` of τ.
    """
    settled = min(settled, most)
    for length in range(1, settled):
        rate(length)
    tried = [settled]
    while tried[-1] < most and not _has_fallen_twice([rate(length) for length in tried[-3:]]):
        tried.append(min(math.ceil(_GROWTH * tried[-1]), most))
    # Peak limits may allow only a few lengths, and the plain one is among them.
    tried = sorted({*tried, max(plain, settled)})
    while True:
        n = max(range(len(tried)), key=lambda n: rate(tried[n]))
        gaps = [other - tried[n] for other in tried[max(n - 1, 0) : n + 2]]
        widest = max(gaps, key=abs)
        if abs(widest) <= max(1, coarse * tried[n]):
            return
        bisect.insort(tried, tried[n] + round(_GOLDEN * widest))


def _has_fallen_twice(rates: list[float]) -> bool:
    return len(rates) == 3 and rates[0] > rates[1] > rates[2]
