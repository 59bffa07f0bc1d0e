"""Tables in, immutable results out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["alpha", "basin", "curves", "delta", "ipm"])
