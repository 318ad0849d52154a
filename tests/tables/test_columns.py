import numpy as np
import pytest

from tests.tables.samples import PVALUES, text


def headed(header):
    return header + "\n" + ",".join(["0.5"] * len(header.split(","))) + "\n"


HEADERS = {  # as the tools write them
    "pvalue": "baseMean,log2FoldChange,lfcSE,stat,pvalue,padj",  # DESeq2
    "P.Value": "logFC,AveExpr,t,P.Value,adj.P.Val,B",  # limma
    "PValue": "logFC,logCPM,PValue,FDR",  # edgeR
    "P": "CHR,SNP,BP,A1,F_A,F_U,A2,CHISQ,P,OR",  # PLINK --assoc
    "UNADJ": "CHR,SNP,UNADJ,GC,BONF,HOLM,SIDAK_SS,SIDAK_SD,FDR_BH,FDR_BY",  # PLINK --adjust
    "Pr(>|t|)": "Estimate,Std. Error,t value,Pr(>|t|)",  # R's lm
    "p_val": "p_val,avg_log2FC,pct.1,p_val_adj",
    "p_wald": "rs,p_hwe,p_wald",
    "P-value": "MarkerName,P-value,HetPVal",
    "Unadjusted p-value": "Unadjusted p-value,Adjusted p-value",
}


@pytest.mark.parametrize("name", HEADERS)
def test_the_raw_pvalues_are_found(read, name):
    assert read(headed(HEADERS[name])).pvalue_column() == name


@pytest.mark.parametrize(
    "name",
    [
        "padj",
        "adj.P.Val",
        "p_val_adj",
        "FDR p",
        "pvalueBH",
        "BHpvalue",
        "p-corr",
        "p.holm",
        "p_BY_1",
    ],
)
def test_adjusted_ones_are_never_taken_unasked(read, name):
    table = read(headed(f"gene,{name}"))
    with pytest.raises(ValueError, match="looks adjusted already"):
        table.pvalues()
    table.pvalues(name)
    assert "named like adjusted" in table.notes[0]


def test_two_candidates_are_named(read):
    with pytest.raises(ValueError, match="'pvalue_early', 'pvalue_late': choose one with pvalue="):
        read(headed("gene,pvalue_early,pvalue_late")).pvalues()


def test_columns_of_one_name_are_told_apart_by_position(read):
    table = read("gene,p,p\na,0.1,0.2\n")
    with pytest.raises(ValueError, match="'#2' or '#3'"):
        table.pvalues()
    assert table.pvalues("#3").tolist() == [0.2]


def test_a_name_may_differ_in_case_and_a_misspelt_one_gets_a_hint(read):
    table = read("gene,baseMean,p\na,3,0.2\n")
    assert table.numbers("base_mean").name == "baseMean"
    with pytest.raises(ValueError, match="Did you mean 'baseMean'"):
        table.numbers("baseMeen")


@pytest.mark.parametrize("name", ["LOG10_P", "LOG10P", "neg_log_10_p_value", "-log10(p)", "mlogp"])
def test_logarithms_are_read_only_on_request(read, name):
    table = read(f"LOG(OR)_SE,{name}\n0.1,3\n0.1,0\n")
    with pytest.raises(ValueError, match="add log10=True") as caught:
        table.pvalues()
    assert f"If {name!r} holds" in str(caught.value)
    assert table.pvalues(log10=True).tolist() == [0.001, 1]


def test_with_both_kinds_of_column_the_request_decides(read):
    table = read("P,LOG10P\n0.01,2\n")
    assert (table.pvalues().name, table.pvalues(log10=True).name) == ("P", "LOG10P")
    table.pvalues("P", log10=True)
    assert "is log10=True meant" in table.notes[0]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((gap, np.nan) for gap in ("", " ", "NA", "n/a", "#N/A", "NaN", "-nan", ".", "#DIV/0!")),
        *((".5", 0.5), (" 5E-01 ", 0.5), ("50%", 0.5), ("０．５", 0.5), ("2 × 10^−5", 2e-5)),
        *(('"0,5"', 0.5), ("2D-05", 2e-5), ("1e-400", 0), ("1.0000000000000002", 1)),
        *(("< 2.2e-16", 2.2e-16), ("≤.001", 0.001), (">0.05", 1)),
    ],
)
def test_spellings_of_a_pvalue(read, cell, value):
    p = read(text(pvalues=[*PVALUES[:7], cell])).pvalues()
    np.testing.assert_array_equal(p, [*map(float, PVALUES[:7]), value])


@pytest.mark.parametrize(
    "cell", ["ns", "***", "NA*", "0.01x", "1.2*", "-0.1", "1.2", "inf", "0_1", "<5"]
)
def test_what_is_no_pvalue_is_refused_with_its_row(read, cell):
    with pytest.raises(ValueError, match=r"column 'pvalue' must hold .* row 8 \('g8'\) has"):
        read(text(pvalues=[*PVALUES[:7], cell])).pvalues()


@pytest.mark.parametrize(
    ("row", "hint"), [("gene,mean,pvalue", "repeats the header"), ("Total,9,2.4", "is no test")]
)
def test_a_row_that_is_no_test_is_pointed_out(read, row, hint):
    with pytest.raises(ValueError, match=hint):
        read(text() + row).pvalues()


