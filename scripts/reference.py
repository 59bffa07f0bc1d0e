"""Build the API reference from the docstrings: python scripts/reference.py [FOLDER], by default out/reference.

Needs the `docs` extra. A docstring that Sphinx cannot read fails the build.
"""

import inspect
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from sphinx.cmd.build import build_main

PACKAGES = (
    "lifecycle",
    "lifecycle.hypotheses",
    "lifecycle.hypotheses.populations",
    "lifecycle.projection",
    "lifecycle.models.curves",
    "lifecycle.models.ipm",
    "lifecycle.models.basin",
)
CONFIGURATION = """
project = "salmon-lifecycle"
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "code"
autodoc_typehints = "none"
napoleon_use_ivar = True
html_show_copyright = html_show_sourcelink = False
"""


def entry(name: str, value: object) -> str:
    if inspect.isclass(value):
        return (
            f".. autoclass:: {name}\n   :members:\n   :inherited-members: BaseModel, BaseException, dict, str, tuple\n"
        )
    return f".. autofunction:: {name}\n" if callable(value) else f".. autodata:: {name}\n"


def returned(function: object) -> type | None:
    """The class of this package that a function returns, if it does."""
    kind = getattr(function, "__annotations__", {}).get("return")
    kind = function.__globals__.get(kind) if isinstance(kind, str) else kind
    return kind if inspect.isclass(kind) and kind.__module__.startswith("lifecycle") else None


def pages() -> dict[str, list[str]]:
    public = {
        module.__name__: {name: getattr(module, name) for name in module.__all__}
        for module in map(import_module, PACKAGES)
    }
    found = {
        package: [entry(f"{package}.{name}", value) for name, value in names.items()]
        for package, names in public.items()
    }
    values = [value for names in public.values() for value in names.values()]
    results = {kind for kind in map(returned, values) if kind and kind not in values}
    found["results"] = sorted(entry(f"{kind.__module__}.{kind.__name__}", kind) for kind in results)
    return found


def main(out: str = "out/reference") -> int:
    with tempfile.TemporaryDirectory() as folder:
        contents = pages()
        contents["index"] = [".. toctree::\n", *(f"   {name}" for name in contents)]
        for name, entries in contents.items():
            title = "API reference" if name == "index" else name
            Path(folder, f"{name}.rst").write_text("\n".join([title, "=" * len(title), "", *entries]), "utf-8")
        Path(folder, "conf.py").write_text(CONFIGURATION, "utf-8")
        return build_main(["-q", "-W", "--keep-going", "-d", str(Path(folder, "cache")), folder, out])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
