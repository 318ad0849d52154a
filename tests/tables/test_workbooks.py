"""What a user sees in a sheet is what is read, and what is written."""

import datetime as dt
import io
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.utils.escape import unescape

import wfdrlib as wf
from tests.tables.outputs import ADDED_BY_DEFAULT, columns, sheet, written
from tests.tables.samples import ADJUSTED, GENES, PVALUES, SHEET, assert_is_the_sample, text
from tests.tables.workbooks import by_xlsxwriter, edited, ods, ods_gap, workbook
from wfdrlib.tables import _limits, read_table
from wfdrlib.tables.write import _xlsx

ESCAPED = ["one\r\ntwo", "a_x0041_b", "tab\x0bx", "bell\x07", "ax005F_b", " x ", "<r>a</r>", "&lt;"]


def beside_p(cells):
    return [["x", "p"], *([cell, 0.5] for cell in cells)]


def cells_of(table, j=0):
    return [table.row(i)[j] for i in range(len(table))]


def values(column):
    return [cell.value for cell in column[1:]]


def test_sheets_are_chosen_by_name_or_number(read):
    content = workbook(early=SHEET[:3], late=SHEET)
    with pytest.raises(ValueError, match="'early', 'late': choose one with sheet="):
        read(content)
    assert len(read(content, sheet="Early")) == 2
    assert_is_the_sample(read(content, sheet=2))
    with pytest.raises(ValueError, match="no sheet 'x'"):
        read(content, sheet="x")


@pytest.mark.parametrize("state", [b'"hidden"', b'"veryHidden"'])
def test_a_hidden_sheet_is_read_only_on_request(read, state):
    content = edited(workbook(["draft"], draft=SHEET[:3], final=SHEET), b'"hidden"', state)
    table = read(content)
    assert_is_the_sample(table)
    assert table.notes == ["The sheet 'final' was read; sheet= names another."]
    assert len(read(content, sheet="draft")) == 2


def test_an_old_workbook():
    """The file was written by xlwt 1.3: a hidden draft, and the sample with a column of dates."""
    table = read_table(Path(__file__).with_name("sample.xls"))
    assert_is_the_sample(table)
    assert cells_of(table, 3) == [f"2021-03-0{day}" for day in range(1, 9)]


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_cells_are_spelt_as_a_sheet_shows_them(read, epoch):
    shown = {
        "2021-03-04": dt.date(2021, 3, 4),
        "1999-12-31": dt.datetime(1999, 12, 31),
        "2021-03-04 05:06:07": dt.datetime(2021, 3, 4, 5, 6, 7),
        "13:30:00": dt.time(13, 30),
        **{"TRUE": True, "3": 3, "-0.25": -0.25, "1e-300": 1e-300, "007": "007", " ": " "},
        **{"#DIV/0!": "#DIV/0!", "#N/A": "#N/A", "": None},
    }
    assert cells_of(read(workbook(epoch=epoch, s=beside_p(shown.values())))) == list(shown)


def test_a_long_integer_keeps_its_digits(read):
    content = edited(workbook(s=beside_p([777])), b">777<", b">12345678901234567891<")
    assert cells_of(read(content)) == ["12345678901234567891"]


def test_a_table_away_from_the_corner_keeps_its_errors_in_place(read):
    rows = [[], [], [None, "x", "p"], [None, "#REF!", 0.5], [None, "b", "#NUM!"]]
    table = read(workbook(s=rows))
    assert [table.row(0), table.row(1)] == [["", "#REF!", "0.5"], ["", "b", "#NUM!"]]


def test_a_formula_gives_its_saved_value(read):
    rows = [["gene", "p"], [('="g"&1', "g1"), ("=1/4", 0.25)], ["g2", 0]]
    table = read(by_xlsxwriter([*rows, ["g3", ("=1/0", "#DIV/0!")]]))
    found = columns(written(table))
    assert (found["gene"], found["p"]) == (["g1", "g2", "g3"], ["0.25", "0", "#DIV/0!"])
    assert table.notes == []


@pytest.mark.parametrize("save", [by_xlsxwriter, lambda rows: workbook(s=rows)])
def test_formulas_that_were_never_calculated_are_refused_where_they_are_used(read, save):
    table = read(save([["gene", "p", "typed"], ["a", 0.1, 0.2], *[["b", "=1/4", 0.3]] * 2]))
    for use in (table.pvalues, table.numbers, table.labels, table.covariate):
        with pytest.raises(ValueError, match=r"never calculated \(2, the first in row 2\)"):
            use("p")
    found = columns(written(table, result=wf.bh(table.pvalues("typed"))))
    assert found["p"] == ["0.1", "", ""]
    assert table.notes == ["Formulas that were never calculated are left empty, in 'p'."]


