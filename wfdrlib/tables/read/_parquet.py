"""Read a Parquet file. Its values are spelt as text, and kept as they were for Parquet output."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from tqdm import tqdm

from wfdrlib.tables._cells import Cells, cells_of, flags
from wfdrlib.tables._column import Column
from wfdrlib.tables._limits import check_limit
from wfdrlib.tables._numbers import decimal_mark
from wfdrlib.tables._table import Table

_FIRST_CELLS = 300  # of a column of text, to show its decimal mark


def read_parquet(file: Any, bar: tqdm, *, decimal: str | None) -> Table:
    try:
        schema, batches = _read_batches(file, bar)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is truncated or damaged: {error}") from error
    data = []
    for j, field in enumerate(schema):
        original = pa.chunked_array([b.column(j).cast(field.type) for b in batches], field.type)
        data.append(_column(original, decimal))
    return Table([name.strip() for name in schema.names], [], data)


def _read_batches(file: Any, bar: tqdm) -> tuple[Any, list[Any]]:
    """Text comes as dictionaries, so that a long text in every row is measured, not stored."""
    from pyarrow import parquet  # slow to import, and most tables are text

    schema = parquet.read_schema(file)
    texts = [field.name for field in schema if _is_text(field.type)]
    reader = parquet.ParquetFile(file, read_dictionary=texts, pre_buffer=False)
    size = reader.metadata
    check_limit(size.num_rows, "lines")
    check_limit(size.num_rows * size.num_columns, "cells")
    check_limit(sum(size.row_group(i).total_byte_size for i in range(size.num_row_groups)), "bytes")
    bar.total, batches, unpacked = size.num_rows, [], 0
    for batch in reader.iter_batches(use_threads=False):
        unpacked += sum(map(_unpacked_size, batch.columns))
        check_limit(unpacked, "bytes")
        batches.append(batch)
        bar.update(len(batch))
    return schema, batches


def _is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _unpacked_size(values: Any) -> int:
    if pa.types.is_dictionary(values.type) and _is_text(values.type.value_type):
        return pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0
    return values.nbytes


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
    if not pa.types.is_duration(values.type):  # which a cast would strip of its unit
        with suppress(pa.ArrowNotImplementedError, pa.ArrowInvalid):  # lists, records, raw bytes
            return values.cast(pa.string()).fill_null("")
    return cells_of(list(map(_as_json, values.to_pylist())))


def _as_json(value: Any) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=_as_json)
    if isinstance(value, bytes):
        return value.hex()
    return "" if value is None else str(value)
