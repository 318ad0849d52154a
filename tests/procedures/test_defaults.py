"""Our defaults hold the FDR where BH does, and the published values that they replace do not."""

import numpy as np
import pytest

import wfdrlib as wf
from wfdrlib.experiments import gaussian_tests

ALPHA, STUDIES = 0.05, 1000
# The number of tests, of groups, and the correlation. Every null is true.
SMALL_GROUPS, CORRELATED = (100, 20, 0.0), (200, 4, 0.5)


def fdr(procedure, m, n_groups, rho, **options):
    p = gaussian_tests(np.random.default_rng(0), np.zeros(m), rho=rho, size=STUDIES).pvalues
    groups = np.arange(m) % n_groups
    return np.mean([procedure(row, groups, **options).n_rejected > 0 for row in p])


def weighted(procedure):
    return lambda p, groups, **options: procedure(p, weights=4 + groups % 2, **options)


@pytest.mark.parametrize(
    ("procedure", "setting", "published"),
    [
        (weighted(wf.storey), CORRELATED, {"lam": 0.5}),
        (weighted(wf.wamdf), CORRELATED, {"lam": 0.5}),
        (wf.abh, CORRELATED, {"pi0": "storey"}),
        (wf.cross_addow, CORRELATED, {"pi0": "storey"}),
        (wf.cross_addow, SMALL_GROUPS, {"pi0": "storey"}),
    ],
    ids=["storey", "wamdf", "abh", "cross_addow", "cross_addow, small groups"],
)
def test_the_default_holds_where_the_published_value_fails(procedure, setting, published):
    limit = ALPHA + 3 * np.sqrt(ALPHA * (1 - ALPHA) / STUDIES)
    assert fdr(procedure, *setting) <= limit < fdr(procedure, *setting, **published)


@pytest.mark.parametrize("procedure", [wf.abh, wf.hzz, wf.cross_addow])
def test_the_default_estimate_is_storeys_in_each_group_at_alpha(procedure):
    p, groups = [0.01, 0.1, 0.02, 0.03, 0.7, 0.2, 0.6, 0.9], [*"aaaaabbb"]
    assert procedure(p, groups, alpha=0.1).pi0 == pytest.approx({"a": 2 / 4.5, "b": 1})


@pytest.mark.parametrize("procedure", [wf.addow, wf.pro1, wf.pro2])
def test_the_objects_of_study_keep_their_papers_estimate(procedure):
    p, groups = [0.01, 0.1, 0.02, 0.03, 0.7, 0.2, 0.6, 0.9], [*"aaaaabbb"]
    assert procedure(p, groups).pi0 == pytest.approx({"a": 2 * (1 / 5 + 1 / 8), "b": 1})


@pytest.mark.parametrize(
    ("largest", "options", "lam"),
    [
        (2, {}, 0.1),
        (20, {}, 0.05),
        (20, {"finite_sample": True}, 0.025),
        (2, {"cap": 0.02}, 0.02),
    ],
)
def test_wamdf_takes_alpha_or_the_largest_lam_that_it_may(largest, options, lam):
    p = np.random.default_rng(0).random(100) ** 3
    weights = np.r_[largest, np.full(99, (100 - largest) / 99)]
    ours, given = (wf.wamdf(p, alpha=0.1, weights=weights, lam=x, **options) for x in (None, lam))
    np.testing.assert_allclose(ours.thresholds, given.thresholds)
    assert ours.pi0 == pytest.approx(given.pi0)
