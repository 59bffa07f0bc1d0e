"""Data flow one way: no module imports a later layer, or itself by way of others."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent / "lifecycle"
LATER = ["hypotheses", "projection", "findings", "plots", "report", "display", "study", "cli"]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(module):
    """What it imports as it loads. A result's `plot()` imports its figure only when it is called."""
    for node in ast.parse(MODULES[module].read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield name if (name := f"{node.module}.{alias.name}") in MODULES else node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def layer(module):
    return next((rank for rank, name in enumerate(LATER, 1) if module.startswith(f"lifecycle.{name}")), 0)


def test_there_is_no_import_circle():
    graph = {module: {name for name in imports(module) if name in MODULES} for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_module_imports_a_later_layer():
    wiring = ("lifecycle.__main__", "lifecycle.verify")
    modules = [module for module in MODULES if not module.startswith(wiring)]
    upward = {name for one in modules for name in imports(one) if layer(name) > layer(one)}
    assert upward == set()


def test_reports_and_studies_import_no_statistics():
    modules = [module for module in MODULES if layer(module) >= layer("lifecycle.report")]
    assert [one for one in modules for name in imports(one) if name.startswith(("scipy", "statsmodels"))] == []
