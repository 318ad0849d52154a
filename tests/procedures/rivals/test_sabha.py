"""SABHA against its definition, a general optimiser and simulation. All data are synthetic."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import wfdrlib as wf
from tests.benchmark.discover_data import labelled_study, study
from tests.procedures.rivals.fdr import fdr
from wfdrlib._warnings import FallbackWarning


def shares(result):
    return result.pi0 / result.weights


def log_likelihood(q, large, tau):
    return np.where(large, np.log((1 - tau) * q), np.log(1 - (1 - tau) * q)).sum()


def twin_shares(p, level, tau, floor, ordered):
    """The paper's problem for SciPy's SLSQP, in 1 / q, where its constraints are linear."""
    large, k = p > tau, level.max() + 1
    if large.sum() > p.size * (1 - tau):
        return np.ones(p.size)
    rules = [lambda w: p.size * (1 - tau) - w[level][large].sum()]
    rules += [lambda w: -np.diff(w)] * ordered
    best = minimize(
        lambda w: -log_likelihood(1 / w[level], large, tau),
        np.ones(k),
        method="SLSQP",
        bounds=[(1, 1 / floor)] * k,
        constraints=[{"type": "ineq", "fun": rule} for rule in rules],
        options={"ftol": 1e-10, "maxiter": 1000},
    )
    return 1 / best.x[level]


def twin_rejections(p, q, alpha, tau):
    sets = [p <= np.minimum(alpha * r / (p.size * q), tau) for r in range(p.size + 1)]
    return sets[max(r for r, rejected in enumerate(sets) if rejected.sum() >= r)]


def levelled(seed, k=8, m=240):
    """Signal that falls along k levels of unequal size, and not steadily."""
    rng = np.random.default_rng(seed)
    level = (k * (rng.permutation(m) / m) ** 1.3).astype(int)
    signal = rng.random() * np.linspace(1.6, 0, k) + rng.normal(0, 0.2, k)
    return rng.random(m) ** np.where(rng.random(m) < signal[level], 12, 1), level


@pytest.mark.parametrize(("tau", "floor"), [(0.5, 0.1), (0.2, 0.5), (0.7, 0.05)])
@pytest.mark.parametrize("ordered", [True, False])
def test_it_agrees_with_a_general_optimiser(ordered, tau, floor):
    binding = 0
    for seed in range(12):
        p, level = levelled(seed)
        x = level if ordered else level.astype(str)
        result = wf.sabha(p, x, alpha=0.1, tau=tau, floor=floor)
        q, twin = shares(result), twin_shares(p, level, tau, floor, ordered)
        np.testing.assert_allclose(q, twin, atol=1e-3)
        np.testing.assert_array_equal(result.rejected, twin_rejections(p, q, 0.1, tau))
        binding += q.max() > 1 - 1e-9 and np.isclose(np.sum((p > tau) / q), p.size * (1 - tau))
    assert binding  # so the multiplier was tested


@settings(max_examples=60, deadline=None)
@given(
    seed=st.integers(0, 10**6),
    digits=st.sampled_from([1, 2, 16]),
    tau=st.floats(0.01, 0.99),
    floor=st.floats(0.001, 1),
)
def test_the_shares_meet_the_conditions_of_the_theorem(seed, digits, tau, floor):
    p, level = levelled(seed, k=120)
    p = p.round(digits)
    result = wf.sabha(p, level, alpha=0.3, tau=tau, floor=floor)
    q, large = shares(result), p > tau + 1e-12
    assert floor - 1e-9 <= q.min() <= q.max() <= 1 + 1e-9
    assert (np.diff(q[np.argsort(level)]) >= -1e-9).all()
    assert np.allclose(q, 1) or np.sum(large / q) <= p.size * (1 - tau) * (1 + 1e-8)
    assert not result.rejected[large].any()


def test_one_label_gives_storeys_estimate_without_its_plus_one():
    p, _ = levelled(0)
    assert wf.sabha(p, ["a"] * p.size).pi0 == pytest.approx(2 * np.mean(p > 0.5))


def test_with_too_many_large_pvalues_it_is_bh():
    p, level = levelled(0)
    p[level > 1] = 0.9
    np.testing.assert_array_equal(wf.sabha(p, level).rejected, wf.bh(p).rejected)


def test_only_the_order_counts_and_missing_values_stand_outside_it():
    p, level = levelled(0)
    expected = shares(wf.sabha(p, level))
    for x in np.exp(level), pd.Categorical(-level, range(0, -8, -1), ordered=True):
        np.testing.assert_allclose(shares(wf.sabha(p, x)), expected)
    q = shares(wf.sabha(p, np.where(level == 0, np.nan, level)))
    assert q[level == 0].max() < q[level == 7].min()


def test_small_labels_are_pooled_and_few_tests_get_equal_weights():
    p, level = levelled(0)
    names = np.where(level < 2, np.arange(p.size) + 8, level).astype(str)
    with pytest.warns(FallbackWarning, match="fewer than 20"):
        pooled = wf.sabha(p, names)
    np.testing.assert_allclose(shares(pooled), shares(wf.sabha(p, level.clip(1).astype(str))))
    with pytest.warns(FallbackWarning, match="too few tests"):
        few = wf.sabha(p[:99], level[:99])
    np.testing.assert_array_equal(few.rejected, wf.bh(p[:99]).rejected)
    assert all("fallback" in result.method for result in (pooled, few))


@pytest.mark.parametrize("option", [{"tau": 0}, {"tau": 1}, {"floor": 0}, {"floor": 1.5}])
def test_bad_options_are_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        wf.sabha(*levelled(0), **option)


@pytest.mark.filterwarnings("ignore:SABHA is falling back")
@pytest.mark.parametrize(
    "model",
    [
        partial(study, m=2000, signal="dense", role="nothing"),
        partial(study, m=1000, signal="null", role="nothing"),
        partial(labelled_study, k=10, last=0.5),
        partial(labelled_study, k=1000),
    ],
    ids=["ordered", "no signal", "labels", "tiny labels"],
)
def test_the_fdr_of_independent_tests_is_near_alpha(model):
    mean, error = fdr(wf.sabha, model, 200)
    assert 0.05 < mean <= 0.1 + 3 * error


def test_labels_that_share_noise_break_it():
    mean, error = fdr(wf.sabha, partial(labelled_study, k=20, rho=0.6, sides=1), 300)
    assert mean > 0.1 + 3 * error
