"""Writing the files of a new study, without touching any that exist."""

from pathlib import Path

from lifecycle.errors import InputError, listing


def write_new_files(folder: Path, files: dict[str, str]) -> None:
    """Write all of `files` (name -> text) or none."""
    written: list[Path] = []
    try:
        if taken := [name for name in files if (folder / name).exists() or (folder / name).is_symlink()]:
            raise InputError(f"{folder} already has {listing(taken)}, so nothing was written. Choose a new folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            with (folder / name).open("x", encoding="utf-8", newline="\n") as file:
                written.append(folder / name)
                file.write(text)
    except OSError as error:
        for path in written:
            path.unlink(missing_ok=True)
        raise InputError(f"{folder} cannot be written to: {error.strerror}. Choose another folder.") from None
