"""A saved basin fit: the tables and settings that it was made from, its estimates, and its joint draws.

header.json has the settings and all text. Numbers are arrays: `terms` (term x chain x draw), `paths_NAME` for each
field of `BasinDraws`, `data_NAME` for the data as the model read them, and `TABLE_K` for column K of a table.

The format may gain fields. Every array of `BasinDraws` and `BasinData` is saved under its name, so a new one needs only
a default, which older files then get. A new option or data column goes in a table below.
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
from lifecycle.models.curves.forms import BUILT_IN, CURVES
from lifecycle.report.saved import write_archive
from lifecycle.study.saved.basin_shapes import check_shapes

# What is added to the model, with the value under which it does what it did before. Files that lack it get this.
EARLIER_OPTIONS: dict[str, Any] = {"errors": "pooled"}
EARLIER_COLUMNS: dict[str, float] = {"spawners_cv": np.nan}

_AXES = ("regions", "years", "ages")  # the arrays of `BasinData` that go in the header
_MASKS = ("active", "baseline")  # those that hold True and False
_CALLED = {  # in messages
    "wild": "values of wild fish sampled",
    "hatchery": "values of hatchery fish sampled",
    "aged": "age samples",
    "borrowed": "borrowed ages",
    "offset": "passage survivals",
}
_COMPARED = ("sharpening", "curve_scores")
_COVARIATE_ARRAYS = ("design", "centres", "scales")


def save_basin(fit: BasinFit, path: Path, note: str, overwrite: bool) -> None:
    estimates = fit._estimates
    tables = {
        **fit.data.tables,
        "parameters": estimates.parameters,
        "states": estimates.states,
        "diagnostics": pd.DataFrame([vars(estimates.diagnostics)]),
    }
    if fit.refits is not None:
        tables["refits"] = fit.refits
    tables |= fit.compared
    arrays = {f"paths_{name}": values for name, values in fit.paths.arrays().items()}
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
    if fit.model.curve not in BUILT_IN:
        header["registered_curve"] = CURVES[fit.model.curve].equation()
    write_archive(path, header, arrays, overwrite=overwrite)


def load_basin(path: Path) -> BasinFit:
    header, arrays = read_archive(path, "fit")
    with readable(path, "fit"):
        tables = {name: _unpacked(name, packed, arrays) for name, packed in header["tables"].items()}
        _require_curve(header, path)
        asked = BasinModel.model_validate(EARLIER_OPTIONS | header["options"])
        model = BasinModel.model_validate(EARLIER_OPTIONS | header["scaled"])
        data = _unpacked_data(header, arrays, tables)
        paths = BasinDraws(**_saved_fields(BasinDraws, "paths", arrays))
        terms = dict(zip(header["terms"], arrays["terms"], strict=True))
        diagnostics = Diagnostics(**tables["diagnostics"].to_dict("records")[0])
        estimates = Estimates(terms, tables["parameters"], tables["states"], diagnostics)
        check_shapes(data, paths, estimates)
        sampler = BasinSampler.model_validate(header["sampler"])
        refits = tables.get("refits")
        compared = {name: tables[name] for name in _COMPARED if name in tables}
        problems = header["problems"]
        return BasinFit(header["name"], estimates, problems, data, model, paths, asked, sampler, refits, compared)


def _require_curve(header: dict[str, Any], path: Path) -> None:
    """A file names its curve and holds no code, so a user's own must have been registered again."""
    if "registered_curve" not in header:
        return
    name = header["options"]["curve"]
    equation = header["registered_curve"]
    if name not in CURVES or CURVES[name].equation() != equation:
        raise InputError(
            f"{path.name} was fitted with the curve '{name}', {equation}, which is not registered. Give that curve to "
            "register_curve, and then open the file."
        )


