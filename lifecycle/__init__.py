"""Salmon life-cycle models: dam passage, extra mortality, hatchery effects and projections."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `lifecycle --help` imports no numerical library.
_HOMES = {
    "errors": ["InputError", "LifecycleWarning", "MissingExtraError", "NotIdentifiedError"],
    "inputs": ["read_broods", "read_passage", "read_returns", "read_series", "read_table"],
    "broods": ["mean_ages", "reconstruct_broods"],
    "passage": ["count_dams", "passage_table", "recover_passage"],
    "models.delta": ["DeltaFit", "fit_delta"],
    "models.alpha": ["AlphaFit", "fit_alpha"],
    "models.curves": ["fit_curve"],
    "models.ipm": ["fit_ipm"],
    "mortality": ["extra_mortality", "mortality_draws"],
    "hypotheses": ["correlate", "regress"],
    "simulate": ["simulate_basin"],
    "study.starter": ["init_study"],
    "study.check": ["check_study"],
    "study.pipeline": ["run_study"],
    "study.rerun": ["rerun_study"],
    "study.saved": ["Checkpoints", "load_draws", "load_fit", "save_draws", "save_fit"],
    "verify": ["verify_published"],
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name in ("hypotheses", "projection"):
        return import_module(f"lifecycle.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module 'lifecycle' has no attribute {name!r}")
    return getattr(import_module(f"lifecycle.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
