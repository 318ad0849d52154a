"""Synthetic tables in the forms that mislead: each gives the right result, or says why not."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wfdrlib as wf
from tests.tables.analysis.studies import bh_adjusted, pvalues, study
from wfdrlib.tables import analyse, find_tests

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


def warning(table, **options):
    (text,) = analyse(table, **options).warnings
    return text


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
    np.testing.assert_array_equal(analysis.tests.pvalues, P)
    assert f"like p-values, for pvalue=: {other!r}" in analysis.notes[-1]


@pytest.mark.parametrize("word", ["adjacent", "adjuvant", "Stockholm", "by_sex"])
def test_part_of_a_word_makes_no_column_adjusted(saved, word):
    with pytest.raises(ValueError, match="several columns may hold the p-values"):
        find_tests(saved({f"pvalue_{word}": P, "pvalue_blood": OTHER}))


def test_a_layout_covers_only_the_columns_that_it_knows(saved):
    columns = {"CHR": 1, "POS": 1, "AF_Allele2": 0.2, "p.value": OTHER, "p.value.NA": OTHER}
    assert find_tests(saved(columns)).warnings == []
    table = saved(columns | {"p.value_c": P})
    assert "does not know the p-values in 'p.value_c'" in warning(table)
    right(table, pvalue="p.value_c")
    assert find_tests(saved(columns | {"p.value_c": P, "FDR": bh_adjusted(OTHER)})).warnings == []


@pytest.mark.parametrize("options", [{}, {"log10": True}])
@pytest.mark.parametrize("logs", [np.log(P), -np.log(P), -np.log10(P)])
def test_powers_of_ten_give_way_to_the_logarithm_and_show_its_base(saved, logs, options):
    table = saved({"P-value": 10 ** np.ceil(np.log10(P)), "Log P": logs}, float_format="%.3e")
    assert right(table, **options).tests.pvalues.name == "Log P"


@pytest.mark.parametrize(
    ("scale", "values"),
    [("one-minus", 1 - P), ("signed", P * SIGNS), ("one-tail", P / 2), ("z", Z), ("ln", np.log(P))],
)
def test_the_user_can_name_the_scale(saved, scale, values):
    analysis = right(saved({"x": values}), pvalue="x", given_as=scale)
    np.testing.assert_allclose(analysis.tests.pvalues, P, atol=1e-15)


@pytest.mark.parametrize(("scale", "values"), [("signed", P * SIGNS), ("z", Z)])
def test_values_that_are_no_pvalues_suggest_their_scale(saved, scale, values):
    with pytest.raises(ValueError, match=f"add given_as='{scale}'"):
        analyse(saved({"x": values}), pvalue="x")


@pytest.mark.parametrize(
    ("scale", "cells"),
    [("one-minus", ">0.999 <0.5"), ("signed", ">-0.001 <-0.5"), ("z", "<-3.290527 >-1")],
)
def test_a_bound_errs_on_the_safe_side(saved, scale, cells):
    p = saved({"id": "a", "x": cells.split()}).pvalues("x", scale=scale)
    assert p.tolist() == pytest.approx([0.001, 1], rel=1e-5)


def test_the_adjusted_column_shows_the_scale(saved):
    assert "with given_as='one-minus'" in warning(saved({"p": 1 - P, "FDR": bh_adjusted(P)}))
    table = saved({"logp": -np.log(P), "FDR": bh_adjusted(P)})
    assert "with given_as='-ln'" in warning(table, log10=True)
    right(table, log10=True, given_as="-ln")
    assert "is read as logs" in warning(saved({"p": P}), log10=True)


@pytest.mark.parametrize(
    ("scale", "column", "options"),
    [("one-minus", {"p": 1 - P}, {}), ("ln", {"log_p": np.log(P)}, {"log10": True})],
)
def test_so_does_a_statistic(saved, scale, column, options):
    table = saved({"z": Z} | column)
    assert f"read with given_as={scale!r}" in warning(table, **options)
    right(table, given_as=scale, **options)


def test_a_one_sided_test_is_on_no_other_scale(saved):
    right(saved({"z": Z, "p": stats.norm.sf(Z)}), wf.bh(stats.norm.sf(Z)).rejected)


def test_a_column_named_one_minus_p(saved):
    table = saved({"roi": range(200), "1-p": 1 - P})
    assert "whose scale is 'one-minus'" in warning(table)
    right(table, given_as="one-minus")


def test_a_code_for_missing_values_suggests_no_scale(saved):
    with pytest.raises(ValueError, match=r"has '-9.0' \(and 19 more rows fail\)$"):
        analyse(saved({"p": np.where(np.arange(200) % 10, P, -9)}))


@pytest.mark.parametrize("name", ["p_tukey", "ptukey", "p scheffe", "Dunnett P"])
def test_post_hoc_pvalues_are_not_taken_for_raw(saved, name):
    assert "as its name says" in warning(saved({"pair": range(200), name: P}), pvalue=name)


@pytest.mark.parametrize("df", [1, 3, 56])
def test_a_t_without_its_degrees_of_freedom_bounds_the_pvalue(saved, df):
    t = np.linspace(-4, 3, 21)
    raw = 2 * stats.t.sf(np.abs(t), df)
    assert analyse(saved({"t value": t, "Pr(>|t|)": raw})).warnings == []
    tukey = stats.studentized_range.sf(np.abs(t) * 2**0.5, 7, df)
    assert "adjusted already" in warning(saved({"t value": t, "Pr(>|t|)": tukey}))
    score = {"T": 7 * t, "P": raw}  # a score statistic, which is no t
    assert analyse(saved(score)).warnings == []


def test_the_smaller_of_two_tails(saved):
    assert "stop at 1/2" in warning(saved({"p_sim": P / 2}))
    few = slice(14, 30)
    assert "read with given_as='one-tail'" in warning(saved({"z": Z[few], "p": P[few] / 2}))


def test_adjusted_values_under_a_raw_name(saved):
    q, count = bh_adjusted(P), f"which number {FOUND.sum()}, are the discoveries"
    profiler = {"p_value": q, "term_size": 9, "query_size": 9, "intersection_size": 2}
    assert count in warning(saved(profiler))
    assert count in warning(saved({"padj": q}), pvalue="padj")
    table = saved({"p.Val": q[FOUND], "FDR": q[FOUND]})
    assert "equals the adjusted values in 'FDR'" in warning(table)
    assert "n_tests" not in warning(table)
    assert f"different values: {np.unique(q).size}" in str(analyse(saved({"p": q})))


@pytest.mark.parametrize("names", [("t.ratio", "df"), ("statistic", "df"), ("z value", "n")])
def test_a_statistic_that_gives_smaller_pvalues(saved, names):
    raw = P[10:38]
    t = stats.t.isf(raw / 2, 56 if "df" in names else np.inf) * SIGNS[:28]
    columns = dict(zip(names, [t.round(3), 56], strict=True))
    right(saved(columns | {"p.value": raw}), wf.bh(raw).rejected)
    table = saved(columns | {"p.value": 1 - (1 - raw) ** 12})
    assert f"of which BH finds {wf.bh(raw).n_rejected}." in warning(table)
    assert analyse(table, given_as="p").warnings == []


def test_pvalues_too_coarse_to_decide(saved):
    p = np.ceil(pvalues(2000, signal=0.012) * 1000) / 1000
    assert wf.bh(p).n_rejected == 0
    assert f"smallest value, 0.001: {np.sum(p == 0.001)}. A finer" in warning(saved({"p": p}))
    noise = analyse(saved({"p": np.ceil(pvalues(2000, signal=0) * 100) / 100}))
    assert noise.warnings == []
    assert "A finer value could be rejected" in noise.notes[0]
    bounded = np.where(P < 0.01, "<0.01", P.astype(str))
    assert f"not rejected at it: {np.sum(P < 0.01)}." in warning(saved({"id": "a", "p": bounded}))


def test_zeros_and_ones(saved):
    assert "exactly 0: 4." in warning(saved({"p": 1.0 * (np.arange(200) >= 4)}))


def test_the_best_of_many(saved):
    best = np.random.default_rng(0).random((200, 20)).min(axis=1)
    assert "best of several" in warning(saved({"gene": range(200), "p": best}))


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
    assert f"no set in it has 0 in {hits!r}" in warning(table)
    assert analyse(table).result.pi0 == 1
    assert analyse(table, n_tests=1000).warnings == []
    table = saved(frame.assign(**{hits: [spelt.format(k % 3) for k in range(27)]}))
    assert analyse(table).warnings == []


def test_a_column_of_zeros_is_never_advised(saved):
    top = study(500).nsmallest(268, "p").assign(**{"Old P-value": 0, "Old Adjusted P-value": 0})
    assert warning(saved(top)).endswith("give n_tests=500.")


def test_bh_is_believed_before_qvalues(saved):
    top = study(1000, 0.03).nsmallest(66, "p")
    assert warning(saved(top.assign(qvalue=0.7 * top["FDR"]))).endswith("give n_tests=1000.")


def test_tiny_pvalues_give_the_size_too(saved):
    p = 10.0 ** np.arange(-40, -20, 2)
    table = saved({"P.Value": p, "adj.P.Val": p * 5000 / np.arange(1, 11)})
    assert "is BH for m = 5,000" in warning(table)


def test_two_short_values_give_the_size_too(saved):
    p = np.array([1e-7, 1e-6, 0.0008, 0.00131, 0.0204])
    table = saved({"p_val": p, "p_val_adj": np.minimum(15_000 * p, 1)}, float_format="%.3g")
    assert "is Bonferroni for m = 15,000" in warning(table)


def test_a_file_that_confirms_its_size_silences_the_guess(saved):
    p = np.array([0.011, 0.03, 0.045, 0.06, 0.07, 0.09])
    assert "looks filtered" in warning(saved({"p": p}))
    analysis = analyse(saved({"p": p, "p.adj": bh_adjusted(p)}))
    assert (analysis.warnings, analysis.tests.filtered) == ([], False)


def test_families_of_unequal_size(saved):
    sizes = {"early": 300, "mid": 900, "late": 600}
    parts = [study(m, 0.02, m).nsmallest(25, "p").assign(k=k, m=m) for k, m in sizes.items()]
    frame = pd.concat(parts)
    table = saved(frame)
    assert warning(table, by="k").endswith("give n_tests='FDR'.")
    for column in ("FDR", "m"):
        assert right(table, frame["FDR"] <= 0.05, by="k", n_tests=column).tests.sizes == sizes
    with pytest.raises(ValueError, match=r"'m' must hold one size for each family.* row 26"):
        analyse(table, n_tests="m")


def test_advice_fits_the_options_in_use(saved):
    table = saved(study(900).nsmallest(30, "p").assign(x=range(30)))
    assert warning(table, method="storey").endswith("give n_tests=900 method='bh'.")
    assert analyse(table, covariate="x").warnings[0].endswith("900 in place of covariate=.")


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
    found = find_tests(saved(dict.fromkeys(header.split(), 0.7) | {"TEST": kinds}), pooled=True)
    assert found.pvalues.notna().tolist() == [kind in tests.split() for kind in kinds]


def test_the_summary_shows_intercepts_and_where_leaves_them_out(saved):
    terms = [*["(Intercept)"] * 200, *(f"marker{i}" for i in range(200))]
    table = saved({"term": terms, "p.value": [*(OTHER * 1e-30), *P]})
    facts = analyse(table, method="bh").facts()
    assert facts["First test"].startswith("row 1 ('(Intercept)')")
    assert facts["Most found"].startswith("term '(Intercept)' has 9")
    assert facts["Most found"].endswith("of the discoveries and 50% of the tests")
    analysis = right(table, [*[False] * 200, *FOUND], where="term!=(Intercept)")
    assert analysis.facts()["Rows"] == "term is not '(Intercept)'"


def test_one_label_in_two_spellings(saved, tmp_path):
    sites = [unicodedata.normalize(form, "Sarilué") for form in ("NFC", "NFD")] * 100
    table = saved({"site": sites, "p": P})
    right(table, where={"site": sites[1]})
    right(table, by="site").write(tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv")["site"].tolist() == sites


def test_a_matrix_of_pvalues(saved):
    matrix = dict(zip("ABCD", P.reshape(4, 50), strict=True))
    table = saved({"pair": [f"pair{i}" for i in range(50)], **matrix, "n": range(50)})
    long = right(table, wide=True).table
    assert long.columns == ["pair", "n", "column", "pvalue"]
    assert long.row(53) == ["pair3", "3", "B", str(P[53])]
    right(table, wf.bh(P[:100]).rejected, wide=True, pvalue=["A", "B"])
    right(table, wf.bh(P.reshape(4, 50), axis=1).rejected.ravel(), wide=True, by="column")
    assert "'maf'" in warning(saved({"p_a": P, "p_b": OTHER, "maf": OTHER}), wide=True)
    right(saved({"a": P, "odds": [np.inf, *OTHER[1:]]}), wide=True)
    with pytest.raises(ValueError, match="has 'failed'"):
        analyse(saved({"a": P, "b": ["failed", *P[1:]]}), wide=True)


@pytest.mark.parametrize(
    ("scale", "cells"),
    [("p", "1e-500 <3e-400 0.1"), ("-log10", "500 399.5 1"), ("z", "47.9 -42.8 1.645")],
)
def test_pvalues_that_underflow_keep_their_order(saved, scale, cells):
    analysis = analyse(saved({"id": "a", "x": cells.split()}), pvalue="x", given_as=scale)
    np.testing.assert_allclose(analysis.log10_pvalues, [-500, -399.5, -1], rtol=1e-3)
