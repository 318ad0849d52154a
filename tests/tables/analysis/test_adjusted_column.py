"""The file's own adjusted column shows which tests its tool corrected for."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import wfdrlib as wf
from tests.tables.analysis.studies import (
    bh_adjusted,
    contrasts,
    doubt,
    doubts,
    facts,
    pvalues,
    study,
)
from wfdrlib.tables import analyse

ROUNDINGS = [None, "%.6g", "%.3g", "%.8f", "%.6f"]


@pytest.mark.parametrize("signal", [0, 0.4])
@pytest.mark.parametrize("method", ["hommel", "holm-sidak", "simes-hochberg", "fdr_tsbky"])
def test_rarer_adjustments_are_not_taken_for_a_larger_study(saved, method, signal):
    frame = study(30, signal)
    frame["FDR"] = multipletests(frame["p"], method=method)[1]
    assert doubts(saved(frame)) == []


def test_weighted_adjustments_are_not_taken_for_filtered_families(saved):
    frame = study(2000).assign(group=np.arange(2000) % 2, weight=np.resize([0.2, 1.8], 2000))
    frame["FDR"] = bh_adjusted(np.minimum(frame["p"] / frame["weight"], 1))
    assert doubts(saved(frame)) == []


def test_nor_are_the_parts_of_whole_families_whose_column_fits_no_formula(saved):
    frame = contrasts(300).assign(kind=np.resize([*"xyz"], 600))
    table = saved(frame.assign(FDR=frame["FDR"] ** 1.2))
    assert doubts(table, pooled=True) == []


@pytest.mark.parametrize("labels", [["a", "b"], [0, 1]])
def test_families_are_found_without_a_layout_or_identifiers(saved, labels):
    table = saved(contrasts().drop(columns="gene").assign(drug=np.repeat(labels, 60)))
    (warning,) = doubts(table)
    assert "'FDR' is BH within each value of 'drug'" in warning
    assert "by='drug'" in warning
    for way_out in ({"by": "drug"}, {"where": {"drug": labels[0]}}, {"pooled": True}):
        assert doubts(table, **way_out) == []


def test_nor_is_a_part_of_a_table_with_gaps_and_bonferronis_values(saved):
    frame = study().assign(chr=np.arange(300) % 3, p=lambda f: f["p"].mask(f.index >= 280))
    table = saved(frame.assign(FDR=np.minimum(280 * frame["p"], 1)))
    assert doubts(table, where={"chr": 1}) == []


def test_the_column_that_was_adjusted_is_named(saved):
    frame = study().rename(columns={"p": "p_permuted"})
    table = saved(frame.assign(p=frame["p_permuted"] ** 1.5))
    assert "pvalue='p_permuted'" in doubts(table)[0]
    assert doubts(table, pvalue="p") == []
    assert doubts(table, pvalue="p_permuted") == []


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("method", ["fdr_bh", "bonferroni", "fdr_by", "holm", "sidak", "fdr_tsbh"])
def test_a_whole_table_is_never_taken_for_a_part(saved, method, rounding):
    frame = study()
    frame["FDR"] = multipletests(frame["p"], method=method)[1]
    assert analyse(saved(frame, float_format=rounding)).result.n_tests == 300


def test_a_tool_may_filter_before_adjusting(saved):
    frame = study()
    found = facts(saved(frame.assign(FDR=pd.Series(bh_adjusted(frame["p"][:200])))))
    assert (found["Cross-check"], found["Tests"]) == (
        "The file's 'FDR' is BH of these tests",
        "300 (rows tested: 300 of 300)",
    )


@pytest.mark.parametrize("q", [np.ones(300), pvalues(300, seed=9), np.full(300, "ns")])
def test_a_column_that_is_no_adjustment_says_nothing(saved, q):
    assert "Cross-check" not in facts(saved(study().assign(FDR=q)))


@pytest.mark.parametrize("rounding", ROUNDINGS[:3])
@pytest.mark.parametrize("kept", [4, 40, 1500])
@pytest.mark.parametrize("method", ["fdr_bh", "bonferroni", "holm"])
def test_a_top_list_is_analysed_with_the_size_of_its_study(saved, method, kept, rounding):
    frame = study(2300, 0.05)
    top = frame.assign(q_adj=multipletests(frame["p"], method=method)[1]).nsmallest(kept, "p")
    analysis = analyse(saved(top.drop(columns="FDR"), float_format=rounding))
    assert analysis.result.n_tests == 2300
    assert "for m = 2,300. It is analysed with that m" in analysis.notes[0]
    np.testing.assert_array_equal(analysis.result.rejected, top["FDR"] <= 0.05)


def test_a_table_longer_than_the_part_that_is_recomputed():
    assert analyse(study(9000).nsmallest(7000, "p")).result.n_tests == 9000


def test_genes_that_the_tool_left_out_of_its_m_are_no_tests_of_a_cut_list():
    frame = study(3000).sample(frac=1, random_state=0, ignore_index=True)
    frame["FDR"] = pd.Series(bh_adjusted(frame["p"][:2000]))
    top = frame[frame["p"] < 0.05]
    result = analyse(top).result
    assert result.n_tests == 2000
    np.testing.assert_array_equal(result.rejected, top["FDR"] <= 0.05)


@pytest.mark.parametrize(
    "options", [{"method": "storey"}, {"covariate": "x"}, {"weights": "x"}, {"n_tests": 500}]
)
def test_the_proven_size_never_overrules_what_the_user_asked_for(options):
    top = study(900).nsmallest(60, "p").assign(x=np.resize([1, 2], 60))
    assert "is BH for m = 900" in doubt(top, **options)


def test_a_named_method_and_the_error_rate_are_kept_with_the_proven_size():
    top = study(900).nsmallest(60, "p")
    for options, procedure in ({"method": "by"}, wf.by), ({"fwer": True}, wf.holm):
        expected = procedure(top["p"], n_tests=900)
        np.testing.assert_array_equal(analyse(top, **options).result.adjusted, expected.adjusted)


def test_rows_removed_by_another_rule_give_only_a_least_size():
    frame = study(2000, 0.05)
    kept = frame[np.random.default_rng(0).random(2000) < np.where(frame["p"] < 0.01, 0.7, 0.1)]
    assert "needs at least" in doubt(kept)
    assert analyse(kept, n_tests=2000).result.n_tests == 2000


def test_so_do_qvalues():
    top = study(1000, 0.03).nsmallest(66, "p")
    assert "needs at least about 699" in doubt(top.assign(qvalue=0.7 * top.pop("FDR")))


def test_the_tops_of_families_of_unequal_size():
    sizes = {"early": 300, "mid": 900, "late": 600}
    parts = [study(m, 0.02, m).nsmallest(25, "p").assign(k=k, m=m) for k, m in sizes.items()]
    frame = pd.concat(parts).drop(columns="gene")
    assert "by='k'" in doubts(frame)[0]
    for column in (None, "FDR", "m"):
        analysis = analyse(frame, by="k", n_tests=column)
        assert analysis.families["tests"].to_dict() == sizes
        np.testing.assert_array_equal(analysis.result.rejected, frame["FDR"] <= 0.05)
    with pytest.raises(ValueError, match="'m' must hold one size for each family"):
        analyse(frame, n_tests="m")


def test_a_part_of_a_pooled_table_is_not_taken_for_a_filtered_list():
    table = study().assign(chr=np.arange(300) % 3)
    assert analyse(table, where={"chr": 1}).result.n_tests == 100
    assert analyse(table, by="chr").result.n_tests == 300


def test_placeholders_are_found_without_a_layout():
    untested = pd.DataFrame({"gene": [f"u{i}" for i in range(90)], "p": 1, "FDR": 1, "ok": "no"})
    assert "within each value of 'ok'" in doubt(pd.concat([study().assign(ok="yes"), untested]))
