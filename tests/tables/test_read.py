import bz2
import csv
import gzip
import io
import lzma
import sys
import zipfile

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tables.outputs import columns, written
from tests.tables.samples import (
    GENES,
    MEANS,
    PVALUES,
    SHEET,
    assert_is_the_sample,
    parquet,
    pvalues,
    text,
    with_commas,
)
from tests.tables.workbooks import ods, workbook
from wfdrlib.tables import read_table
from wfdrlib.tables._bgzip import BGZIP_END, bgzip
from wfdrlib.tables.read import _source

CLEAN = text()
LONG = CLEAN + "more,1,0.5\n" * 1200  # past the lines that settle the dialect
PACKINGS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}


FORMS = {
    "comma": CLEAN,
    "tab": CLEAN.replace(",", "\t"),
    "pipe": CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", ", "),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "decimal commas": with_commas(CLEAN),
    "quoted decimal commas": text(row='{g},"{x}","{p}"').replace(".", ","),
    "aligned": text("  gene      mean    pvalue ", "{g:>6}{x:>10}{p:>10} "),
    "aligned, spaces in cells": text("gene name   mean   p value", "{g}   {x}   {p}"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "blank lines": CLEAN.replace("\n", "\n\n"),
    "empty last rows": CLEAN + ",,\n" * 600,
    "title": "Table 2: p values of the trial,,\n,,\n" + CLEAN,
    "settings above": "p,0.05,\nsamples,12,\n" + CLEAN,
    "comments": "# made by a tool, with words, and more, and more\n" + CLEAN + "# end\n",
    "many ## lines": "##contig=<ID=1,length=20>\n" * 400 + CLEAN.replace(",", "\t"),
    "numbers as names": text("gene,mean,1,2,p", "{g},{x},up,down,{p}"),
    "separator ends each line": CLEAN.replace("\n", ",\n"),
    "separator ends each row": text(row="{g},{x},{p},"),
    "write.csv": text('"","mean","pvalue"', '"{g}",{x},{p}'),
    "write.table": text('"mean" "pvalue"', '"{g}" {x} {p}'),
    "write.table, dec": text('"mean" "pvalue"', '"{g}" {x} {p}').replace(".", ","),
    "write.table, tabs": text("mean\tP.Value", "{g}\t{x}\t{p}"),
    "Perseus's type rows": text("gene,mean,pvalue\n#!{Type}T,E,N\n#!{N:Dose},1,\n#!{C:Group},ko"),
    "wordy type rows": text("gene,mean,p,1\n#!{Description}a,b,c,d", "{g},{x},{p},0"),
    "QIIME's type row": text("gene,mean,pvalue\n#q2:types,numeric,numeric"),
    "a rule under the header": text("gene  mean  pvalue\n----  ----  ------", "{g}  {x}  {p}"),
    "a second row of names": text("x,by arm,by arm,by arm\n,mean,1,P-Value", "{g},{x},,{p}"),
    **{name: pack(CLEAN.encode()) for name, pack in PACKINGS.items()},
    **{
        f"{name} in blocks": pack(CLEAN[:50].encode()) + pack(CLEAN[50:].encode())
        for name, pack in PACKINGS.items()
    },
    "bgzip": bgzip(CLEAN.encode()) + BGZIP_END,
    "ods": ods(SHEET),
    "Parquet": parquet(SHEET),
    "Parquet, gzipped": gzip.compress(parquet(SHEET)),
    "xlsx in xz": lzma.compress(workbook(results=SHEET)),
    "xlsx": workbook(results=SHEET),
    "xlsx with a title and a cover": workbook(cover=[["Read me"]], results=[["Trial"], [], *SHEET]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(read, form):
    assert_is_the_sample(read(FORMS[form]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings_are_recognised(read, encoding):
    genes = ["Gène’s", *GENES[1:]]
    table = read(text(genes=genes).encode(encoding))
    assert_is_the_sample(table, genes)
    assert table.columns[0] == "gene"
    assert any("cp1252" in note for note in table.attrs["notes"]) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("header", "row", "cell"),
    [
        ("mean\tp\tsize", '{g}\t{x}\t{p}\t"big" pot', '"big" pot'),
        ("gene,mean,p,size", '{g},{x},{p},"C:\\"', "C:\\"),
    ],
)
def test_quotes_that_enclose_no_cell_are_kept(read, header, row, cell):
    table = read(text(header, row))
    assert_is_the_sample(table)
    assert set(table["size"]) == {cell}


def test_a_stray_quote_far_down_loses_and_doubles_no_row(read):
    table = read(LONG.replace(",", "\t") + '"big" pot\t1\t0.5\n')
    assert len(table) == 1209
    assert table["gene"].iloc[-1] == '"big" pot'


def test_doubt_about_row_names_is_an_error_that_an_option_settles(read):
    content = "a,pvalue,b\ng1,0.1,0.2,\ng2,0.3,0.4,\n"
    with pytest.raises(ValueError, match="row_names=True or row_names=False"):
        read(content)
    assert pvalues(read(content, row_names=True)).tolist() == [0.2, 0.4]
    assert pvalues(read(content, row_names=False)).tolist() == [0.1, 0.3]


def test_a_path_may_begin_at_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "in.csv").write_text(CLEAN)
    assert read_table("~/in.csv").attrs["source"] == str(tmp_path / "in.csv")


def zipped(content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("table.csv", content)
    return stream.getvalue()


BROKEN = [
    ("is empty", ""),
    ("header but no rows", "gene,pvalue\n"),
    ("'x,1,0,5' has 4 cells", LONG + "x,1,0,5\n"),
    ("'x 0.5' has 2 cells", FORMS["aligned"] + "x       0.5\n"),
    ("cut off", text("gene,pvalue,mean", "{g},{p},{x}") + "g9,0"),
    ("quotation mark is not closed", CLEAN.replace("g3", '"g3')),
    ("quotation mark is not closed", text("p,gene", "{p},{g}").replace("g3", '"g3')),
    *(("file is truncated", pack(LONG.encode())[:-9]) for pack in PACKINGS.values()),
    ("end marker is missing", bgzip(LONG.encode())),
    ("Parquet file is truncated", FORMS["Parquet"][:-30]),
    ("workbook is damaged", FORMS["ods"][:-30]),
    ("workbook is damaged", FORMS["xlsx"][:-100]),
    ("or is none", zipped(CLEAN)),
    ("has a password", b"\xd0\xcf\x11\xe0" + bytes(500)),
    (
        "console output",
        "     Estimate Std. Error t value Pr(>|t|)\nage  0.31  0.12  2.58  0.015 *\n",
    ),
    ("no text, workbook or Parquet", bytes(range(256))),
    ("needs encoding=", CLEAN.encode("utf-16-be")),
    ("row_names=True or", text("mean\tpvalue\tnote", "{g}\t{x}\t{p}\t")),
    ("row_names=True or", text("mean\tpvalue\t", "{g}\t{x}\t{p}\t")),
    ("names or data", "gene,2020,2021\na,0.1,0.2\nb,0.3,0.4\n"),
]


@pytest.mark.parametrize(("cause", "content"), BROKEN, ids=range(len(BROKEN)))
def test_a_broken_file_is_refused_with_the_cause(read, cause, content):
    with pytest.raises(ValueError, match=cause):
        read(content)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(ValueError, match=f"cannot read .*{path.name}"):
            read_table(path)


@pytest.mark.parametrize("closed", [False, True])
def test_reading_needs_no_standard_error(read, monkeypatch, closed):
    stream = io.StringIO()
    stream.close()
    monkeypatch.delenv("WFDR_PROGRESS", raising=False)
    monkeypatch.setattr(sys, "stderr", stream if closed else None)
    for progress in (False, True):
        assert_is_the_sample(read(CLEAN, progress=progress))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    names=st.lists(st.text('aP1 ,;|"\t\n\\é=', max_size=6), min_size=8, max_size=8),
    separator=st.sampled_from(",;\t"),
)
def test_what_a_csv_writer_wrote_is_read_back(tmp_path_factory, names, separator):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [("gene", "mean", "pvalue"), *zip(names, MEANS, PVALUES, strict=True)]
        csv.writer(file, delimiter=separator).writerows(rows)
    table = read_table(path, as_text=True)
    assert list(table.itertuples(index=False)) == rows[1:]


def test_another_code_page_can_be_named(read):
    genes = ["ген", *GENES[1:]]
    assert_is_the_sample(read(text(genes=genes).encode("cp1251"), encoding="cp1251"), genes)


@pytest.mark.parametrize("content", ["0.01\n\n0.5\n", "0,01\n\n0,5\n", "p\n0,01\n\n0,5\n"])
def test_a_bare_list_keeps_its_gaps(read, content):
    assert read(content).iloc[:, 0].fillna(-1).tolist() == [0.01, -1, 0.5]


@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize("first", ["2.179e-06", "0.5", "<0.001"])
def test_a_first_row_of_data_is_kept(read, separator, first):
    rows = f"g1,3276,{first}\ng2,2739,0.2\ng3,many,0.4\ng4,17,0.6\ng5,8,0.7\n"
    table = read("#made\n" + rows.replace(",", separator), as_text=True)
    assert list(table) == ["column_1", "column_2", "column_3"]
    assert (len(table), table.iloc[0].tolist()) == (5, ["g1", "3276", first])


def test_the_user_can_say_whether_there_is_a_header(read):
    years, doses = "a,2020,2021\nb,0.3,0.4\n", "gene,0.1,0.5\nb,0.3,0.4\n"
    assert [len(read(years, header=given)) for given in (True, False)] == [1, 2]
    assert list(read(doses, header=True)) == ["gene", "0.1", "0.5"]
    assert list(read(",0,1\na,0.1,0.2\n")) == ["", "0", "1"]


@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        (",Levene's test,,t-test,", "item,F,p,t,Sig."),
        ("item,Estimate,,p-value,", ",early,late,early,late"),
        (",early,early,late,late", "item,b,p,b,p"),
    ],
)
def test_groups_above_the_names_make_the_choice_of_column_a_question(read, upper, lower):
    table = read(f"{upper}\n{lower}\n" + "a,1.5,0.01,0.2,0.3\n" * 3)
    with pytest.raises(ValueError, match="several columns may hold"):
        pvalues(table)


def test_a_group_may_say_which_column_is_adjusted(read):
    table = read(",Adjusted,,Raw,\ngene,b,p,b,P value\n" + "a,1,0.9,1,0.01\nb,1,0.9,1,0.7\n")
    assert pvalues(table).tolist() == [0.01, 0.7]


@pytest.mark.parametrize("first", ["---,,", "---,---,", "a,P,0.5", "b,c,NA", "b,c,failed"])
def test_an_odd_first_row_is_neither_a_rule_nor_a_header(read, first):
    table = read(f",symbol,p\n{first}\na,x,0.01\nb,y,0.2\n", as_text=True)
    assert table.iloc[0].tolist() == first.split(",")


def test_numbers_that_are_quoted_for_excel_are_read_and_never_written_as_formulas(read):
    table = read('="",="(1)",=""\n="",="b",="p"\n="x",="-0.4",="0.0041"\n="N",="007",=""\n')
    assert pvalues(table)[0] == 0.0041
    assert columns(written(table))['\'="b"'] == ['\'="-0.4"', '\'="007"']


def test_empty_rows_inside_keep_their_place(read):
    p = read(CLEAN + ",,\n" * 1100 + "last,1,0.5\n")["pvalue"]
    assert (len(p), p.count(), p.iloc[-1]) == (1109, 9, 0.5)


def test_short_rows_are_filled_up_with_a_note(read):
    assert_is_the_sample(read(text("gene,mean,pvalue,note").replace("0.91", "0.91,odd")))
    table = read(text("gene,mean,pvalue,note", "{g},{x},{p},x").replace("0.003,x", "0.003"))
    assert_is_the_sample(table)
    assert "short rows are filled up" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"decimal": ";"}, "decimal mark must be"),
        ({"separator": "::"}, "1-character"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"encoding": "ascii"}, "'ascii' codec"),
    ],
)
def test_a_wrong_option_is_refused(read, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(CLEAN.replace("g1", "é"), **options)


@pytest.mark.parametrize("pack", [bytes, *PACKINGS.values()], ids=["plain", *PACKINGS])
@pytest.mark.parametrize(("unit", "size"), [("bytes", len(LONG)), ("lines", 1209), ("cells", 3627)])
def test_each_limit_is_exact_and_met_before_any_row_is_stored(read, monkeypatch, pack, unit, size):
    monkeypatch.setitem(_source.LIMITS, unit, size)
    assert len(read(pack(LONG.encode()))) == 1208
    monkeypatch.setitem(_source.LIMITS, unit, size - 1)
    monkeypatch.delattr("wfdrlib.tables.read._text._parse")
    with pytest.raises(ValueError, match=f"limit of {size - 1:,} {unit}"):
        read(pack(LONG.encode()))


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("x", "1 2 3", [1, 2, 3]),
        ("x", "5.0 3.699 -Inf", [5, 3.699, float("-inf")]),
        ("x", "1.10 2.25 3.00", [1.1, 2.25, 3]),
        ("x", "1,234 950 12,000", [1234, 950, 12_000]),
        *(("x", cells, None) for cells in ("007 8 9", "1E10 2 3", "1.9 1.10 2", "1 2 X")),
        *(("x", cells, None) for cells in ("5% 2 3", "1e-400 1 2", "2,5 3,4 1", f"{2**60} 1 2")),
        ("ICD code", "250.10 401.11 401.12", None),
    ],
)
def test_a_column_becomes_numbers_only_if_nothing_is_lost(read, name, cells, expected):
    table = read(f"{name}\tp\n" + "".join(f"{cell}\t0.5\n" for cell in cells.split()))
    assert table[name].tolist() == (expected or cells.split())
