"""The `bayes` extra: whether it works, and ArviZ, used the same way in its 0.x and 1.x series."""

import platform
import sysconfig
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from lifecycle.errors import MissingExtraError

_PACKAGES = ("jax", "numpyro", "arviz", "h5py", "h5netcdf")


def require_extra(purpose: str, packages: Sequence[str] = _PACKAGES) -> None:
    """Import the libraries now, so that a broken one is found before the sampling and not after it."""
    if not all(map(find_spec, packages)):
        raise _not_installed(purpose)
    for package in packages:
        try:
            with warnings.catch_warnings(action="ignore"):
                import_module(package)
        except Exception as error:  # libraries of mismatched versions fail in many ways
            raise MissingExtraError(
                f"{purpose} needs {package}, which is installed but cannot be imported ({error}). {_remedy(error)}"
            ) from error


def _not_installed(purpose: str) -> MissingExtraError:
    """The install command is given only where it can work."""
    built_for = sysconfig.get_platform()
    if built_for == "win-arm64":
        system = "ARM Windows"
    elif built_for.startswith("macosx") and platform.machine() == "x86_64":
        system = "Intel Macs, or for an Intel Python on a newer Mac"
    else:
        return MissingExtraError.of("bayes", purpose)
    return MissingExtraError(
        f"{purpose} needs the 'bayes' extra, salmon-lifecycle[bayes], which pip cannot install here: its JAX has no "
        f"wheels for {system}. Fit this model on Linux, on x64 Windows, or on a Mac with Apple silicon and a Python "
        "built for it. The models that are not Bayesian work here."
    )


def _remedy(error: Exception) -> str:
    # Python writes these words in English, whatever the language of Windows.
    if "DLL load failed" in str(error):
        return (
            "The usual cause is that the Microsoft Visual C++ runtime is missing or old. Install it from "
            "https://aka.ms/vs/17/release/vc_redist.x64.exe (which needs an administrator), and start Python again."
        )
    return (
        "Its version probably does not suit the other libraries. From the project folder, run: "
        'python -m pip install --upgrade --upgrade-strategy eager ".[bayes]"'
    )


@contextmanager
def _arviz() -> Iterator[Any]:
    """ArviZ without its notices: the results carry every diagnostic that it would warn about."""
    with warnings.catch_warnings(action="ignore"):
        yield import_module("arviz")


def container(groups: dict[str, dict[str, np.ndarray]], **labels: Any) -> Any:
    """An InferenceData (ArviZ 0.x) or DataTree (1.x)."""
    with _arviz() as az:
        is_old = az.__version__.startswith("0.")
        result = az.from_dict(**groups, **labels) if is_old else az.from_dict(groups, **labels)
    for group in groups:
        result[group].attrs.pop("created_at", None)  # so that a rerun writes the same file
    return result


def leave_one_out(pointwise: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """PSIS-LOO: each observation's elpd and Pareto k, and the effective number of parameters."""
    likelihoods = np.moveaxis(np.exp(pointwise - pointwise.max(axis=(0, 1))), -1, 0)
    groups = {"posterior": {"total": pointwise.sum(axis=-1)}, "log_likelihood": {"y": pointwise}}
    with _arviz() as az:
        efficiency = np.mean([az.ess(one, method="mean") / one.size for one in likelihoods])
        result = az.loo(container(groups), pointwise=True, reff=float(efficiency))
    if az.__version__.startswith("0."):
        return np.asarray(result.loo_i), np.asarray(result.pareto_k), float(result.p_loo)
    return np.asarray(result.elpd_i), np.asarray(result.pareto_k), float(result.p)
