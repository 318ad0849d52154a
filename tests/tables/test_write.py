import gc
import gzip
import io
import os
import struct
import zlib

import numpy as np
import pandas as pd
import pytest

import wfdrlib as wf
from tests.tables.outputs import ADDED_BY_DEFAULT, columns, sheet, written
from tests.tables.samples import ADJUSTED, GENES, PVALUES, assert_is_the_sample, text, with_commas
from wfdrlib.tables.write import _output, _xlsx, check_fits, format_of, save_table, write_table

NAMES = ["007", "NA", "1E10", "SEPT2", "1.10", " x ", "twin", "twin"]
FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "=cmd|' /c x'!A0", "＝1"]


def test_cells_keep_their_spelling_and_order(read):
    table = read(text(genes=NAMES, pvalues=["2.0E-4", *PVALUES[1:]]))
    for found in (
        columns(written(table)),
        columns(gzip.decompress(written(table, "tsv.gz")), "\t"),
    ):
        assert list(found) == ["gene", "mean", "pvalue", *ADDED_BY_DEFAULT]
        assert found["gene"] == NAMES
        assert found["pvalue"][0] == "2.0E-4"


def test_separators_quotes_and_line_ends_inside_cells_survive(read):
    names = ["a,b", 'say "x"', "two\nlines", "cr\rhere", "tab\there", "é", "基因", ""]
    table = read(text(genes=['"' + name.replace('"', '""') + '"' for name in names]))
    assert columns(written(table))["gene"] == names
    assert columns(written(table, "tsv"), "\t")["gene"] == names


def test_formulas_are_written_as_text(read):
    table = read(text("=head,mean,p", genes=FORMULAS))
    assert columns(written(table))["'=head"] == ["'" + formula for formula in FORMULAS]
    cells = sheet(written(table, "xlsx"))[0]
    assert [(c.value, c.data_type) for c in cells] == [(f, "s") for f in ["=head", *FORMULAS]]


def test_signed_numbers_and_bare_signs_are_no_formulas(read):
    cells = ["-1.5", "+2", "-1e-05", "-Inf", "-nan", "-", "+-?", "-5%"]
    assert columns(written(read(text(genes=cells))))["gene"] == cells


def test_a_workbook_has_identifiers_as_text_and_measurements_as_numbers(read):
    table = read(text(genes=NAMES, pvalues=["1e-400", *PVALUES[1:]]))
    genes, means, p, *_, rejected = (
        [c.value for c in c[1:]] for c in sheet(written(table, "xlsx"))
    )
    assert genes == NAMES
    assert means[0] == 1320.5
    assert p[:2] == ["1e-400", 0.003]
    assert rejected == [True] * 4 + [False] * 4


def test_decimal_commas_become_points_and_codes_stay(read):
    content = with_commas(text("gene,mean,p,code", "{g},{x},{p},CODE")).replace("CODE", "1.100")
    found = columns(written(read(content)))
    assert (found["gene"], found["p"], found["code"]) == (GENES, PVALUES, ["1.100"] * 8)


def test_the_numbers_read_back_and_agree_with_the_decisions(read, monkeypatch):
    monkeypatch.setattr(_output, "_BATCH_ROWS", 150)  # so that the threads have to keep order
    rng = np.random.default_rng(0)
    p, weights = rng.random(1700) ** 6, rng.random(1700)
    p[::50] = np.nan
    result = wf.bh(p, weights=weights)
    table = read(pd.DataFrame({"id": range(p.size), "p": p}).to_csv(index=False))
    frame = pd.DataFrame(columns(written(table, result=result)))
    rejected = frame.pop("wfdr_rejected") == "TRUE"
    frame = frame.map(lambda cell: float(cell or "nan"))
    np.testing.assert_array_equal(frame["wfdr_weight"], result.weights)
    np.testing.assert_array_equal(frame["wfdr_adjusted"], result.adjusted)
    np.testing.assert_allclose(frame["wfdr_threshold"], result.thresholds, rtol=2e-14)
    np.testing.assert_array_equal(rejected, result.rejected)
    np.testing.assert_array_equal(frame["p"] <= frame["wfdr_threshold"], result.rejected)


def test_a_threshold_is_tidied_only_where_the_decision_stays(read):
    above = np.nextafter(0.1, 1)  # rejected, thanks to the allowance for rounding
    found = columns(written(read(f"p\n0.1\n{above}\n")))
    assert found["wfdr_rejected"] == ["TRUE", "TRUE"]
    assert found["wfdr_threshold"][0] == "0.1"
    assert float(found["wfdr_threshold"][1]) >= above


def test_the_columns_of_earlier_runs_are_kept(read):
    content = text()
    for _ in range(3):
        content = written(read(content))
    assert len(columns(content)) == 3 + 3 * len(ADDED_BY_DEFAULT)
    assert list(columns(content))[-4:] == ADDED_BY_DEFAULT


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *(("-", "csv"), ("a.CSV", "csv"), ("a.txt", "tsv"), ("a.tsv.gz", "tsv.gz")),
        *(("a.xlsx", "xlsx"), ("a.parquet", "parquet"), ("x.tsv.bgz", "tsv.bgz")),
        *(("a.gzip", "csv.gz"), ("a.assoc", "csv"), ("run.zip/out", "csv")),
    ],
)
def test_the_name_sets_the_format(name, kind):
    assert format_of(name) == kind


