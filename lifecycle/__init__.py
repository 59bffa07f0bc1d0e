"""Salmon life-cycle models: dam passage, extra mortality, hatchery effects and projections."""

import lazy_loader

__version__ = "0.2.0"

# The names of __init__.pyi load on first use, so that `lifecycle --help` imports no numerical library.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("hypotheses", "models", "projection")]
