"""Saving and reloading fits, posterior draws and finished scenarios, in open formats."""

from __future__ import annotations

import warnings
import zipfile
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.inputs.saved import check_shape, header_of, read_archive, read_document, readable
from lifecycle.models.draws import AlphaDraws, DeltaDraws
from lifecycle.report.saved import write_archive, write_document

if TYPE_CHECKING:
    from lifecycle.models.alpha import AlphaFit
    from lifecycle.models.basin import BasinFit
    from lifecycle.models.delta import DeltaFit
    from lifecycle.tags.stocks.result import SarFit

__all__ = ["Checkpoints", "load_draws", "load_fit", "save_draws", "save_fit"]

_DRAWS: dict[str, Any] = {"delta": DeltaDraws, "alpha": AlphaDraws}
# The axes of each array: d for draws, s for stocks and y for years.
_AXES = {
    **dict.fromkeys(("a", "b"), "ds"),
    **dict.fromkeys(("sigma", "x", "intercept", "coefficients"), "d"),
    **dict.fromkeys(("delta", "mu", "alpha", "year_residual"), "dy"),
    **dict.fromkeys(("years", "covariates"), "y"),
    "dams": "sy",
}
_BY_NAME = ("mu", "coefficients", "covariates")


def save_fit(
    fit: DeltaFit | AlphaFit | BasinFit | SarFit, path: str | PathLike[str], *, note: str = "", overwrite: bool = False
) -> None:
    """Write a fit with its input tables and its options.

    A Delta, Alpha or SAR fit is JSON. A basin fit also holds its draws, so it is a ZIP of header.json and NumPy
    arrays, which `numpy.load` opens: name it .npz.

    Parameters
    ----------
    fit : DeltaFit, AlphaFit, BasinFit or SarFit
        From `fit_delta`, `fit_alpha`, `fit_basin` or `fit_sars`.
    path : str or path
        The file to write.
    note : str
        Any text to keep in the file.
    overwrite : bool
        Replace the file if it exists.

    Examples
    --------
    >>> import lifecycle as lc
    >>> fit = lc.fit_delta(lc.simulate_basin(seed=1).broods, mu_from=1970)
    >>> lc.save_fit(fit, "fit.json", note="For the March review")
    """
    from lifecycle.models.basin import BasinFit
    from lifecycle.models.results import check_fit
    from lifecycle.study.saved.basin import save_basin
    from lifecycle.study.saved.sars import document_of
    from lifecycle.tags.stocks.result import SarFit

    if isinstance(fit, BasinFit):
        save_basin(fit, Path(path), note, overwrite)
        return
    if isinstance(fit, SarFit):
        write_document(Path(path), header_of("fit") | {"note": note} | document_of(fit), overwrite=overwrite)
        return
    estimates = check_fit(fit, "save_fit").tidy(plain=True)[["term", "stock", "brood_year", "estimate", "se"]]
    tables = {"estimates": estimates, **fit.inputs()}
    columns = {name: t.astype(object).where(t.notna(), None).to_dict("list") for name, t in tables.items()}
    about = {"note": note, "model": fit.model.lower(), "options": fit.options}
    write_document(Path(path), header_of("fit") | about | columns, overwrite=overwrite)


def load_fit(path: str | PathLike[str]) -> DeltaFit | AlphaFit | BasinFit | SarFit:
    """Open a saved fit.

    A Delta, Alpha or SAR fit is made again from its tables, and has to give the saved estimates. A basin fit is read
    as it stands, without sampling and without the bayes extra.

    Parameters
    ----------
    path : str or path
        A file that `save_fit` wrote, in this release or an earlier one.

    Returns
    -------
    DeltaFit, AlphaFit, BasinFit or SarFit
        The fit as it was saved.

    Examples
    --------
    >>> import lifecycle as lc
    >>> lc.save_fit(lc.fit_delta(lc.simulate_basin(seed=1).broods, mu_from=1970), "fit.json")
    >>> lc.load_fit("fit.json")
    Delta model: 507 broods of 13 stocks, 1952-1990
    """
    from lifecycle.study.saved.basin import load_basin
    from lifecycle.study.saved.sars import refitted

    path = Path(path)
    if zipfile.is_zipfile(path):
        return load_basin(path)
    saved = read_document(path, "fit")
    with readable(path, "fit"), warnings.catch_warnings():
        warnings.simplefilter("ignore", LifecycleWarning)  # they were given when the fit was made
        make_again = refitted if saved["model"] == "sars" else _least_squares_refitted
        fit, same = make_again(saved, path.name)
    if not same:
        raise InputError(
            f"The tables in {path.name} do not give its saved estimates. It has been edited, or version "
            f"{saved.get('written_by')} fitted them differently. Fit the model again from its data."
        )
    return fit


def _least_squares_refitted(saved: dict[str, Any], source: str) -> tuple[DeltaFit | AlphaFit, bool]:
    """The fit, and whether it has the saved estimates."""
    from lifecycle.models.alpha import fit_alpha
    from lifecycle.models.delta import fit_delta

    tables = [pd.DataFrame(saved[name]) for name in ("broods", "passage") if name in saved]
    for table in tables:
        table.attrs["source"] = source
    fitters: dict[str, Any] = {"delta": fit_delta, "alpha": fit_alpha}
    fit = fitters[saved["model"]](*tables, **saved["options"])
    before, se = (np.array(saved["estimates"][name], dtype=float) for name in ("estimate", "se"))
    now = fit.tidy(plain=True)["estimate"].to_numpy(dtype=float)
    same = now.shape == before.shape and np.allclose(now, before, rtol=1e-6, atol=1e-6 * np.nan_to_num(se))
    return fit, same


