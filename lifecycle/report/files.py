"""Writing a report in every format, into an empty folder."""

from pathlib import Path

import pandas as pd

from lifecycle.errors import InputError
from lifecycle.report.document import Report
from lifecycle.report.html import write_html
from lifecycle.report.layout import lay_out
from lifecycle.report.manifest import NAME, is_inside
from lifecycle.report.spreadsheets import write_csv, write_workbook
from lifecycle.report.word import write_word


def write_files(report: Report, folder: Path) -> dict[str, pd.DataFrame]:
    """Write everything but the manifest, and return the tables as written."""
    layout = lay_out(report)
    for name in ("tables", "figures"):
        (folder / name).mkdir(parents=True)
    write_html(layout, folder / "report.html")
    write_word(layout, folder / "report.docx")
    write_workbook(layout, folder / "tables.xlsx")
    for table in layout.tables():
        write_csv(table.frame, folder / "tables" / f"{table.stem}.csv")
    for figure in layout.figures():
        (folder / "figures" / f"{figure.stem}.png").write_bytes(figure.png)

    taken = {NAME, *(path.relative_to(folder).as_posix().casefold() for path in folder.rglob("*"))}
    for name, write in report.attachments.items():
        if not is_inside(name) or name.casefold() in taken:
            raise InputError(
                f"'{name}' cannot name a file of the results. Use a plain, distinct name in the study."
            )
        taken.add(name.casefold())
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write(folder / name)
    tables: dict[str, pd.DataFrame] = {}
    for table in layout.tables():
        tables[table.stem if table.name in tables else table.name] = table.frame
    return tables
