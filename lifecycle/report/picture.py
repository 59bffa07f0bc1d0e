"""Writing one figure to a file that the user names."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from lifecycle.errors import InputError
from lifecycle.plots.canvas import DPI, to_png

_MAKER = "salmon-lifecycle"


def write_picture(figure: Figure, path: Path) -> None:
    """Write a PNG file. An existing file is replaced only if this function wrote it."""
    if path.suffix.lower() != ".png":
        raise InputError(f"{path.name} does not end in .png. Name the picture as in curve.png.")
    notes, file = PngInfo(), io.BytesIO()
    notes.add_text("Software", _MAKER)
    Image.open(io.BytesIO(to_png(figure))).save(file, "png", dpi=(DPI, DPI), pnginfo=notes)
    try:
        if path.is_symlink() or (path.exists() and not _is_ours(path)):
            raise InputError(f"{path} exists, and lifecycle did not write it. Choose another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(file.getvalue())
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another place.") from None


def _is_ours(path: Path) -> bool:
    try:
        with Image.open(path) as picture:
            return picture.info.get("Software") == _MAKER
    except OSError:
        return False
