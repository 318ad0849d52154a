"""A text file does not say what its cells are. Find the columns of numbers, and spare the codes."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from wfdrlib.tables._cells import NOT_ZERO, Cells, matches, numbers, rewritten, text
from wfdrlib.tables._names import is_related, matching
from wfdrlib.tables._numbers import is_number, plain

# 007, 1E10, a telephone number, a list such as "2,5", and a percentage.
_NO_PLAIN_NUMBER = r"^ *(0\d|=|(-?\d{16,}|\d+[eE]\d+|\+\d{7,}) *$)|,\d?\d?($|,)|%"


def with_points(column: pd.Series) -> pd.Series:
    """A column whose numbers have decimal commas, spelt with points. Words stay as they are."""
    cells = text(column).combine_chunks()
    simple = matches(cells, r"^[-+]?\d*,?\d+([eE][-+]?\d+)?$")
    cells = pc.if_else(simple, pc.replace_substring(cells, ",", "."), cells)
    cells = rewritten(cells, ~simple & matches(cells, r"\d[., \pZ]\d|,\d"), _pointed)
    return pd.Series(pd.arrays.ArrowExtensionArray(cells))


def _pointed(cell: str) -> str:
    return plain(cell, ",") or (cell.replace(",", ".") if is_number(cell) else cell)  # "<0,001"


def typed(column: pd.Series, name: str) -> pd.Series:
    """Numbers, if they say all that the cells say; else text. "1e-400" says more than 0."""
    cells, (values, words) = text(column), numbers(column)
    lost = words.any() or matches(cells.filter(values == 0), NOT_ZERO).any()
    if lost or np.isnan(values).all() or (not is_related(name) and _holds_codes(cells, name)):
        return cells.to_pandas()
    return pd.Series(values.astype(np.int64) if matches(cells, r"^ *-?\d+ *$").all() else values)


def _holds_codes(cells: Cells, name: str) -> bool:
    """Does 007 differ from 7 here, or 1.10 from 1.1?

    Programs print measurements with a fixed number of decimals, or with no 0 at the end. Codes
    have no sign and no exponent, and 1.9 is followed by 1.10.
    """
    if matches(cells, _NO_PLAIN_NUMBER).any():
        return True
    if not matches(cells, r"\.\d+0$").any() or matches(cells, r"-\d|\d[eE]|\.\d{4}").any():
        return False
    lengths = sum(matches(cells, rf"\.\d{{{count}}}$").any() for count in (1, 2, 3))
    return bool(lengths > 1 or matching([name], "*id *code* icd* item version"))
