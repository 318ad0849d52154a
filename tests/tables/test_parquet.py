import datetime as dt
import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.tables.outputs import columns, sheet, written
from tests.tables.samples import parquet
from wfdrlib.tables import _limits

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
