"""Other libraries' columns and tables, as NumPy or pandas.

polars, pyarrow and xarray are never imported here: whoever passes their objects has loaded them.
Only pandas and xarray label their rows, so only their objects come out with an index to align by.
"""

import sys
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wfdrlib._labels import IndexedArray

_NATIVE = (np.ndarray, list, pd.Series, float, int, dict)


def native(values: Any) -> Any:
    """A polars, pyarrow or xarray object as an array, Series or DataFrame; else `values` itself."""
    if isinstance(values, _NATIVE):
        return values
    if _is(values, "polars", "Series"):
        return _from_polars(values)
    if _is(values, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(values)
    if _is(values, "xarray", "DataArray"):
        return _from_xarray(values)
    if (columns := _arrow_columns(values)) is not None:
        return pd.DataFrame(_by_name(columns, "the table"))
    return values


class LabelledArray(NamedTuple):
    """An array, the labels along each of its axes (or None), and xarray's names of the axes."""

    values: np.ndarray
    labels: list[pd.Index | None]
    dims: tuple[Hashable, ...] | None = None


def labelled_array(values: Any, name: str) -> LabelledArray:
    """An array or a table of any library, with any number of axes."""
    if _is(values, "xarray", "DataArray"):
        labels = [values.indexes.get(dim) for dim in values.dims]
        return LabelledArray(values.to_numpy(), labels, values.dims)
    table = native(values)
    if isinstance(table, pd.DataFrame | pd.Series):
        rows = table.index if table is values else None  # polars and Arrow label no rows
        return LabelledArray(table.to_numpy(), [rows, *table.axes[1:]])
    if isinstance(table, IndexedArray) and table.ndim == 1:
        return LabelledArray(np.asarray(table), [table.row_labels])
    try:
        array = table if np.ma.isMaskedArray(table) else np.asarray(table)
    except ValueError as error:
        raise ValueError(f"the rows of {name} differ in length") from error
    return LabelledArray(array, [None] * array.ndim)


def named_columns(table: Any, name: str) -> dict[str, Any] | None:
    """The columns of a data frame, a mapping or an m x k array; None for a plain column.

    An array's columns are called x0, x1, ... A list of tuples is a column of labels.

    >>> named_columns([[1.5, "a"], [2.5, "b"]], "covariate")["x1"].tolist()
    ['a', 'b']
    """
    if _is(table, "polars", "LazyFrame"):
        raise ValueError(f"{name} is a LazyFrame: call its collect() first")
    if (columns := _arrow_columns(table)) is None:
        columns = _other_columns(table, name)
    if columns is None:
        return None
    if not columns:
        raise ValueError(f"{name} has no columns")
    return _by_name(columns, name)


def pvalues_of(tests: Any) -> Any:
    """The p-values of a SciPy test result, or of a list of them; else `tests` itself.

    Such a result is also a tuple, whose statistic would otherwise count as a p-value.
    """
    if isinstance(tests, np.ndarray):
        return tests
    if _is_test_result(tests):
        return tests.pvalue if np.ndim(tests.pvalue) else np.atleast_1d(tests.pvalue)
    if isinstance(tests, list | tuple) and tests and _is_test_result(tests[0]):
        return [getattr(test, "pvalue", test) for test in tests]
    return tests


def _is_test_result(value: Any) -> bool:
    is_container = hasattr(value, "shape") or isinstance(value, Mapping)  # may have such a column
    return not is_container and hasattr(value, "pvalue")


def _is(value: Any, package: str, *classes: str) -> bool:
    module = sys.modules.get(package)
    return isinstance(value, tuple(getattr(module, name, ()) for name in classes))


def _from_polars(series: Any) -> Any:
    """Its own `to_pandas` would need pyarrow."""
    if _is(series.dtype, "polars", "Enum"):
        return pd.Categorical(series.to_numpy(), series.dtype.categories.to_list(), ordered=True)
    if series.dtype.is_integer() and series.has_nulls():
        return _with_nulls(series.fill_null(0).to_numpy(), series.is_null().to_numpy())
    return series.to_numpy()


def _from_arrow(array: Any) -> Any:
    if array.null_count and sys.modules["pyarrow"].types.is_integer(array.type):
        missing = array.is_null().to_numpy(zero_copy_only=False)
        return _with_nulls(array.fill_null(0).to_numpy(), missing)
    return array.to_pandas(date_as_object=False).values


def _with_nulls(integers: np.ndarray, missing: np.ndarray) -> Any:
    """Floats with NaN would merge neighbouring integers above 2**53, such as identifiers."""
    return pd.arrays.IntegerArray(integers, missing)


def _from_xarray(array: Any) -> Any:
    labelled = array.ndim in (1, 2) and array.dims[0] in array.indexes
    return array.to_pandas() if labelled else array.to_numpy()


def _arrow_columns(table: Any) -> list[tuple[Any, Any]] | None:
    """The columns of the tables that have no row labels."""
    if _is(table, "polars", "DataFrame"):
        return [(column.name, column) for column in table.get_columns()]
    if _is(table, "pyarrow", "Table", "RecordBatch"):
        return list(zip(table.column_names, table.columns, strict=True))
    return None


def _other_columns(table: Any, name: str) -> list[tuple[Any, Any]] | None:
    if _is(table, "xarray", "DataArray") and table.ndim == 2 and table.dims[1] in table.indexes:
        return [(label, table[:, j]) for j, label in enumerate(table.indexes[table.dims[1]])]
    if isinstance(table, pd.DataFrame | Mapping):
        return list(table.items())
    if isinstance(table, np.ndarray) and table.dtype.names:
        return [(field, table[field]) for field in table.dtype.names]
    if isinstance(table, list) and table and isinstance(table[0], list | np.ndarray):
        table = np.array(table, dtype=object)  # numbers beside text stay numbers
        if table.ndim == 1:
            raise ValueError(f"the rows of {name} differ in length")
    if getattr(table, "ndim", 1) == 2:
        table = np.asarray(table) if isinstance(table, np.matrix) else table
        return [(f"x{j}", table[:, j]) for j in range(table.shape[1])]
    return None


def _by_name(columns: list[tuple[Any, Any]], name: str) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for label, column in columns:
        if str(label) in named:
            raise ValueError(f"{name} has two columns named {str(label)!r}")
        named[str(label)] = native(column)
    return named
