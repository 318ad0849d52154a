"""Arrow's quick paths give what Python's `csv` and `float` give."""

import io

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wfdrlib.tables._column import Column
from wfdrlib.tables._numbers import number
from wfdrlib.tables.read import _text
from wfdrlib.tables.read._blocks import parse_block
from wfdrlib.tables.read._dialect import Dialect

CELLS = ["", "a", "é b", " 1", '"x"', '"a""b"', '"a,\t b"', '"1\n2"', '5"', '"a"b', '"', '"a\\"b"']


@settings(derandomize=True, deadline=None, max_examples=400)
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=2), min_size=1, max_size=2),
    dialect=st.builds(
        Dialect, st.sampled_from(",\t |"), st.sampled_from(["doubled", "backslash", "none"])
    ),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n", " \n"]),
)
def test_arrow_takes_only_blocks_that_it_reads_as_csv_does(rows, dialect, end):
    block = "".join(dialect.separator.join(row) + end for row in rows)
    columns = parse_block(block.encode(), dialect, 2, 2)
    if columns is not None:
        expected = filter(None, dialect.reader(io.StringIO(block, newline="")))
        assert list(map(list, zip(*(c.to_pylist() for c in columns), strict=True))) == [*expected]


@pytest.mark.parametrize(
    ("block", "dialect"),
    [
        ("a,1\nb,2", Dialect(",")),
        ('"a",1\r\n"b",2\r\n', Dialect(",")),
        ("a, 1\nb, 2\n", Dialect(",", padded=True)),
        ("   a \t 1 \n   b   2 \n", Dialect(" ")),
        ('"a" 1\n"b" 2\n', Dialect(" ", "backslash")),
    ],
)
def test_the_usual_forms_go_to_arrow(block, dialect):
    assert [c.to_pylist() for c in parse_block(block.encode(), dialect, 2, 2)] == [
        ["a", "b"],
        ["1", "2"],
    ]


@pytest.mark.parametrize("size", [1, 7, 50, 10**6])
def test_where_blocks_end_changes_nothing(read, monkeypatch, size):
    monkeypatch.setattr(_text, "_BLOCK", size)
    start = "id,p\r\n" + "g,0.5\r\n" * 300
    table = read(start + 'a,0.1\r\n"two\r\n\r\nlines",0.2\r\n# note\r\n\r\nn\0ul,0.3\r\nb\r\nc,0.4')
    rows = [["a", "0.1"], ["two\r\n\r\nlines", "0.2"], ["nul", "0.3"], ["b", ""], ["c", "0.4"]]
    assert [table.row(i) for i in range(300, len(table))] == rows
    assert table.notes[-1].endswith("the first is row 304.")
    with pytest.raises(ValueError, match=r"before line 304$"):
        read(start + 'a,0.1\r\nb,0.2\r\n"c"d,0.3\r\n')
    with pytest.raises(ValueError, match=r"row 302 \('b'\) has 3 cells"):
        read(start.replace("5\r", "5,\r") + "a,0.1,\r\nb,0.2,x\r\n")


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    cells=st.lists(
        st.text("019.,e-+ _%", max_size=6)
        | st.floats().map(repr)
        | st.sampled_from(["NA", "none ", "Inf", "-inf", "e5", "x", "２", "1d-3", "-nan(ind)"]),
        min_size=1,
        max_size=4,
    ),
    decimal=st.sampled_from([None, ".", ","]),
)
def test_a_column_is_parsed_as_its_cells_are(cells, decimal):
    values, words = Column(pa.chunked_array([cells[:1], cells[1:]], pa.string()), decimal).parse()
    expected = [number(cell, decimal) for cell in cells]
    np.testing.assert_array_equal(values, np.array(expected, dtype=float))
    assert words.tolist() == [value is None for value in expected]
