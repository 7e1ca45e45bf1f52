"""An axis for a share: stretched near 0 and 1 like a logit, but with both ends on it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from jamopt._base.types import RealArray
from jamopt.scenario import Interval

PHI_LABEL = "Users' pilot share φ (logit-like scale)"
ZETA_LABEL = "Jammer's pilot share ζ (logit-like)"


@dataclass(frozen=True)
class ShareAxis:
    """The scale log((x + ε) / (1 - x + ε)), which is linear within ε of an end."""

    decades: int = 2  # the tick nearest to an end is at 10^-decades

    @classmethod
    def showing(cls, shares: Iterable[float]) -> "ShareAxis":
        nearest = min((min(x, 1 - x) for x in shares if 0 < x < 1), default=0.5)
        return cls(int(np.clip(np.ceil(-np.log10(3 * nearest)), 2, 6)))

    @property
    def _epsilon(self) -> float:
        return 0.3 * 10.0**-self.decades

    def stretch(self, share: ArrayLike) -> RealArray:
        x = np.clip(np.asarray(share, float), -self._epsilon / 2, 1 + self._epsilon / 2)
        return np.asarray(np.log((x + self._epsilon) / (1 - x + self._epsilon)))

    def unstretch(self, position: ArrayLike) -> RealArray:
        return np.asarray(0.5 + (0.5 + self._epsilon) * np.tanh(np.asarray(position, float) / 2))

    def points(self, count: int) -> RealArray:
        """Shares that look evenly spaced."""
        shares = self.unstretch(np.linspace(self.stretch(0), self.stretch(1), count))
        shares[[0, -1]] = 0, 1
        return np.clip(shares, 0, 1)

    def apply(self, ax: Axes, which: Literal["x", "y"], allowed: Interval) -> None:
        """Set the scale and its ticks, and hatch what lies outside `allowed`."""
        small = [10.0**-power for power in range(self.decades, 0, -(1 + (self.decades > 2)))]
        ticks = [0, *small, 0.5, *(1 - tick for tick in reversed(small)), 1]
        getattr(ax, f"set_{which}scale")("function", functions=(self.stretch, self.unstretch))
        getattr(ax, f"set_{which}ticks")(ticks, [f"{tick:.7g}" for tick in ticks])
        getattr(ax, f"set_{which}lim")(0, 1)
        span = ax.axvspan if which == "x" else ax.axhspan
        for start, end in ((0, allowed.low), (allowed.high, 1)):
            if start < end:
                named = "Past the peak limit" in ax.get_legend_handles_labels()[1]
                label = None if named else "Past the peak limit"
                span(start, end, fill=False, hatch="///", color="0.55", linewidth=0, label=label)
