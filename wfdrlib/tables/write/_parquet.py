"""Write a Parquet file, in which each column has one type."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from wfdrlib.tables._cells import matches, spelt_as
from wfdrlib.tables._numbers import NO_IDENTIFIER
from wfdrlib.tables._table import Table
from wfdrlib.tables.write._output import Output, numbers_to_store

_ROW_GROUP = 2**19
_SHORT_INTEGER = r"^-?\d{1,15}$"  # which a float holds exactly


def write_parquet(output: Output, stream: Any) -> None:
    from pyarrow import parquet  # slow to import, and most tables are text

    names = _distinct(output.names, output.table)
    own = [_typed(output.table, j) for j in range(len(output.columns))]
    kinds = [*(c.type for c in own), *[pa.float64()] * (len(names) - len(own) - 1), pa.bool_()]
    schema = pa.schema(zip(names, kinds, strict=True), _for_pandas(output, names))
    with parquet.ParquetWriter(stream, schema) as writer:
        for rows in output.batches(_ROW_GROUP):
            computed = [pa.array(x, mask=np.isnan(x)) for x in output.numbers(rows)]
            group = [*(column[rows] for column in own), *computed, output.result.rejected[rows]]
            writer.write_table(pa.table(group, schema=schema))


def _distinct(given: list[str], table: Table) -> list[str]:
    """Programs that read Parquet find a column by its name."""
    names: dict[str, None] = {}
    for name in given:
        free, count = name, 1
        while free in names or (count > 1 and free in given):
            count += 1
            free = f"{name}_{count}"
        if free != name:
            table.note("Parquet needs distinct names: a repeated one gets a number, as in 'p_2'.")
        names[free] = None
    return list(names)


def _for_pandas(output: Output, names: list[str]) -> dict[str, str] | None:
    """The metadata from which pandas restores the input's index, and types such as Int64."""
    entries, levels = [], {}
    for name, column in zip(names, output.columns, strict=False):
        if column.in_pandas is not None:
            entry = column.in_pandas | {"field_name": name}
            if "level" in entry:
                levels[entry.pop("level")] = name
            else:
                entry["name"] = name
            entries.append(entry)
    index = [levels[level] for level in sorted(levels)]
    described = {"index_columns": index, "column_indexes": [], "columns": entries}
    return {"pandas": json.dumps(described)} if entries else None


def _typed(table: Table, j: int) -> Any:
    """A column as Parquet had it; else as numbers if that loses no cell; else as text."""
    column = table.column(j)
    if column.original is not None:
        return column.original
    values = numbers_to_store(table, j)
    if values is None:
        return column.cells
    gaps = spelt_as(column.cells, NO_IDENTIFIER)
    infinite = matches(column.cells, r"^(?i)-?inf$")
    values[infinite] = np.where(matches(column.cells.filter(infinite), "-"), -np.inf, np.inf)
    if gaps.all() or (np.isnan(values) & ~gaps).any():
        return column.cells
    whole = (matches(column.cells, _SHORT_INTEGER) | gaps).all()
    return pa.array(values, mask=gaps).cast(pa.int64() if whole else pa.float64())
