"""Files in, validated tables out."""

from lifecycle.inputs.columns import find_column
from lifecycle.inputs.readers import read_broods, read_passage, read_returns, read_series, read_table

__all__ = ["find_column", "read_broods", "read_passage", "read_returns", "read_series", "read_table"]
