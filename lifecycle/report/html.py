"""The report as one HTML page that needs no other file."""

from base64 import b64encode
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path

import jinja2
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from lifecycle.report.layout import Layout
from lifecycle.support.safe_text import SIMULATED, printable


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
    environment.filters["script_data"] = lambda item: htmlsafe_json_dumps(asdict(item))
    script = (Path(__file__).parent / "templates" / "weights.js").read_text(encoding="utf-8")
    # The page's security policy lets no script run but the one with this hash.
    environment.globals["weights_script"] = Markup(script)
    environment.globals["weights_script_hash"] = b64encode(sha256(script.encode()).digest()).decode("ascii")
    page = environment.get_template("report.html").render(report=layout, simulated=SIMULATED)
    path.write_text(page, encoding="utf-8", newline="\n")
