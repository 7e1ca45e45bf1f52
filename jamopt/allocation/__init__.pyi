from ._allocation import Allocation as Allocation
from ._limits import peaks as peaks, protecting_all as protecting_all
from ._model import (
    MAX_ITERATIONS as MAX_ITERATIONS,
    Model as Model,
    allocate as allocate,
    optimise as optimise,
)
