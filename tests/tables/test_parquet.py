import datetime as dt
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.tables.outputs import columns, sheet, written
from tests.tables.samples import parquet
from wfdrlib.tables.read import _source

TYPED = {
    "id": ["007", None],
    "big": [2**62 + 1, None],
    "day": [dt.date(2021, 3, 4), None],
    "kept": [True, None],
    "genes": [["a", "é"], None],
    "group": pa.array(["2,5", "x"]).dictionary_encode(),
    "w": [1.125, 2.0],
    "p": pa.array([0.05, None], pa.float32()),
}


def frame(content):
    return pq.read_table(io.BytesIO(content), use_threads=False)


def test_parquet_to_parquet_keeps_every_type(read):
    found = frame(written(read(parquet(TYPED)), "parquet"))
    assert found.select(list(TYPED)).cast(pa.table(TYPED).schema).equals(pa.table(TYPED))
    assert [found[name].type for name in ("big", "p")] == [pa.int64(), pa.float32()]
    assert found["wfdr_adjusted"].to_pylist() == [0.05, None]
    assert found["wfdr_rejected"].to_pylist() == [True, False]


@pytest.mark.parametrize(("unit", "size"), [("lines", 999), ("cells", 1999)])
def test_the_limits_count_what_is_packed_away(read, monkeypatch, unit, size):
    content = parquet({"note": ["x" * 1000] * 1000, "p": [0.5] * 1000})
    assert len(content) < 10**4
    monkeypatch.setitem(_source.LIMITS, unit, size)
    with pytest.raises(ValueError, match=f"limit of {size:,} {unit}"):
        read(content)


def test_a_file_without_rows_is_refused(read):
    with pytest.raises(ValueError, match="no rows"):
        read(parquet({"p": pa.array([], pa.float64())}))


def saved(table, **options):
    stream = io.BytesIO()
    pq.write_table(table, stream, **options)
    return stream.getvalue()


INDEXES = {
    "the count of rows": pd.RangeIndex(3),
    "a named range": pd.RangeIndex(1001, 1004, name="entrez"),
    "a range without a name": pd.RangeIndex(10, 4, -2),
    "a range named like a column": pd.RangeIndex(3, name="long"),
    "labels": pd.Index(["c", "a", "b"]),
    "two levels": pd.MultiIndex.from_arrays([["x", "x", "y"], [1, 2, 1]], names=["site", None]),
    "periods": pd.period_range("2020-01", periods=3, freq="M", name="month"),
}


@pytest.mark.parametrize("index", INDEXES)
def test_pandas_gets_its_index_and_types_back(read, index):
    own = {
        "p": [0.01, 0.2, 0.6],
        "long": pd.array([2**60 + 1, None, 3], "Int64"),
        "week": pd.period_range("2020-01-06", periods=3, freq="W"),
        "dose": pd.Categorical(["low", "high", "low"], ["low", "high"], ordered=True),
    }
    frame = pd.DataFrame(own, INDEXES[index])
    again = pd.read_parquet(io.BytesIO(written(read(frame.to_parquet()), "parquet")))
    pd.testing.assert_frame_equal(again[list(own)], frame)


def test_text_output_has_the_index_and_periods_as_pandas_shows_them(read):
    months = pd.period_range("2020-01", periods=2, freq="M")
    frame = pd.DataFrame({"month": months, "p": 0.5}, pd.RangeIndex(7, 9, name="entrez"))
    found = columns(written(read(frame.to_parquet())))
    assert (found["entrez"], found["month"]) == (["7", "8"], ["2020-01", "2020-02"])


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_text_is_read_in_every_encoding(read, encoding):
    table = pa.table({"gene": ["a", "ab"], "p": [0.1, 0.2]})
    content = saved(table, use_dictionary=False, column_encoding={"gene": encoding})
    assert read(content)["gene"].tolist() == ["a", "ab"]


def test_a_changed_value_fails_its_checksum(read):
    options = {"compression": "none", "write_statistics": False, "write_page_checksum": True}
    content = saved(pa.table({"p": [0.9, 0.5]}), **options)
    with pytest.raises(ValueError, match=r"damaged.*checksum"):
        read(content.replace(np.float64(0.9).tobytes(), np.float64(1e-9).tobytes()))


def test_a_first_column_of_measurements_is_stored_as_numbers(read):
    content = written(read("dose,p\n0.5,0.1\n1.5,0.2\n2.0,0.3\n"), "parquet")
    assert pq.read_table(io.BytesIO(content))["dose"].to_pylist() == [0.5, 1.5, 2]


def test_values_are_spelt_as_text(read):
    first = ["007", str(2**62 + 1), "2021-03-04", "TRUE", '["a", "é"]', "2,5", "1.125", "0.05"]
    found = list(zip(*columns(written(read(parquet(TYPED)))).values(), strict=True))
    assert [list(row[:8]) for row in found] == [first, ["", "", "", "", "", "x", "2", ""]]
    cells = sheet(written(read(parquet(TYPED)), "xlsx"))
    assert [c[1].value for c in cells][:7] == [*first[:3], True, *first[4:6], 1.125]


def test_sparks_far_times_keep_their_value(read):
    times = np.array(["9999-12-31"], "M8[us]")
    content = saved(pa.table({"at": times, "p": [0.5]}), use_deprecated_int96_timestamps=True)
    assert frame(written(read(content), "parquet"))["at"].to_numpy() == times


def test_a_repeated_name_gets_its_position(read):
    assert frame(written(read("x,x,p\n1,2,0.5\n"), "parquet")).column_names[:2] == ["x", "x_2"]


def test_pandas_reads_what_came_from_another_program(read):
    again = pd.read_parquet(io.BytesIO(written(read(parquet(TYPED)), "parquet")))
    assert list(again["genes"][0]) == ["a", "é"]
