"""A table as CSV text, in which no name becomes a spreadsheet's formula."""

import re
from typing import Any

import pandas as pd

# A sign starts a formula too, unless a plain number follows it.
_FORMULA = re.compile(r"[\t\r]|\s*[=@]|\s*[-+](?![\d.]+(?:[eE][-+]?\d+)?\Z).*\w", re.DOTALL)


def csv_text(table: pd.DataFrame, float_format: str = "%.7g") -> str:
    """Text such as =1+1 gets a leading apostrophe, by which a spreadsheet knows it as text."""
    guarded = table.rename(columns=_as_text)
    for position, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            guarded.isetitem(position, table.iloc[:, position].map(_as_text))
    return guarded.to_csv(index=False, float_format=float_format, lineterminator="\n")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
