"""Read a Parquet file. Its values are spelt as text, and kept as they were for Parquet output."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from tqdm import tqdm

from wfdrlib.tables._cells import Cells, cells_of, flags
from wfdrlib.tables._column import Column
from wfdrlib.tables._limits import check_limit
from wfdrlib.tables._numbers import decimal_mark
from wfdrlib.tables._table import Table

_FIRST_CELLS = 300  # of a column of text, to show its decimal mark
_CHUNK_BYTES = 2**28  # a chunk of Arrow's text holds at most 2 GiB


def read_parquet(file: Any, bar: tqdm, *, decimal: str | None) -> Table:
    pa.array(pd.array([], "period[D]"))  # makes pandas teach Arrow its periods and intervals
    try:
        stored = _read_values(file, bar)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is truncated or damaged: {error}") from error
    stored, described = _with_pandas_index(stored)
    data = [
        replace(_column(values, decimal), in_pandas=described.get(name))
        for name, values in zip(stored.column_names, stored.columns, strict=True)
    ]
    return Table([name.strip() for name in stored.column_names], [], data)


def _read_values(file: Any, bar: tqdm) -> Any:
    """Text comes as dictionaries, so that a long text in every row is measured, not stored."""
    from pyarrow import parquet  # slow to import, and most tables are text

    options = {"page_checksum_verification": True, "pre_buffer": False}
    options["coerce_int96_timestamp_unit"] = _int96_unit(file)
    plain = parquet.ParquetFile(file, **options)
    schema, size = plain.schema_arrow, plain.metadata
    groups = [size.row_group(i) for i in range(size.num_row_groups)]
    check_limit(size.num_rows, "lines")
    check_limit(size.num_rows * size.num_columns, "cells")
    check_limit(sum(group.total_byte_size for group in groups), "bytes")
    parts = [group.column(j) for group in groups for j in range(group.num_columns)]
    # Arrow makes no dictionary from these encodings.
    deltas = {part.path_in_schema for part in parts if "DELTA" in "".join(part.encodings)}
    texts = [field.name for field in schema if _is_text(field.type) and field.name not in deltas]
    reader = parquet.ParquetFile(file, read_dictionary=texts, **options)
    batches: list[Any] = []
    bar.total, unpacked = size.num_rows, 0
    for batch in reader.iter_batches(use_threads=False):
        unpacked += _unpacked_size(batch)
        check_limit(unpacked, "bytes")
        batches += _in_chunks(batch)
        bar.update(len(batch))
    columns = [
        pa.chunked_array([batch.column(j).cast(kind) for batch in batches], kind)
        for j, kind in enumerate(schema.types)
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def _int96_unit(file: Any) -> Any:
    """Spark's times go to the nanosecond, but Arrow's nanoseconds reach from 1677 to 2262 only."""
    from pyarrow import parquet

    reader = parquet.ParquetFile(file, coerce_int96_timestamp_unit="us")
    if names := [column.path for column in reader.schema if column.physical_type == "INT96"]:
        try:
            for times in reader.read(names, use_threads=False).columns:
                times.cast(pa.timestamp("ns"))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # too far off, or inside a list
            return "us"
    return "ns"


def _is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _unpacked_size(batch: Any) -> int:
    def size(values: Any) -> int:
        if pa.types.is_dictionary(values.type) and _is_text(values.type.value_type):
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


def _column(original: Any, decimal: str | None) -> Column:
    cells = pa.chunked_array(list(map(_spelt, original.chunks)), pa.string())
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    if any(is_kind(original.type) for is_kind in kinds):
        return Column(cells, ".", flags(original.is_valid()), original=original)
    decimal = decimal or decimal_mark(cells[:_FIRST_CELLS].to_pylist())
    return Column(cells, decimal, np.zeros(len(cells), dtype=bool), original=original)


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
