"""The default's folds, and quick forms of the targets in tests/benchmark/discover_study.py."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from tests.benchmark import discover_study as study
from tests.procedures.discover.measures import draws, errors
from wfdrlib import datasets
from wfdrlib._result import FoldKind

ALPHA = study.ALPHA
EXACT = [{"guarantee": "finite", "adaptive": False}, {"error": "fwer"}]


def test_a_slice_is_held_out_whole_and_its_neighbours_are_in_other_folds():
    (draw,) = draws(study.study, 1, m=4000, signal="dense", role="prior")
    x = draw.covariate.round(2)
    result = study.discover(draw.pvalues, x)
    assert result.fold_kind is FoldKind.SLICES
    by_value = pd.Series(result.folds).groupby(x)
    assert (by_value.nunique() == 1).all()
    steps = np.diff(by_value.first()) % 5
    assert set(steps) == {0, 1}
    assert steps.sum() < 25


@pytest.mark.parametrize("options", EXACT)
@pytest.mark.parametrize("columns", [[0], [3, 0, 1]])
def test_exact_folds_ignore_the_pvalues_and_have_no_say_in_their_weights(options, columns):
    first, second = draws(study.additive_study, 2, effects="one trend", intercept=-1.5, m=4000)
    x = np.array(first.columns)[columns].T
    before = study.discover(first.pvalues, x, **options)
    np.testing.assert_array_equal(study.discover(second.pvalues, x, **options).folds, before.folds)
    held = before.folds == 2
    after = study.discover(np.where(held, second.pvalues, first.pvalues), x, **options)
    np.testing.assert_allclose(after.weights[held], before.weights[held], rtol=1e-10)
    assert before.weights[held].std() > 0.3
    assert not np.allclose(after.weights[~held], before.weights[~held])


def test_a_large_tie_is_spread_over_the_folds_so_that_it_can_lose_its_weight():
    (draw,) = draws(study.study, 1, m=4000, signal="dense", role="prior")
    x = draw.covariate.clip(0.6)
    result = study.discover(draw.pvalues, x)
    assert result.weights[x == 0.6].max() < 0.6
    np.testing.assert_array_equal(study.discover(draw.pvalues, x, rng=1).weights, result.weights)


@pytest.mark.parametrize(
    "columns",
    [lambda x: np.where(x > 0.9, np.nan, x), lambda x: np.column_stack([x > 0.5, np.sin(1e5 * x)])],
    ids=["missing values", "two values, and a useless number"],
)
def test_values_without_neighbours_are_not_taken_for_shared_noise(columns):
    studies = draws(study.study, 8, m=10_000, signal="sparse", role="prior")

    def true(folds):
        run = partial(study.discover, folds=folds)
        return errors(lambda draw: run(draw.pvalues, columns(draw.covariate)), studies)[1]

    assert true("auto") >= 0.95 * true(5)


def test_the_list_on_airway_ignores_the_seed_and_all_but_ignores_rounding():
    genes = datasets.airway()
    p, x = genes.pvalue, genes.log_mean_count
    rejected = study.discover(p, x).rejected
    np.testing.assert_array_equal(study.discover(p, x, rng=1).rejected, rejected)
    rounded = p.map("{:.4g}".format).astype(float)
    assert np.sum(study.discover(rounded, x).rejected != rejected) <= 10


def test_real_tables_keep_the_discoveries_of_random_folds():
    for name, (p, table) in study.real_tables().items():
        if name in study.RELEASED:
            assert study.discover(p, table.iloc[:, 0]).n_rejected >= 0.95 * study.RELEASED[name]


@pytest.mark.parametrize("kind", ["series", "image", "volume", "strip", "small volume"])
@pytest.mark.parametrize("useless", [0, 8])
def test_smooth_noise_forges_no_weights(kind, useless):
    studies = draws(study.field, 30, kind=kind, useless=useless, signal=0)
    assert errors(study.run, studies)[0] <= errors(study.plain, studies)[0] + 0.04


def test_random_folds_do_fail_on_those_images():
    studies = draws(study.field, 12, kind="image", useless=0, signal=0)
    assert errors(partial(study.run, folds=5), studies)[0] > 0.4


@pytest.mark.parametrize(
    ("model", "settings", "count"),
    [
        (study.field, {"kind": "image", "useless": 8, "signal": 0.05}, 20),
        (study.field, {"kind": "volume, one side only", "useless": 0, "signal": 0.05}, 30),
        (study.copied_study, {"signal": "sparse"}, 40),
        (study.real_noise, {"data": "leukaemia", "signal": 0.02, "along": "mean"}, 40),
        (study.real_noise, {"data": "leukaemia", "signal": 0.02, "along": "loading"}, 60),
    ],
    ids=["image", "one side", "copies", "mean", "loading"],
)
def test_correlated_tests_with_signal_keep_bhs_power_and_nearly_its_fdr(model, settings, count):
    studies = draws(model, count, **settings)
    (fdr, true), (bh_fdr, bh_true) = errors(study.run, studies), errors(study.plain, studies)
    assert fdr <= bh_fdr + 0.03
    assert true >= 0.97 * bh_true


def test_weights_add_little_to_the_fdr_in_the_splits_that_a_shared_factor_separates():
    """These are a fifth of all splits, and make nearly all the errors."""
    splits = draws(study.real_noise, 200, data="leukaemia", signal=0.004, along="loading")
    studies = [draw for draw in splits if np.mean(draw.pvalues <= ALPHA) > 1.5 * ALPHA]
    unweighted = errors(lambda draw: study.discover(draw.pvalues, None), studies)[0]
    assert errors(study.run, studies)[0] <= unweighted + ALPHA


@pytest.mark.parametrize("useful", [False, True])
def test_a_pile_of_permutation_pvalues_is_not_lost(useful):
    studies = draws(study.permutation_study, 25, useful=useful, permutations=999)
    ours, plain = (errors(partial(f, alpha=0.05), studies)[1] for f in (study.run, study.plain))
    assert ours >= 0.97 * plain


def test_tiles_keep_the_power_of_random_folds_on_independent_tests():
    studies = draws(study.additive_study, 8, effects="four weak trends", intercept=-4)
    tiles = partial(study.with_columns, range(4))
    assert errors(tiles, studies)[1] >= 0.95 * errors(partial(tiles, folds=5), studies)[1]


def test_fwer_holds_where_the_weights_vary():
    studies = draws(study.study, 80, m=1000, signal="dense", role="prior")
    wrong = [study.any_false(draw, study.run(draw, alpha=0.3, error="fwer")) for draw in studies]
    assert 0 < np.mean(wrong) <= 0.3
