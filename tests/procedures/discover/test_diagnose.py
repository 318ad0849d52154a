"""`diagnose` speaks when it should, and only then."""

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binom

import wfdrlib as wf
from wfdrlib import datasets

M = 4000


def parts(seed):
    rng = np.random.default_rng(seed)
    return rng.standard_normal(M), rng.random(M), rng.random(M), rng.standard_normal(M)


def sign_tests(z, x, u, e):
    n = 1 + (30 * x).astype(int)
    return binom.sf(binom.ppf(ndtr(z), n, np.where(u < 0.2, 0.8, 0.5)) - 1, n, 0.5), n


# Each takes normal noise z and e, and uniform x and u, and gives p-values and a covariate.
VALID = {
    "all null": lambda z, x, u, e: (ndtr(z), x),
    "prior from 0 to 1": lambda z, x, u, e: (ndtr(z - 3 * (u < x)), x),
    "many weak signals": lambda z, x, u, e: (ndtr(z - 1.5 * x), x),
    "all signal": lambda z, x, u, e: (ndtr(z - 2 - x), x),
    "conservative nulls": lambda z, x, u, e: (ndtr(z + np.where(u < x / 3, -3, 1 - x)), x),
    "labels": lambda z, x, u, e: (ndtr(z - 3 * (u < x)), (30 * x).astype(int).astype(str)),
    "gaps": lambda z, x, u, e: (ndtr(z - 3 * (u < x)), np.where(x > 0.9, np.nan, x)),
    "discrete": sign_tests,
}
INVALID = {
    "the p-value": lambda z, x, u, e: (ndtr(z - 3 * (u < 0.1)),) * 2,
    "the statistic": lambda z, x, u, e: (ndtr(z), z),
    "a noisy statistic": lambda z, x, u, e: (ndtr(z), z + 2 * e),
    "the signed effect": lambda z, x, u, e: (2 * ndtr(-abs(z)), z * np.exp(e / 2)),
    "a label from the statistic": lambda z, x, u, e: (ndtr(z), np.where(z > e, "up", "down")),
}


@pytest.mark.parametrize("name", VALID)
def test_valid_covariates_pass(name):
    assert [wf.diagnose(*VALID[name](*parts(seed))) for seed in range(5)] == [[]] * 5


@pytest.mark.parametrize("name", INVALID)
def test_invalid_covariates_are_flagged(name):
    for seed in range(5):
        finding, *_ = wf.diagnose(*INVALID[name](*parts(seed)))
        assert "invalid" in finding


def test_real_tables_pass_until_they_are_misused():
    for genes in datasets.airway(), datasets.bottomly():
        p = genes.pvalue
        assert wf.diagnose(p, genes.log_mean_count) == []
        assert "invalid" in wf.diagnose(p, wf.bh(p).adjusted)[0]
        for cut in 0.001, 0.05, 0.25, 0.5:
            (finding,) = wf.diagnose(p[p < cut], genes.log_mean_count[p < cut])
            assert "filtered" in finding
            assert "n_tests" in finding


def test_short_and_empty_lists_are_not_judged():
    assert wf.diagnose([]) == wf.diagnose([0.01] * 29) == wf.diagnose([np.nan] * 50, [1] * 50) == []


def test_discover_issues_the_findings_as_warnings():
    p = parts(0)[1]
    with pytest.warns(UserWarning) as caught:
        wf.discover(p, p)
    assert [str(warning.message) for warning in caught] == wf.diagnose(p, p)
