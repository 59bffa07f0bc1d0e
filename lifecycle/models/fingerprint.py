"""A hash of all the inputs of some work, by which its saved result is found again."""

import hashlib
from dataclasses import fields, is_dataclass
from inspect import isfunction

import numpy as np
from pydantic import BaseModel

from lifecycle.models.curves.forms import Curve

_PROBES = np.geomspace(0.01, 50, 25)  # values of beta S, at which curves are told apart


def fingerprint(*values: object) -> str:
    """A hash of everything in some arrays, numbers, text, curves, settings, and dataclasses and collections of them."""
    seen: dict[int, str] = {}  # an action repeats one Ascent for many years

    def digest(value: object) -> str:
        if isinstance(value, np.ndarray):
            return f"{value.dtype.str}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, Curve):  # by its shape too, as a user may change a curve and keep its name
            return digest([value.name, value.recruits(np.array(2.0), np.array(1.0), _PROBES).astype(np.float32)])
        if is_dataclass(value):
            if id(value) not in seen:
                parts = {field.name: getattr(value, field.name) for field in fields(value)}
                seen[id(value)] = type(value).__name__ + digest(parts)
            return seen[id(value)]
        if isinstance(value, BaseModel):
            return digest(value.model_dump())
        if isfunction(value) and value.__closure__ is None:  # by name: its code is for the caller to add
            return f"{value.__module__}.{value.__qualname__}"
        if isinstance(value, dict):
            return digest(list(value.items()))
        if isinstance(value, frozenset):
            return digest(sorted(value))
        if isinstance(value, list | tuple):
            return hashlib.sha256(repr([digest(item) for item in value]).encode()).hexdigest()
        if value is None or isinstance(value, str | int | float | np.generic):
            return repr(value)
        raise TypeError(f"{type(value).__name__} has no fingerprint")

    return digest(values)
