"""Labels that share noise, and discrete tests: quick forms of the study's part `labels`."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

import wfdrlib as wf
from tests.benchmark import discover_study as study
from tests.benchmark.discover_data import discrete_study, image_regions, labelled_study
from tests.procedures.discover.measures import draws, errors
from wfdrlib._result import FoldKind
from wfdrlib.procedures._folds import Folds
from wfdrlib.procedures.discover import _procedure
from wfdrlib.procedures.discover._centring import centred
from wfdrlib.procedures.discover._covariate import Covariate

EXACT = [{"guarantee": "finite", "adaptive": False}, {"error": "fwer"}]
STRONG = {"k": 20, "rho": 0.6, "sides": 1, "signal": 0}


def twin_shifts(p, label):
    """The formulas of docs/discover.md, label by label."""
    tests = [np.sort(-ndtri(p[label == g])) for g in np.unique(label)]
    n = np.array([z.size for z in tests])
    low, median, high = (np.array([z[-1 - j * z.size // 4] for z in tests]) for j in (3, 2, 1))
    large = [(ndtr(-z[z < -ndtri(0.05)]) - 0.05) / 0.95 for z in tests]
    signs = [np.sum(0.5 - u) * np.sqrt(12 / max(u.size, 1)) for u in large]
    signs += [*((high - low - 1.34898) * np.sqrt(n) / 1.57)[median <= np.median(median)]]
    excess = sum(sign**2 - 1 for sign in signs if sign < 0) / len(signs)
    reach = 0.17 * np.log(n.size / 2) + 14 * np.sqrt(max(excess, 0) * np.mean(1 / n))
    lift = np.minimum(median, low + 0.67449)
    lift -= max(lift.min(), 0)
    return np.array([max(min(each, (3 * reach - each) / 2), 0) for each in lift])


@pytest.mark.parametrize("rho", [0, 0.1, 0.5])
@pytest.mark.parametrize("last", [None, 1])
@pytest.mark.parametrize("k", [3, 12])
def test_centring_is_its_definition(k, last, rho):
    for draw in draws(labelled_study, 5, k=k, rho=rho, last=last, form="codes"):
        p, label = draw.pvalues, draw.covariate
        seen, _ = centred(p, [Covariate(label, ordered=False).learning_bins])
        np.testing.assert_allclose(ndtri(seen) - ndtri(p), twin_shifts(p, label)[label], atol=1e-3)


def weight_of_the_luckiest(draw, **options):
    label = draw.covariate["label"] if isinstance(draw.covariate, dict) else draw.covariate
    luckiest = pd.Series(draw.pvalues).groupby(label).median().idxmin()
    return study.run(draw, alpha=0.05, **options).weights[label == luckiest].mean()


@pytest.mark.parametrize("options", [{}, *EXACT], ids=["default", "finite", "fwer"])
@pytest.mark.parametrize(
    "settings",
    [
        STRONG,
        {"k": 20, "rho": 0.3},
        {"k": 5, "rho": 0.5, "sides": 1, "form": "codes"},
        {**STRONG, "form": "with a number"},
        {**STRONG, "k": 14, "form": "codes", "unequal": True},
    ],
    ids=["one-sided", "two-sided", "five values", "with a number", "large ties"],
)
def test_noise_does_not_raise_the_weight_of_its_label(settings, options):
    studies = draws(labelled_study, 12, **settings)
    assert np.mean([weight_of_the_luckiest(draw, **options) for draw in studies]) < 1.3
    assert np.mean([weight_of_the_luckiest(draw, **options, folds=5) for draw in studies]) > 1.5


@pytest.mark.parametrize("options", EXACT)
@pytest.mark.parametrize("form", ["text", "with a number"])
def test_under_an_exact_guarantee_a_fold_has_no_say_in_its_shifts(form, options, monkeypatch):
    """The deal of random folds changes with the p-values, so it is held still here."""
    folds = Folds(np.arange(4000) % 25, 5, FoldKind.RANDOM)
    monkeypatch.setattr(_procedure, "choose_folds", lambda *_, **__: folds)
    (draw,) = draws(labelled_study, 1, k=10, rho=0.1, last=0.6, form=form, m=4000)
    held = folds.fold_of_test == 2
    before = study.run(draw, **options).weights
    after = study.discover(np.where(held, draw.pvalues**3, draw.pvalues), draw.covariate, **options)
    np.testing.assert_allclose(after.weights[held], before[held], rtol=1e-10)
    assert before[held].std() > 0.1
    assert not np.allclose(after.weights[~held], before[~held])


@pytest.mark.parametrize("name", ["20 labels, ρ = 0.6", "all pairs"])
def test_the_fdr_is_within_alpha_where_random_folds_lose_it(name):
    studies = draws(study.SHARED[name], 40)
    fdr = partial(errors, studies=studies)
    assert fdr(partial(study.run, alpha=0.2))[0] <= 0.2 + 0.02
    assert fdr(partial(study.run, alpha=0.2, folds=5))[0] > 0.25


def test_patches_of_noise_inside_labels_forge_no_weights():
    studies = draws(image_regions, 40, signal=0)
    assert errors(study.run, studies)[0] <= errors(study.plain, studies)[0] + 0.025


@pytest.mark.parametrize("form", ["text", "codes"])
def test_noise_alone_seldom_has_a_low_local_fdr(form):
    studies = draws(labelled_study, 60, k=30, rho=0.4, sides=1, signal=0, form=form, m=1000)
    assert np.mean([study.low_local_fdr(draw).any() for draw in studies]) <= 0.1


def test_weak_signal_that_hides_the_noise_does_not_forge_a_low_local_fdr():
    studies = draws(study.SHARED["20 labels, ρ = 0.3, 20% weak signal"], 80)
    low = [(study.low_local_fdr(draw), draw.null) for draw in studies]
    assert np.mean([np.sum(found & null) / max(found.sum(), 1) for found, null in low]) <= 0.13


@pytest.mark.parametrize("name", [name for name in study.USEFUL if not name.startswith("60")])
def test_useful_labels_of_independent_tests_keep_their_gain(name):
    """Not the 60 small labels of weak signal, which look like noise and lose much of it."""
    studies = draws(study.USEFUL[name], 10)
    ours, random, plain = (
        errors(partial(procedure, alpha=0.05), studies)[1]
        for procedure in (study.run, partial(study.run, folds=5), study.plain)
    )
    assert ours >= 0.92 * random > 1.2 * plain


@pytest.mark.parametrize("alpha", [0.05, 0.2])
@pytest.mark.parametrize("name", study.DISCRETE)
def test_a_covariate_does_not_lose_the_piles_of_discrete_tests(name, alpha):
    for draw in draws(study.DISCRETE[name], 4):
        alone = wf.discover(draw.pvalues, alpha=alpha).n_rejected
        assert study.run(draw, alpha=alpha).n_rejected >= 0.98 * alone


@pytest.mark.parametrize("guarantee", ["asymptotic", "finite"])
def test_discrete_tests_need_not_pass_the_first_stage(guarantee):
    (draw,) = draws(discrete_study, 1, test="Wilcoxon", n=4, signal=0.48)
    result = study.run(draw, alpha=0.05, guarantee=guarantee)
    assert wf.bh(draw.pvalues).n_rejected == 0
    assert result.n_rejected > 500
    np.testing.assert_array_equal(result.adjusted <= 0.05, result.rejected)
