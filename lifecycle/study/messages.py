"""What a run says on standard error."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lifecycle.errors import LifecycleWarning
from lifecycle.support.progress import say


@contextmanager
def plain_warnings() -> Iterator[list[str]]:
    """Collect each distinct LifecycleWarning and print it as one plain line. Other warnings pass."""
    seen: list[str] = []
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
            if not issubclass(category, LifecycleWarning):
                usual(message, category, *where, **more)
            elif str(message) not in seen:
                seen.append(str(message))
                say(f"Warning: {message}")

        warnings.simplefilter("always", LifecycleWarning)
        warnings.showwarning = show
        yield seen