def saved_stem(number: object, name: str) -> str:
    """Where a run keeps a fit. The number keeps apart names that differ only in what a file name cannot hold."""
    return f"saved/{number}-{''.join(c if c.isascii() and c.isalnum() else '_' for c in name)[:60]}"


def save_draws(
    draws: DeltaDraws | AlphaDraws, path: str | PathLike[str], *, note: str = "", overwrite: bool = False
) -> None:
    """Write posterior draws as a ZIP of header.json and NumPy arrays, which `numpy.load` also opens.

    Parameters
    ----------
    draws : DeltaDraws or AlphaDraws
        From the `draws()` of a Delta or Alpha fit.
    path : str or path
        The file to write.
    note : str
        Any text to keep in the file.
    overwrite : bool
        Replace the file if it exists.

    Examples
    --------
    >>> import lifecycle as lc
    >>> fit = lc.fit_delta(lc.simulate_basin(seed=1).broods, mu_from=1970)
    >>> lc.save_draws(fit.draws(100, seed=1), "draws.npz")
    """
    if not isinstance(draws, DeltaDraws | AlphaDraws):
        raise InputError(f"save_draws takes the result of a Delta or Alpha fit's draws(), not {type(draws).__name__}.")
    header = header_of("draws") | {"note": note, "model": draws.model.lower()}
    arrays: dict[str, np.ndarray] = {}
    for field in fields(draws):
        value = getattr(draws, field.name)
        if field.name in _BY_NAME:  # users' names stay out of file names
            header[field.name] = list(value)
            arrays |= {f"{field.name}_{k}": array for k, array in enumerate(value.values())}
        elif field.name in _AXES:
            arrays[field.name] = value
        else:
            header[field.name] = value
    write_archive(Path(path), header, arrays, overwrite=overwrite)


def load_draws(path: str | PathLike[str]) -> DeltaDraws | AlphaDraws:
    """Read posterior draws, exactly as they were saved.

    Parameters
    ----------
    path : str or path
        A file that `save_draws` wrote, in this release or an earlier one.

    Returns
    -------
    DeltaDraws or AlphaDraws
        Arrays whose first axis is the draw. `to_frame()` gives a table, and a projection takes them in place of a fit.

    Examples
    --------
    >>> import lifecycle as lc
    >>> fit = lc.fit_delta(lc.simulate_basin(seed=1).broods, mu_from=1970)
    >>> lc.save_draws(fit.draws(100, seed=1), "draws.npz")
    >>> lc.load_draws("draws.npz").b.shape
    (100, 13)
    """
    path = Path(path)
    header, arrays = read_archive(path, "draws")
    header.setdefault("simulated", False)  # not every file has the mark
    with readable(path, "draws"):
        sizes = {"d": max(len(arrays["sigma"]), 1), "s": len(header["stocks"]), "y": len(arrays["years"])}

        def array(name: str, member: str) -> np.ndarray:
            return check_shape(arrays[member], *(sizes[axis] for axis in _AXES[name]))

        def value(name: str) -> Any:
            if name in _BY_NAME:
                return {key: array(name, f"{name}_{k}") for k, key in enumerate(header[name])}
            if name in _AXES:
                return array(name, name)
            return tuple(header[name]) if isinstance(header[name], list) else header[name]

        kind = _DRAWS[header["model"]]
        _check_labels(header, arrays["years"])
        return kind(**{field.name: value(field.name) for field in fields(kind)})


def _check_labels(header: dict[str, Any], years: np.ndarray) -> None:
    """The stocks, regions and years that the axes of saved draws stand for."""
    stocks = header["stocks"]
    regions = header.get("regions", stocks)
    for labels in (stocks, regions, *(header.get(name, []) for name in _BY_NAME)):
        if not isinstance(labels, list) or not all(isinstance(label, str) for label in labels):
            raise ValueError(labels)
    if not len(set(stocks)) == len(stocks) == len(regions) or not set(header.get("mu", [])) <= set(regions):
        raise ValueError(stocks)
    if not (stocks and years.size) or years.dtype.kind != "i" or (np.diff(years) <= 0).any():
        raise ValueError(years)


class Checkpoints:
    """A folder of finished scenarios, from which an interrupted projection resumes.

    Each is named by the fingerprint of all its inputs, so a changed scenario is always run again.

    Parameters
    ----------
    folder : str or Path
        It is made when the first scenario is saved. Delete it when you are done.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Action, Design, Model, Persistent, Projection
    >>> model = Model(lc.fit_delta(lc.simulate_basin(seed=1).broods, mu_from=1970))
    >>> design = Design(replicates=50, years=20)
    >>> projection = Projection([model], {"as now": Action()}, {"persistent": Persistent()}, ages={4: 1}, design=design)
    >>> saved = lc.Checkpoints("finished")
    >>> outcomes = projection.run(checkpoints=saved)
    >>> len(list(saved.folder.iterdir()))
    1
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)

    def get(self, key: str) -> dict[str, np.ndarray] | None:
        """None if the scenario has to be run: it is not here, or its file cannot be trusted."""
        try:
            header, arrays = read_archive(self._path(key), "scenario")
        except InputError:
            return None
        return arrays if header.get("key") == key and header.get("arrays") == list(arrays) else None

    def put(self, key: str, arrays: dict[str, np.ndarray]) -> None:
        header = header_of("scenario") | {"key": key, "arrays": list(arrays)}
        write_archive(self._path(key), header, arrays, overwrite=True)

    def _path(self, key: str) -> Path:
        return self.folder / f"scenario-{key[:32]}.npz"
