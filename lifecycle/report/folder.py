"""Replacing the results in an output folder: all or nothing, and only files that we wrote.

A file is ours if the folder's manifest lists it with its present hash. New results are written to a
work folder and then moved into place; a journal lets a half-finished move be undone, even by a later run.
"""

import errno
import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import pandas as pd

from lifecycle.errors import InputError
from lifecycle.report.document import Report
from lifecycle.report.manifest import NAME, Manifest, is_inside, is_unedited, read_manifest, sha256, write_manifest

WORK = ".lifecycle-work"
_ALWAYS_WRITTEN = ("report.html", "report.docx", "tables.xlsx")
_SUBFOLDERS = ("tables", "figures")
_ELSEWHERE = "Move it out of the way, or choose another --out folder."


@contextmanager
def output_folder(path: Path) -> Iterator["OutputFolder"]:
    """Hold a folder for one run, refusing at once any conflict that can already be seen."""
    folder = OutputFolder(path)
    with _explained(path):
        created = [parent for parent in (path, *path.parents) if not os.path.lexists(parent)]
        lock = folder._claim()
    try:
        with _explained(path):
            folder._undo()
            folder.checkpoints.mkdir(exist_ok=True)
        folder.check()
        yield folder
    finally:
        lock.close()
        folder._release(created)


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._work = path / WORK
        self._new, self._old = self._work / "new", self._work / "old"
        self._journal, self._lock = self._work / "journal.json", self._work / "lock"
        self.checkpoints = self._work / "checkpoints"  # until a run ends well
        self.fits = self._work / "fits"  # sampled fits, which outlast the run

    def check(self, inputs: Iterable[Path] = (), names: Iterable[str] = _ALWAYS_WRITTEN) -> list[str]:
        """Our files now in the folder, or an InputError if writing `names` would cost the user a file."""
        with _explained(self.path):
            ours, problems = self._earlier_results(), []
            for source in inputs:
                if any(source.samefile(self.path / name) for name in ours):
                    problems.append(
                        f"{source} is an input of this run, and also one of the earlier results that the run "
                        "would replace. Choose another --out folder."
                    )
            problems += self._obstacles(names, ours)
        if problems:
            raise InputError(*dict.fromkeys(problems))
        return ours

    def write(self, report: Report, manifest: Manifest, inputs: Iterable[Path] = ()) -> dict[str, pd.DataFrame]:
        """Replace the earlier results, and return the tables as written."""
        from lifecycle.report.files import write_files

        with _explained(self.path):
            tables = write_files(report, self._new)
            write_manifest(manifest, self._new)
            new = {**read_manifest(self._new / NAME).outputs, NAME: sha256(self._new / NAME)}
            old = self.check(inputs, new)
            try:
                self._swap(old, new)
            finally:
                self._undo()
        shutil.rmtree(self.checkpoints, ignore_errors=True)
        return tables

    def _earlier_results(self) -> list[str]:
        manifest = self.path / NAME
        if not os.path.lexists(manifest):
            return []
        if manifest.is_symlink():
            raise InputError(f"{manifest} is a link. {_ELSEWHERE}")
        try:
            outputs = read_manifest(manifest).outputs
        except InputError as error:
            raise InputError(f"{error} It will not be overwritten: choose another --out folder.") from None
        if not is_unedited(manifest):
            raise InputError(f"{manifest} has been edited since it was written. Choose another --out folder.")
        ours, problems = [NAME], []
        for name, digest in outputs.items():
            file = self.path / name
            if not os.path.lexists(file):
                continue
            if blocked := self._blocked_parent(name):
                problems.append(blocked)
            elif file.is_symlink():
                problems.append(f"{file} is a link. {_ELSEWHERE}")
            elif not file.is_file() or sha256(file) != digest:
                problems.append(f"{file} has been edited since it was written. {_ELSEWHERE}")
            else:
                file.open("r+b").close()  # fails while Excel or Word has it open
                ours.append(name)
        if problems:
            raise InputError(*dict.fromkeys(problems))
        return ours

    def _obstacles(self, names: Iterable[str], ours: list[str]) -> Iterator[str]:
        known = {name.casefold(): self.path / name for name in ours}
        for name in _SUBFOLDERS:
            yield from filter(None, [self._blocked_parent(f"{name}/any")])
        for name in names:
            file, earlier = self.path / name, known.get(name.casefold())
            if blocked := self._blocked_parent(name):
                yield blocked
            elif file.is_symlink():
                yield f"{file} is a link. {_ELSEWHERE}"
            elif file.exists() and not (earlier and file.samefile(earlier)):
                yield f"{file} is not from an earlier run, and this run would overwrite it. {_ELSEWHERE}"

    def _blocked_parent(self, name: str) -> str | None:
        for parent in reversed(Path(name).parents[:-1]):
            place = self.path / parent
            if os.path.lexists(place):
                # Comparing resolved paths also finds Windows junctions.
                if place.is_symlink() or not place.resolve().parent.samefile(place.parent):
                    return f"{place} is a link. {_ELSEWHERE}"
                if not place.is_dir():
                    return f"{place} is a file, where the results need a folder. {_ELSEWHERE}"
        return None

    def _swap(self, old: list[str], new: dict[str, str]) -> None:
        """The manifest leaves first and arrives last, so it never describes a mixed folder."""
        draft = self._journal.with_suffix(".tmp")
        draft.write_text(json.dumps(new), encoding="utf-8")
        draft.replace(self._journal)
        for name in old:
            _move(self.path / name, self._old / name)
        for name in new:
            _move(self._new / name, self.path / name)
        self._journal.unlink()
        self._prune(old)
        for name in _SUBFOLDERS:
            (self.path / name).mkdir(exist_ok=True)

    def _undo(self) -> None:
        """Put back the earlier results if a swap did not finish, and clear the work folder."""
        if self._journal.exists():
            new = json.loads(self._journal.read_bytes())
            for name in filter(is_inside, new):
                file = self.path / name
                if not (self._new / name).exists() and file.is_file() and sha256(file) == new[name]:
                    _move(file, self._new / name)
            for file in [file for file in self._old.rglob("*") if file.is_file()]:
                home = self.path / file.relative_to(self._old)
                if not os.path.lexists(home):
                    _move(file, home)
            self._journal.unlink()
            self._prune(new)
        for folder in (self._new, self._old):
            shutil.rmtree(folder, ignore_errors=True)

    def _prune(self, names: Iterable[str]) -> None:
        for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
            with suppress(OSError):  # not empty
                (self.path / parent).rmdir()

    def _claim(self) -> IO[bytes]:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Give --out the name of a folder.")
        if blocked := self._blocked_parent(f"{WORK}/{self.fits.name}/any"):
            raise InputError(blocked)
        if self._work.exists() and any(self._work.iterdir()) and not self._lock.is_file():
            raise InputError(f"{self._work} is not from an earlier run. {_ELSEWHERE}")
        self._work.mkdir(parents=True, exist_ok=True)
        lock = self._lock.open("ab")
        if not _take(lock):
            lock.close()
            raise InputError(f"Another run is writing to {self.path}. Wait, or choose another --out folder.")
        return lock

    def _release(self, created: list[Path]) -> None:
        """Leave no trace, unless there are checkpoints or fits for another run, or a swap to undo."""
        with suppress(OSError):
            if self._journal.exists():
                return
            shutil.rmtree(self._new, ignore_errors=True)
            for folder in (self.checkpoints, self.fits):
                if not any(path.is_file() for path in folder.rglob("*")):
                    shutil.rmtree(folder, ignore_errors=True)
            if self.checkpoints.exists() or self.fits.exists():
                return
            self._journal.with_suffix(".tmp").unlink(missing_ok=True)
            self._lock.unlink()
            for folder in (self._work, *created):
                folder.rmdir()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _take(lock: IO[bytes]) -> bool:
    """Take a lock that the system releases when this process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)  # some network drives have no locks
    return True


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        place = Path(os.fsdecode(error.filename)) if error.filename else folder
        if WORK in place.parts:
            place = folder
        if isinstance(error, PermissionError) and os.path.isfile(place):  # noqa: PTH113 (never raises)
            raise InputError(
                f"Cannot replace {place}: it is open in Excel or another program, or is read-only. "
                "Close it and run again, or choose another --out folder."
            ) from None
        raise InputError(
            f"Cannot write to {place} ({error.strerror or error}). "
            "Choose an --out folder that you may write to and that has room."
        ) from None
