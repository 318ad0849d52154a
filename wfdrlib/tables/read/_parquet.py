"""Read a Parquet file. Its values are spelt as text, and kept as they were for Parquet output."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from tqdm import tqdm

from wfdrlib.tables._cells import Cells, cells_of
from wfdrlib.tables._column import Column
from wfdrlib.tables._limits import check_limit
from wfdrlib.tables._numbers import decimal_mark
from wfdrlib.tables._table import Table
from wfdrlib.tables.read._header import Hints
from wfdrlib.tables.read._source import Source

_TEXT = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
_FIRST_CELLS = 300  # of a column of text, to show its decimal mark
_CHUNK_BYTES = 2**28  # a chunk of Arrow's text holds at most 2 GiB


def read_parquet(source: Source, hints: Hints, bar: tqdm) -> Table:
    from pyarrow import parquet  # slow to import, and most tables are text

    pa.array(pd.array([], "period[D]"))  # makes pandas teach Arrow its periods and intervals
    try:
        with source.seekable() as file:
            options = {"page_checksum_verification": True, "pre_buffer": False}
            stored = _read_values(partial(parquet.ParquetFile, file, **options), bar)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is truncated or damaged: {error}") from error
    stored, described = _with_pandas_index(stored)
    names, data = stored.column_names, []
    for name, values in zip(names, stored.columns, strict=True):
        try:
            data.append(_column(values, hints.decimal, described.get(name)))
        except OverflowError as error:
            raise ValueError(f"column {name!r} holds a time too far off to be spelt") from error
    return Table([name.strip() for name in names], [], data)


def _read_values(opened: Callable[..., Any], bar: tqdm) -> Any:
    """Text comes as dictionaries, so that a long text in every row is measured, not stored."""
    size = opened().metadata
    groups = [size.row_group(i) for i in range(size.num_row_groups)]
    check_limit(size.num_rows, "lines")
    check_limit(size.num_rows * size.num_columns, "cells")
    check_limit(sum(group.total_byte_size for group in groups), "bytes")
    opened = partial(opened, coerce_int96_timestamp_unit=_int96_unit(opened))
    schema = opened().schema_arrow
    parts = [group.column(j) for group in groups for j in range(group.num_columns)]
    # Arrow makes no dictionary from these encodings.
    deltas = {part.path_in_schema for part in parts if "DELTA" in "".join(part.encodings)}
    texts = [field.name for field in schema if field.type in _TEXT and field.name not in deltas]
    batches: list[Any] = []
    bar.total, unpacked = size.num_rows, 0
    for batch in opened(read_dictionary=texts).iter_batches(use_threads=False):
        unpacked += _unpacked_size(batch)
        check_limit(unpacked, "bytes")
        batches += _in_chunks(batch)
        bar.update(len(batch))
    return pa.Table.from_batches([batch.cast(schema) for batch in batches], schema)


def _int96_unit(opened: Callable[..., Any]) -> str:
    """Spark's times go to the nanosecond, but Arrow's nanoseconds reach from 1677 to 2262 only."""
    reader = opened(coerce_int96_timestamp_unit="us")
    names = [column.path for column in reader.schema if column.physical_type == "INT96"]
    try:
        for times in reader.read(names, use_threads=False).columns:
            times.cast(pa.timestamp("ns"))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # too far off, or inside a list
        return "us"
    return "ns"


def _unpacked_size(batch: Any) -> int:
    def size(values: Any) -> int:
        if pa.types.is_dictionary(values.type) and values.type.value_type in _TEXT:
            return pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0
        return values.nbytes

    return sum(map(size, batch.columns))


def _in_chunks(batch: Any) -> Iterator[Any]:
    if len(batch) > 1 and _unpacked_size(batch) > _CHUNK_BYTES:
        yield from _in_chunks(batch[: len(batch) // 2])
        yield from _in_chunks(batch[len(batch) // 2 :])
    else:
        yield batch


def _with_pandas_index(stored: Any) -> tuple[Any, dict[str, dict[str, Any]]]:
    """The table, and what pandas says of each column.

    pandas stores evenly spaced identifiers as their range alone. Unless that only counts the rows,
    it becomes the last column, where pandas puts any other index.
    """
    metadata = stored.schema.pandas_metadata or {}
    described = {e.get("field_name", e["name"]): e for e in metadata.get("columns", [])}
    for level, index in enumerate(metadata.get("index_columns", [])):
        if isinstance(index, dict):
            name, labels = index["name"], range(index["start"], index["stop"], index["step"])
            if len(labels) != len(stored) or (name is None and labels == range(len(stored))):
                continue
            taken = name is None or str(name) in stored.column_names
            index = f"__index_level_{level}__" if taken else str(name)
            stored = stored.append_column(index, pa.array(labels, pa.int64()))
            kinds = {"pandas_type": "int64", "numpy_type": "int64", "metadata": None}
            described[index] = {"name": name, **kinds}
        if index in described:
            described[index]["level"] = level
    return stored, described


def _column(original: Any, decimal: str | None, in_pandas: dict[str, Any] | None) -> Column:
    cells = pa.chunked_array(list(map(_spelt, original.chunks)), pa.string())
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    numeric = any(is_kind(original.type) for is_kind in kinds)
    decimal = "." if numeric else decimal or decimal_mark(cells[:_FIRST_CELLS].to_pylist())
    stored = np.array(original.is_valid(), dtype=bool) & numeric
    return Column(cells, decimal, stored, original=original, in_pandas=in_pandas)


def _spelt(values: Any) -> Cells:
    if pa.types.is_boolean(values.type):
        return pc.if_else(values, "TRUE", "FALSE").fill_null("")
    if pa.types.is_timestamp(values.type):  # as from a workbook, without the parts that are 0
        stamps = values.cast(pa.string()).fill_null("")
        return pc.replace_substring_regex(stamps, r"( 00:00:00)?(\.0+)?$", "", max_replacements=1)
    extension = getattr(values.type, "extension_name", "")
    if extension.startswith("pandas."):  # a period is stored as a count of months or days
        return cells_of(["" if pd.isna(value) else str(value) for value in values.to_pandas()])
    if not (extension or pa.types.is_duration(values.type)):  # a cast would lose their meaning
        with suppress(pa.ArrowNotImplementedError, pa.ArrowInvalid):  # lists, records, raw bytes
            return values.cast(pa.string()).fill_null("")
    return cells_of(list(map(_as_json, values.to_pylist())))


def _as_json(value: Any) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=_as_json)
    if isinstance(value, bytes):
        return value.hex()
    return "" if value is None else str(value)