def test_one_formula_without_its_value_is_refused_among_others_that_have_theirs(read):
    rows = [["gene", "p"], ["a", ("=1/4", 0.25)], ["b", ("=1/0", "#NUM!")], ["c", "=1/5"]]
    with pytest.raises(ValueError, match=r"never calculated \(1, the first in row 3"):
        read(by_xlsxwriter(rows)).pvalues()


def test_a_merged_label_stands_for_each_row_and_a_merged_pvalue_for_one_test(read):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        page = book.add_worksheet()
        page.write_row("A1", ["tissue", "dose", "p"])
        for cells, value in [("A2:A4", "liver"), ("A5:A6", "lung"), ("B2:B3", 1), ("C3:C4", 0.2)]:
            page.merge_range(cells, value)
        page.write_column("C5", [0.3, 0.4])
    table = read(stream.getvalue())
    assert table.labels("tissue").tolist() == ["liver"] * 3 + ["lung"] * 2
    assert table.numbers("dose").dropna().tolist() == [1, 1]
    assert table.pvalues().dropna().tolist() == [0.2, 0.3, 0.4]


def test_a_merged_label_in_ods_stands_for_each_row_too(read):
    def merged(label, rows):
        start = f'<table:table-cell table:number-rows-spanned="{rows}" office:value-type="string">'
        return f"{start}<text:p>{label}</text:p></table:table-cell>"

    covered = "<table:covered-table-cell/>"
    tissues = [merged("liver", 3), covered, covered, "skin", merged("lung", 2), covered, ""]
    rows = [[ods_gap(columns=2), *row] for row in [["tissue", "p"], *([t, 0.5] for t in tissues)]]
    table = read(ods([ods_gap(rows=3), *rows]))
    assert table.text("tissue").tolist() == ["liver"] * 3 + ["skin", "lung", "lung", ""]


@pytest.mark.parametrize(
    ("rows", "columns", "cause"),
    [(900, 100, "reaches to CW910"), (10**6, 16_000, "delete any stray cell")],
)
def test_a_stray_cell_in_ods_is_named(read, monkeypatch, rows, columns, cause):
    monkeypatch.setattr("wfdrlib.tables.read._sheets._MOST_EMPTY_CELLS", 10**4)
    with pytest.raises(ValueError, match=cause):
        read(ods([*SHEET, ods_gap(rows=rows), [ods_gap(columns=columns), "x"]]))


def test_a_formula_of_text_is_calculated_only_if_it_has_a_value_even_an_empty_one(read):
    content = by_xlsxwriter([["gene", "p"], ["a", 0.5], ["b", ("=A1", "saved")]])
    assert read(edited(content, b"<v>saved</v>", b"<v></v>")).pvalues().count() == 1
    with pytest.raises(ValueError, match="never calculated"):  # as R's openxlsx writes it
        read(edited(content, b"<v>saved</v>", b"")).pvalues()


def test_a_time_that_is_too_long_for_python_is_named(read):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        page = book.add_worksheet()
        page.write_row("A1", ["time", "p"])
        page.write_row("A2", [3e9, 0.5], book.add_format({"num_format": "[h]:mm:ss"}))
    with pytest.raises(ValueError, match="formatted as a time"):
        read(stream.getvalue())


def test_a_last_column_and_row_of_nothing_but_such_formulas_are_seen(read):
    with pytest.raises(ValueError, match=r"never calculated \(2,"):
        read(workbook(s=[["gene", "p"], ["a", "=1/4"], [None, "=1/5"]])).pvalues()


def test_a_zero_that_a_spreadsheet_calculated_is_a_value(read):
    content = edited(by_xlsxwriter([["gene", "p"], ["a", "=0"]]), b' fullCalcOnLoad="1"', b"")
    assert read(content).pvalues().tolist() == [0]


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_numeric_cell_is_never_guessed_at_and_text_stays_text(read, decimal):
    rows = [["list", "w", "p", "n"], ["2,5", 1.125, 1e-5, "12"], ["2,5", "0,5", "0,25", "1.10"]]
    table = read(workbook(s=rows), decimal=decimal)
    assert table.numbers("w").tolist() == [1.125, 0.5]
    assert table.pvalues().tolist() == [1e-5, 0.25]
    found = columns(written(table))
    assert (found["list"], found["w"]) == (["2,5", "2,5"], ["1.125", "0,5"])
    assert [[c.value for c in column] for column in sheet(written(table, "xlsx"))[:4]] == [
        list(column) for column in zip(*rows, strict=True)
    ]
    assert table.notes == []


