"""Tables of many tests, in which a test that cannot be made keeps its row and says why."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from lifecycle.errors import InputError


def attempt(compute: Callable[..., Any], *args: Any, **options: Any) -> dict[str, Any]:
    """A test's result as one row with a `note`; if the test is refused, the note alone."""
    try:
        result = compute(*args, **options)
    except InputError as error:
        return {"note": " ".join(error.problems)}
    row = dict(result if isinstance(result, Mapping) else vars(result))
    row.setdefault("note", " ".join(row.pop("warnings", ())))
    return row


def attempt_rows(compute: Callable[..., pd.DataFrame], *args: Any, **options: Any) -> list[dict[str, Any]]:
    """A table's rows; if it is refused, one row that says why."""
    try:
        return list(compute(*args, **options).to_dict("records"))
    except InputError as error:
        return [{"note": " ".join(error.problems)}]


def tabulate(rows: Iterable[Mapping[str, Any]], *columns: str) -> pd.DataFrame:
    """The named columns and `note`, even where every attempt was refused."""
    table = pd.DataFrame(list(rows)).reindex(columns=[*columns, "note"])
    return table.astype({name: "Int64" for name in ("n", "first_year", "last_year") if name in table})
