"""ADDOW is exact: it agrees with enumeration, the full recursion and a mixed integer program."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import wfdrlib as wf
from tests.procedures import durand_twins as twins
from wfdrlib.experiments import simulate
from wfdrlib.experiments.limits import GroupModel

each_kind = pytest.mark.parametrize("kind", twins.KINDS)


def cases(kind, count, most_tests, most_groups):
    rng = np.random.default_rng([twins.KINDS.index(kind), most_tests])
    for _ in range(count):
        m, n_groups = rng.integers(1, [most_tests + 1, most_groups + 1])
        yield twins.hard_case(rng, kind, m, n_groups)


def addow(p, groups, alpha, pi0, **keywords):
    return wf.addow(p, groups, alpha=alpha, pi0=dict(enumerate(pi0)), **keywords)


def cost(p, groups, pi0, rejected):
    return sum(c[np.sum(rejected[groups == g])] for g, c in enumerate(twins.costs(p, groups, pi0)))


@each_kind
def test_against_enumeration(kind):
    for case in cases(kind, 120, 12, 4):
        assert addow(*case).n_rejected == twins.enumerated_count(*case)


@each_kind
def test_against_the_full_recursion(kind):
    for case in cases(kind, 70, 400, 30):
        p, groups, alpha, pi0 = case
        result = addow(*case)
        k = result.n_rejected
        assert k == twins.recursion_count(*case)
        cheapest = twins.cheapest_costs(p, groups, pi0)[k]
        assert cost(p, groups, pi0, result.rejected) == pytest.approx(cheapest, rel=1e-10)
        assert np.mean(pi0[groups] * result.weights) == pytest.approx(1)
        expected = np.minimum(alpha * k / p.size * result.weights, 1)
        np.testing.assert_allclose(result.thresholds, expected, rtol=1e-10)


@each_kind
def test_two_groups_which_take_a_short_cut(kind):
    rng = np.random.default_rng(2)
    for m in rng.integers(2, 300, 60):
        p, groups, _, pi0 = case = twins.hard_case(rng, kind, m, 2)
        result = addow(*case)
        assert result.n_rejected == twins.recursion_count(*case)
        cheapest = twins.cheapest_costs(p, groups, pi0)[result.n_rejected]
        assert cost(p, groups, pi0, result.rejected) == pytest.approx(cheapest, rel=1e-10)


@each_kind
def test_against_the_mixed_integer_program(kind):
    for case in cases(kind, 5, 600, 8):
        assert addow(*case).n_rejected == twins.milp_count(*case)


@pytest.mark.parametrize("digits", [None, 2, 3])
@pytest.mark.parametrize("n_groups", [2, 20, 1000])
def test_thousands_of_tests(n_groups, digits):
    rng = np.random.default_rng(n_groups)
    groups = np.arange(5000) % n_groups
    p = rng.random(5000) ** np.where(rng.random(5000) < 0.6 * (groups + 1) / n_groups, 6, 1)
    case = p if digits is None else p.round(digits), groups, 0.1, np.ones(n_groups)
    assert addow(*case).n_rejected == twins.recursion_count(*case)


def test_many_identical_groups():
    p, groups = np.tile([0.001, 0.03, 0.03, 0.2, 0.9], 600), np.repeat(np.arange(600), 5)
    for alpha in (0.01, 0.03, 0.07, 0.2):
        case = p, groups, alpha, np.ones(600)
        assert addow(*case).n_rejected == twins.recursion_count(*case)


@each_kind
def test_it_is_weighted_bh_with_its_own_weights(kind):
    """Remark 4.1."""
    for p, groups, alpha, pi0 in cases(kind, 25, 80, 5):
        result = addow(p, groups, alpha, pi0)
        assert (result.rejected == twins.weighted_bh(p, result.weights, alpha)).all()


@each_kind
def test_one_group_gives_bh(kind):
    for p, groups, alpha, pi0 in cases(kind, 25, 200, 1):
        expected = wf.bh(p, alpha=alpha, pi0=pi0[0]).rejected
        assert (addow(p, groups, alpha, pi0).rejected == expected).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_decimal_tie_is_rejected(dtype):
    p = np.array([0.01, 0.02, 0.03, 0.04, 0.05], dtype)
    assert wf.addow(p, np.zeros(5), pi0=1).n_rejected == 5
    assert wf.addow(np.array([0.03, 0.07], dtype), ["a", "b"], pi0=1).n_rejected == 2


def test_without_rejections_the_weights_are_equal():
    result = wf.addow([0.4, 0.6, 0.7, 0.9], list("aabb"), pi0={"a": 0.2, "b": 0.8})
    assert (result.n_rejected, result.weights.tolist()) == (0, [2, 2, 2, 2])


@each_kind
def test_the_concave_form_solves_the_linear_relaxation(kind):
    for p, groups, alpha, pi0 in cases(kind, 12, 150, 6):
        tables = twins.costs(p, groups, pi0)
        j = np.concatenate([np.arange(c.size) for c in tables])
        owner = np.repeat(np.arange(pi0.size), [c.size for c in tables])
        one_each = {"A_eq": owner == np.arange(pi0.size)[:, None], "b_eq": np.ones(pi0.size)}
        k = -linprog(-j, [np.concatenate(tables) - alpha * j], [0], **one_each).fun
        result = addow(p, groups, alpha, pi0, cdf="concave")
        expected = np.minimum(alpha * k / p.size * result.weights, 1)
        np.testing.assert_allclose(result.thresholds, expected, rtol=1e-5, atol=1e-9)
        assert max(result.n_rejected, twins.recursion_count(p, groups, alpha, pi0)) <= k + 1e-6


@each_kind
def test_the_weight_function_rejects_the_most_at_every_u(kind):
    shares = [0.003, 0.04, 0.3, 1]
    for p, groups, alpha, pi0 in cases(kind, 25, 200, 10):
        table = wf.addow_weights(p, groups, shares, alpha=alpha, pi0=dict(enumerate(pi0)))
        cheapest = twins.cheapest_costs(p, groups, pi0)
        for u, w in zip(shares, table.to_numpy()[:, groups], strict=True):
            most = np.flatnonzero(cheapest <= alpha * u * p.size * twins.TIE)[-1]
            assert np.sum(p <= alpha * u * w * twins.TIE) == most
            assert np.mean(pi0[groups] * w) == pytest.approx(1)


def test_storeys_estimate_is_that_of_the_paper():
    p = [0.01, 0.02, 0.5, 0.7, 0.6, 0.8, 0.9, 0.1, 0.2, 0.3]
    result = wf.addow(p, ["a"] * 4 + [(1, 2)] * 3 + [None] * 3)
    assert result.pi0 == pytest.approx({"a": (1 / 4 + 1 / 10) * 2, (1, 2): 1, None: 2 / 10})


def test_it_owns_up_to_overfitting():
    result = wf.addow([0.01, 0.7], ["a", "b"])
    for text in (result.guarantee, wf.addow.__doc__):
        assert "overfits" in text
        assert "discover" in text


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"pi0": "Storey"}, "pi0"),
        ({"pi0": 0}, "pi0"),
        ({"pi0": [0.5, 0.5]}, "pi0"),
        ({"pi0": {"a": 0.5}}, "no value for the group 'b'"),
        ({"pi0": pd.Series({"a": 0.5, "b": 1.5})}, r"pi0\['b'\]"),
        ({"cdf": "grenander"}, "cdf"),
    ],
)
def test_bad_keywords_are_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        wf.addow([0.01, 0.7], ["a", "b"], **keywords)


@pytest.mark.parametrize("u", [-0.1, [0.5, 2], np.nan])
def test_bad_shares_are_refused(u):
    with pytest.raises(ValueError, match="u must"):
        wf.addow_weights([0.01, 0.7], ["a", "b"], u)


def test_sorted_groups_change_no_result():
    p, groups, *_ = twins.hard_case(np.random.default_rng(0), "plain", 500, 4)
    p[::9] = np.nan
    shared = wf.SortedGroups(p, groups)
    for procedure in (wf.addow, wf.pro2, wf.abh, wf.cross_addow, wf.ihw_censored, wf.addow):
        pd.testing.assert_frame_equal(
            procedure(p, shared).to_frame(), procedure(p, groups).to_frame()
        )
    with pytest.raises(ValueError, match="other pvalues"):
        wf.addow(p[::-1], shared)


@pytest.mark.parametrize("digits", [2, 16])
def test_memory_is_linear(digits):
    m, rng = 200_000, np.random.default_rng(0)
    groups = rng.integers(0, 1000, m)
    p = (rng.random(m) ** np.where(rng.random(m) < groups / 3000, 6, 1)).round(digits)
    tracemalloc.start()
    wf.addow(p, groups)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 120 * m


def test_the_fdr_nears_alpha_under_strong_signal_and_far_exceeds_it_under_weak():
    def model(rng, mean):
        return GroupModel((0.5, 0.5), (0.7, 0.8), (mean, 2 * mean)).draw(rng, 8000)

    procedures = {"ADDOW": lambda d: wf.addow(d.pvalues, d.groups, pi0={0: 0.7, 1: 0.8})}
    weak, strong = simulate(model, procedures, {"mean": [0.01, 2]}, replicates=400).itertuples()
    assert weak.fdr > 0.05 + 2 * weak.fdr_se
    assert strong.fdr == pytest.approx(0.05, abs=0.005)
