"""Read a Parquet file, with the types that it stores."""

from typing import Any

import pandas as pd
import pyarrow as pa

from wfdrlib.tables.read._source import check_limit


def read_parquet(data: bytes) -> pd.DataFrame:
    """A file that pandas wrote gets its index and types back. Any other keeps Arrow's types."""
    from pyarrow import parquet  # slow to import, and most tables are text

    # Spark's times reach the year 9999, and Arrow's nanoseconds only 2262.
    options = {"page_checksum_verification": True, "coerce_int96_timestamp_unit": "us"}
    options["pre_buffer"] = False  # or a thread may hold the bytes while Python exits
    try:
        file = parquet.ParquetFile(pa.BufferReader(data), **options)
        check_limit(file.metadata.num_rows, "lines")
        check_limit(file.metadata.num_rows * file.metadata.num_columns, "cells")
        if file.schema_arrow.pandas_metadata:
            return pd.read_parquet(pa.BufferReader(data), use_threads=False, **options)
        return from_arrow(file.read(use_threads=False))
    except (pa.ArrowInvalid, OSError) as error:
        raise ValueError(f"the Parquet file is truncated or damaged: {error}") from error


def from_arrow(table: Any) -> pd.DataFrame:
    """With no value changed: a long integer beside a missing one does not become a float."""
    for j, field in enumerate(table.schema):
        if field.type == pa.string_view():  # polars' text, on which pandas can do little
            table = table.set_column(j, field.name, table.column(j).cast(pa.large_string()))
    keep = pa.types.is_dictionary
    return table.to_pandas(types_mapper=lambda kind: None if keep(kind) else pd.ArrowDtype(kind))
