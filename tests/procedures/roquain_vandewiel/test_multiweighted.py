import gc
import tracemalloc
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr
from scipy.stats import false_discovery_control

import wfdrlib as wf
from wfdrlib.experiments import gaussian_tests, simulate


@pytest.fixture(
    params=[("up", True), ("up", False), ("down", True), ("down", False)], scope="module", ids=str
)
def variant(request):
    return dict(zip(["direction", "corrected"], request.param, strict=True))


def twin(p, function, *, alpha, direction, corrected):
    """Definition 3.3 and Theorem 4.1, on the whole matrix of cut-offs."""
    m = len(p)
    u = np.arange(1, m + 1)[:, None] / m
    w = np.array([function(v, alpha) for v in u.ravel()])
    if corrected:
        w = w / (1 + alpha * (w[-1] if direction == "up" else u * w))
    below = np.asarray(p) <= np.vstack([np.zeros(m), alpha * u * w * (1 + 2.0**-48)])
    reached = below.sum(axis=1) >= np.arange(m + 1)
    return below[np.flatnonzero(reached if direction == "up" else reached.cumprod())[-1]]


def random_weight_function(rng, m):
    """A step function: each rise of u by 1/m hands out one more unit, at random."""
    table = rng.dirichlet(np.full(m, 0.3), size=m).cumsum(axis=0)
    table *= m / np.arange(1, m + 1)[:, None]
    return lambda u, alpha: table[round(u * m) - 1]


def drifting(u, alpha, m):
    """Moves from the even rows to the odd ones."""
    return np.where(np.arange(m) % 2, u, 2 - u)


@settings(max_examples=40)
@given(
    rows=st.lists(
        st.tuples(
            st.floats(0, 0.2) | st.floats(0, 1) | st.sampled_from([0, 0.01, 0.05, 1]),
            st.floats(1e-3, 40) | st.sampled_from([-1, 0, 1, 2]),
        ),
        max_size=12,
    ),
    alpha=st.sampled_from([0.05, 0.25, 0.8]),
)
def test_gaussian_weights_against_the_twin(variant, rows, alpha):
    p, means = np.array([*rows, (0.02, 1.5)]).T
    function = wf.gaussian_weight_function(means)
    result = wf.multiweighted(p, function, alpha=alpha, **variant)
    np.testing.assert_array_equal(result.rejected, twin(p, function, alpha=alpha, **variant))


def test_any_weight_function_against_the_twin(variant):
    rng = np.random.default_rng(0)
    for m in rng.integers(1, 30, 150):
        p, function = (rng.random(m) ** 4).round(3), random_weight_function(rng, m)
        result = wf.multiweighted(p, function, alpha=0.3, **variant)
        np.testing.assert_array_equal(result.rejected, twin(p, function, alpha=0.3, **variant))
        expected = 0.3 * result.n_rejected / m * result.weights
        np.testing.assert_allclose(result.thresholds, np.minimum(expected, 1))


@pytest.mark.parametrize("means", [np.linspace(-1, 3, 2000), np.geomspace(1e-3, 40, 2000)])
def test_the_head_start_changes_nothing(variant, means):
    rng, function = np.random.default_rng(1), wf.gaussian_weight_function(means)
    for share in (0, 0.2, 0.6, 1):
        p = ndtr(rng.standard_normal(means.size) - means * (rng.random(means.size) < share))
        fast = wf.multiweighted(p, function, alpha=0.2, **variant)
        plain = wf.multiweighted(p, partial(function), alpha=0.2, **variant)
        np.testing.assert_array_equal(fast.rejected, plain.rejected)


@pytest.mark.parametrize(("direction", "nudge"), [("down", -1e-8), ("up", 1e-8)])
def test_pvalues_that_hug_their_cutoffs_are_decided_exactly(direction, nudge):
    """Every count is within a hair of being reached, so the short cut must not round."""
    m, odd_one = 600, 400
    function = wf.gaussian_weight_function(np.random.default_rng(2).uniform(1, 3, m))
    p = np.array([0.05 * r / m * function(r / m, 0.05)[r - 1] for r in range(1, m + 1)])
    p *= 1 + np.where(np.arange(1, m + 1) == odd_one, -nudge, nudge)
    result = wf.multiweighted(p, function, direction=direction, corrected=False)
    assert result.n_rejected == odd_one - (direction == "down")


def test_memory_is_linear_and_freed_without_the_garbage_collector(variant):
    m, rng = 20_000, np.random.default_rng(5)
    means = rng.uniform(0.5, 4, m)
    p = gaussian_tests(rng, means * (rng.random(m) < 0.2)).pvalues
    gc.disable()
    tracemalloc.start()
    try:
        wf.multiweighted(p, wf.gaussian_weight_function(means), **variant)
        left, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert peak < 300 * m
    assert left < 8 * m  # less than one array of floats


def test_constant_weights_give_weighted_bh_and_equal_ones_scipys():
    rng = np.random.default_rng(3)
    p, w = rng.random(500) ** 5, rng.dirichlet(np.ones(500)) * 500
    equal = wf.multiweighted(p, wf.gaussian_weight_function([2] * 500), corrected=False)
    np.testing.assert_array_equal(equal.rejected, false_discovery_control(p) <= 0.05)
    for gaps in (0, 0.3):
        p[rng.random(500) < gaps] = np.nan
        ours = wf.multiweighted(p, lambda u, alpha: w, corrected=False)
        np.testing.assert_allclose(ours.thresholds, wf.bh(p, weights=w).thresholds)


