"""What a user sees in a sheet is what is read, and what is written."""

import datetime as dt
import io
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.tables.outputs import ADDED_BY_DEFAULT, columns, sheet, written
from tests.tables.samples import (
    ADJUSTED,
    GENES,
    PVALUES,
    SHEET,
    assert_is_the_sample,
    pvalues,
    text,
)
from tests.tables.workbooks import by_xlsxwriter, edited, ods, ods_gap, workbook
from wfdrlib.tables import analyse, read_table
from wfdrlib.tables.read import _source

ESCAPED = ["one\r\ntwo", "a_x0041_b", "tab\x0bx", "bell\x07", "ax005F_b", " x ", "<r>a</r>", "&lt;"]


def beside_p(cells):
    return [["x", "p"], *([cell, 0.5] for cell in cells)]


def cells_of(table, j=0):
    return list(columns(written(table, keep_text=True)).values())[j]


def values(column):
    return [cell.value for cell in column[1:]]


def test_sheets_are_chosen_by_name_or_number(read):
    content = workbook(early=SHEET[:3], late=SHEET)
    with pytest.raises(ValueError, match="sheet=: 'early', 'late'"):
        read(content)
    assert len(read(content, sheet="Early")) == 2
    assert_is_the_sample(read(content, sheet=2))
    with pytest.raises(ValueError, match="choose a sheet"):
        read(content, sheet="x")


@pytest.mark.parametrize("state", [b'"hidden"', b'"veryHidden"'])
def test_a_hidden_sheet_is_read_only_on_request(read, state):
    content = edited(workbook(["draft"], draft=SHEET[:3], final=SHEET), b'"hidden"', state)
    table = read(content)
    assert_is_the_sample(table)
    assert table.attrs["notes"] == ["The sheet 'final' was read; sheet= names another."]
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
        **{"TRUE": True, "3": 3, "-0.25": -0.25, "1e-300": 1e-300, "007": "007"},
        **{"#DIV/0!": "#DIV/0!", "#N/A": "#N/A", "": None},
    }
    assert cells_of(read(workbook(epoch=epoch, s=beside_p(shown.values())))) == list(shown)


def test_a_table_away_from_the_corner_keeps_its_errors_in_place(read):
    rows = [[], [], [None, "x", "p"], [None, "#REF!", 0.5], [None, "b", "#NUM!"]]
    table = read(workbook(s=rows))
    assert table.iloc[:, 1:].to_numpy().tolist() == [["#REF!", 0.5], ["b", "#NUM!"]]


def test_a_formula_gives_its_saved_value(read):
    rows = [["gene", "p"], [('="g"&1', "g1"), ("=1/4", 0.25)], ["g2", 0]]
    table = read(by_xlsxwriter([*rows, ["g3", ("=1/0", "#DIV/0!")]]))
    found = columns(written(table))
    assert (found["gene"], found["p"]) == (["g1", "g2", "g3"], ["0.25", "0", "#DIV/0!"])
    assert table.attrs["notes"] == []


def test_one_formula_without_its_value_is_refused_among_others_that_have_theirs(read):
    rows = [["gene", "p"], ["a", ("=1/4", 0.25)], ["b", ("=1/0", "#NUM!")], ["c", "=1/5"]]
    with pytest.raises(ValueError, match="never calculated"):
        pvalues(read(by_xlsxwriter(rows)))


def test_a_merged_label_stands_for_each_row_and_a_merged_pvalue_for_one_test(read):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        page = book.add_worksheet()
        page.write_row("A1", ["tissue", "dose", "p"])
        for cells, value in [("A2:A4", "liver"), ("A5:A6", "lung"), ("B2:B3", 1), ("C3:C4", 0.2)]:
            page.merge_range(cells, value)
        page.write_column("C5", [0.3, 0.4])
    table = read(stream.getvalue())
    assert table["tissue"].tolist() == ["liver"] * 3 + ["lung"] * 2
    assert table["dose"].dropna().tolist() == [1, 1]
    assert table["p"].dropna().tolist() == [0.2, 0.3, 0.4]


def test_a_formula_of_text_is_calculated_only_if_it_has_a_value_even_an_empty_one(read):
    content = by_xlsxwriter([["gene", "p"], ["a", 0.5], ["b", ("=A1", "saved")]])
    assert pvalues(read(edited(content, b"<v>saved</v>", b"<v></v>")))[0] == 0.5
    with pytest.raises(ValueError, match="never calculated"):  # as R's openxlsx writes it
        pvalues(read(edited(content, b"<v>saved</v>", b"")))


def test_a_last_column_and_row_of_nothing_but_such_formulas_are_seen(read):
    with pytest.raises(ValueError, match="never calculated"):
        pvalues(read(workbook(s=[["gene", "p"], ["a", "=1/4"], [None, "=1/5"]])))


def test_a_zero_that_a_spreadsheet_calculated_is_a_value(read):
    content = edited(by_xlsxwriter([["gene", "p"], ["a", "=0"]]), b' fullCalcOnLoad="1"', b"")
    assert pvalues(read(content)).tolist() == [0]


