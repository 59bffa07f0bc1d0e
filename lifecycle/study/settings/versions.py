"""The versions of the study file. An older study is migrated as it is read, and keeps its defaults."""

from collections.abc import Mapping
from typing import Any

from lifecycle import __version__
from lifecycle.errors import InputError

VERSION = 2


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
    if version == 1 and isinstance(tests := settings.get("tests"), Mapping):
        settings = {**settings, "tests": {"default_test": "chelton", **tests}}
    return {**settings, "version": VERSION}
