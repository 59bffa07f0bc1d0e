"""Writing a report in every format, into an empty folder."""

import io
from functools import partial
from pathlib import Path, PurePosixPath

import pandas as pd

from lifecycle.report.document import Report
from lifecycle.report.html import write_html
from lifecycle.report.layout import Layout, lay_out
from lifecycle.report.manifest import NAME
from lifecycle.report.spreadsheets import write_csv, write_workbook
from lifecycle.report.word import write_word
from lifecycle.support import workers
from lifecycle.support.safe_text import safe_names


def write_files(report: Report, folder: Path) -> dict[str, pd.DataFrame]:
    """Write everything but the manifest, and return the tables as written."""
    layout = lay_out(report)
    for name in ("tables", "figures"):
        (folder / name).mkdir(parents=True)
    workbook = workers.current().submit(partial(_workbook, layout))  # as slow as all the rest
    write_html(layout, folder / "report.html")
    write_word(layout, folder / "report.docx")
    for table in layout.tables:
        write_csv(table.frame, folder / "tables" / f"{table.stem}.csv")
    for stem, png in layout.pictures().items():
        (folder / "figures" / f"{stem}.png").write_bytes(png)
    (folder / "tables.xlsx").write_bytes(workbook.result())

    for name, write in report.attachments.items():
        path = _free_path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        write(path)
    tables: dict[str, pd.DataFrame] = {}
    for table in layout.tables:
        tables[table.stem if table.name in tables else table.name] = table.frame
    return tables


def _workbook(layout: Layout) -> bytes:
    file = io.BytesIO()
    write_workbook(layout, file)
    return file.getvalue()


def _free_path(folder: Path, name: str) -> Path:
    """An attachment's place, with any user's text in its name made safe."""
    wanted = PurePosixPath(name)
    parent = folder.joinpath(*(safe_names([part])[0] for part in wanted.parent.parts))
    suffix = f".{safe_names([wanted.suffix])[0]}" if wanted.suffix else ""
    files = [folder / NAME, *parent.glob("*")]
    taken = [file.stem for file in files if file.parent == parent and file.suffix.casefold() == suffix.casefold()]
    return parent / (safe_names([*taken, wanted.stem])[-1] + suffix)
