"""`local_fdr`, against the exact value for Gaussian tests."""

import numpy as np
import pandas as pd
import pytest

import wfdrlib as wf
from tests.benchmark import discover_study as study
from wfdrlib import datasets


@pytest.mark.parametrize("signal", ["sparse", "dense"])
@pytest.mark.parametrize("role", ["prior", "both"])
def test_it_is_close_to_the_truth_and_closer_with_the_covariate(signal, role):
    draw = study.study(np.random.default_rng(0), 20_000, signal, role)
    assert study.local_fdr_error(draw, draw.covariate) <= 0.04 < study.local_fdr_error(draw, None)


def test_several_covariates_do_better_than_one():
    """One is made of labels, whose allowance for faint noise raises the estimate a little."""
    draw = study.additive_study(np.random.default_rng(0), "trend, wave, labels", -2.2)
    together = study.local_fdr_error(draw, dict(enumerate(draw.columns[:4])))
    assert together <= 0.05 < study.local_fdr_error(draw, draw.columns[0])


def test_it_rises_with_p_and_is_near_one_without_signal():
    p = np.sort(study.study(np.random.default_rng(0), 5000, "dense", "nothing").pvalues)
    assert (np.diff(wf.local_fdr(p)) >= 0).all()
    assert np.quantile(wf.local_fdr(np.random.default_rng(0).random(5000)), 0.01) > 0.8


def test_smooth_noise_does_not_make_its_coordinates_count():
    draw = study.field(np.random.default_rng(0), "image", useless=0, signal=0)
    chances = wf.local_fdr(draw.pvalues, draw.covariate)
    assert (chances >= wf.local_fdr(draw.pvalues) - 0.05).all()
    assert chances[draw.pvalues > 0.01].min() > 0.5


def test_on_airway_it_is_well_above_alpha_at_the_edge_of_the_list_and_below_it_on_average():
    """Genes with low counts have conservative tests, which must not make the nulls seem fewer."""
    genes = datasets.airway()
    result = study.discover(genes.pvalue, genes.log_mean_count)
    chances = wf.local_fdr(genes.pvalue, genes.log_mean_count)
    edge = result.rejected & (result.adjusted > 0.09)
    assert chances[result.rejected].mean() < 0.1 < 0.2 < np.median(chances[edge])


def test_rows_keep_their_places():
    draw = study.study(np.random.default_rng(0), 2000, "dense", "prior")
    p, x = pd.Series(draw.pvalues).mask(np.arange(2000) % 9 == 0), pd.Series(draw.covariate)
    chances = wf.local_fdr(p, x[::-1])
    np.testing.assert_array_equal(np.isnan(chances), p.isna())
    np.testing.assert_array_equal(chances[p.notna()], wf.local_fdr(p.dropna(), x[p.notna()]))


@pytest.mark.parametrize("p", [[], [np.nan], [0.0], [1.0], [0, 1, 1e-300], [0] * 200, [1] * 200])
def test_extreme_input_gives_chances(p):
    for covariate in None, np.arange(len(p)):
        chances = wf.local_fdr(p, covariate)
        np.testing.assert_array_equal((chances >= 0) & (chances <= 1), ~np.isnan(p))