@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize("m", [5, 50, 5000])
def test_pvalues_on_the_line_are_rejected(direction, m):
    p = (np.arange(1, m + 1) * 0.05 / m).round(9)
    function = wf.gaussian_weight_function(np.full(m, 2))
    assert wf.multiweighted(p, function, direction=direction, corrected=False).rejected.all()


def test_missing_tests_never_make_a_users_cutoffs_fall():
    """Rescaling over the two tests present would take row 0's cut-off from 0.05 to 0.033."""

    def function(u, alpha):
        return [2, 0, 2, 0] if u <= 0.5 else [1, 2, 1, 0]

    one, two = (
        wf.multiweighted([0, p, None, None], function, corrected=False).thresholds[:2]
        for p in (1, 0)
    )
    np.testing.assert_allclose([one.sum(), two.sum()], [0.05, 0.1])
    assert (one <= two * (1 + 1e-12)).all()


def test_missing_tests_pass_their_budget_on_as_the_optimal_function_would():
    rng = np.random.default_rng(4)
    means = rng.uniform(0.5, 3, 1000)
    p = np.where(rng.random(1000) < 0.3, np.nan, ndtr(rng.standard_normal(1000) - means))
    function = wf.gaussian_weight_function(means)
    own, users = (wf.multiweighted(p, f, direction="down") for f in (function, partial(function)))
    np.testing.assert_allclose(users.thresholds, own.thresholds, rtol=1e-4)


def test_a_missing_test_needs_no_mean_or_weight():
    p = [0.01, None, 0.02]
    for function in (wf.gaussian_weight_function([1, None, 1]), lambda u, alpha: [1, None, 1]):
        assert wf.multiweighted(p, function).rejected.tolist() == [True, False, True]
    with pytest.raises(ValueError, match=r"means.*position 2"):
        wf.multiweighted(p, wf.gaussian_weight_function([1, 1, None]))
    with pytest.raises(ValueError, match="only to rows whose p-value is missing"):
        wf.multiweighted(p, lambda u, alpha: [0, 3, 0])


def test_series_are_aligned():
    p, x = pd.Series([0.03, 0.5], ["a", "b"]), pd.Series([0, 2], ["b", "a"])
    general = wf.optimal_weight_function(lambda t, x: t ** (-1 / x), x + 2, false_null=x > 0)
    for function in (wf.gaussian_weight_function(x), lambda u, alpha: x, general):
        assert wf.multiweighted(p, function).rejected.tolist() == [True, False]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda u, alpha: [1, 1, 1, 2], "average 1, not 1.25"),
        (lambda u, alpha: [-1, 1, 1, 3], "at least 0.*position 0"),
        (lambda u, alpha: [1, np.nan, 1, 1], "finite.*position 1"),
        (lambda u, alpha: [1, 1], "length 2"),
        (lambda u, alpha: [0, 4, 0, 0] if u < 0.6 else [2, 0, 1, 1], "falls.*position 1"),
        (wf.gaussian_weight_function([1, 2]), "means has length 2"),
        ([1, 1, 1, 1], "must be a function"),
    ],
)
@pytest.mark.parametrize("p", [[0.9] * 4, [1e-9] * 4])
def test_what_is_no_weight_function_is_refused(variant, function, message, p):
    with pytest.raises(ValueError, match=message):
        wf.multiweighted(p, function, **variant)


@pytest.mark.parametrize("option", [{"direction": "sideways"}, {"corrected": "no"}])
def test_bad_options_are_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        wf.multiweighted([0.1], lambda u, alpha: [1], **option)


def test_only_corrected_procedures_promise_finite_sample_control(variant):
    result = wf.multiweighted([0.1], lambda u, alpha: [1], **variant)
    assert result.guarantee.startswith("FDR ≤ α for any finite") == variant["corrected"]
    assert ("corrected" in result.method) == variant["corrected"]


def test_lemma_c1_exactly():
    """Decisions are constant on the cells of a 5 x 5 grid, so its midpoints integrate exactly."""
    middles = np.arange(0.1, 1, 0.2)
    function = lambda u, alpha: [0, 2] if u <= 0.5 else [0.5, 1.5]  # noqa: E731
    run = partial(wf.multiweighted, weight_function=function, alpha=0.4, corrected=False)
    fdr = np.mean([run([a, b]).n_rejected > 0 for a in middles for b in middles])
    assert fdr == pytest.approx(0.4 + 0.4**2 / 4)


@pytest.mark.parametrize("direction", ["up", "down"])
def test_simulated_fdr_with_misleading_weights(direction):
    means = np.array([0] * 8 + [3] * 2)
    functions = {
        "wrong means": cache(wf.gaussian_weight_function(np.linspace(3, 0.5, 10))),
        "drifting": partial(drifting, m=10),
    }
    procedures = {
        name: lambda d, f=f: wf.multiweighted(d.pvalues, f, alpha=0.2, direction=direction)
        for name, f in functions.items()
    }
    table = simulate(partial(gaussian_tests, means=means), procedures, replicates=2000)
    assert (table.fdr <= 0.2 + 3 * table.fdr_se).all()
    assert (table.fdr > 0.1).all()
