"""Synthetic tables in the forms that mislead: each gives the right result, or says why not."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wfdrlib as wf
from tests.tables.analysis.studies import bh_adjusted, doubt, doubts, facts, pvalues, study
from wfdrlib.tables import analyse

P = pvalues(200, signal=0.1)
OTHER = pvalues(200, signal=0, seed=1)
FOUND = wf.bh(P).rejected
SIGNS = np.resize([1, -1], 200)
Z = stats.norm.isf(P / 2) * SIGNS


def right(table, expected=FOUND, **options):
    """BH's decisions are the expected ones, with no warning."""
    analysis = analyse(table, method="bh", **options)
    assert analysis.warnings == []
    np.testing.assert_array_equal(analysis.result.rejected, expected)
    return analysis


@pytest.mark.parametrize(
    ("columns", "other"),
    [
        ({"Sig.": OTHER, "Two-Sided p": P}, "Sig."),  # Levene's test comes first in SPSS
        ({"p": P, "Prob>F": OTHER}, "Prob>F"),
        ({"CHROM": 1, "GENPOS": 1, "ID": ".", "LOG10P": -np.log10(P).round(4), "P": P}, "LOG10P"),
        ({"pval_nominal": P / 300, "pval_perm": P, "pval_beta": np.nan}, "pval_nominal"),
    ],
)
def test_the_right_column_is_taken_and_the_others_are_named(saved, columns, other):
    analysis = right(saved(columns))
    np.testing.assert_array_equal(analysis.result.pvalues, P)
    assert f"of p-values, for pvalue=: {other!r}" in analysis.notes[-1]


@pytest.mark.parametrize("word", ["adjacent", "adjuvant", "Stockholm", "by_sex"])
def test_part_of_a_word_makes_no_column_adjusted(saved, word):
    with pytest.raises(ValueError, match="several columns may hold the p-values"):
        analyse(saved({f"pvalue_{word}": P, "pvalue_blood": OTHER}))


def test_a_layout_covers_only_the_columns_that_it_knows(saved):
    columns = {"CHR": 1, "POS": 1, "AF_Allele2": 0.2, "p.value": OTHER, "p.value.NA": OTHER}
    assert doubts(saved(columns)) == []
    table = saved(columns | {"p.value_c": P})
    assert "does not know the p-values in 'p.value_c'" in doubt(table)
    right(table, pvalue="p.value_c")
    assert doubts(saved(columns | {"p.value_c": P, "FDR": bh_adjusted(OTHER)})) == []


@pytest.mark.parametrize(
    ("scale", "values"),
    [("one-minus", 1 - P), ("signed", P * SIGNS), ("one-tail", P / 2), ("z", Z), ("ln", np.log(P))],
)
def test_the_user_can_name_the_scale(saved, scale, values):
    analysis = right(saved({"x": values}), pvalue="x", given_as=scale)
    np.testing.assert_allclose(analysis.result.pvalues, P, atol=1e-15)


@pytest.mark.parametrize(("scale", "values"), [("signed", P * SIGNS), ("z", Z)])
def test_values_that_are_no_pvalues_suggest_their_scale(saved, scale, values):
    with pytest.raises(ValueError, match=f"add given_as='{scale}'"):
        analyse(saved({"x": values}), pvalue="x")


def test_a_one_sided_test_is_on_no_other_scale(saved):
    right(saved({"z": Z, "p": stats.norm.sf(Z)}), wf.bh(stats.norm.sf(Z)).rejected)


@pytest.mark.parametrize("names", [("t.ratio", "df"), ("z value", "n")])
def test_a_statistic_that_gives_smaller_pvalues(saved, names):
    raw = P[10:38]
    t = stats.t.isf(raw / 2, 56 if "df" in names else np.inf) * SIGNS[:28]
    columns = dict(zip(names, [t.round(3), 56], strict=True))
    right(saved(columns | {"p.value": raw}), wf.bh(raw).rejected)
    table = saved(columns | {"p.value": 1 - (1 - raw) ** 12})
    assert "adjusted already" in doubt(table)
    assert doubts(table, given_as="p") == []


def test_the_best_of_many(saved):
    best = np.random.default_rng(0).random((200, 20)).min(axis=1)
    assert "best of several" in doubt(saved({"gene": range(200), "p": best}))


@pytest.mark.parametrize(
    "columns",
    [
        ("Term", "Overlap", "{}/40"),  # Enrichr
        ("Description", "Count", "{}"),  # clusterProfiler
        ("#Term", "Input number", "{}"),  # KOBAS
        ("Pathway name", "#Entities found", "{}"),  # Reactome
        ("term", "numDEInCat", "{}"),  # goseq
        ("GO.ID", "Significant", "{}"),  # topGO
        ("Term", "DE", "{}"),  # goana
    ],
)
def test_a_list_of_the_sets_with_a_hit(saved, columns):
    term, hits, spelt = columns
    p = np.linspace(0.009, 0.7, 27) ** 2
    frame = pd.DataFrame({term: range(27), "pvalue": p, "padj": bh_adjusted(p)})
    table = saved(frame.assign(**{hits: [spelt.format(1 + k % 3) for k in range(27)]}))
    assert f"No set has 0 in {hits!r}" in doubt(table)
    assert analyse(table, strict=False).result.pi0 == 1
    assert doubts(table, n_tests=1000) == []
    table = saved(frame.assign(**{hits: [spelt.format(k % 3) for k in range(27)]}))
    assert doubts(table) == []


def test_a_rejected_pvalue_above_alpha_gets_a_note(saved):
    analysis = analyse(saved({"p": [*np.geomspace(1e-9, 1e-3, 39), 0.9]}))
    assert "whose p-value is above alpha: 1, up to 0.9" in analysis.notes[0]


