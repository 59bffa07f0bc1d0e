"""Writing the output folder."""

from pathlib import Path
from typing import Any

from lifecycle.report.document import Report


def write_folder(report: Report, manifest: dict[str, Any], out: Path) -> None:
    (out / "tables").mkdir(parents=True, exist_ok=True)
    for name, frame in report.tables().items():
        frame.to_csv(out / "tables" / f"{name}.csv", index=False)
