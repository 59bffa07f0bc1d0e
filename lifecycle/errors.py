"""The errors and warnings that users see, and the phrases they share."""

import json
import re
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from inspect import currentframe
from traceback import walk_stack


class InputError(ValueError):
    """Bad input. Each problem names its place and its remedy; the command line exits with 2."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class NotIdentifiedError(InputError):
    """The data cannot separate two or more terms of the model."""


class MissingExtraError(InputError):
    """An optional dependency is not installed."""

    @classmethod
    def of(cls, extra: str, purpose: str) -> "MissingExtraError":
        return cls(
            f"{purpose} needs the '{extra}' extra, salmon-lifecycle[{extra}]. "
            f'Install it from the project folder with: python -m pip install ".[{extra}]"'
        )


class Overturning(str):
    """A caveat that could reverse an answer, and not only change its size. A report gives these first."""


class LifecycleWarning(UserWarning):
    """A result stands, but needs care."""


def caution(text: str) -> None:
    """Give a LifecycleWarning that points at the line which called this package."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe())]
    outermost = max(depth for depth, name in enumerate(modules) if name.partition(".")[0] == "lifecycle")
    warnings.warn(text, LifecycleWarning, stacklevel=outermost + 2)


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """'a, b and c', cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "none"


def year_spans(years: Iterable[int], most: int = 12) -> str:
    """'1990-1993 and 1995'."""
    runs: list[list[int]] = []
    for year in sorted({int(year) for year in years}):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return listing((a if a == b else f"{a}-{b}" for a, b in runs), most)


def setting(name: str, value: object) -> str:
    """A remedy that can be pasted into a study file, as in `scale = { catch = 1000 }`."""
    return f"`{name} = {_toml(value)}`"


def _toml(value: object) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = [key if re.fullmatch(r"\w+", key, re.ASCII) else _toml(key) for key in value]
    pairs = [f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True)]
    return f"{{ {', '.join(pairs)} }}"


def unknown(what: str, name: object, known: Iterable[object], taken: Iterable[object] = ()) -> str:
    """A message for a name that is not among `known`, with the nearest spelling that is not `taken` for another use."""
    names = {str(item).casefold(): str(item) for item in known}
    close = get_close_matches(str(name).casefold(), names.keys() - {str(item).casefold() for item in taken}, n=1)
    hint = f" Did you mean '{names[close[0]]}'?" if close else ""
    return f"There is no {what} '{name}'.{hint} Found: {listing(names.values(), most=30)}."


def check_choice(what: str, value: object, known: Iterable[object]) -> None:
    if value not in (choices := list(known)):
        raise InputError(unknown(what, value, choices))
