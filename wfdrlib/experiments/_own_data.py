"""Tables that a reader gives a notebook in place of its bundled data."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wfdrlib.experiments._settings import SettingError

_FEWEST_ROWS = 5  # Habiger's mixture has four parameters


def read_matched_tables(
    expression_path: str | Path, copy_number_path: str | Path
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two CSV or TSV tables with a gene's label in the first column, and a column per sample.

    They must have genes and samples in common.
    """
    if not (expression_path and copy_number_path):
        raise SettingError("set both expression_path and copy_number_path, or neither")
    expression, copy_number = (
        _read(path, index_col=0) for path in (expression_path, copy_number_path)
    )
    if expression.index.intersection(copy_number.index).empty:
        raise SettingError("the two tables have no gene's label in common in their first columns")
    samples = [table.select_dtypes("number").columns for table in (expression, copy_number)]
    if len(samples[0].intersection(samples[1])) < 2:
        raise SettingError(
            "the two tables need at least two columns of numbers with equal headings"
        )
    return expression, copy_number


def read_counts(path: str | Path, sample_values: Sequence[float] = ()) -> pd.DataFrame:
    """A CSV or TSV table of counts, in the form of `datasets.wheat`.

    The first column labels the rows, and each other column is a sample. `sample_values` gives the
    number on which each sample's counts may depend; without it, the headings must be those numbers.
    Rows with no counts or with an empty cell are left out, and a printed line says how many.
    """
    table = _read(path, index_col=0, dtype=str, keep_default_na=False)  # labels stay as written
    counts = table.apply(pd.to_numeric, errors="coerce")
    missing = table.isna() | table.isin(["", "NA", "NaN"])
    wrong = ~missing & ~((counts >= 0) & (counts % 1 == 0))
    if wrong.any(axis=None):
        row, column = np.argwhere(wrong)[0]
        raise SettingError(
            f"{path} must hold whole counts of at least 0, but column {table.columns[column]!r} "
            f"has {table.iloc[row, column]} in row {table.index[row]}"
        )
    counts.columns = pd.Index(_sample_values(path, sample_values, counts.shape[1]), name="sample")
    kept = counts[counts.sum(axis=1, skipna=False) > 0].astype(np.int64)
    if len(kept) < _FEWEST_ROWS:
        raise SettingError(
            f"{path} needs {_FEWEST_ROWS} complete rows with counts, not {len(kept)}"
        )
    if len(kept) < len(counts):
        print(f"Left out {len(counts) - len(kept)} rows with no counts or with an empty cell.")
    return kept


def _sample_values(path: str | Path, given: Sequence[float], samples: int) -> np.ndarray:
    if len(given):
        values = np.array(given, dtype=float)
        if values.size != samples:
            raise SettingError(f"{path} has {samples} samples, but sample_values has {values.size}")
    else:
        # Read the headings as a row. As column names, a second "1" would become "1.1".
        headings = _read(path, header=None, nrows=1, dtype=str).iloc[0, -samples:]
        values = pd.to_numeric(headings, errors="coerce").to_numpy(dtype=float)
        if not np.isfinite(values).all():
            raise SettingError(
                f"the heading {headings[~np.isfinite(values)].iloc[0]!r} of {path} is no number: "
                "set sample_values to a number for each sample"
            )
    if np.unique(values).size < 2:
        raise SettingError("the samples need at least two different values, to test for a trend")
    return values


def _read(path: str | Path, **options: Any) -> pd.DataFrame:
    try:
        tabbed = pd.read_csv(path, sep="\t", nrows=0).shape[1] > 1
        table = pd.read_csv(path, sep="\t" if tabbed else ",", low_memory=False, **options)
    except FileNotFoundError:
        raise SettingError(f"there is no file {path}") from None
    except (OSError, ValueError) as error:
        raise SettingError(f"cannot read {path} as a table: {error}") from error
    if table.empty:
        raise SettingError(f"{path} needs rows, and columns that are separated by commas or tabs")
    return table