@pytest.mark.parametrize(
    ("header", "tests", "others"),
    [
        ("CHR SNP A1 P", "ADD FULL_3DF XxSEX", "AGE SEX"),
        ("CHROM GENPOS ID LOG10P", "ADD ADD-INT_SNP ADD-INT_SNPxage ADD-INT_2DF", "ADD-INT_age"),
    ],
)
def test_only_the_tests_of_a_variant_are_tested(saved, header, tests, others):
    kinds = f"{tests} {others}".split()
    found = analyse(saved(dict.fromkeys(header.split(), 0.7) | {"TEST": kinds}), pooled=True)
    assert (found.result.pvalues >= 0).tolist() == [kind in tests.split() for kind in kinds]


def test_one_label_in_two_spellings(saved, tmp_path):
    sites = [unicodedata.normalize(form, "Sarilué") for form in ("NFC", "NFD")] * 100
    table = saved({"site": sites, "p": P})
    right(table, where={"site": sites[1]})
    right(table, by="site").write(tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv")["site"].tolist() == sites


@pytest.mark.parametrize("options", [{}, {"log10": True}])
def test_a_natural_logarithm_beside_powers_of_ten_is_asked_about(saved, options):
    table = saved({"P-value": 10 ** np.ceil(np.log10(P)), "Log P": np.log(P)}, float_format="%.3e")
    assert "Give pvalue='Log P'" in doubts(table, **options)[0]
    right(table, given_as="ln")


@pytest.mark.parametrize(
    ("scale", "columns"),
    [
        ("one-minus", {"p": 1 - P, "FDR": bh_adjusted(P)}),
        ("one-minus", {"p": 1 - P, "z": Z}),
        ("one-minus", {"1-p": 1 - P}),
        ("-ln", {"logp": -np.log(P), "FDR": bh_adjusted(P)}),
        ("ln", {"logp": np.log(P), "z": Z}),
        ("one-tail", {"p_sim": P / 2}),
    ],
)
def test_another_column_or_the_name_gives_the_scale_away(saved, scale, columns):
    assert "given_as=" in doubts(saved(columns), log10="logp" in columns)[0]
    right(saved(columns), given_as=scale)


def test_adjusted_values_under_a_raw_name(saved):
    q = bh_adjusted(P)
    profiler = {"p_value": q, "term_size": 9, "query_size": 9, "intersection_size": 2}
    for columns in (profiler, {"p.Val": q, "FDR": q}, {"p_tukey": q}):
        assert f"adjusted already, and {FOUND.sum()} of its values" in doubt(saved(columns))


def test_pvalues_too_coarse_to_decide(saved):
    p = np.ceil(pvalues(2000, signal=0.012) * 1000) / 1000
    assert f"bound 0.001: {np.sum(p == 0.001)}. A finer" in doubt(saved({"p": p}))
    assert doubts(saved({"p": np.ceil(pvalues(2000, signal=0) * 100) / 100})) == []
    bounded = np.where(P < 0.01, "<0.01", P.astype(str))
    assert f"bound 0.01: {np.sum(P < 0.01)}." in doubt(saved({"id": "a", "p": bounded}))


def test_bh_is_believed_before_qvalues_and_a_column_of_zeros(saved):
    top = study(1000, 0.03).nsmallest(66, "p").assign(**{"Old Adjusted P-value": 0})
    assert analyse(saved(top.assign(qvalue=0.7 * top["FDR"]))).result.n_tests == 1000


def test_tiny_and_short_values_give_the_size_too(saved):
    p = 10.0 ** np.arange(-40, -20, 2)
    table = saved({"P.Value": p, "adj.P.Val": p * 5000 / np.arange(1, 11)})
    assert analyse(table).result.n_tests == 5000
    p = np.array([1e-7, 1e-6, 0.0008, 0.00131, 0.0204])
    table = saved({"p_val": p, "p_val_adj": np.minimum(15_000 * p, 1)}, float_format="%.3g")
    assert analyse(table).result.n_tests == 15_000


def test_a_short_file_that_confirms_its_size_silences_the_guess(saved):
    p = np.array([0.011, 0.03, 0.045, 0.06, 0.07, 0.09])
    assert "looks filtered" in doubt(saved({"p": p}))
    assert analyse(saved({"p": p, "p.adj": bh_adjusted(p)})).result.n_tests == 6


def test_the_summary_shows_intercepts_and_where_leaves_them_out(saved):
    terms = [*["(Intercept)"] * 200, *(f"marker{i}" for i in range(200))]
    table = saved({"term": terms, "p.value": [*(OTHER * 1e-30), *P]})
    shown = facts(table, method="bh")
    assert shown["First test"].startswith("row 1 ('(Intercept)')")
    assert shown["Most found"].startswith("term '(Intercept)' has 9")
    right(table, [*[False] * 200, *FOUND], where="term!=(Intercept)")


def test_a_matrix_of_pvalues(saved):
    matrix = dict(zip("ABCD", P.reshape(4, 50), strict=True))
    table = saved({"pair": [f"pair{i}" for i in range(50)], **matrix, "n": range(50)})
    long = right(table, wide=True).table
    assert long.iloc[53].to_dict() == {
        "pair": "pair3",
        "n": "3",
        "column": "B",
        "pvalue": str(P[53]),
    }
    right(table, wf.bh(P[:100]).rejected, wide=True, pvalue=["A", "B"])
    right(table, wf.bh(P.reshape(4, 50), axis=1).rejected.ravel(), wide=True, by="column")
    assert "'maf'" in doubt(saved({"p_a": P, "p_b": OTHER, "maf": OTHER}), wide=True)
    with pytest.raises(ValueError, match="has 'failed'"):
        analyse(saved({"a": P, "b": ["failed", *P[1:]]}), wide=True)
