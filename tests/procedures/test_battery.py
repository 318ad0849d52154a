"""The input rules, which are the same for every procedure. A new procedure joins `PROCEDURES`."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wfdrlib as wf

# Each entry takes p-values and a covariate x, one of 1, 2 or 3 per row, and passes keywords on.
PROCEDURES = {
    "bh": lambda p, x, **k: wf.bh(p, **k),
    "bh weighted": lambda p, x, **k: wf.bh(p, weights=x, **k),
    "by": lambda p, x, **k: wf.by(p, **k),
    "by weighted": lambda p, x, **k: wf.by(p, weights=x, **k),
    "bonferroni": lambda p, x, **k: wf.bonferroni(p, **k),
    "bonferroni weighted": lambda p, x, **k: wf.bonferroni(p, weights=x, **k),
    "holm": lambda p, x, **k: wf.holm(p, **k),
    "holm weighted": lambda p, x, **k: wf.holm(p, weights=x, **k),
    "wamdf": lambda p, x, **k: wf.wamdf(p, **k),
    "wamdf weighted": lambda p, x, **k: wf.wamdf(p, weights=x, **k),
    "wamdf finite": lambda p, x, **k: wf.wamdf(p, weights=x, finite_sample=True, **k),
    "multiweighted up": lambda p, x, **k: multiweighted(p, x, **k),
    "multiweighted down": lambda p, x, **k: multiweighted(p, x, direction="down", **k),
    "multiweighted uncorrected": lambda p, x, **k: multiweighted(p, x, corrected=False, **k),
    "step_up": lambda p, x, **k: step_up(p, **k),
    "step_up weighted": lambda p, x, **k: step_up(p, weights=x, **k),
    "storey": lambda p, x, **k: wf.storey(p, **k),
    "storey weighted": lambda p, x, **k: wf.storey(p, weights=x, **k),
    "bky": lambda p, x, **k: wf.bky(p, **k),
    "bky plus one": lambda p, x, **k: wf.bky(p, plus_one=True, **k),
    "br_one_stage": lambda p, x, **k: wf.br_one_stage(p, **k),
    "br_two_stage": lambda p, x, **k: wf.br_two_stage(p, **k),
    "br_dependent": lambda p, x, **k: wf.br_dependent(p, **k),
    "addow": lambda p, x, **k: wf.addow(p, x, **k),
    "addow ihw": lambda p, x, **k: wf.addow(p, x, pi0=1, **k),
    "addow concave": lambda p, x, **k: wf.addow(p, x, cdf="concave", **k),
    "cross_addow": lambda p, x, **k: wf.cross_addow(p, x, **k),
    "stabilized_addow": lambda p, x, **k: wf.stabilized_addow(p, x, **k),
    "abh": lambda p, x, **k: wf.abh(p, x, **k),
    "hzz": lambda p, x, **k: wf.hzz(p, x, **k),
    "pro1": lambda p, x, **k: wf.pro1(p, x, **k),
    "pro2": lambda p, x, **k: wf.pro2(p, x, **k),
    "ihw_censored": lambda p, x, **k: wf.ihw_censored(p, x, **k),
    "ihw_censored adaptive": lambda p, x, **k: wf.ihw_censored(p, x, adaptive=True, **k),
    "discover": lambda p, x, **k: wf.discover(p, x, **k),
    "discover finite": lambda p, x, **k: wf.discover(p, x, guarantee="finite", **k),
    "discover alone": lambda p, x, **k: wf.discover(p, **k),
    "adapt": lambda p, x, **k: wf.adapt(p, x, **k),
    "sabha": lambda p, x, **k: wf.sabha(p, x, **k),
}
# Those that hand x over as a column, which the input rules must check and align.
WITH_COLUMN = [name for name in PROCEDURES if name.endswith("weighted")] + [
    *("addow", "cross_addow", "stabilized_addow", "abh", "hzz", "pro1", "pro2"),
    *("ihw_censored", "discover", "adapt", "sabha"),
]
# Those that take weights of the user's.
WITH_WEIGHTS = ["bh", "by", "bonferroni", "holm", "wamdf", "step_up", "storey"]

# Tiny inputs make learning procedures fall back, which their own tests cover.
pytestmark = pytest.mark.filterwarnings("ignore:.*fall(s|ing) back:UserWarning")


def multiweighted(p, x, **keywords):
    return wf.multiweighted(p, wf.gaussian_weight_function(x), **keywords)


def step_up(p, **keywords):
    """With the uniform prior on 1..m."""
    missing = np.ma.getmaskarray(p) if np.ma.isMA(p) else pd.isna(np.array(p, dtype=object))
    m = np.count_nonzero(~missing)
    return wf.step_up(p, prior=np.ones(m) / max(m, 1), **keywords)


@pytest.fixture(params=PROCEDURES, scope="module")
def run(request):
    def call(p, x=None, **keywords):
        x = np.arange(len(p)) % 3 + 1 if x is None else x
        return PROCEDURES[request.param](p, x, **keywords)

    return call


def study(m=900, digits=None):
    rng = np.random.default_rng(1)
    x = rng.integers(1, 4, m)
    p = rng.random(m) ** np.where(rng.random(m) < 0.12 * x, 14, 1)
    return p if digits is None else p.round(digits), x


def assert_same(a, b, rows=slice(None)):
    np.testing.assert_array_equal(a.rejected[rows], b.rejected)
    np.testing.assert_allclose(a.thresholds[rows], b.thresholds, rtol=1e-7)
    np.testing.assert_allclose(a.weights[rows], b.weights, rtol=1e-7)
    if a.adjusted is not None:
        np.testing.assert_allclose(a.adjusted[rows], b.adjusted, rtol=1e-7)


def assert_coherent(result, p):
    np.testing.assert_array_equal(result.rejected, np.asarray(p) <= result.thresholds)
    assert result.n_rejected == result.rejected.sum()
    assert np.isfinite(result.thresholds).all()
    assert np.isfinite(result.weights).all()
    assert (result.weights >= 0).all()
    if result.adjusted is not None:
        np.testing.assert_array_equal(result.adjusted <= result.alpha, result.rejected)
        assert ((result.adjusted >= 0) & (result.adjusted <= 1)).all()


def test_every_public_procedure_is_in_the_battery():
    functions = {name: getattr(wf, name) for name in wf.__all__}
    returns = {n: getattr(f, "__annotations__", {}).get("return") for n, f in functions.items()}
    public = {name for name, kind in returns.items() if kind in (wf.Result, "Result")}
    assert public == {name.split()[0] for name in PROCEDURES}


def test_result_is_complete_and_frozen(run):
    p, x = study()
    result = run(p, x, alpha=0.1)
    assert_coherent(result, p)
    assert 0 < result.n_rejected < result.n_tests == p.size
    assert result.alpha == 0.1
    assert result.method in repr(result)
    assert result.guarantee.endswith(".")
    assert_same(pickle.loads(pickle.dumps(run(p, x, alpha=0.1))), result)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.alpha = 0.2
    with pytest.raises(ValueError, match="read-only"):
        result.rejected[0] = True


@settings(max_examples=25)
@given(
    p=st.lists(
        st.floats(0, 1) | st.sampled_from([0, 0.01, 0.025, 0.05, 1]), min_size=1, max_size=25
    ),
    alpha=st.sampled_from([0.01, 0.05, 0.25]),
)
def test_fields_agree_on_any_input(run, p, alpha):
    result = run(p, alpha=alpha)
    assert_coherent(result, p)
    assert result.rejected[np.array(p) == 0].all()


@pytest.mark.parametrize("digits", [None, 2])
def test_row_order_does_not_matter(run, digits):
    p, x = study(digits=digits)
    order = np.random.default_rng(2).permutation(p.size)
    assert_same(run(p, x), run(p[order], x[order]), order)


def test_inputs_are_neither_modified_nor_kept(run):
    p, x = study()
    x = x.astype(float)
    expected, result = run(p.copy(), x.copy()), run(p, x)
    np.testing.assert_array_equal([p, x], study())
    p[:], x[:] = 0.5, 1
    assert_same(result, expected)


@pytest.mark.parametrize(
    "with_gaps",
    [
        lambda p, gap: np.where(gap, np.nan, p),
        lambda p, gap: [None if g else v for v, g in zip(p, gap, strict=True)],
        lambda p, gap: [pd.NA if g else v for v, g in zip(p, gap, strict=True)],
        lambda p, gap: pd.Series(p, dtype="Float64").mask(gap),
        lambda p, gap: np.ma.array(np.where(gap, 7.0, p), mask=gap),
    ],
    ids=["nan", "None", "NA", "nullable", "masked"],
)
def test_a_missing_pvalue_is_no_test(run, with_gaps):
    p, x = study()
    gap = np.arange(p.size) % 7 == 0
    result = run(with_gaps(p, gap), x)
    assert_same(result, run(p[~gap], x[~gap]), ~gap)
    assert result.n_tests == (~gap).sum()
    assert not result.rejected[gap].any()
    assert result.to_frame()[gap].drop(columns="rejected").isna().all(axis=None)


@pytest.mark.parametrize("p", [[], [np.nan, np.nan]])
def test_no_tests_give_an_empty_result(run, p):
    result = run(p)
    assert (result.n_rejected, result.n_tests, len(result.to_frame())) == (0, 0, len(p))


@pytest.mark.parametrize(
    ("p", "message"),
    [
        ([0.01, np.inf], "pvalues.* 1 value.*position 1"),
        ([-0.1, 0.5], "pvalues.* 1 value.*position 0"),
        ([np.nan, 0.5, 1 + 1e-9, 3], "pvalues.* 2 values.*position 2"),
        ([0.5, "0.1"], "pvalues.*real numbers.*position 1"),
        ([[0.1, 0.2], [0.3, 0.4]], "flatten"),
    ],
)
def test_bad_pvalues_are_refused(run, p, message):
    with pytest.raises(ValueError, match=message):
        run(p)


@pytest.mark.parametrize("alpha", [0, 1, 5, -0.1, np.nan, "0.05", None, True])
def test_bad_levels_are_refused(run, alpha):
    with pytest.raises(ValueError, match="alpha"):
        run([0.1, 0.2, 0.3], alpha=alpha)


@pytest.mark.parametrize("p", [[0, 1], np.array([0, 1], np.uint8), [0, 1 + 2e-16], [0, 1 + 9e-13]])
def test_the_ends_are_valid(run, p):
    assert_same(run(p), run([0.0, 1.0]))
    assert run(p).rejected.tolist() == [True, False]


@pytest.mark.parametrize("p", [[1e-87, 1e-9, 4e-4], [1e-9, 0.1, 0.2, 0.3, 0.4], [1e-9], [1e-9] * 9])
def test_no_large_pvalues(run, p):
    result = run(p)
    assert_coherent(result, p)
    if result.method == "AdaPT":  # it uses no pi0, and makes no discovery or at least 1 / alpha
        assert result.n_rejected == 0
    else:
        assert (pd.Series(result.pi0) > 0).all()
        assert result.rejected[0]


def test_all_ones_reject_nothing(run):
    assert run(np.ones(12)).n_rejected == 0


def test_a_series_keeps_its_index(run):
    p, x = study()
    index = pd.Index([f"gene{i}" for i in range(p.size)])
    assert run(pd.Series(p, index), x).to_frame().index.equals(index)


@pytest.mark.parametrize("name", WITH_COLUMN)
def test_columns_are_aligned_or_refused(name):
    p, x = study()
    procedure, series = PROCEDURES[name], pd.Series(x)
    assert_same(procedure(pd.Series(p), series[::-1]), procedure(p, x))
    with pytest.raises(ValueError, match="index"):
        procedure(pd.Series(p), series.set_axis(series.index + 1))
    with pytest.raises(ValueError, match="length"):
        procedure(p, x[1:])


@pytest.mark.parametrize("name", WITH_WEIGHTS)
def test_weight_rules(name):
    def run(p, weights):
        return PROCEDURES[name](p, None, weights=weights)

    assert run([0, 0, 0.5], [0, 2, 1]).rejected.tolist() == [True, True, False]
    assert run([1e-300, 0.5], [0, 1]).n_rejected == 0
    np.testing.assert_allclose(run([0.1, None, 0.2], [1, None, 3]).weights, [0.5, np.nan, 1.5])
    np.testing.assert_allclose(run([0.1, 0.2], [1e308, 1e308]).weights, [1, 1])
    for bad in ([1, -1], [1, np.nan], [1, np.inf], [0, 0]):
        with pytest.raises(ValueError, match="weights"):
            run([0.1, 0.2], bad)
