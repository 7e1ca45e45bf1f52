"""Array aliases shared by the whole package."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
AnyArray = NDArray[Any]
Each = float | Sequence[float] | RealArray  # one value, or one for each transmitter
Snapshots = Mapping[int, ComplexArray]  # (n, M) by their row in the table

# Called with the work done so far and the whole.
Progress = Callable[[int, int], None]
