"""`analyse` against direct calls of the procedures."""

import inspect

import numpy as np
import pandas as pd
import pytest

import wfdrlib as wf
from tests.tables.analysis.studies import contrasts, linked, pvalues, study
from wfdrlib.tables import analyse, keywords_named, read_table
from wfdrlib.tables.analysis import METHODS


def assert_same(result, expected, rows=slice(None)):
    np.testing.assert_array_equal(result.rejected[rows], expected.rejected)
    for name in ("weights", "thresholds", "adjusted"):
        np.testing.assert_allclose(getattr(result, name)[rows], getattr(expected, name))


def test_where_joins_values_by_or_and_columns_by_and(saved):
    frame = study().assign(kind=[*"abc"] * 100, day=np.arange(300) % 2)
    rows = (frame["kind"] != "c") & (frame["day"] == 1)
    table = saved(frame.assign(p=frame["p"].astype(object).mask(~rows, "failed")))
    analysis = analyse(table, method="bh", where={"KIND": ["a", "b"], "day": 1})
    assert_same(analysis.result, wf.bh(frame["p"].where(rows)))
    assert analysis.facts()["Rows"] == "kind is 'a', 'b' and day is '1'"
    assert analysis.facts()["Tests"] == "100 (rows kept untested: 200)"


@pytest.mark.parametrize(
    "options", [{"method": "bh"}, {"weights": "x"}, {"n_tests": 999}, {}, {"covariate": "x"}]
)
def test_each_family_gets_what_it_would_get_alone(saved, options):
    frame = (
        contrasts(400).assign(x=np.tile(np.arange(400, 0, -1), 2)).sample(frac=1, random_state=0)
    )
    frame.iloc[::50, 1] = np.nan
    frame["drug"] = frame["drug"].replace("b", "")
    analysis = analyse(saved(frame), by="drug", **options)
    for label, value in (("a", "a"), ("(missing)", "")):
        rows = (frame["drug"] == value).to_numpy()
        alone = analyse(saved(frame[rows]), **options)
        assert_same(analysis.result, alone.result, rows)
        counts = [alone.result.n_tests, alone.result.n_rejected, alone.n_plain]
        assert analysis.families.loc[label].tolist()[:3] == counts
        assert f"{label!r}: {counts[1]} of {counts[0]} (BH finds {counts[2]})" in str(analysis)
    assert "The FDR is controlled per family" in str(analysis)


def test_families_that_correct_nothing(saved):
    assert "corrects for almost nothing" in analyse(saved(study()), by="gene").warnings[0]
    assert "so form one family" in analyse(saved(study().assign(k="a")), by="k").notes[0]


FILTERED = {"p": np.linspace(0.03, 0.09, 20), "x": np.arange(20) % 2}


def test_the_default_estimates_no_share_of_nulls_from_a_list_that_may_be_cut(saved):
    for kept in (3, 20):
        analysis = analyse(saved(pd.DataFrame(FILTERED)[-kept:]))
        assert (analysis.result.n_rejected, analysis.result.pi0) == (0, 1)
        assert "n_tests=" in str(analysis)
    assert analyse(saved(FILTERED), adaptive=True).result.pi0 < 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", sorted(set(METHODS) - {"multiweighted"}))
def test_a_named_method_is_the_one_that_runs(saved, method):
    grouped = "groups" in inspect.signature(getattr(wf, method)).parameters
    options = {"method": method, "covariate": "x" if grouped else None}
    analysis = analyse(saved(FILTERED), **options)
    expected = getattr(wf, method)(FILTERED["p"], *[FILTERED["x"]] * grouped)
    assert analysis.result.method == expected.method
    np.testing.assert_array_equal(analysis.result.thresholds, expected.thresholds)
    assert analysis.warnings[0].startswith("The list looks filtered")
    assert analysis.warnings[0] not in analyse(saved(FILTERED), **options, n_tests=20).warnings


def test_the_values_of_options_are_the_procedures_to_judge(saved):
    table = saved(study())
    assert_same(analyse(table, method="storey", lam=0).result, wf.storey(study()["p"], lam=0))
    with pytest.raises(ValueError, match=r"^lam must be a number in \(0, 1\), not 0"):
        analyse(table, method="br_one_stage", lam=0)


def test_messages_can_name_a_notebooks_settings(saved):
    with keywords_named({"by": "by_column"}):
        assert "by_column='drug' tests each" in analyse(saved(contrasts())).warnings[0]


