"""The public files that studies can name: where each is published, whom to credit, and on what terms."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import quote

from lifecycle.inputs.paths import matches


@dataclass(frozen=True)
class Publication:
    what: str
    credit: str
    terms: str
    repository: str
    commit: str
    notice: str | None = None  # the file that states the terms


@dataclass(frozen=True)
class PublicFile:
    name: str  # as a study gives it
    path: str  # in its repository
    sha256: str
    source: Publication

    def address(self, mirror: str | None = None) -> str:
        """A mirror is a data folder, served over HTTP."""
        if mirror is not None:
            return f"{mirror.rstrip('/')}/{quote(self.name)}"
        return f"https://raw.githubusercontent.com/{self.source.repository}/{self.source.commit}/{quote(self.path)}"


@cache
def public_files() -> tuple[PublicFile, ...]:
    found = []
    for entry in tomllib.loads(Path(__file__).with_name("public_files.toml").read_text(encoding="utf-8"))["source"]:
        files = entry.pop("files")
        found += [PublicFile(name, path, sha256, Publication(**entry)) for name, (path, sha256) in files.items()]
    return tuple(found)


def matching(pattern: str) -> list[PublicFile]:
    """The public files that a study means by this name, in which * stands for any text."""
    return [file for file in public_files() if matches(file.name, pattern)]
