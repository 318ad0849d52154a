import numpy as np
import pytest

from tests.tables.samples import PVALUES, pvalues, text
from wfdrlib.tables import analyse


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
    summary = dict(analyse(read(headed(HEADERS[name])), strict=False).summary())
    assert summary["P-values"] == f"column {name!r}"


def test_two_candidates_are_named(read):
    with pytest.raises(ValueError, match="'pvalue_early', 'pvalue_late': choose one with pvalue="):
        pvalues(read(headed("gene,pvalue_early,pvalue_late")))


@pytest.mark.parametrize("name", ["LOG10_P", "LOG10P", "neg_log_10_p_value", "-log10(p)", "mlogp"])
def test_logarithms_are_read_only_on_request(read, name):
    table = read(f"LOG(OR)_SE,{name}\n0.1,3\n0.1,0\n")
    with pytest.raises(ValueError, match="add log10=True") as caught:
        pvalues(table)
    assert f"If {name!r} holds" in str(caught.value)
    assert pvalues(table, log10=True).tolist() == [0.001, 1]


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
    p = pvalues(read(text(pvalues=[*PVALUES[:7], cell])))
    np.testing.assert_array_equal(p, [*map(float, PVALUES[:7]), value])


@pytest.mark.parametrize(
    "cell", ["ns", "***", "NA*", "0.01x", "1.2*", "-0.1", "1.2", "inf", "0_1", "<5"]
)
def test_what_is_no_pvalue_is_refused_with_its_row(read, cell):
    with pytest.raises(ValueError, match=r"column 'pvalue' must hold .* row 8 \('g8'\) has"):
        pvalues(read(text(pvalues=[*PVALUES[:7], cell])))


def test_a_table_whose_only_numbers_have_stars(read):
    table = read("Trial 3\nitem;p\na;0,003**\nb;<0,001***\n")
    assert pvalues(table).tolist() == [0.003, 0.001]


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
    assert pvalues(table, "x", given_as=scale).tolist() == pytest.approx([0.001, 0.01, 1])
    other = scale[1:] if scale.startswith("-") else f"-{scale}"
    with pytest.raises(ValueError, match=f"on the scale '{other}'"):
        pvalues(table, "x", given_as=other)


@pytest.mark.parametrize("name", ["padj", "adj.P.Val", "FDR p", "pvalueBH", "p-corr", "p_BY_1"])
def test_adjusted_ones_are_never_taken_unasked(read, name):
    table = read(headed(f"gene,{name}"))
    with pytest.raises(ValueError, match="looks adjusted already"):
        analyse(table)
    with pytest.raises(ValueError, match="seems to be adjusted already"):
        analyse(table, pvalue=name)


def test_columns_of_one_name_are_told_apart_by_position(read):
    table = read("gene,p,p\na,0.1,0.2\n")
    with pytest.raises(ValueError, match="'#2', '#3'"):
        analyse(table)
    assert pvalues(table, "#3").tolist() == [0.2]


def test_a_name_may_differ_in_case_and_a_misspelt_one_gets_a_hint(read):
    table = read("gene,baseMean,p\na,3,0.2\n")
    assert list(analyse(table, weights="base_mean").covariates) == ["baseMean"]
    with pytest.raises(ValueError, match="nearest are 'baseMean'"):
        analyse(table, weights="baseMeen")


def covariate(table, name):
    return analyse(table, covariate=name, strict=False).covariates[name]


@pytest.mark.parametrize(
    ("row", "decimal", "value"),
    [
        ("1,234\t0.5", None, 1234),
        ("1,234\t0,5", None, 1.234),
        ("1.234\t0,5", None, 1234),
        ("1,234\t1e-3", ",", 1.234),
    ],
)
def test_the_other_cells_show_the_decimal_mark(read, row, decimal, value):
    assert covariate(read(f"n\tp\n{row}\n", decimal=decimal), "n").tolist() == [value]


def test_a_covariate_is_numbers_or_labels(read):
    table = read("chr,strand,n,p\n1,+,3,0.1\n2,-,NA,0.2\nX,NA,5,0.3\n", as_text=True)
    assert covariate(table, "chr").tolist() == ["1", "2", "X"]
    assert covariate(table, "strand").isna().tolist() == [False, False, True]
    np.testing.assert_array_equal(covariate(table, "n"), [3, np.nan, 5])


def test_one_word_does_not_turn_measurements_into_labels(read):
    with pytest.raises(ValueError, match=r"row 9 \('g9'\) has 'low'"):
        covariate(read(text() + "g9,low,0.5\n"), "mean")


MARKED = {"<0.0001***": 1e-4, ".04 *": 0.04, "0.07 .": 0.07, "0.3 (ns)": 0.3, ".012b": 0.012}
MARKED |= {"*0.02": 0.02, "p = 0.03": 0.03, "P<.001": 0.001, ">0.05 NS": 1, "0.06†": 0.06}


@pytest.mark.parametrize("cell", MARKED)
def test_stars_and_other_marks_are_ignored_with_a_note(read, cell):
    analysis = analyse(read(text(pvalues=[*PVALUES[:7], cell])), strict=False)
    assert analysis.result.pvalues[-1] == MARKED[cell]
    assert f"row 8 ('g8') has {cell!r}. Marks are ignored" in analysis.notes[0]


def test_underflow_is_no_placeholder(read):
    analysis = analyse(read(text(pvalues=["1.2E-412", *PVALUES[1:]])))
    assert analysis.result.pvalues[0] == 0
    assert "too small for a float" in analysis.notes[0]


def test_log10_takes_its_sign_from_the_values(read):
    table = read("id,log(P),mixed\na,-3,2\nb,0,-1\n")
    assert pvalues(table, log10=True).tolist() == [0.001, 1]
    with pytest.raises(ValueError, match=r"row 2 \('b'\)"):
        pvalues(table, "mixed", log10=True)
