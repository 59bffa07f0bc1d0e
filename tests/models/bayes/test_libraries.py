import sys

import pytest

from lifecycle.errors import MissingExtraError
from lifecycle.models.bayes.libraries import require_extra


def refusal():
    with pytest.raises(MissingExtraError) as raised:
        require_extra("The basin model", ["jax"])
    return str(raised.value)


@pytest.mark.parametrize(
    ("built_for", "machine", "no_wheels_for"),
    [
        ("win-arm64", "ARM64", "ARM Windows"),
        ("macosx-10.13-universal2", "x86_64", "Intel Macs"),
        ("macosx-10.13-universal2", "arm64", None),
        ("win-amd64", "AMD64", None),
        ("win-amd64", "ARM64", None),  # an emulated x64 Python, which takes the x64 wheels
        ("linux-x86_64", "x86_64", None),
    ],
)
def test_the_install_command_is_given_only_where_there_are_wheels(monkeypatch, built_for, machine, no_wheels_for):
    monkeypatch.setitem(sys.modules, "jax", None)
    monkeypatch.setattr("sysconfig.get_platform", lambda: built_for)
    monkeypatch.setattr("platform.machine", lambda: machine)
    message = refusal()
    if no_wheels_for:
        assert f"no wheels for {no_wheels_for}" in message
        assert "pip install" not in message
    else:
        assert 'pip install ".[bayes]"' in message


@pytest.mark.parametrize(
    ("failure", "lacks_runtime"),
    [
        ("DLL load failed while importing _jax: The specified module could not be found.", True),
        ("DLL load failed while importing utils: Eine DLL-Initialisierungsroutine ist fehlgeschlagen.", True),
        ("cannot import name 'xla_pmap_p'", False),
    ],
)
def test_a_missing_visual_c_runtime_is_told_from_a_wrong_version(monkeypatch, tmp_path, failure, lacks_runtime):
    (tmp_path / "jax.py").write_text(f"raise ImportError({failure!r})", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "jax", raising=False)
    message = refusal()
    assert failure in message
    assert ("Visual C++ runtime" in message and "vc_redist.x64.exe" in message) == lacks_runtime
    assert ("pip install --upgrade" in message) != lacks_runtime
