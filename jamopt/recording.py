"""A released place of `jamopt.Recording`."""

from jamopt.scenario import Recording

__all__ = ["Recording"]
