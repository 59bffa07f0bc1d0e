"""Where a report came from: its inputs, settings and software."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from lifecycle.errors import listing
from lifecycle.report.document import Part, Report, Table, Text
from lifecycle.report.manifest import Manifest

PREFIX = "provenance_"  # tables that describe the run and hold no result
_PRINTED_ELSEWHERE = ("title", "description", "caveats")


def add_provenance(report: Report, manifest: Manifest, chosen: dict[str, Any]) -> None:
    """`chosen` holds the settings that differ from the defaults."""
    versions = listing((f"{name} {version}" for name, version in manifest.versions.items()), most=20)
    report.add(
        Part.PROVENANCE,
        "Software and seed",
        Text(f"Made on {manifest.created[:10]} (UTC) with random seed {manifest.seed}. Versions: {versions}."),
        Text(
            "manifest.json, beside this report, records every setting and the hash of every file read and "
            "written. To reproduce the tables, or learn which input has changed, run: "
            "lifecycle rerun manifest.json --out NEW_FOLDER"
        ),
    )
    if manifest.inputs:
        inputs = pd.DataFrame(
            [(name, file.sha256) for name, file in manifest.inputs.items()], columns=["file", "sha256"]
        )
        caption = "The files read. A SHA-256 hash changes if any byte of its file does."
        report.add(Part.PROVENANCE, "Input files", Table(f"{PREFIX}inputs", inputs, caption, shown=inputs))
    caption = "The settings that differ from the defaults. The file also lists the defaults."
    table = Table(f"{PREFIX}settings", _frame(manifest.settings), caption, shown=_frame(chosen))
    report.add(Part.PROVENANCE, "Settings", table)


def _frame(settings: dict[str, Any]) -> pd.DataFrame:
    wanted = {key: value for key, value in settings.items() if key not in _PRINTED_ELSEWHERE}
    return pd.DataFrame(_rows("(top level)", wanted, ""), columns=["table", "settings"])


def _rows(label: str, table: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    """A row for each table of the study file, with its keys on one line."""
    inner: dict[str, Any] = {}
    keys = []
    for key, value in table.items():
        if value and isinstance(value, dict):
            inner[f"{prefix}{key}"] = value
        elif value and isinstance(value, list) and all(isinstance(item, dict) for item in value):
            inner |= {f"{prefix}{key}[{i}]": item for i, item in enumerate(value, start=1)}
        elif value is not None:
            keys.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    if keys or not inner:
        yield label, "; ".join(keys) or "(defaults)"
    for name, value in inner.items():
        yield from _rows(name, value, f"{name}.")
