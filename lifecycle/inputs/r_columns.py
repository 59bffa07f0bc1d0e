"""The values of an R vector, as R would print them: factors, dates, times and 64-bit integers."""

import datetime
import time
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution
from lifecycle.inputs.r_stream import NA_INTEGER, RObject

_VECTORS = ("logical", "integer", "double", "character")
_NA_INTEGER_64 = -(2**63)
_FIRST_DAY = datetime.datetime(1970, 1, 1)


def is_vector(item: object) -> bool:
    return isinstance(item, RObject) and (item.kind in _VECTORS or "POSIXlt" in item.attribute("class"))


def shape_of(vector: RObject) -> tuple[int, ...]:
    """Its `dim`, or else its length."""
    if vector.kind == "list":  # a POSIXlt is a list of seconds, minutes and so on
        return (max(len(part.values) for part in vector.values),)
    return tuple(map(int, vector.attribute("dim"))) or (len(vector.values),)


def values_of(vector: RObject, place: str) -> list[Any]:
    """None stands for NA. `place` names the file and the column."""
    classes = vector.attribute("class")
    if "POSIXlt" in classes:
        return _clock_times(vector)
    if "integer64" in classes:  # kept in the bits of a double
        return [None if value == _NA_INTEGER_64 else value for value in vector.values.view(np.int64).tolist()]
    values = _plain_values(vector)
    if "factor" in classes:
        levels = vector.attribute("levels")
        return [None if code is None else levels[code - 1] for code in values]
    if "Date" in classes:
        return [_after_1970(days, 86_400) for days in values]
    if "POSIXct" in classes:
        return _times(values, vector.attribute("tzone"), place)
    return values


def _plain_values(vector: RObject) -> list[Any]:
    if not isinstance(vector.values, np.ndarray):
        return list(vector.values)
    blank = np.isnan(vector.values) if vector.kind == "double" else vector.values == NA_INTEGER
    values = vector.values.astype(bool) if vector.kind == "logical" else vector.values
    return list(np.where(blank, np.array(None), values.astype(object)))


def _after_1970(count: float | None, seconds_each: int = 1) -> object:
    if count is None:
        return None
    try:
        return _FIRST_DAY + datetime.timedelta(seconds=count * seconds_each)
    except OverflowError:  # such as Inf, which validation names
        return count


def _clock_times(vector: RObject) -> list[Any]:
    parts = dict(zip(vector.attribute("names"), map(_plain_values, vector.values), strict=True))
    times: list[Any] = []
    for clock in zip(*(parts[name] for name in ("year", "mon", "mday", "hour", "min", "sec")), strict=True):
        if None in clock:
            times.append(None)
            continue
        year, month, day, hour, minute, second = clock
        # R counts years from 1900 and months from 0, and lets any part overflow into the next.
        first = datetime.datetime(1900 + year + month // 12, month % 12 + 1, 1)
        times.append(first + datetime.timedelta(days=day - 1, hours=hour, minutes=minute, seconds=second))
    return times


def _times(seconds: list[float | None], zones: list[str], place: str) -> list[Any]:
    """Clock times in the object's own time zone, so that an evening does not become the next day."""
    remedy = "In R, save it as dates, with as.Date(format(x))."
    if zones and zones[0]:
        instants = pd.to_datetime(np.array(seconds, dtype=float), unit="s", utc=True)
        try:
            return list(instants.tz_convert(zones[0]).tz_localize(None))
        except (LookupError, ValueError):
            raise InputError(f"{place} is in the time zone '{zones[0]}', which is not known here. {remedy}") from None
    times = [None if instant is None else _after_1970(instant + _local_offset(instant)) for instant in seconds]
    # Midnights show that this computer keeps the same time as the one that wrote them.
    if any(isinstance(moment, datetime.datetime) and moment.time() != datetime.time() for moment in times):
        caution(
            f"{place} has no time zone, so it was read in this computer's ({time.tzname[0]}), as R would. If it was "
            f"written in another, some times fall on the wrong day or in the wrong year. {remedy}"
        )
    return times


def _local_offset(instant: float) -> int:
    try:
        return time.localtime(instant).tm_gmtoff
    except (OSError, OverflowError):  # Windows knows no time before 1970
        return -time.timezone
