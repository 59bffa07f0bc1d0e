"""Each public function's help names every parameter, says what it returns, and has an example that runs."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

PACKAGES = (
    "",
    ".hypotheses",
    ".hypotheses.populations",
    ".projection",
    ".models.curves",
    ".models.ipm",
    ".models.basin",
)
PUBLIC = {
    f"{value.__module__}.{value.__qualname__}": value
    for package in map(import_module, (f"lifecycle{name}" for name in PACKAGES))
    for value in (getattr(package, name) for name in package.__all__)
    if callable(value)
}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}


def section(function, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", inspect.getdoc(function) or "", re.S | re.M)
    return found[1] if found else ""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_names_every_parameter_and_the_result(name):
    function = FUNCTIONS[name]
    signature = inspect.signature(function)
    assert not [p for p in signature.parameters.values() if p.kind is p.VAR_KEYWORD], "spell out the keywords"
    entries = re.findall(r"^([\w*][\w*, ]*?)(?: :.*)?$", section(function, "Parameters"), re.M)
    assert [word.strip(" *") for entry in entries for word in entry.split(",")] == list(signature.parameters)
    assert section(function, "Returns").strip() or signature.return_annotation in (None, "None")
    assert ">>>" in section(function, "Examples")


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")])
def test_the_example_in_the_help_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert result.attempted and not result.failed
