"""The versions of the study file. An older study is migrated as it is read, and keeps its defaults."""

from collections.abc import Mapping
from typing import Any

from lifecycle import __version__
from lifecycle.errors import InputError

VERSION = 3

# Each default that has changed: the last version that had it, its place in the study file, and its value then.
_EARLIER_DEFAULTS: list[tuple[int, str, Any]] = [
    (1, "tests.default_test", "chelton"),
    (2, "portable_draws", False),
    (2, "basin.errors", "pooled"),
    (2, "basin.compare_curves", False),
]


def up_to_date(settings: Mapping[str, Any], source: str) -> Mapping[str, Any]:
    """The same study in today's version. Only the version is judged: another version's keys may mean something else."""
    version = settings.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{source} is a version {version} study, and lifecycle {__version__} reads versions up to {VERSION}. "
            "Upgrade salmon-lifecycle."
        )
    if type(version) is not int or version < 1:
        found = "no version" if version is None else f"version = {version!r}"
        raise InputError(f"{source} has {found}. Put version = {VERSION} on its first line.")
    for last_version, place, value in _EARLIER_DEFAULTS:
        if version <= last_version:
            settings = _with_default(settings, place, value)
    return {**settings, "version": VERSION}


def _with_default(settings: Mapping[str, Any], place: str, value: Any) -> Mapping[str, Any]:
    """A value that the study states is kept, and a table that it lacks is not added."""
    name, _, rest = place.partition(".")
    if not rest:
        return {name: value, **settings}
    if not isinstance(settings.get(name), Mapping):
        return settings
    return {**settings, name: _with_default(settings[name], rest, value)}
