"""Data flow one way: no module imports a later layer, even inside a function, or itself by way of others."""

import ast
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parent.parent / "lifecycle"
LAYERS = [
    "errors",
    "support",
    "stats",
    "validation",
    "fish",
    "broods",  # a released import path
    "inputs",
    "models",
    "hypotheses",
    "tags",  # its results give their series to the tests in `hypotheses`
    "projection",
    "findings",
    "plots",
    "report",
    "display",
    "study",
    "verify",
    "cli",
    "__main__",
]
EXCEPTIONS = {
    # Extra mortality is worked out from a Delta fit, and the basin model uses the same arithmetic.
    "lifecycle.fish.mortality": [f"lifecycle.models.{name}" for name in ("contract", "delta", "draws", "results")],
    # A simulated basin takes the forward step from its one home.
    "lifecycle.fish.simulate": ["lifecycle.models.curves.forms", "lifecycle.models.curves.step"],
}
DISPLAY_METHODS = {"plot", "_repr_html_", "_display"}
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


@cache
def parsed(module):
    return ast.parse(MODULES[module].read_text(encoding="utf-8"))


def imported_by(statement):
    if isinstance(statement, ast.Import):
        return [alias.name for alias in statement.names]
    if not isinstance(statement, ast.ImportFrom):
        return []
    assert statement.level == 0, "Write imports in full, so that their layer shows."
    names = [f"{statement.module}.{alias.name}" for alias in statement.names]
    return [name if name in MODULES else statement.module for name in names]


def layer(module):
    """A new folder has to be given its place in `LAYERS`."""
    return LAYERS.index(module.split(".")[1])


def upward_imports(module, tree):
    """All but `from lifecycle import display` in a result's `plot()` or display."""
    allowed = set()
    for kind in ast.walk(tree):
        for method in kind.body if isinstance(kind, ast.ClassDef) else ():
            if isinstance(method, ast.FunctionDef) and method.name in DISPLAY_METHODS:
                allowed |= {one for one in method.body if imported_by(one) == ["lifecycle.display"]}
    found = []
    for statement in ast.walk(tree):
        for name in imported_by(statement):
            if name == "lifecycle" and isinstance(statement, ast.ImportFrom):
                # The top-level names come from every layer.
                found += [f"lifecycle.{alias.name}" for alias in statement.names if alias.name != "__version__"]
            elif name.startswith("lifecycle.") and layer(name) > layer(module) and statement not in allowed:
                found.append(name)
    return sorted(set(found))


def test_there_is_no_import_circle():
    """As modules load, that is: a function may import from its own layer when it is called."""
    graph = {
        module: {name for statement in parsed(module).body for name in imported_by(statement) if name in MODULES}
        for module in MODULES
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_module_imports_a_later_layer():
    found = {module: upward_imports(module, parsed(module)) for module in MODULES if module != "lifecycle"}
    assert {module: names for module, names in found.items() if names} == EXCEPTIONS


@pytest.mark.parametrize(
    ("method", "statement", "expected"),
    [
        ("plot", "from lifecycle import display", []),
        ("best", "from lifecycle.models import delta", []),
        ("best", "from lifecycle import display", ["lifecycle.display"]),
        ("plot", "from lifecycle.plots import fits", ["lifecycle.plots.fits"]),
        ("best", "from lifecycle.findings.stress import recommendation", ["lifecycle.findings.stress"]),
        ("best", "import lifecycle.report", ["lifecycle.report"]),
        ("best", "from lifecycle import run_study", ["lifecycle.run_study"]),
    ],
)
def test_imports_inside_methods_are_seen(method, statement, expected):
    tree = ast.parse(f"class Result:\n  def {method}(self):\n    {statement}")
    assert upward_imports("lifecycle.projection.plan", tree) == expected


def test_reports_and_studies_import_no_statistics():
    modules = [
        module for module in MODULES if module.startswith(("lifecycle.report", "lifecycle.study", "lifecycle.cli"))
    ]
    names = [(one, name) for one in modules for statement in ast.walk(parsed(one)) for name in imported_by(statement)]
    assert [one for one, name in names if name.startswith(("scipy", "statsmodels"))] == []


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for module in MODULES:
        for node in ast.walk(parsed(module)):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}
