"""Signs in the rows, and the clean tables that must not be taken for them."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest

from tests.tables.analysis.studies import bh_adjusted, doubt, doubts, linked, pvalues, study
from wfdrlib import datasets
from wfdrlib.tables import analyse

NAMES = [f"v{i}" for i in range(12)]
RNG = np.random.default_rng(0)


def plain(m=300):
    return study(m).drop(columns="FDR")


def pairs(names, symmetric=True):
    frame = pd.DataFrame(list(names), columns=["from", "to"])
    key = [tuple(sorted(pair)) if symmetric else pair for pair in frame.itertuples(index=False)]
    p = pvalues(len(frame))[pd.factorize(pd.Series(key))[0]]
    return frame.assign(p=np.where(frame["from"] == frame["to"], 1e-300, p))


CLEAN = {
    "genes": plain(),
    "a few symbols twice": plain().assign(gene=lambda f: f["gene"].mask(f.index < 30, "twin")),
    "isoforms": plain().rename(columns={"gene": "isoform"}).assign(gene=np.arange(300) // 3),
    "exons": plain().assign(gene=[f"g{i // 3}" for i in range(300)], exon_id=np.arange(300)),
    "numbered exons": plain().assign(gene=np.arange(300) // 4, featureID=[*"ABCD"] * 75),
    "each pair once": pairs(combinations(NAMES, 2)),
    "directed pairs": pairs(permutations(NAMES, 2), symmetric=False),
    "alleles": plain().assign(a=RNG.choice([*"ACGT"], 300), b=RNG.choice([*"ACGT"], 300)),
    "two names for a gene": plain().assign(symbol=lambda f: f["gene"]),
    "no identifiers": plain().assign(gene=".", kind=RNG.choice(["coding", "other"], 300)),
    "labels and rounded values": {
        "kind": RNG.choice([*"abcdef"], 300),
        "p": np.ceil(pvalues(300, signal=0) * 20) / 20,
    },
    "underflow": plain().assign(p=lambda f: f["p"].mask(f.index < 3, 0)),
    "underflow spelt out": {"p": ["1e-400", "0.02", "0.3", "0.5", "0.75", "0.9"]},
    "a handful of successes": {"p": [0.001, 0.002, 0.01]},
    "nearly all signal": {"p": pvalues(40, signal=0.9)},
    "linked variants": linked(),
}


@pytest.mark.parametrize("method", ["discover", "bh"])
@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_table_draws_no_warning(saved, name, method):
    assert doubts(saved(CLEAN[name]), method=method) == []


def test_nor_does_a_real_one(saved):
    assert doubts(saved(datasets.bottomly()), covariate="log_mean_count") == []


@pytest.mark.parametrize(
    ("cut", "kept"), [(0.05, 30), (0.1, 500), (0.25, 60), (0.4, 99), (0.8, 2000)]
)
def test_a_list_without_large_pvalues(saved, cut, kept):
    p = pvalues(5000, signal=0.02)
    table = saved({"p": RNG.choice(p[p < cut], kept, replace=False)})
    (warning,) = doubts(table)
    assert warning.startswith("The list looks filtered")
    assert doubts(table, n_tests=kept) == []


def stacked(m, labels, name="term"):
    parts = [
        plain(m).assign(**{name: label}, p=pvalues(m, seed=k)) for k, label in enumerate(labels)
    ]
    return pd.concat(parts).sort_values("p")


@pytest.mark.parametrize(
    ("m", "labels"), [(15, "ab"), (4000, "ab"), (200, NAMES), (60, [1, 7, 28]), (60, [0.5, 2.5])]
)
def test_an_identifier_under_a_few_labels_is_several_analyses(saved, m, labels):
    table = saved(stacked(m, labels))
    assert all(part in doubt(table) for part in ("by='term'", "where=", "pooled=True"))
    for way_out in ({"by": "term"}, {"pooled": True}, {"where": {"term": labels[0]}}):
        assert doubts(table, **way_out) == []


def test_so_it_is_with_gaps_two_labels_a_finer_identifier_or_an_index():
    frame = stacked(100, "abc").reset_index(drop=True)
    assert "by='term'" in doubt(frame.sample(frac=0.7, random_state=0))
    assert "by='term'" in doubt(frame.assign(test=frame["gene"] + frame["term"]))
    assert "by='term'" in doubt(frame.set_index(["term", "gene"]))
    both = pd.concat([frame.assign(sex="f"), frame.assign(sex="m", p=pvalues(300, seed=7))])
    assert "by='sex,term'" in doubt(both.reset_index(drop=True))
    assert "by='#2'" in doubt(
        pd.concat(
            {k: part.set_index("gene")[["p"]] for k, part in frame.groupby("term")}
        ).rename_axis([None, None])
    )


def test_a_genes_guides_are_one_analysis():
    assert doubts(stacked(100, [1, 2, 3, 4], "guide").reset_index(drop=True)) == []


def test_copied_rows(saved):
    assert "of the rows are copies" in doubt(saved(pd.concat([plain(), plain()[:100]])))


@pytest.mark.parametrize("names", [product(NAMES, NAMES), permutations(NAMES, 2)])
def test_a_matrix_with_its_diagonal_or_both_triangles(saved, names):
    assert "tests count twice" in doubt(saved(pairs(names)))


def test_zeros_matter_only_if_a_decision_hangs_on_them(saved):
    p = pvalues(300)
    for coarse in (np.round(p * 20) / 20, np.where(p < 0.02, 0, p), 1.0 * (p > 1e-5)):
        assert f"exactly 0: {np.sum(coarse == 0)}." in doubt(saved({"p": coarse}))
    assert doubts(saved({"p": p.round(3)})) == []


def test_one_family_cut_short():
    parts = [study(seed=k).nsmallest(n, "p")[["p"]].assign(k=k) for k, n in enumerate([40, 300])]
    assert "looks filtered" in doubt(pd.concat(parts), by="k")


def test_a_list_that_was_adjusted_after_it_was_cut():
    top = plain(3000).query("p < 0.05")
    assert "looks filtered" in doubt(top.assign(FDR=bh_adjusted(top["p"])))


def test_a_list_that_was_cut_by_its_fold_change():
    frame = plain(3000).assign(logFC=RNG.normal(size=3000))
    assert "no 'logFC' is nearer to 0 than 1" in doubt(frame[frame["logFC"].abs() > 1])
    assert doubts(frame) == []


@pytest.mark.parametrize("role", ["weights", "covariate"])
@pytest.mark.parametrize("size", [4, 20, 1000])
def test_a_column_made_from_the_pvalues_is_seen_in_families_of_any_size(role, size):
    p = pvalues(1000, signal=0)
    table = pd.DataFrame(
        {
            "p": p,
            "x": np.random.default_rng(1).lognormal(0, 0.5, 1000) / p,
            "set": np.arange(1000) // size,
        }
    )
    assert "'x' looks invalid" in doubts(table, by="set", **{role: "x"})[-1]


@pytest.mark.parametrize("odd", ["Liver", "liver.", "ｌｉｖｅｒ"])
def test_one_label_in_two_spellings(odd):
    assert "spelt in two ways" in doubt(plain().assign(k=[odd, *["liver"] * 299]), by="k")
    assert doubts(plain().assign(k=["CD4+", "CD4-"] * 150), by="k") == []


def test_labels_that_stand_only_in_a_familys_first_row():
    table = plain().assign(k=pd.Series({0: "liver", 150: "lung"}))
    assert "most rows have no label" in doubt(table, by="k")


def test_identifiers_and_labels_may_both_be_numbers():
    table = pd.DataFrame({"voxel": np.arange(300) % 100, "day": np.arange(300) // 100})
    assert "by='day'" in doubt(table.assign(p=pvalues(300)))


def test_a_term_that_matters_everywhere_is_no_cut_list():
    table = pd.concat(
        [plain().assign(term="dose"), plain().assign(term="age", p=pvalues(300) / 1e4)]
    )
    assert analyse(table, by="term").families["discoveries"]["age"] == 300