def test_thousands_need_a_known_decimal_mark(read):
    assert read("n\tp\n1,234\t0.5\n").numbers("n").tolist() == [1234]
    assert read("n\tp\n1,234\t0,5\n").numbers("n").tolist() == [1.234]
    assert read("n\tp\n1.234\t0,5\n").numbers("n").tolist() == [1234]
    with pytest.raises(ValueError, match="decimal="):
        read("n\tp\n1,234\t1e-3\n").covariate("n")
    assert read("n\tp\n1,234\t1e-3\n", decimal=",").covariate("n").tolist() == [1.234]


def test_a_covariate_is_numbers_or_labels(read):
    table = read("chr,strand,n,p\n1,+,3,0.1\n2,-,NA,0.2\nX,NA,5,0.3\n")
    assert table.covariate("chr").tolist() == ["1", "2", "X"]
    assert table.covariate("strand").isna().tolist() == [False, False, True]
    np.testing.assert_array_equal(table.covariate("n"), [3, np.nan, 5])


def test_one_word_does_not_turn_measurements_into_labels(read):
    with pytest.raises(ValueError, match=r"row 9 \('g9'\) has 'low'"):
        read(text() + "g9,low,0.5\n").covariate("mean")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *(("<0.0001***", 1e-4), ("0.003**", 0.003), (".04 *", 0.04), ("2e-05 ***", 2e-5)),
        *(
            ("0.07 .", 0.07),
            ("0.06†", 0.06),
            ("0.3 ns", 0.3),
            ("0.3 (ns)", 0.3),
            (".012b", 0.012),
        ),
        *(("0.02ᵃ", 0.02), ("*0.02", 0.02), ("p = 0.03", 0.03), ("P<.001", 0.001), ("0.01∗", 0.01)),
        (">0.05 NS", 1),
    ],
)
def test_stars_and_other_marks_are_ignored_with_a_note(read, cell, value):
    table = read(text(pvalues=[*PVALUES[:7], cell]))
    assert table.pvalues().iloc[-1] == value
    assert f"marks: 1; row 8 ('g8') has {cell!r}. The marks are ignored." in table.notes[-1]


def test_a_table_whose_only_numbers_have_stars(read):
    table = read("Trial 3\nitem;p\na;0,003**\nb;<0,001***\n")
    assert table.pvalues().tolist() == [0.003, 0.001]


def test_underflow_gets_a_note_and_a_zero_does_not(read):
    table = read("id,p,lp\na,0,1\nb,1.2E-412,400\nc,0.0e-5,0\nd,<3e-350*,300\n")
    assert table.pvalues().tolist() == [0] * 4
    assert table.underflows("p").tolist() == [False, True, False, True]
    assert "(underflow): 2; row 2 ('b') has '1.2E-412'" in table.notes[-1]
    assert table.pvalues("lp", log10=True).tolist() == [0.1, 0, 1, 1e-300]
    assert "(underflow): 1; row 2 ('b') has '400'" in table.notes[-1]


@pytest.mark.parametrize(
    ("scale", "cells"),
    [
        ("-log10", "3 >2 <1"),
        ("log10", "-3 <-2 >-1"),
        ("-ln", "6.907755 >4.60517 <1"),
        ("ln", "-6.907755 <-4.60517 >-1"),
    ],
)
def test_on_every_scale_a_bound_errs_on_the_safe_side(read, scale, cells):
    table = read("id,x\n" + "".join(f"a,{cell}\n" for cell in cells.split()))
    assert table.pvalues("x", scale=scale).tolist() == pytest.approx([0.001, 0.01, 1])
    other = scale[1:] if scale.startswith("-") else f"-{scale}"
    with pytest.raises(ValueError, match=f"must hold {other} p-values"):
        table.pvalues("x", scale=other)


def test_log10_takes_its_sign_from_the_values(read):
    table = read("id,log(P),mixed\na,-3,2\nb,0,-1\n")
    with pytest.raises(ValueError, match="If these are log10 p-values, add log10=True"):
        table.pvalues("log(P)")
    assert table.pvalues(log10=True).tolist() == [0.001, 1]
    assert table.notes == [
        "'log(P)' has no positive value, and is read as log10 p; for ln p, add given_as='ln'."
    ]
    with pytest.raises(ValueError, match=r"at least 0, but row 2 \('b'\)"):
        table.pvalues("mixed", log10=True)


def test_rows_that_are_not_asked_for_are_not_checked(read):
    table = read("test,p\n ADD ,0.1\nAGE,none at all\nSEX,7\n")
    p = table.pvalues(rows=(table.text("test") == "ADD").to_numpy(bool))
    np.testing.assert_array_equal(p, [0.1, np.nan, np.nan])


def test_a_point_that_is_read_as_thousands_gets_a_note(read):
    table = read("clusters\tw\tp\n2,5\t1.125\t1e-5\n")
    assert table.numbers("w").tolist() == [1125]
    assert "has '1.125'. The decimal mark is a comma" in table.notes[0]
