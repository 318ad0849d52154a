"""Correlated tests: slices, runs and labels as folds, and the ways of adapting."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import wfdrlib as wf
from wfdrlib import datasets
from wfdrlib._result import FoldKind
from wfdrlib._warnings import CorrelatedRowsWarning
from wfdrlib.experiments import linked_blocks

ALPHA = 0.1


def linked(seed=0, **keywords):
    return linked_blocks(np.random.default_rng(seed), **{"m": 3000, "block": 20, **keywords})


def independent(m=3000, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.random(m)
    z = rng.standard_normal(m) + rng.choice([-3, 3], m) * (rng.random(m) < 0.6 * x**2)
    return 2 * ndtr(-np.abs(z)), x, z


def test_with_two_values_correlated_neighbours_become_runs_and_the_result_says_so():
    draw = linked(signal=0.1)
    result = wf.discover(draw.pvalues, (draw.covariate > 0.5) * 1.0)
    assert result.fold_kind is FoldKind.RUNS
    assert "folds: runs of correlated rows" in result.method
    np.testing.assert_array_equal(result.folds, np.arange(3000) // 120 % 5)
    (sentence,) = wf.diagnose(draw.pvalues, draw.covariate)
    assert sentence.startswith("Neighbouring rows are correlated")


@pytest.mark.parametrize("options", [{"guarantee": "finite"}, {"error": "fwer"}])
def test_an_exact_guarantee_lets_no_check_choose_the_folds_and_warns_instead(options):
    draw = linked()
    with pytest.warns(CorrelatedRowsWarning):
        result = wf.discover(draw.pvalues, (draw.covariate > 0.5) * 1.0, **options)
    assert result.fold_kind is FoldKind.RANDOM


def test_random_folds_on_correlated_rows_warn_and_slices_and_labels_do_not():
    draw = linked()
    with pytest.warns(CorrelatedRowsWarning, match="Neighbouring rows are correlated"):
        wf.discover(draw.pvalues, draw.covariate, folds=5)
    wf.discover(draw.pvalues, draw.covariate)
    wf.discover(draw.pvalues, draw.covariate, folds=draw.block)


def test_sorted_rows_do_not_count_as_correlated():
    p, x, z = independent()
    rng = np.random.default_rng(1)
    keys = [[p], [-p], [z], [x], [z * rng.lognormal(0, 0.3, z.size)], [wf.bh(p).adjusted]]
    keys += [[key, np.arange(p.size) % groups] for key in (p, z) for groups in (2, 10, 100)]
    assert not any(wf.diagnose(p[np.lexsort(key)]) for key in keys)


@pytest.mark.parametrize("m", [100, 1000, 10_000])
def test_independent_rows_raise_no_alarm(m):
    assert not any(map(wf.diagnose, np.random.default_rng(0).random((300, m))))


@pytest.mark.parametrize("block", [5, 50, 250])
def test_short_and_long_blocks_are_seen(block):
    (sentence,) = wf.diagnose(linked(m=10_000, block=block).pvalues)
    assert sentence.startswith("Neighbouring rows are correlated")


def test_runs_serve_the_dependent_guarantee_with_a_caveat():
    draw = linked()
    result = wf.discover(draw.pvalues, draw.covariate, guarantee="dependent", folds="runs")
    assert "away from their ends" in result.guarantee


def test_on_gtex_only_the_distance_is_trusted():
    table = datasets.gtex()
    columns = table.drop(columns=["pvalue", "gene"])
    plain = wf.bh(table.pvalue, alpha=ALPHA).n_rejected
    gain = {c: wf.discover(table.pvalue, table[c], alpha=ALPHA).n_rejected / plain for c in columns}
    assert min(gain.values()) >= 0.97
    assert gain["tss_distance"] >= 1.12
    together = wf.discover(table.pvalue, columns, alpha=ALPHA)
    assert together.n_rejected >= 0.95 * plain * max(gain.values())
    assert [c for c, term in together.contributions.items() if term.any()] == ["tss_distance"]


@pytest.mark.parametrize("options", [{}, {"lam": 0.5}, {"guarantee": "finite"}])
def test_nothing_is_rejected_unless_the_first_stage_rejects(options):
    """The histogram of a shared factor: too few large p-values, and no very small one."""
    rng = np.random.default_rng(0)
    p = np.where(rng.random(2000) < 0.7, rng.uniform(0.005, 0.1, 2000), rng.uniform(0.1, 1, 2000))
    x = rng.random(p.size)
    closed = wf.discover(p, x, alpha=ALPHA, **options)
    assert closed.n_rejected == 0
    assert closed.adjusted.min() > ALPHA
    p[0] = 1e-9
    assert wf.discover(p, x, alpha=ALPHA, **options).n_rejected > 1000


def test_two_stage_is_weighted_bky():
    p, x, _ = independent()
    result = wf.discover(p, x, alpha=ALPHA, adaptive="two-stage")
    w, level = result.weights, ALPHA / (1 + ALPHA)
    first = wf.bh(p, alpha=level, weights=w).rejected & (p <= level)
    m0 = w.max() + w[~first].sum()
    second = wf.bh(p, alpha=level * p.size / m0, weights=w)
    np.testing.assert_array_equal(result.rejected, second.rejected)
    assert second.n_rejected > first.sum()
    assert result.method == "discover (two-stage)"


def test_lam_is_storeys():
    p, x, _ = independent()
    result = wf.discover(p, x, lam=0.5)
    w = result.weights
    assert result.pi0 == pytest.approx((w.max() + w[p > 0.5].sum()) / (p.size / 2))
    assert result.method == "discover (lam = 0.5)"


def test_without_a_covariate_they_are_the_classical_procedures():
    p, *_ = independent()
    np.testing.assert_allclose(wf.discover(p, lam=0.5).adjusted, wf.storey(p, lam=0.5).adjusted)
    np.testing.assert_allclose(wf.discover(p, adaptive="two-stage").adjusted, wf.bky(p).adjusted)


def test_finite_deals_tied_rows_afresh_in_each_study():
    """With one fixed deal, the small p-values of a group met the same folds every time."""
    x, rng = np.arange(110) >= 39, np.random.default_rng(0)

    def folds_of_the_small():
        p = np.r_[np.zeros(13), rng.uniform(0.06, 1, 97)]
        return tuple(np.sort(wf.discover(p, x, guarantee="finite").folds[:13]))

    assert len({folds_of_the_small() for _ in range(10)}) >= 9


@pytest.mark.filterwarnings("ignore:The covariate looks invalid")
def test_finite_does_not_starve_the_tests_where_shared_noise_hides_the_signal():
    """A factor spreads the nulls of low x and narrows those of high x, where the signals are."""
    rng = np.random.default_rng(0)
    x = rng.random(10_000)
    false = rng.random(x.size) < 0.04 * x
    p = 2 * ndtr(-np.abs(rng.normal(4 * false, 1.1 - 0.25 * x)))
    finite = wf.discover(p, x, alpha=ALPHA, guarantee="finite")
    assert finite.rejected[false].sum() >= 0.85 * wf.bh(p, alpha=ALPHA).rejected[false].sum()


@pytest.mark.parametrize(
    ("name", "column", "ihw"),
    [("airway", "log_mean_count", 5880), ("bottomly", "log_mean_count", 2138)],
)
def test_half_as_lambda_matches_ihw_with_its_estimate(name, column, ihw):
    """`ihw` is the count of Bioconductor's IHW 1.26 with null_proportion=TRUE."""
    table = getattr(datasets, name)()
    assert wf.discover(table.pvalue, table[column], alpha=ALPHA, lam=0.5).n_rejected >= 0.97 * ihw


def test_correlated_voxels_gain_from_a_coordinate_and_lose_nothing_with_all(extra_data):
    table = pd.read_csv(extra_data / "dti.csv.gz")
    plain = wf.bh(table.pvalue, alpha=ALPHA).n_rejected
    assert wf.discover(table.pvalue, table.x, alpha=ALPHA).n_rejected >= 2 * plain
    assert wf.discover(table.pvalue, table[["x", "y", "z"]], alpha=ALPHA).n_rejected >= plain
