"""A saved basin fit: the tables and settings that it was made from, its estimates, and its joint draws.

header.json has the settings and all text. Numbers are arrays: `terms` (term x chain x draw), `paths_NAME` for each
field of `Paths`, and `TABLE_K` for column K of a table.
"""

import warnings
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning, listing
from lifecycle.inputs.saved import header_of, read_archive, readable
from lifecycle.models.basin import BasinFit
from lifecycle.models.basin.data import BasinData, prepare
from lifecycle.models.basin.paths import Paths
from lifecycle.models.basin.settings import BasinModel, BasinSampler
from lifecycle.models.bayes.diagnostics import Diagnostics, Estimates
from lifecycle.report.saved import write_archive


def save_basin(fit: BasinFit, path: Path, note: str, overwrite: bool) -> None:
    estimates = fit._estimates
    tables = {
        **fit.data.tables,
        "parameters": estimates.parameters,
        "states": estimates.states,
        "diagnostics": pd.DataFrame([vars(estimates.diagnostics)]),
        **({} if fit.refits is None else {"refits": fit.refits}),
    }
    arrays = {f"paths_{name}": values for name, values in vars(fit.paths).items()}
    arrays["terms"] = np.array(list(estimates.terms.values()))
    header = header_of("fit") | {
        "note": note,
        "model": "basin",
        "name": fit.name,
        "simulated": fit.simulated,
        "options": fit.asked.model_dump(mode="json"),
        "scaled": fit.model.model_dump(mode="json"),
        "sampler": fit.sampler.model_dump(mode="json"),
        "axes": _axes(fit.data),
        "terms": list(estimates.terms),
        "problems": dict(fit._problems),
        "tables": {name: _packed(name, table, arrays) for name, table in tables.items()},
    }
    write_archive(path, header, arrays, overwrite=overwrite)


def load_basin(path: Path) -> BasinFit:
    header, arrays = read_archive(path, "fit")
    with readable(path, "fit"), warnings.catch_warnings():
        warnings.simplefilter("ignore", LifecycleWarning)  # they were given when the fit was made
        tables = {name: _unpacked(name, packed, arrays) for name, packed in header["tables"].items()}
        asked, model = (BasinModel.model_validate(header[name]) for name in ("options", "scaled"))
        data = prepare(tables["returns"], tables.get("covariates"), tables.get("passage"), asked)
        data = replace(data, simulated=bool(header["simulated"]))
        paths = Paths(**{field.name: arrays[f"paths_{field.name}"] for field in fields(Paths)})
        cells = (len(data.stocks), len(data.years))
        if _axes(data) != header["axes"] or paths.natural.shape[1:] != cells:
            raise InputError(
                f"The tables in {path.name} do not match its draws. It has been edited, or version "
                f"{header.get('written_by')} read them differently. Fit the model again from its data."
            )
        terms = dict(zip(header["terms"], arrays["terms"], strict=True))
        diagnostics = Diagnostics(**tables["diagnostics"].to_dict("records")[0])
        estimates = Estimates(terms, tables["parameters"], tables["states"], diagnostics)
        sampler, refits = BasinSampler.model_validate(header["sampler"]), tables.get("refits")
        return BasinFit(header["name"], estimates, header["problems"], data, model, paths, asked, sampler, refits)


def check_same(fit: BasinFit, data: BasinData, model: BasinModel, file: str) -> None:
    """Refuse a saved fit that these data and settings would not give. The sampler and the seed may differ."""
    then, now = fit.asked.model_dump(), model.model_dump()
    if changed := [name for name in now if then[name] != now[name]]:
        raise InputError(
            f"{file} was fitted with other settings than [basin] has: {listing(changed)}. Restore them, or remove it "
            "from `saved` to fit the model again."
        )
    before, after = _axes(fit.data), _axes(data)
    changed = [name for name in after if before[name] != after[name]]
    if not changed:
        numbers = _numbers(fit.data)
        changed = [name for name, values in _numbers(data).items() if not _equal(values, numbers[name])]
    if changed:
        raise InputError(
            f"{file} was fitted to other data than the study has: its {listing(changed)} differ. Restore the data, or "
            "remove it from `saved` to fit the model again."
        )


def _axes(data: BasinData) -> dict[str, list[Any]]:
    """The labels of the arrays."""
    return {
        "stocks": data.stocks.tolist(),
        "regions": data.regions.tolist(),
        "years": data.years.tolist(),
        "ages": data.ages.tolist(),
        "covariates": data.covariates.terms,
    }


def _numbers(data: BasinData) -> dict[str, np.ndarray]:
    """Everything in the tables that bears on the fit."""
    covariates, called = data.covariates, {"wild": "wild fish sampled", "hatchery": "hatchery fish sampled"}
    return {f"values of {called.get(name, name)}": values for name, values in data.columns.items()} | {
        "age samples": data.aged,
        "borrowed ages": data.borrowed,
        "values of the covariates": np.vstack([covariates.design, covariates.centres, covariates.scales]),
        "passage survivals": np.zeros(0) if data.offset is None else data.offset,
    }


def _equal(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and np.allclose(one, other, rtol=1e-9, atol=1e-12, equal_nan=True)


def _packed(name: str, table: pd.DataFrame, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """The table's entry in the header. Its numeric columns are added to `arrays`, as JSON has no NaN."""
    text = {}
    for k, (_, column) in enumerate(table.items()):
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fi":
            arrays[f"{name}_{k}"] = column.to_numpy()
        else:
            text[str(k)] = [_plain(cell) for cell in column.tolist()]
    return {"source": table.attrs.get("source"), "columns": list(map(str, table.columns)), "text": text}


def _plain(cell: Any) -> Any:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if cell is None or pd.isna(cell) is True:
        return None
    return cell if isinstance(cell, int) or (isinstance(cell, float) and np.isfinite(cell)) else str(cell)


def _unpacked(name: str, packed: dict[str, Any], arrays: dict[str, np.ndarray]) -> pd.DataFrame:
    text = {k: [np.nan if cell is None else cell for cell in cells] for k, cells in packed["text"].items()}
    columns = {k: text[str(k)] if str(k) in text else arrays[f"{name}_{k}"] for k in range(len(packed["columns"]))}
    table = pd.DataFrame(columns).set_axis(packed["columns"], axis=1)
    if packed["source"]:
        table.attrs["source"] = packed["source"]
    return table
