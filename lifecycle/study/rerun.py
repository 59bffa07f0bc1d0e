"""Repeating a run from its manifest, and comparing the tables."""

import csv
import hashlib
import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing
from lifecycle.inputs.bundled import bundled
from lifecycle.report.manifest import NAME, InputFile, Manifest, read_manifest, read_output, sha256
from lifecycle.report.sections.provenance import PREFIX
from lifecycle.study.pipeline import build_study, run_settings

TOLERANCE = 1e-9  # relative: another processor or library may round the last digits differently
_WORDING = ["note", "message"]
_EARLIER = {"TRUE": "True", "FALSE": "False"}


@dataclass(frozen=True)
class Rerun:
    """How the tables of a rerun compare with those of the first run, by file name."""

    identical: tuple[str, ...]
    close: tuple[str, ...]  # equal to 9 significant digits
    different: tuple[str, ...]  # including any that only one of the runs wrote
    software_changes: tuple[str, ...]

    @property
    def matches(self) -> bool:
        return not self.different

    def __str__(self) -> str:
        total = len(self.identical) + len(self.close) + len(self.different)
        differing = listing(self.different, 30)
        lines = [
            f"The tables match the first run ({total} compared)."
            if self.matches
            else f"{len(self.different)} of {total} tables differ from the first run: {differing}."
        ]
        if self.close:
            lines.append(f"Equal to 9 significant digits, not to the last: {listing(self.close)}.")
        if self.software_changes:
            lines.append(f"The software has changed: {listing(self.software_changes, 20)}.")
        return "\n".join(lines)


def rerun_study(
    manifest: str | PathLike[str],
    out: str | PathLike[str],
    *,
    data: str | PathLike[str] | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Rerun:
    r"""Repeat the run that wrote a manifest. A changed or missing input raises InputError, naming it.

    Parameters
    ----------
    manifest : path
        The manifest.json of the first run, or its folder.
    out : path
        The folder for the report, tables, figures and manifest.
    data : path, optional
        A second folder to look for the input files in.
    workers : int, optional
        Processes for the simulations; by default, every core.
    progress : bool
        Say on standard error what is running.

    Returns
    -------
    Rerun
        `matches`, and the names of the tables that are `identical`, `close` and `different`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from pathlib import Path
    >>> lc.simulate_basin(seed=1).broods.to_csv("broods.csv", index=False)
    >>> _ = Path("study.toml").write_text('version = 3\ntitle = "Example"\n[broods]\nfile = "broods.csv"')
    >>> _ = lc.run_study("study.toml", "first")
    >>> lc.rerun_study("first", "second").matches
    True
    """
    path, out = Path(manifest), Path(out)
    path = path / NAME if path.is_dir() else path
    first = read_manifest(path)
    if out.exists() and path.name == NAME and out.samefile(path.parent):
        raise InputError(f"{out} holds the results to compare with. Choose another --out folder.")
    study = build_study(first.settings)
    paths = _find_inputs(first, path.parent, Path(data) if data else None)
    run_settings(study, path.parent, out, workers=workers, progress=progress, paths=paths)
    return _compare(first, path.parent, read_manifest(out / NAME), out)


def _find_inputs(manifest: Manifest, folder: Path, data: Path | None) -> dict[str, Path]:
    paths, problems = {}, []
    for name, file in manifest.inputs.items():
        found = _candidates(name, file, folder, data)
        same = next((path for path in found if sha256(path) == file.sha256), None)
        if same:
            paths[name] = same
        elif found:
            problems.append(
                f"The input {name} has changed since the first run: {found[0]} has SHA-256 "
                f"{sha256(found[0])[:12]}..., not {file.sha256[:12]}... Restore it, or name the folder of "
                "the original with --data. To use the new data, run the study afresh."
            )
        else:
            problems.append(f"The input {name} is no longer at {file.location}. Name its folder with --data.")
    if problems:
        raise InputError(*problems)
    return paths


def _candidates(name: str, file: InputFile, folder: Path, data: Path | None) -> list[Path]:
    """Where the file may be. If --data holds it, the user means that copy and no other."""
    given = [path for path in ((data / name, data / Path(name).name) if data else ()) if path.is_file()]
    usual = [(folder.resolve() / file.location).resolve(), folder / name, folder / Path(name).name]
    usual += [bundled(name)] if name.startswith("passage_inputs/") else []
    return given or [path for path in usual if path.is_file()]


def _compare(first: Manifest, first_folder: Path, second: Manifest, second_folder: Path) -> Rerun:
    identical, close, different = [], [], []
    # A later release may add tables and columns, or reword a note, which the first run cannot be held to.
    upgraded = first.versions.get("salmon-lifecycle") != second.versions["salmon-lifecycle"]
    for name in sorted({*first.outputs, *(() if upgraded else second.outputs)}):
        if not name.startswith("tables/") or name.startswith(f"tables/{PREFIX}"):
            continue
        if name in second.outputs and _is_same(first.outputs.get(name), second_folder / name):
            identical.append(name)
        elif _agree(read_output(first, first_folder, name), read_output(second, second_folder, name), upgraded):
            close.append(name)
        else:
            different.append(name)
    changes = tuple(
        f"{name} {version} is now {second.versions[name]}"
        for name, version in first.versions.items()
        if second.versions.get(name, version) != version
    )
    return Rerun(tuple(identical), tuple(close), tuple(different), changes)


def _is_same(digest: str | None, table: Path) -> bool:
    """Whether a table has this hash, as it stands or with TRUE and FALSE as earlier releases spelt them."""
    return any(hashlib.sha256(text.encode()).hexdigest() == digest for text in _spellings(table))


def _spellings(table: Path) -> Iterator[str]:
    """Those releases wrote True in their own columns, and kept true or TRUE in one that came from the user's file."""
    text = table.read_bytes().decode()
    yield text
    header, *rows = list(csv.reader(io.StringIO(text, newline=""))) or [[]]
    logical = {i for row in rows for i, cell in enumerate(row) if cell in _EARLIER}
    if not logical:
        return
    for users_column, spell in [(None, str.title), *product(logical, (str.lower, str.upper))]:
        file = io.StringIO()
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for row in rows:
            cells = [_EARLIER.get(cell, cell) for cell in row]
            if users_column is not None and row[users_column] in _EARLIER:
                cells[users_column] = spell(row[users_column])
            writer.writerow(cells)
        yield file.getvalue()


def _agree(first: pd.DataFrame | None, second: pd.DataFrame | None, upgraded: bool) -> bool:
    if first is None or second is None or len(first) != len(second):
        return False
    if not set(first) <= set(second) if upgraded else list(first) != list(second):
        return False
    for name in first.columns.drop(_WORDING, errors="ignore") if upgraded else first.columns:
        a, b = first[name], second[name]
        if a.dtype.kind == "f" and b.dtype.kind == "f":
            noise = 1e-14 * np.max(abs(a[np.isfinite(a)]).to_numpy(), initial=0)  # for what should be 0
            if not np.allclose(a, b, rtol=TOLERANCE, atol=noise, equal_nan=True):
                return False
        elif not a.replace(_EARLIER).equals(b.replace(_EARLIER)):
            return False
    return True
