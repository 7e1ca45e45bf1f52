"""A pilot and a data power for each user, chosen by successive geometric programmes."""

import lazy_loader

# cvxpy takes a second to import, and an `Allocation` does not need it.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__ = ["Allocation", "allocate"]