def _saved_fields(kind: type, prefix: str, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """The fields of a dataclass that the file has arrays for. The rest keep their defaults."""
    names = [field.name for field in fields(kind)]
    return {name: arrays[f"{prefix}_{name}"] for name in names if f"{prefix}_{name}" in arrays}


def check_same(fit: BasinFit, data: BasinData, model: BasinModel, file: str) -> None:
    """Refuse a saved fit that these data and settings would not give. The sampler and the seed may differ."""
    then = fit.asked.model_dump()
    now = model.model_dump()
    changed = [name for name in now if then[name] != now[name]]
    if changed:
        raise InputError(
            f"{file} was fitted with other settings than [basin] has: {listing(changed)}. Restore them, or remove it "
            "from `saved` to fit the model again."
        )
    before = _axes(fit.data)
    after = _axes(data)
    changed = [name for name in after if before[name] != after[name]]
    if not changed:
        saved = _numbers(fit.data)
        given = _numbers(data)
        changed = [name for name in given | saved if not _equal(saved.get(name), given.get(name))]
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


def _data_arrays(data: BasinData) -> dict[str, np.ndarray]:
    return {name: value for name, value in vars(data).items() if isinstance(value, np.ndarray) and name not in _AXES}


def _packed_data(data: BasinData, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """The data as the model read them. A later release may read the tables otherwise, and the draws fit these."""
    covariates = data.covariates
    numbers: dict[str, Any] = _data_arrays(data)
    numbers |= {name: getattr(covariates, name) for name in _COVARIATE_ARRAYS}
    numbers |= {"columns": list(data.columns.values()), "shared": list(data.shared.values())}
    arrays |= {f"data_{name}": np.array(values, float) for name, values in numbers.items()}
    labels = {"columns": list(data.columns), "shared": list(data.shared), "notes": data.notes}
    return labels | {"covariates": covariates.names, "targets": covariates.targets}


def _unpacked_data(header: dict[str, Any], arrays: dict[str, np.ndarray], tables: dict[str, pd.DataFrame]) -> BasinData:
    axes = header["axes"]
    labels = header["data"]
    saved: dict[str, Any] = {"offset": None} | _saved_fields(BasinData, "data", arrays)
    for name in _MASKS:
        saved[name] = arrays[f"data_{name}"] > 0
    columns = {name: np.full(arrays["data_active"].shape, value) for name, value in EARLIER_COLUMNS.items()}
    saved["columns"] = columns | dict(zip(labels["columns"], arrays["data_columns"], strict=True))
    saved["shared"] = dict(zip(labels["shared"], arrays["data_shared"] > 0, strict=True))
    targets = [target if isinstance(target, str) else tuple(target) for target in labels["targets"]]
    design, centres, scales = (arrays[f"data_{name}"] for name in _COVARIATE_ARRAYS)
    return BasinData(
        stocks=pd.Index(axes["stocks"], name="stock"),
        regions=np.array(axes["regions"], dtype=object),
        years=np.array(axes["years"]),
        ages=np.array(axes["ages"]),
        covariates=BasinCovariates(labels["covariates"], axes["covariates"], targets, design, centres, scales),
        notes=tuple(labels["notes"]),
        simulated=bool(header["simulated"]),
        tables={name: tables[name] for name in ("returns", "covariates", "passage", "juveniles") if name in tables},
        **saved,
    )


def _numbers(data: BasinData) -> dict[str, np.ndarray]:
    """Everything that bears on the fit, by what a message calls it."""
    arrays = data.columns | _data_arrays(data)
    del arrays["active"]  # it follows from the counts
    numbers = {_CALLED.get(name, f"values of {name}"): values for name, values in arrays.items()}
    covariates = data.covariates
    numbers["values of the covariates"] = np.vstack([covariates.design, covariates.centres, covariates.scales])
    return numbers


def _equal(one: np.ndarray | None, other: np.ndarray | None) -> bool:
    if one is None or other is None or one.shape != other.shape:
        return False
    return np.allclose(one, other, rtol=1e-9, atol=1e-12, equal_nan=True)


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
