"""The report as one HTML page that needs no other file."""

from base64 import b64encode
from pathlib import Path

import jinja2
from markupsafe import Markup

from lifecycle.report.layout import Layout
from lifecycle.safe_text import SIMULATED, printable


def write_html(layout: Layout, path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lifecycle.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: Markup(b64encode(data).decode("ascii"))
    environment.filters["kind"] = lambda item: type(item).__name__
    page = environment.get_template("report.html").render(report=layout, simulated=SIMULATED)
    path.write_text(page, encoding="utf-8", newline="\n")
