"""Signs in the rows, and the clean tables that must not be taken for them."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest

from tests.tables.analysis.studies import linked, pvalues, study
from wfdrlib import datasets
from wfdrlib.tables import analyse, find_tests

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
    "taxa by metabolites": pairs(product(NAMES, "abcdefghij")),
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
    assert analyse(saved(CLEAN[name]), method=method).warnings == []


def test_nor_does_a_real_one(saved):
    assert analyse(saved(datasets.bottomly()), covariate="log_mean_count").warnings == []


@pytest.mark.parametrize(("m", "count"), [(15, 2), (4000, 2), (200, 150)])
def test_identifiers_that_repeat_are_stated_as_a_fact(saved, m, count):
    parts = [study(m, seed=k)[["gene", "p"]].assign(trait=f"t{k}") for k in range(count)]
    table = saved(pd.concat(parts).sort_values("p"))
    tests = find_tests(table)
    assert tests.warnings == []
    assert tests.notes[0].startswith(
        f"Each 'gene' has about {count} tests, which differ in 'trait'"
    )
    for way_out in ({"by": "trait"}, {"pooled": True}):
        assert find_tests(table, **way_out).notes == []


def test_copied_rows(saved):
    (warning,) = find_tests(saved(pd.concat([plain(), plain()[:100]]))).warnings
    assert warning.startswith("Rows seem to be copies of others: 25% repeat")


def test_a_whole_correlation_matrix(saved):
    selves, twice = find_tests(saved(pairs(product(NAMES, NAMES)))).warnings
    assert selves.startswith("Rows that pair a name with itself in 'from' and 'to': 12.")
    assert "in both orders with one p-value: 66." in twice


def test_a_square_matrix_with_row_names(saved):
    square = pairs(permutations(NAMES, 2)).pivot(index="from", columns="to", values="p")
    table = saved(square.rename_axis(index="").reset_index())
    (warning,) = analyse(table, wide=True).warnings
    assert "in both orders with one p-value: 66." in warning


@pytest.mark.parametrize("steps", [20, 50])
def test_zeros_from_too_few_permutations(saved, steps):
    p = np.round(pvalues(300) * steps) / steps
    (warning,) = find_tests(saved({"p": p})).warnings
    assert f"exactly 0: {np.count_nonzero(p == 0)}." in warning
    assert f"{steps:,} permutations" in warning


def test_zeros_that_would_be_rejected_anyway_get_a_note(saved):
    analysis = analyse(saved({"p": pvalues(300).round(3)}))
    assert analysis.warnings == []
    assert "As 1/1,000, the step of the rest, they are still rejected" in analysis.notes[0]


def test_zeros_off_any_grid(saved):
    p = pvalues(300)
    (warning,) = find_tests(saved({"p": np.where(p < 0.02, 0, p)})).warnings
    assert "no other is below 0.02" in warning


@pytest.mark.parametrize(("cut", "kept"), [(0.05, 30), (0.1, 500), (0.25, 60), (0.4, 99)])
def test_a_list_without_large_pvalues(saved, cut, kept):
    p = pvalues(5000, signal=0.02)
    table = saved({"p": RNG.choice(p[p < cut], kept, replace=False)})
    (warning,) = find_tests(table).warnings
    assert warning.startswith("The list looks filtered")
    assert find_tests(table, n_tests=kept).warnings == []


def test_one_large_family_cut_short(saved):
    parts = [plain().nsmallest(n, "p").assign(k=k) for k, n in enumerate([40, 300, 300])]
    assert find_tests(saved(pd.concat(parts)), by="k").filtered
