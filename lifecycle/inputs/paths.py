"""Finding the files that a study names."""

import glob
import re
from itertools import islice
from pathlib import Path

from lifecycle.errors import InputError

_MAX_FILES = 1000


def expand(folder: Path, name: str) -> list[Path]:
    """The file of that name in `folder`, or the files that match it where * stands for any text."""
    try:
        for spelling in dict.fromkeys((name, name.replace("\\", "/"))):  # a study written on Windows
            if (folder / spelling).is_file():
                return [folder / spelling]
        if "*" not in name:
            return []
        pattern = "*".join(glob.escape(part) for part in name.replace("\\", "/").split("*"))
        found = sorted(folder / match for match in glob.glob(pattern, root_dir=folder))  # noqa: PTH207
    except (OSError, ValueError):  # not a possible name on this system
        return []
    if len(found) > _MAX_FILES:
        raise InputError(f"{name} matches {len(found):,} files; the limit is {_MAX_FILES:,}. Narrow it.")
    return [path for path in found if path.is_file()]


def matches(name: str, pattern: str) -> bool:
    """Whether a file's name, with / between its folders, is one that `pattern` stands for."""
    shape = "[^/]*".join(map(re.escape, pattern.replace("\\", "/").removeprefix("./").split("*")))
    return re.fullmatch(shape, name) is not None


def neighbours(path: Path) -> list[Path]:
    """Some of the files beside one that is not there, for a hint."""
    try:
        return list(islice(path.parent.iterdir(), _MAX_FILES))
    except (OSError, ValueError):
        return []
