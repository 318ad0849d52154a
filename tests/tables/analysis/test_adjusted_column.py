"""The file's own adjusted column shows which tests its tool corrected for."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from tests.tables.analysis.studies import bh_adjusted, contrasts, pvalues, study
from wfdrlib.tables import analyse, find_tests

ROUNDINGS = [None, "%.6g", "%.3g", "%.8f", "%.6f"]


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize(
    ("method", "name"),
    [
        *(("fdr_bh", "BH"), ("bonferroni", "Bonferroni"), ("fdr_by", "BY"), ("holm", "Holm")),
        *(("sidak", "Sidak"), ("fdr_tsbh", "BH with a share of nulls")),
    ],
)
def test_a_whole_table_agrees_with_its_column(saved, method, name, rounding):
    frame = study()
    frame["FDR"] = multipletests(frame["p"], method=method)[1]
    tests = find_tests(saved(frame, float_format=rounding))
    assert tests.warnings == []
    if rounding is None:  # rounded, some are too close to tell apart
        assert tests.facts["Cross-check"] == f"the file's 'FDR' is {name} of these tests"


@pytest.mark.parametrize("signal", [0, 0.4])
@pytest.mark.parametrize("method", ["hommel", "holm-sidak", "simes-hochberg", "fdr_tsbky"])
def test_rarer_adjustments_are_not_taken_for_a_larger_study(saved, method, signal):
    frame = study(30, signal)
    frame["FDR"] = multipletests(frame["p"], method=method)[1]
    assert find_tests(saved(frame)).warnings == []


def test_a_tool_may_filter_before_adjusting(saved):
    frame = study()
    frame["FDR"] = pd.Series(bh_adjusted(frame["p"][:200]))
    tests = find_tests(saved(frame))
    assert tests.facts["Cross-check"].endswith("BH of 200 of these tests")
    assert (len(tests), tests.warnings) == (300, [])


@pytest.mark.parametrize("q", [np.ones(300), pvalues(300, seed=9), np.full(300, "ns")])
def test_a_column_that_is_no_adjustment_says_nothing(saved, q):
    tests = find_tests(saved(study().assign(FDR=q)))
    assert ("Cross-check" in tests.facts, tests.warnings) == (False, [])


@pytest.mark.parametrize("rounding", ROUNDINGS[:3])
@pytest.mark.parametrize("kept", [4, 40, 1500])
@pytest.mark.parametrize("adjustment", ["BH", "Bonferroni"])
def test_a_top_list_gives_the_size_of_its_study(saved, adjustment, kept, rounding):
    frame = study(2300, 0.05)
    if adjustment == "Bonferroni":
        frame["FDR"] = np.minimum(2300 * frame["p"], 1)
    table = saved(frame.nsmallest(kept, "p"), float_format=rounding)
    tests = find_tests(table)
    (warning,) = tests.warnings
    assert f"{adjustment} for m = 2,300" in warning
    assert warning.endswith("n_tests=2300.")
    assert (tests.filtered, tests.study_size) == (True, 2300)
    assert find_tests(table, n_tests=2300).warnings == []
    assert find_tests(table, n_tests=1500).warnings == [warning]


def test_the_suggested_size_gives_the_answer_of_the_whole_study(saved):
    frame = study(2300, 0.05)
    analysis = analyse(saved(frame[frame["p"] < 0.1]), n_tests=2300)
    assert analysis.result.n_rejected == (frame["FDR"] <= 0.05).sum()


def test_a_table_longer_than_the_part_that_is_recomputed(saved):
    frame = study(9000)
    assert find_tests(saved(frame)).facts["Cross-check"].endswith("BH of these tests")
    assert find_tests(saved(frame.nsmallest(7000, "p"))).study_size == 9000


def test_rounded_logarithms_are_understood(saved):
    top = study(2300, 0.05).nsmallest(80, "p")
    table = saved({"logp": (-np.log10(top["p"])).round(3), "FDR": top["FDR"]})
    assert find_tests(table, log10=True).study_size == 2300


def test_rows_removed_by_another_rule_give_a_least_size(saved):
    frame = study(2000, 0.05)
    kept = frame[np.random.default_rng(0).random(2000) < np.where(frame["p"] < 0.01, 0.7, 0.1)]
    tests = find_tests(saved(kept))
    assert "needs at least" in tests.warnings[0]
    assert len(kept) < tests.study_size <= 2000


@pytest.mark.parametrize("options", [{}, {"pooled": True}, {"by": "drug"}])
@pytest.mark.parametrize("kind", ["FDR", "qvalue", "unsmoothed_fdr"])
def test_so_do_they_in_a_table_of_several_families(saved, kind, options):
    frame = pd.concat([study(900, 0.3, 1).assign(drug="a"), study(900, 0.02, 2).assign(drug="b")])
    frame = frame.reset_index(drop=True).rename(columns={"FDR": kind})
    if kind == "qvalue":
        frame[kind] *= 0.6
    if kind == "unsmoothed_fdr":
        frame[kind] = np.minimum(900 * frame["p"] / frame.groupby("drug")["p"].rank(), 1)
    table = saved(frame[(frame["p"] < 0.01) | (frame.index % 10 == 0)])
    assert "needs at least" in find_tests(table, **options).warnings[-1]


def test_the_user_can_overrule_a_column_that_fits_no_formula(saved):
    table = saved(study(2000, 0.05).iloc[np.r_[:100, 100:1900:6]])
    assert find_tests(table, n_tests=500).warnings != []
    assert find_tests(table, n_tests=400).warnings == []


def test_weighted_adjustments_are_not_taken_for_filtered_families(saved):
    frame = study(2000).assign(group=np.arange(2000) % 2, weight=np.resize([0.2, 1.8], 2000))
    frame["FDR"] = bh_adjusted(np.minimum(frame["p"] / frame["weight"], 1))
    assert find_tests(saved(frame)).warnings == []


def test_nor_are_the_parts_of_whole_families_whose_column_fits_no_formula(saved):
    frame = contrasts(300).assign(kind=np.resize([*"xyz"], 600))
    table = saved(frame.assign(FDR=frame["FDR"] ** 1.2))
    assert find_tests(table, pooled=True).warnings == []


def test_capped_rows_do_not_outvote_the_few_that_show_a_size(saved):
    parts = [study(m, 0.01, m).assign(k=m, FDR=lambda f: len(f) * f["p"]) for m in (700, 1400)]
    frame = pd.concat([parts[0].nsmallest(300, "p"), parts[1].nsmallest(300, "p").iloc[12:]])
    table = saved(frame.assign(FDR=np.minimum(frame["FDR"], 1)))
    pooled, filtered = find_tests(table).warnings
    assert "by='k'" in pooled
    assert "needs at least" in filtered


def test_families_may_lie_in_two_columns(saved):
    cells = [(cell, drug) for cell in "TB" for drug in "ab"]
    parts = [study(90, seed=k).assign(cell=c, drug=d) for k, (c, d) in enumerate(cells)]
    table = saved(pd.concat(parts))
    assert "by='cell,drug' tests each" in find_tests(table).warnings[0]
    assert find_tests(table, by="cell,drug").warnings == []


@pytest.mark.parametrize("labels", [["a", "b"], [0, 1]])
def test_families_are_found_without_a_layout_or_identifiers(saved, labels):
    table = saved(contrasts().drop(columns="gene").assign(drug=np.repeat(labels, 60)))
    (warning,) = find_tests(table).warnings
    assert "'FDR' is BH within each value of 'drug'" in warning
    assert "by='drug'" in warning
    for way_out in ({"by": "drug"}, {"where": {"drug": labels[0]}}, {"pooled": True}):
        assert find_tests(table, **way_out).warnings == []


def test_the_tops_of_several_families(saved):
    parts = [study(900, seed=k).nsmallest(30, "p").assign(cluster=k) for k in range(3)]
    table = saved(pd.concat(parts))
    assert find_tests(table).warnings[-1].endswith("give by='cluster' n_tests=900.")
    assert find_tests(table, by="cluster", n_tests=900).warnings == []


def test_a_part_of_a_pooled_table_is_not_taken_for_a_filtered_list(saved):
    table = saved(study().assign(chr=np.arange(300) % 3))
    for part in ({"where": {"chr": 1}}, {"by": "chr"}):
        tests = find_tests(table, **part)
        assert tests.notes == ["The file's 'FDR' is BH of all its rows as one family."]
        assert tests.warnings == []


def test_nor_is_a_part_of_a_table_with_gaps_and_bonferronis_values(saved):
    frame = study().assign(chr=np.arange(300) % 3, p=lambda f: f["p"].mask(f.index >= 280))
    table = saved(frame.assign(FDR=np.minimum(280 * frame["p"], 1)))
    assert find_tests(table, where={"chr": 1}).warnings == []


def test_placeholders_are_found_without_a_layout(saved):
    untested = pd.DataFrame({"gene": [f"u{i}" for i in range(90)], "p": 1, "FDR": 1, "ok": "no"})
    table = saved(pd.concat([study().assign(ok="yes"), untested]))
    assert "where='ok=yes'" in find_tests(table).warnings[0]


def test_the_column_that_was_adjusted_is_named(saved):
    frame = study().rename(columns={"p": "p_permuted"})
    table = saved(frame.assign(p=frame["p_permuted"] ** 1.5))
    assert "pvalue='p_permuted'" in find_tests(table).warnings[0]
    assert find_tests(table, pvalue="p").warnings == []
    assert find_tests(table, pvalue="p_permuted").warnings == []