def test_the_summary_says_where_a_gain_comes_from(saved):
    p, x = pvalues(3000), np.arange(3000)
    analysis = analyse(saved({"p": p, "x": x}), covariate="x")
    counts = [r.n_rejected for r in (wf.bh(p), wf.discover(p), wf.discover(p, x))]
    assert counts[0] < counts[1] < counts[2]
    gain = "BH finds {}, discover without a covariate {}, and with 'x' {}".format(*counts)
    assert analysis.facts()["Gain"] == gain


def test_the_local_fdr_is_estimated_within_each_family(saved, tmp_path):
    frame = contrasts(400).assign(x=np.tile(np.arange(400), 2)).sample(frac=1, random_state=0)
    analyse(saved(frame), by="drug", covariate="x", local_fdr=True).write(tmp_path / "out.csv")
    for _, part in pd.read_csv(tmp_path / "out.csv").groupby("drug"):
        np.testing.assert_allclose(part["wfdr_local_fdr"], wf.local_fdr(part["p"], part["x"]))


def test_another_level_and_the_written_table(saved, tmp_path):
    p = pvalues(300)
    analysis = analyse(saved({"p": p}), method="by").at(0.2)
    assert_same(analysis.result, wf.by(p, alpha=0.2))
    analysis.write(tmp_path / "out.csv")
    written = read_table(tmp_path / "out.csv").numbers("wfdr_adjusted")
    np.testing.assert_array_equal(written, analysis.result.adjusted)
    with pytest.raises(ValueError, match="would overwrite the input"):
        analysis.write(analysis.table.source)


def test_a_misspelt_option_is_refused(saved):
    with pytest.raises(TypeError, match="no option 'covariates'"):
        analyse(saved(study()), covariates=["x"])


LINKED = linked()


def by_identifier(frame):
    names = "chr" + frame["chr"].astype(str) + "_" + frame["pos"].astype(str) + "_A_G"
    return frame.drop(columns=["chr", "pos"]).assign(variant_id=names)


def by_gene(frame):
    """Each gene is tested against the same variants."""
    return frame.drop(columns="chr").assign(gene=[f"G{k:02}" for k in frame["chr"]])


@pytest.mark.parametrize("spell", [pd.DataFrame, by_identifier, by_gene])
def test_a_file_sorted_by_p_is_analysed_in_genomic_order(saved, spell):
    expected = wf.discover(LINKED["p"], LINKED["maf"], folds="runs")
    shuffled = spell(LINKED).sort_values("p")
    analysis = analyse(saved(shuffled), covariate="maf", folds="runs")
    assert_same(analysis.result, expected, np.argsort(shuffled.index))
    assert analysis.facts()["Folds"].startswith("runs of rows that are neighbours in the order of")
    assert analysis.warnings == []


def test_ties_in_position_do_not_let_the_order_of_the_file_in(saved):
    frame = LINKED.assign(pos=LINKED["pos"] // 500)
    up, down = (frame.sort_values("p", ascending=way) for way in (True, False))
    results = [analyse(saved(f), covariate="maf", folds="runs").result for f in (up, down)]
    assert_same(*results, slice(None, None, -1))


def test_positions_without_chromosomes_leave_an_ordered_file_alone(saved):
    analysis = analyse(saved(LINKED.drop(columns="chr")), covariate="maf", folds="runs")
    assert_same(analysis.result, wf.discover(LINKED["p"], LINKED["maf"], folds="runs"))
    assert "neighbours in the file were held out" in analysis.facts()["Folds"]


def test_ties_in_position_do_not_let_the_pvalues_choose_the_folds(saved):
    frame = LINKED.assign(pos=LINKED["pos"] // 3000, maf=LINKED["maf"] > 0.5)
    options = {"method": "cross_addow", "covariate": "maf", "folds": "runs"}
    folds = [
        analyse(saved(frame.assign(p=p)), **options).result.folds for p in (frame.p, 1 - frame.p)
    ]
    np.testing.assert_array_equal(*folds)


def test_labels_as_the_covariate_hold_out_linked_variants_in_any_file(saved):
    frame = LINKED.assign(maf=np.where(LINKED["maf"] > 0.5, "common", "rare")).sort_values("p")
    assert analyse(saved(frame), covariate="maf").held_out_runs


def test_random_folds_on_correlated_rows_draw_a_warning(saved):
    table = saved(LINKED)
    for options in ({"folds": 5}, {"method": "cross_addow"}):
        (warning,) = analyse(table, covariate="maf", **options).warnings
        assert "folds='runs' holds neighbours out" in warning
    assert analyse(table, covariate="maf", method="cross_addow", folds="runs").warnings == []


def test_rows_sorted_by_p_never_become_runs(saved):
    with pytest.raises(ValueError, match="look sorted by p-value"):
        analyse(saved(LINKED[["maf", "p"]].sort_values("p")), covariate="maf", folds="runs")
