"""Pydantic's account of bad settings, put in plain words."""

import json
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from lifecycle.errors import InputError, listing

Place = tuple[str | int, ...]  # the keys and list positions that lead to a setting
Model = TypeVar("Model", bound=BaseModel)

_MOST = 40
_MOST_READ = 1_000  # a long list of bad values has an error for each
_WANTED = {  # by the start of pydantic's name for the error
    "int_": "a whole number",
    "float_": "a number",
    "finite_number": "a finite number",
    "bool_": "true or false",
    "string_type": "text in quotes",
    "string_too_short": "text that is not empty",
    "list_type": "a list in square brackets",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table of key = value settings",
    "model_": "a table of key = value settings",
    "literal_error": "{expected}",
    "enum": "{expected}",
    "greater_than_equal": "{ge:,g} or more",
    "greater_than": "a number above {gt:,g}",
    "less_than_equal": "{le:,g} or less",
    "less_than": "a number below {lt:,g}",
    "too_short": "at least {min_length} item(s)",
    "too_long": "at most {max_length} item(s)",
}


def validated(
    model: type[Model], given: Mapping[str, Any], source: str = "", lines: Mapping[Place, int] | None = None
) -> Model:
    """The settings, or an InputError that lists every problem with its place and remedy."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise explained(error, model, given, source, lines) from None


def explained(
    error: ValidationError,
    model: type[BaseModel],
    given: Mapping[str, Any],
    source: str = "",
    lines: Mapping[Place, int] | None = None,
) -> InputError:
    """`lines` says where each setting stands in a study file; settings made in Python have none."""
    problems = []
    for place, problem in _problems(model, given, error.errors()[:_MOST_READ], in_file=lines is not None):
        line = next((lines[place[:n]] for n in range(len(place), 0, -1) if lines and place[:n] in lines), None)
        where = f"{source}, line {line}: " if line else f"{source}: " if source else ""
        problems.append((line or 0, where + problem))
    texts = list(dict.fromkeys(text for _, text in sorted(problems, key=lambda problem: problem[0])))
    return InputError(*texts[:_MOST], *([f"And {len(texts) - _MOST} more."] if len(texts) > _MOST else []))


def _problems(
    model: type[BaseModel], given: Mapping[str, Any], errors: list[Any], *, in_file: bool
) -> Iterator[tuple[Place, str]]:
    by_place: dict[Place, list[Any]] = {}
    for error in errors:
        by_place.setdefault(_place(given, error), []).append(error)
    meant = {
        (*place[:-1], _nearest(place[-1], _keys_at(model, place[:-1])))
        for place, group in by_place.items()
        if group[0]["type"] == "extra_forbidden"
    }
    for place, group in by_place.items():
        kinds = {error["type"] for error in group}
        if kinds == {"extra_forbidden"}:
            yield place, _unknown_key(model, place, in_file)
        elif kinds == {"missing"}:
            if place not in meant:  # or a mistyped key is reported twice
                yield place, _missing(place)
        elif custom := [e for e in group if e["type"] in ("value_error", "assertion_error")]:
            yield place, _broken_rule(place, custom[0])
        elif not any(other != place and other[: len(place)] == place for other in by_place):
            yield place, _bad_value(place, group, in_file)  # a problem further in says it better


def _place(given: Any, error: Any) -> Place:
    """The error's path through the settings, without the steps that name the members of a union."""
    place = []
    for i, step in enumerate(error["loc"]):
        listed = isinstance(given, list | tuple) and isinstance(step, int) and step < len(given)
        if listed or (isinstance(given, Mapping) and step in given):
            given = given[step]
            place.append(step)
        elif i == len(error["loc"]) - 1 and error["type"] in ("missing", "extra_forbidden"):
            place.append(step)
    return tuple(place)


def _name(place: Place) -> str:
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in place).lstrip(".")


def _missing(place: Place) -> str:
    if isinstance(place[-1], int):
        return f"{_name(place[:-1])} has too few items. A span of years is written as [1975, 1990]."
    return f"{_name(place)} is missing. Add it."


def _shown(value: object) -> str:
    if isinstance(value, int) and abs(value) >= 10**80:
        return "a number of over 80 digits"
    text = "a table" if isinstance(value, Mapping) else json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 80 else f"{text[:77]}..."


def _broken_rule(place: Place, error: Any) -> str:
    """A validator's own words, after the value if it is a single one."""
    text = str(error["ctx"]["error"]).rstrip(".")
    if not place:
        return f"{text[:1].upper()}{text[1:]}."
    value = f" is {_shown(error['input'])}" if isinstance(error["input"], str | int | float) else ""
    return f"{_name(place)}{value}: {text}."


def _bad_value(place: Place, errors: list[Any], in_file: bool) -> str:
    value = errors[0]["input"]
    wanted = dict.fromkeys(
        next(
            (
                words.format(**error.get("ctx", {}))
                for start, words in _WANTED.items()
                if error["type"].startswith(start)
            ),
            re.sub(r"^\w+ should be ", "", error["msg"]),
        )
        for error in errors
    )
    choices = [choice for error in errors for choice in re.findall("'(.*?)'", error.get("ctx", {}).get("expected", ""))]
    close = _nearest(value, choices) if isinstance(value, str) else None
    hint = f" Did you mean '{close}'?" if close else ""
    if in_file and isinstance(value, Mapping) and errors[0]["type"] in ("list_type", "tuple_type"):
        hint = f" Write the heading as [[{_name(tuple(s for s in place if isinstance(s, str)))}]]."
    return f"{_name(place) or 'The study'} is {_shown(value)}. Give {', or '.join(wanted)}.{hint}"


def _unknown_key(model: type[BaseModel], place: Place, in_file: bool) -> str:
    key, known = place[-1], _keys_at(model, place[:-1])
    start = f"There is no setting '{key}'" + (f" in [{_name(place[:-1])}]." if place[:-1] else ".")
    if in_file and key in _keys_at(model, ()):
        start += " If it is meant for the whole study, move it above the first [table] heading."
    elif close := _nearest(key, known):
        return f"{start} Did you mean '{close}'?"
    return f"{start} The settings there are {listing(known, most=40)}."


def _nearest(word: object, known: list[str]) -> str | None:
    names = {name.casefold(): name for name in known}
    close = get_close_matches(str(word)[:200].casefold(), names, n=1)
    return names[close[0]] if close else None


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    types: list[Any] = [model]
    for step in place:
        types = [member for kind in types for inner in _inside(kind, step) for member in _members(inner)]
    return list(dict.fromkeys(key for kind in types for key in _fields(kind)))


def _fields(kind: Any) -> dict[str, Any]:
    fields = getattr(kind, "model_fields", {})
    return {field.alias or name: field.annotation for name, field in fields.items()}


def _inside(kind: Any, step: str | int) -> list[Any]:
    if fields := _fields(kind):
        return [fields[step]] if step in fields else []
    return list(get_args(kind))  # the items of a list, or the keys and values of a table


def _members(kind: Any) -> list[Any]:
    if get_origin(kind) is Annotated:
        return _members(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [member for option in get_args(kind) for member in _members(option)]
    return [kind]