def test_escapes_are_undone_on_the_way_in_and_made_on_the_way_out(read):
    table = read(by_xlsxwriter(beside_p(ESCAPED)))
    assert cells_of(table) == ESCAPED
    content = written(table, "xlsx")
    assert list(map(unescape, values(sheet(content)[0]))) == ESCAPED
    assert cells_of(read(content)) == ESCAPED


def test_the_written_sheet_has_every_row_with_its_own_numbers(read):
    content = written(read(text()), "xlsx")
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert [(s.title, s.sheet_state, s.freeze_panes) for s in book] == [("wfdr", "visible", "A2")]
    found = {column[0].value: values(column) for column in sheet(content)}
    assert list(found) == ["gene", "mean", "pvalue", *ADDED_BY_DEFAULT]
    assert (found["gene"], found["pvalue"]) == (GENES, list(map(float, PVALUES)))
    assert (found["wfdr_weight"], found["wfdr_threshold"]) == ([1] * 8, [0.05] * 8)
    assert found["wfdr_adjusted"] == pytest.approx(ADJUSTED)
    assert [cell.data_type for cell in sheet(content)[-1][1:]] == ["b"] * 8


def test_numbers_keep_their_seventeenth_digit(read):
    p = np.random.default_rng(0).random(50).tolist()
    table = read("p\n" + "\n".join(map(repr, p)))
    found = sheet(written(table, "xlsx"))
    assert values(found[0]) == p
    assert values(found[3]) == wf.bh(p, alpha=0.1).adjusted.tolist()


@pytest.mark.parametrize(
    ("name", "cells", "stored", "shown_as"),
    [
        ("x", ["1.1", "1.10", "1.2"], ["1.1", "1.10", "1.2"], "General"),
        ("x", ["1.9", "1.10", "2"], ["1.9", "1.10", "2"], "General"),
        ("ICD code", ["250.10", "401.11"], ["250.10", "401.11"], "General"),
        ("x", ["1.10", "2.25"], [1.1, 2.25], "0.00"),
        ("x", ["5.0", "3.699"], [5, 3.699], "General"),
        ("x", ["-0.50", "12.5"], [-0.5, 12.5], "General"),
        ("x", ["5%", "inf", "2", "3"], ["5%", "inf", 2, 3], "General"),
    ],
)
def test_codes_keep_their_spelling_in_any_column(read, name, cells, stored, shown_as):
    table = read(f"gene,p,{name}\n" + "".join(f"g,0.5,{cell}\n" for cell in cells))
    column = sheet(written(table, "xlsx"))[2]
    assert (values(column), column[1].number_format) == (stored, shown_as)


def test_a_workbook_is_measured_unzipped(read, monkeypatch):
    content = workbook(s=SHEET)
    monkeypatch.setitem(_limits.LIMITS, "bytes of unzipped workbook", len(content))
    with pytest.raises(ValueError, match="unzipped workbook"):
        read(content)


@pytest.mark.parametrize("stray", [b"<v>1</v>", b"<f>1</f>"])
def test_a_stray_cell_in_the_far_corner_is_refused_before_it_fills_the_memory(read, stray):
    corner = b'<row r="1048576"><c r="XFD1048576">%s</c></row></sheetData>' % stray
    with pytest.raises(ValueError, match="reaches to XFD1048576"):
        read(edited(workbook(s=SHEET), b"</sheetData>", corner))


def test_nor_does_a_table_far_from_the_corner_fill_it_or_a_stray_cell_on_another_sheet(read):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        book.add_worksheet("far").write_column("WQK1048001", ["p", 0.5])
        book.add_worksheet("near").write_column("A1", ["p", 0.25])
    assert read(stream.getvalue()).pvalues().tolist() == [0.25]
    with pytest.raises(ValueError, match="'far' reaches to WQK1048002"):
        read(stream.getvalue(), sheet="far")


def test_an_interrupted_workbook_leaves_no_file(read, monkeypatch, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    table = read(text())
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(_xlsx, "_write_row", interrupt)
    with pytest.raises(KeyboardInterrupt):
        written(table, "xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["table"]
