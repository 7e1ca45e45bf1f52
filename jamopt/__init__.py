"""Keeping a massive-MIMO uplink working under jamming. `__init__.pyi` lists the public names."""

import lazy_loader

# Each name is imported on use, so that `jamopt --help` does not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
