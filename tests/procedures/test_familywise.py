"""Bonferroni and Holm, against statsmodels, their definitions and simulation."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

import wfdrlib as wf
from wfdrlib.experiments import gaussian_tests

BOTH = pytest.mark.parametrize("name", ["bonferroni", "holm"])


def twin(name, p, w, alpha, dropped):
    """In exact arithmetic. Holm repeats Bonferroni, on the weight that is not yet rejected."""
    w, rejected = [Fraction(x * len(p), sum(w)) for x in w], [False] * len(p)
    for _ in range(len(p) if name == "holm" else 1):
        left = dropped + sum(x for x, gone in zip(w, rejected, strict=True) if not gone)
        passes = [q == 0 or (x > 0 and q * left <= alpha * x) for q, x in zip(p, w, strict=True)]
        rejected = [old or new for old, new in zip(rejected, passes, strict=True)]
    return rejected


@BOTH
@pytest.mark.parametrize(("m", "digits"), [(1, 9), (40, 3), (25_000, 12)])
def test_it_agrees_with_statsmodels(name, m, digits):
    p = (np.random.default_rng(m).random(m) ** 9).round(digits)
    rejected, adjusted, *_ = multipletests(p, 0.07, name)
    result = getattr(wf, name)(p, alpha=0.07)
    np.testing.assert_array_equal(result.rejected, rejected)
    np.testing.assert_allclose(result.adjusted, adjusted, rtol=1e-13)
    assert (result.error, result.guarantee[:8]) == ("fwer", "FWER ≤ α")


@BOTH
@settings(max_examples=100)
@given(
    tests=st.lists(st.tuples(st.integers(0, 12), st.integers(0, 3)), min_size=1, max_size=6),
    dropped=st.integers(0, 2),
)
def test_it_agrees_with_its_definition_on_decimal_ties(name, tests, dropped):
    p, w = [Fraction(k, 100) for k, _ in tests], [x for _, x in tests]
    w[0] += not any(w)
    options = {"weights": w, "n_tests": len(p) + dropped}
    adjusted = getattr(wf, name)(p, **options).adjusted
    for alpha in (Fraction(6, 100), Fraction(12, 100)):
        expected = twin(name, p, w, alpha, dropped)
        assert getattr(wf, name)(p, alpha=alpha, **options).rejected.tolist() == expected
        assert (adjusted <= alpha + 1e-12).tolist() == expected


@BOTH
def test_a_filtered_list_gives_the_adjusted_values_of_the_whole(name):
    p = np.random.default_rng(0).random(200) ** 6
    whole, kept = getattr(wf, name)(p), getattr(wf, name)(p[p < 0.01], n_tests=200)
    np.testing.assert_allclose(kept.adjusted, whole.adjusted[p < 0.01])


@pytest.mark.parametrize("rho", [0, 0.7])
def test_the_chance_of_a_false_discovery(rho):
    n, weights = 40_000, np.arange(20) % 4
    draw = gaussian_tests(np.random.default_rng(0), np.repeat([0, 6], 10), rho=rho, size=n)
    first, second = (f(draw.pvalues, weights=weights, axis=1) for f in (wf.bonferroni, wf.holm))
    assert not (first.rejected & ~second.rejected).any()
    fwer, error = second.rejected[:, :10].any(axis=1).mean(), 4 * np.sqrt(0.05 / n)
    assert (0.05 - error if rho == 0 else 0) < fwer < 0.05 + error
