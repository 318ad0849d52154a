"""Labelled arguments are matched by their labels, in every public function."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import wfdrlib as wf

RNG = np.random.default_rng(0)
M = 300
GENES = pd.Index([f"gene{i}" for i in range(M)])
SAMPLES = pd.Index(list("abcde"))
X = pd.Series(np.arange(5.0), SAMPLES)
SIZES = pd.Series(RNG.integers(5, 200, M), GENES)
SLOPES = np.where(RNG.random(M) < SIZES / 300, 0.3, 0)
COUNTS = pd.DataFrame(RNG.poisson(SIZES.to_numpy()[:, None] * np.exp(np.outer(SLOPES, X - 2))))
COUNTS = COUNTS.set_axis(GENES).set_axis(SAMPLES, axis=1)
Z = pd.Series(np.asarray(wf.score_statistics(COUNTS, X)) / 2, GENES)
P, GROUPS, EFFECTS = 2 * ndtr(-Z.abs()), SIZES // 70, np.sqrt(SIZES) / 4
MIXTURE = wf.CountMixture((0.5, 0.25, 0.25), (-0.2, 0.3), tuple(X))


def density(t, a, b):
    return (a * b) * t ** (a * b - 1)


def by_weights(weights):
    return wf.bh(P, weights=weights)


# For each public name, calls in which `s` may shuffle the rows of a labelled argument.
CALLS = {
    **{
        name: [lambda s, name=name: getattr(wf, name)(P, weights=s(SIZES))]
        for name in ("bh", "by", "bonferroni", "holm", "wamdf", "storey")
    },
    **{
        name: [lambda s, name=name: getattr(wf, name)(P, s(GROUPS))]
        for name in ("addow", "hzz", "pro1", "pro2", "stabilized_addow")
    },
    **{
        name: [lambda s, name=name: getattr(wf, name)(P, s(GROUPS), folds=s(SIZES % 3))]
        for name in ("cross_addow", "ihw_censored", "discover")
    },
    "adapt": [lambda s: wf.adapt(P, s(SIZES), alpha=0.2)],
    "sabha": [lambda s: wf.sabha(P**2, s(-SIZES))],
    "abh": [lambda s: wf.abh(P, s(GROUPS), pi0="storey")],
    "step_up": [lambda s: wf.step_up(P, prior="uniform", weights=s(SIZES))],
    "SortedGroups": [lambda s: wf.addow(P, wf.SortedGroups(P, s(GROUPS)))],
    "addow_weights": [
        lambda s: wf.addow_weights(P, s(GROUPS), 0.2, pi0=s(pd.Series([0.9, 0.2, 0.5])))
    ],
    "diagnose": [lambda s: len(wf.diagnose(P, s(Z)))],
    "local_fdr": [lambda s: wf.local_fdr(P, s(SIZES))],
    "multiweighted": [lambda s: wf.multiweighted(P, lambda u, alpha: s(SIZES / SIZES.mean()))],
    "gaussian_weight_function": [
        lambda s: wf.multiweighted(P, wf.gaussian_weight_function(s(EFFECTS))),
        lambda s: by_weights(wf.gaussian_weight_function(s(EFFECTS))(0.1, 0.05)),
    ],
    "optimal_weight_function": [
        lambda s: by_weights(wf.optimal_weight_function(density, s(1 / SIZES), EFFECTS)(1, 0.1)),
        lambda s: wf.multiweighted(
            P.to_numpy(), wf.optimal_weight_function(density, 1 / SIZES, s(EFFECTS))
        ),
    ],
    "mann_whitney": [lambda s: wf.mann_whitney(COUNTS, s(s(COUNTS % 2).T).T)],
    "call_gains": [
        lambda s: wf.call_gains(COUNTS, threshold=99, window=3, chromosomes=s(GROUPS)),
        lambda s: wf.call_gains(COUNTS, threshold=99, window=3, positions=s(SIZES)),
    ],
    "sample_size_weights": [lambda s: by_weights(wf.sample_size_weights(s(SIZES)))],
    "wamdf_weights": [
        lambda s: by_weights(wf.wamdf_weights(s(EFFECTS), SIZES / 300).weights),
        lambda s: by_weights(wf.wamdf_weights(2, s(SIZES / 300)).weights),
    ],
    "score_statistics": [
        lambda s: wf.score_statistics(COUNTS, s(X)),
        lambda s: by_weights(np.abs(wf.score_statistics(s(COUNTS), X))),
        lambda s: wf.bh(ndtr(-wf.score_statistics(COUNTS, X)), weights=s(SIZES)),
    ],
    "fit_count_mixture": [
        lambda s: wf.fit_count_mixture(wf.score_statistics(COUNTS, X), s(SIZES), X).slopes
    ],
    "CountMixture": [
        lambda s: MIXTURE.log_density(Z, s(SIZES)),
        lambda s: by_weights(MIXTURE.optimal_weights(s(SIZES)).weights),
    ],
}
# These take one argument with a value per test, or only hold results.
NOTHING_TO_MATCH = {"bky", "br_one_stage", "br_two_stage", "br_dependent"}
NOTHING_TO_MATCH |= {"Result", "WamdfWeights"}


def shuffled(table):
    return table.iloc[np.roll(np.arange(len(table))[::-1], 1)]


def numbers(outcome):
    return np.asarray(outcome.thresholds if isinstance(outcome, wf.Result) else outcome)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", sorted(set(wf.__all__) - NOTHING_TO_MATCH))
def test_the_order_of_a_labelled_argument_does_not_matter(name):
    for call in CALLS[name]:
        expected = numbers(call(lambda table: table))
        np.testing.assert_allclose(numbers(call(shuffled)), expected, rtol=1e-7)
        by_position = numbers(call(lambda table: shuffled(table).set_axis(table.index)))
        assert not np.allclose(by_position, expected, rtol=1e-7, atol=0, equal_nan=True)


def test_weights_that_remember_their_labels_are_still_a_plain_array():
    w, plain = wf.sample_size_weights(SIZES), wf.sample_size_weights(SIZES.to_numpy())
    assert type(plain) is np.ndarray
    assert (repr(w), w[0], w[:, None].shape) == (repr(plain), plain[0], (M, 1))
    assert type(w.mean()) is type(w @ w) is np.float64
    assert pd.Series(w).index.equals(pd.RangeIndex(M))
    assert wf.bh(ndtr(-wf.score_statistics(COUNTS, X))).index is None


def test_arithmetic_keeps_the_labels_and_moving_entries_drops_them():
    w = wf.sample_size_weights(shuffled(SIZES))
    in_order = wf.sample_size_weights(SIZES.to_numpy())
    for same in (w * 2, np.sqrt(w**2), w.copy(), copy.deepcopy(w), pickle.loads(pickle.dumps(w))):
        np.testing.assert_allclose(by_weights(same).weights, in_order)
    w /= 2
    np.testing.assert_allclose(by_weights(w).weights, in_order)
    order = shuffled(SIZES).index.get_indexer(GENES)
    for moved in (w[order], w.take(order)):
        np.testing.assert_allclose(by_weights(moved).weights, in_order)


def test_labels_that_name_something_else_leave_the_order_as_it_is():
    w = wf.sample_size_weights(SIZES)
    np.testing.assert_allclose(wf.bh(P.reset_index(drop=True), weights=w).weights, w)
    expected = wf.score_statistics(COUNTS.to_numpy(), X.to_numpy())
    for x in (X.reset_index(drop=True), X.set_axis(list("vwxyz"))):
        np.testing.assert_array_equal(wf.score_statistics(COUNTS, x), expected)


def test_labels_that_match_only_in_part_are_refused():
    with pytest.raises(ValueError, match="'gene0' is in only one of weights and pvalues"):
        wf.bh(P[:-1], weights=wf.sample_size_weights(SIZES[1:]))
    with pytest.raises(ValueError, match="'e' is in only one of x and counts"):
        wf.score_statistics(COUNTS, X.set_axis(list("abcdz")))
