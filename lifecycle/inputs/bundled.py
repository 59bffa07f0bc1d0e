"""Where the studies and passage inputs that ship with the package are."""

from pathlib import Path


def bundled(*parts: str) -> Path:
    """A path under `analyses/` or `passage_inputs/`, in an installed wheel or a checkout."""
    package = Path(__file__).resolve().parent.parent
    root = package / "_bundled"
    return (root if root.is_dir() else package.parent).joinpath(*parts)