def test_escapes_are_undone_on_the_way_in_and_made_on_the_way_out(read):
    table = read(by_xlsxwriter(beside_p(ESCAPED)))
    assert cells_of(table) == ESCAPED
    content = written(table, "xlsx")
    assert cells_of(read(content)) == ESCAPED


def test_the_written_sheet_has_every_row_with_its_own_numbers(read):
    content = written(read(text()), "xlsx")
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert [(s.title, s.sheet_state, s.freeze_panes) for s in book] == [("wfdr", "visible", "A2")]
    found = {column[0].value: values(column) for column in sheet(content)}
    assert list(found) == ["gene", "mean", "pvalue", *ADDED_BY_DEFAULT]
    assert (found["gene"], found["pvalue"]) == (GENES, list(map(float, PVALUES)))
    assert (found["wfdr_weight"], found["wfdr_threshold"]) == ([1] * 8, pytest.approx([0.05] * 8))
    assert found["wfdr_adjusted"] == pytest.approx(ADJUSTED)
    assert [cell.data_type for cell in sheet(content)[-1][1:]] == ["b"] * 8


def test_a_workbook_is_measured_unzipped(read, monkeypatch):
    content = workbook(s=SHEET)
    monkeypatch.setitem(_source.LIMITS, "bytes of unzipped workbook", len(content))
    with pytest.raises(ValueError, match="unzipped workbook"):
        read(content)


@pytest.mark.parametrize("stray", [b"<v>1</v>", b"<f>1</f>"])
def test_a_stray_cell_in_the_far_corner_is_refused_before_it_fills_the_memory(read, stray):
    corner = b'<row r="1048576"><c r="XFD1048576">%s</c></row></sheetData>' % stray
    with pytest.raises(ValueError, match="row 1,048,576 and column 16,384"):
        read(edited(workbook(s=SHEET), b"</sheetData>", corner))


def test_nor_does_a_table_far_from_the_corner_fill_it_or_a_stray_cell_on_another_sheet(read):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        book.add_worksheet("far").write_column("WQK1048001", ["p", 0.5])
        book.add_worksheet("near").write_column("A1", ["p", 0.25])
    assert pvalues(read(stream.getvalue())).tolist() == [0.25]
    with pytest.raises(ValueError, match="row 1,048,002"):
        read(stream.getvalue(), sheet="far")


@pytest.mark.parametrize("save", [by_xlsxwriter, lambda rows: workbook(s=rows)])
def test_formulas_that_were_never_calculated_are_refused_where_they_are_used(read, save):
    table = read(save([["gene", "x", "p"], ["a", 0.1, 0.2], *[["b", "=1/4", 0.3]] * 2]))
    for use in ("pvalue", "covariate", "weights", "by"):
        with pytest.raises(ValueError, match=r"row 2 .* never calculated"):
            analyse(table, **{use: "x"})
    assert columns(written(table))["x"] == ["0.1", "#UNCALCULATED!", "#UNCALCULATED!"]


def test_cells_that_are_merged_over_rows_in_ods_are_refused(read):
    start = '<table:table-cell table:number-rows-spanned="2" office:value-type="string">'
    rows = [[f"{start}<text:p>liver</text:p></table:table-cell>", 0.5], ["", 0.2]]
    with pytest.raises(ValueError, match="merged over rows"):
        read(ods([["tissue", "p"], *rows]))


def test_a_stray_cell_in_ods_is_named(read):
    with pytest.raises(ValueError, match="delete any stray cell"):
        read(ods([*SHEET, ods_gap(rows=11_000), [ods_gap(columns=1000), "x"]]))


def test_a_merged_header_above_the_names_makes_the_column_a_question(read):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        page = book.add_worksheet()
        for cells, name in [("A1:A2", "item"), ("B1:C1", "Levene's test"), ("D1:E1", "t-test")]:
            page.merge_range(cells, name)
        page.write_row("B2", ["F", "p", "t", "Sig."])
        page.write_row("A3", ["a", 1.5, 0.7, 3.1, 0.004])
    table = read(stream.getvalue())
    with pytest.raises(ValueError, match="several columns may hold"):
        analyse(table)
    assert pvalues(table, "t-test Sig.").tolist() == [0.004]


def test_a_numeric_cell_is_never_guessed_at_and_text_stays_text(read):
    rows = [["list", "w", "p", "n"], ["2,5", 1.125, 1e-5, "12"], ["2,5", "0,5", "0,25", "1.10"]]
    table = read(workbook(s=rows))
    assert analyse(table, weights="w").covariates["w"].tolist() == [1.125, 0.5]
    assert pvalues(table).tolist() == [1e-5, 0.25]
    found = [[cell.value for cell in column] for column in sheet(written(table, "xlsx"))[:4]]
    assert found == [list(column) for column in zip(*rows, strict=True)]
