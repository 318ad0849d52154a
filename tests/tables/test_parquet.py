import datetime as dt
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.tables.outputs import columns, sheet, written
from tests.tables.samples import parquet
from wfdrlib.tables import _limits, analyse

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


def test_values_are_spelt_as_text(read):
    table = read(parquet(TYPED))
    first = ["007", str(2**62 + 1), "2021-03-04", "TRUE", '["a", "é"]', "2,5", "1.125", "0.05"]
    assert [table.row(0), table.row(1)] == [first, ["", "", "", "", "", "x", "2", ""]]
    assert table.numbers("w").tolist() == [1.125, 2]
    np.testing.assert_array_equal(table.pvalues(), [0.05, np.nan])
    assert [cells[0] for cells in columns(written(table)).values()][:8] == first
    assert [c[1].value for c in sheet(written(table, "xlsx"))][:8] == [*first[:6], 1.125, 0.05]


def test_times_are_spelt_as_from_a_workbook(read):
    stamps = [dt.datetime(2021, 3, 4), dt.datetime(2021, 3, 4, 5, 6)]
    table = read(parquet({"at": stamps, "took": [dt.timedelta(minutes=90), None]}))
    assert [table.row(0), table.row(1)] == [["2021-03-04", "1:30:00"], ["2021-03-04 05:06:00", ""]]


def test_parquet_to_parquet_keeps_every_type(read):
    found = frame(written(read(parquet(TYPED)), "parquet"))
    assert found.select(list(TYPED)).equals(pa.table(TYPED))
    assert found["wfdr_adjusted"].to_pylist() == [0.05, None]
    assert found["wfdr_rejected"].to_pylist() == [True, False]


def test_a_column_of_text_becomes_numbers_only_if_no_cell_is_lost(read):
    table = read("id,n,x,x,chr,p\n007,1,0.5,1e-400,1,0.01\nNA,NA,-Inf,1,2,0.2\n8,3,2,1,X,NA\n")
    assert frame(written(table, "parquet")).select(range(6)).to_pydict() == {
        "id": ["007", "NA", "8"],
        "n": [1, None, 3],
        "x": [0.5, -np.inf, 2],
        "x_2": ["1e-400", "1", "1"],
        "chr": ["1", "2", "X"],
        "p": [0.01, 0.2, None],
    }
    assert "distinct names" in table.notes[0]


@pytest.mark.parametrize(("unit", "size"), [("lines", 999), ("cells", 1999), ("bytes", 10**5)])
def test_the_limits_count_what_is_packed_away(read, monkeypatch, unit, size):
    content = parquet({"note": ["x" * 1000] * 1000, "p": [0.5] * 1000})
    assert len(content) < 10**4
    monkeypatch.setitem(_limits.LIMITS, unit, size)
    monkeypatch.delattr("wfdrlib.tables.read._parquet._column")
    with pytest.raises(ValueError, match=f"limit of {size:,} {unit}:"):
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


@pytest.mark.parametrize(
    "times", [np.array(["9999-12-31"], "M8[us]"), np.array([1_600_000_000_000_000_001], "M8[ns]")]
)
def test_sparks_times_keep_their_value(read, times):
    content = saved(pa.table({"at": times, "p": [0.5]}), use_deprecated_int96_timestamps=True)
    again = pq.read_table(io.BytesIO(written(read(content), "parquet")))
    assert again["at"].to_numpy() == times


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_text_is_read_in_every_encoding(read, encoding):
    table = pa.table({"gene": ["a", "ab"], "p": [0.1, 0.2]})
    content = saved(table, use_dictionary=False, column_encoding={"gene": encoding})
    assert read(content).labels("gene").tolist() == ["a", "ab"]


@pytest.mark.parametrize(
    "times", [pa.array([10**17], pa.duration("s")), pa.array([[3 * 10**6]], pa.list_(pa.date32()))]
)
def test_a_time_that_python_cannot_hold_is_named(read, times):
    with pytest.raises(ValueError, match="column 'until' holds a time too far off"):
        read(parquet({"until": times, "p": [0.5]}))


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="Parquet has no views yet")
def test_a_wide_table_may_have_a_type_that_arrow_cannot_reorder(read):
    genes = pa.array(["a", "b"], pa.string_view())
    found = analyse(read(parquet({"gene": genes, "x": [0.1, 0.2], "y": [0.3, 0.4]})), wide=True)
    again = frame(written(found.table, "parquet", found.result))
    assert again["gene"].to_pylist() == ["a", "b", "a", "b"]


def test_a_changed_value_fails_its_checksum(read):
    options = {"compression": "none", "write_statistics": False, "write_page_checksum": True}
    content = saved(pa.table({"p": [0.9, 0.5]}), **options)
    with pytest.raises(ValueError, match=r"damaged.*checksum"):
        read(content.replace(np.float64(0.9).tobytes(), np.float64(1e-9).tobytes()))


def test_a_long_column_of_text_is_held_in_several_chunks(read, monkeypatch):
    monkeypatch.setattr("wfdrlib.tables.read._parquet._CHUNK_BYTES", 100)
    texts = [str(i) * 60 for i in range(5)]
    table = read(saved(pa.table({"note": texts, "p": [0.5] * 5})))
    assert table.column("note").cells.num_chunks == 5
    assert columns(written(table))["note"] == texts


def test_a_first_column_of_measurements_is_stored_as_numbers(read):
    content = written(read("dose,p\n0.5,0.1\n1.5,0.2\n2.0,0.3\n"), "parquet")
    assert pq.read_table(io.BytesIO(content))["dose"].to_pylist() == [0.5, 1.5, 2]
