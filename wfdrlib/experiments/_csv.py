"""A table as CSV text, in which no name becomes a spreadsheet's formula."""

from typing import Any

import pandas as pd

from wfdrlib._files import FORMULA


def csv_text(table: pd.DataFrame, float_format: str = "%.7g") -> str:
    """Text such as =1+1 gets a leading apostrophe, by which a spreadsheet knows it as text."""
    guarded = table.rename(columns=_as_text)
    for position, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            guarded.isetitem(position, table.iloc[:, position].map(_as_text))
    return guarded.to_csv(index=False, float_format=float_format, lineterminator="\n")


def unguarded(table: pd.DataFrame) -> pd.DataFrame:
    """A table of text without the apostrophes that `csv_text` of any release put in."""
    return table.replace(r"^'(?=[\t\r]|\s*[-=@+＝＠＋－])", "", regex=True)


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell
