"""Channel models for line arrays and panels: geometry, path loss and correlation."""

from jamopt.channel._correlation import (
    DISTRIBUTIONS as DISTRIBUTIONS,
    exponential,
    local_scattering,
)
from jamopt.channel._model import MODELS as MODELS, ChannelModel, Place as Place
from jamopt.channel._random import (
    Who as Who,
    random_place as random_place,
    random_position,
    random_sites as random_sites,
)

__all__ = ["ChannelModel", "exponential", "local_scattering", "random_position"]
