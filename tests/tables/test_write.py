import gzip
import io
import struct
import zlib

import numpy as np
import pandas as pd
import pytest

import wfdrlib as wf
from tests.tables.outputs import ADDED_BY_DEFAULT, columns, sheet, written
from tests.tables.samples import ADJUSTED, GENES, PVALUES, assert_is_the_sample, text, with_commas
from wfdrlib.tables.write import format_of

NAMES = ["007", "NA", "1E10", "SEPT2", "1.10", " x ", "twin", "twin"]
FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "=cmd|' /c x'!A0", "＝1"]


def test_cells_keep_their_spelling_and_order(read):
    table = read(text(genes=NAMES, pvalues=["2.0E-4", *PVALUES[1:]]), as_text=True)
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
    assert columns(written(read(text(genes=cells), as_text=True)))["gene"] == cells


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
        ("run.zip/out", "csv"),
    ],
)
def test_the_name_sets_the_format(name, kind):
    assert format_of(name) == kind


@pytest.mark.parametrize(
    "ending", ["xls", "ods", "tsv.zst", "csv.bz2", "xz", "xlsx.gz", "parquet.gz", "assoc"]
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


def test_a_workbook_has_identifiers_as_text_and_measurements_as_numbers(read):
    genes, means, p, *_, rejected = sheet(written(read(text(genes=NAMES)), "xlsx"))
    assert [cell.value for cell in genes[1:]] == NAMES
    assert (means[1].value, p[2].value, rejected[1].value) == (1320.5, 0.003, True)


def test_decimal_commas_become_points(read):
    found = columns(written(read(with_commas(text()), as_text=True)))
    assert (found["gene"], found["pvalue"]) == (GENES, PVALUES)


def test_the_numbers_read_back_and_agree_with_the_decisions(monkeypatch):
    monkeypatch.setattr("wfdrlib.tables.write._BATCH_BYTES", 2000)  # threads must keep order
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"p": rng.random(1700) ** 6, "w": rng.random(1700)})
    table.loc[::50, "p"] = np.nan
    result = wf.bh(table["p"], weights=table["w"], alpha=0.1)
    frame = pd.read_csv(io.BytesIO(written(table, weights="w")), float_precision="round_trip")
    np.testing.assert_array_equal(frame["wfdr_weight"], result.weights)
    np.testing.assert_array_equal(frame["wfdr_adjusted"], result.adjusted)
    np.testing.assert_array_equal(frame["wfdr_rejected"], result.rejected)
    np.testing.assert_array_equal(frame["p"] <= frame["wfdr_threshold"], result.rejected)


def test_keep_text_turns_the_guard_off(read):
    signs = ["+-0", "-0+", "=1+1", "@a", "-x", "\u2003=1", "-1e", "-1e+1+2"]
    table = read(text("-log10(q),mean,p", genes=signs))
    assert columns(written(table))["'-log10(q)"] == [f"'{sign}" for sign in signs]
    assert columns(written(table, keep_text=True))["-log10(q)"] == signs


@pytest.mark.parametrize("kind", ["csv", "tsv.gz", "tsv.bgz", "xlsx", "parquet"])
def test_every_format_is_read_again(read, kind):
    again = read(written(read(text()), kind, local_fdr=True))
    assert_is_the_sample(again)
    assert again["wfdr_adjusted"].tolist() == pytest.approx(ADJUSTED)
    assert list(again)[-2:] == ["wfdr_local_fdr", "wfdr_rejected"]


def test_what_a_sheet_cannot_hold_is_refused(read):
    with pytest.raises(ValueError, match="too large for xlsx"):
        written(read(text(genes=["x" * 40_000, *GENES[1:]])), "xlsx")