@pytest.mark.parametrize(("name", "noted"), [("a.xml", True), ("a.csv.gz", False), ("a", False)])
def test_a_name_that_promises_something_else_gets_csv_and_a_note(read, tmp_path, name, noted):
    table = read(text())
    save_table(table, wf.bh(table.pvalues()), tmp_path / name)
    assert any("holds CSV" in note for note in table.notes) == noted


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_local_fdrs_get_a_column_before_the_decisions(read, kind):
    table = read(written(read("p\n0.01\n0.5\n"), kind, local_fdr=np.array([0.125, 1])))
    assert table.columns[-2:] == ["wfdr_local_fdr", "wfdr_rejected"]
    assert table.numbers("wfdr_local_fdr").tolist() == [0.125, 1]


def test_excel_counts_an_emoji_twice_towards_the_length_of_a_cell(read):
    with pytest.raises(ValueError, match="too long for xlsx"):
        written(read("note,p\n" + "\N{GRINNING FACE}" * 20_000 + ",0.5\n"), "xlsx")


@pytest.mark.parametrize(
    "ending", ["xls", "ods", "tsv.zst", "csv.bz2", "xz", "xlsx.gz", "parquet.gz"]
)
def test_no_name_of_another_format_gets_plain_text(ending):
    with pytest.raises(ValueError, match="end its name in"):
        format_of(f"a.{ending}")


def test_bgzip_output_is_blocks_that_state_their_size_and_the_end_marker(read):
    table = read(text() + "more,1,0.5\n" * 5000)
    content, blocks = written(table, "tsv.bgz"), []
    assert len(read(content)) == 5008
    while content:  # as section 4.1 of the SAM specification has it
        assert struct.unpack("<4B6xH2sH", content[:16]) == (31, 139, 8, 4, 6, b"BC", 2)
        size = int.from_bytes(content[16:18], "little") + 1
        blocks.append(zlib.decompress(content[:size], wbits=31))
        content = content[size:]
    assert b"".join(blocks) == written(table, "tsv")
    assert (size, blocks[-1]) == (28, b"")
    assert 2**15 < max(map(len, blocks)) <= 2**16


def test_keep_text_changes_no_cell(read):
    signs = ["+-0", "-0+", "=1+1", "@a", "+?-", "-x", "\u2003=1", "2,5"]
    content = text("-log10(q);mean;p", "{g};{x};{p}", genes=signs).replace(".", ",")
    guarded, kept = read(content), read(content)
    found = columns(written(guarded))
    assert found["'-log10(q)"] == ["'+-0", "'-0+", "'=1+1", "'@a", "+?-", "'-x", "'\u2003=1", "2,5"]
    assert "keep_text=True" in guarded.notes[-1]
    found = columns(written(kept, keep_text=True))
    assert (found["-log10(q)"], found["p"][0], kept.notes) == (signs, "0,0002", [])


def test_added_numbers_are_spelt_as_python_spells_them(read):
    weights = 10.0 ** np.arange(-20, 20) * 1.2345
    table = read("p\n" + "0.001\n" * weights.size)
    result = wf.bh(table.pvalues(), weights=weights)
    found = columns(written(table, result=result))
    assert found["wfdr_weight"] == list(map(repr, result.weights.tolist()))
    assert found["wfdr_adjusted"] == list(map(repr, result.adjusted.tolist()))


@pytest.mark.parametrize("kind", ["csv", "tsv.gz", "tsv.bgz", "xlsx", "parquet"])
def test_every_format_goes_down_a_pipe_and_is_read_again(read, kind):
    table, (out, into) = read(text()), os.pipe()
    with os.fdopen(out, "rb") as reader:
        with os.fdopen(into, "wb") as stream:
            write_table(table, wf.bh(table.pvalues(), alpha=0.1), stream, kind)
            stream.flush()  # it is still open
        again = read(reader.read())
    assert_is_the_sample(again)
    assert again.numbers("wfdr_adjusted").tolist() == pytest.approx(ADJUSTED)
    assert again.text("wfdr_rejected").tolist() == ["TRUE"] * 4 + ["FALSE"] * 4


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("kind", ["csv", "tsv.bgz", "xlsx", "parquet"])
def test_a_full_disk_is_an_oserror_in_every_format(read, kind):
    class Full(io.BytesIO):
        def write(self, _):
            raise OSError(28, "No space left on device")

    table = read(text())
    with pytest.raises(OSError, match="No space"):
        write_table(table, wf.bh(table.pvalues()), Full(), kind)
    gc.collect()  # XlsxWriter's abandoned archive complains now, and not in some later test


def test_what_a_sheet_cannot_hold_is_refused(read, monkeypatch):
    with pytest.raises(ValueError, match="'gene' has a cell too long"):
        check_fits(read(text(genes=["x" * 40_000, *GENES[1:]])), "xlsx", "a.xlsx")
    monkeypatch.setitem(_xlsx.SHEET, "rows", 8)
    with pytest.raises(ValueError, match="holds 8 rows"):
        check_fits(read(text()), "xlsx", "a.xlsx")
