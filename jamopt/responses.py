"""A released place of `jamopt.best_responses`."""

from jamopt._api.responses import BestResponses, best_responses

__all__ = ["BestResponses", "best_responses"]
