"""A saved basin fit: the tables and settings that it was made from, its estimates, and its joint draws.

header.json has the settings and all text. Numbers are arrays: `terms` (term x chain x draw), `paths_NAME` for each
field of `BasinDraws`, `data_NAME` for the data as the model read them, and `TABLE_K` for column K of a table.
"""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing
from lifecycle.inputs.saved import header_of, read_archive, readable
from lifecycle.models.basin import BasinFit
from lifecycle.models.basin.covariates import BasinCovariates
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.settings import BasinModel, BasinSampler
from lifecycle.models.bayes.diagnostics import Diagnostics, Estimates
from lifecycle.report.saved import write_archive

_DATA_ARRAYS = ("active", "aged", "borrowed", "baseline", "ln_areas", "offset")
_COVARIATE_ARRAYS = ("design", "centres", "scales")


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
        "data": _packed_data(fit.data, arrays),
        "terms": list(estimates.terms),
        "problems": dict(fit._problems),
        "tables": {name: _packed(name, table, arrays) for name, table in tables.items()},
    }
    write_archive(path, header, arrays, overwrite=overwrite)


def load_basin(path: Path) -> BasinFit:
    header, arrays = read_archive(path, "fit")
    with readable(path, "fit"):
        tables = {name: _unpacked(name, packed, arrays) for name, packed in header["tables"].items()}
        asked, model = (BasinModel.model_validate(header[name]) for name in ("options", "scaled"))
        data = _unpacked_data(header, arrays, tables)
        paths = BasinDraws(**{field.name: arrays[f"paths_{field.name}"] for field in fields(BasinDraws)})
        if not paths.natural.shape[1:] == data.active.shape == (len(data.stocks), len(data.years)):
            raise ValueError("axes")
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


def _packed_data(data: BasinData, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """The data as the model read them. A later release may read the tables otherwise, and the draws fit these."""
    covariates = data.covariates
    numbers = {name: getattr(data, name) for name in _DATA_ARRAYS}
    numbers |= {name: getattr(covariates, name) for name in _COVARIATE_ARRAYS}
    numbers |= {"columns": list(data.columns.values()), "shared": list(data.shared.values())}
    arrays |= {f"data_{name}": np.array(values, float) for name, values in numbers.items() if values is not None}
    labels = {"columns": list(data.columns), "shared": list(data.shared), "notes": data.notes}
    return labels | {"covariates": covariates.names, "targets": covariates.targets}


def _unpacked_data(header: dict[str, Any], arrays: dict[str, np.ndarray], tables: dict[str, pd.DataFrame]) -> BasinData:
    axes, labels = header["axes"], header["data"]
    targets = [target if isinstance(target, str) else tuple(target) for target in labels["targets"]]
    design, centres, scales = (arrays[f"data_{name}"] for name in _COVARIATE_ARRAYS)
    return BasinData(
        stocks=pd.Index(axes["stocks"], name="stock"),
        regions=np.array(axes["regions"], dtype=object),
        years=np.array(axes["years"]),
        ages=np.array(axes["ages"]),
        active=arrays["data_active"] > 0,
        columns=dict(zip(labels["columns"], arrays["data_columns"], strict=True)),
        aged=arrays["data_aged"],
        borrowed=arrays["data_borrowed"],
        shared=dict(zip(labels["shared"], arrays["data_shared"] > 0, strict=True)),
        baseline=arrays["data_baseline"] > 0,
        ln_areas=arrays["data_ln_areas"],
        offset=arrays.get("data_offset"),
        covariates=BasinCovariates(labels["covariates"], axes["covariates"], targets, design, centres, scales),
        notes=tuple(labels["notes"]),
        simulated=bool(header["simulated"]),
        tables={name: tables[name] for name in ("returns", "covariates", "passage") if name in tables},
    )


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
