"""`axis=` gives what a loop over the slices gives, for every procedure that takes it."""

import inspect
import pickle
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy.stats import false_discovery_control, ttest_1samp

import wfdrlib as wf

M = 12
WEIGHTS = np.arange(M) % 5 * 1.0
GAUSSIAN = wf.gaussian_weight_function(WEIGHTS)
WEIGHTED = [wf.bh, wf.by, wf.bonferroni, wf.holm, wf.wamdf, wf.storey]
WEIGHTED += [partial(wf.step_up, prior="harmonic")]
PROCEDURES = [
    *WEIGHTED,
    *(partial(procedure, weights=WEIGHTS) for procedure in WEIGHTED),
    *(partial(procedure, n_tests=20) for procedure in WEIGHTED[:4]),
    *(wf.bky, wf.br_one_stage, wf.br_two_stage, wf.br_dependent),
    partial(wf.br_dependent, prior="increasing"),
    partial(wf.wamdf, weights=WEIGHTS, finite_sample=True),
    partial(wf.multiweighted, weight_function=GAUSSIAN),
    partial(wf.multiweighted, weight_function=lambda u, alpha: WEIGHTS / WEIGHTS.mean()),
    partial(wf.multiweighted, weight_function=GAUSSIAN, direction="down"),
]
ARRAYS = "pvalues", "rejected", "thresholds", "weights", "adjusted"


def name(procedure):
    bound = partial(procedure)
    return " ".join([bound.func.__name__, *bound.keywords])


def studies(n, *, gaps=False):
    """With ties, zeros, rows without signal and rows of nothing else."""
    rng = np.random.default_rng(0)
    p = (rng.random((n, M)) ** rng.choice([1, 3, 30], (n, 1))).round(3)
    if gaps:
        p[:, :9][rng.random((n, 9)) < 0.2] = np.nan
        p[1] = np.nan
    return p


def assert_row_is(many, row, one):
    for field in ARRAYS:
        if getattr(one, field) is not None:
            np.testing.assert_allclose(getattr(many, field)[row], getattr(one, field), rtol=1e-9)
    assert (many.n_tests[row], many.n_rejected[row]) == (one.n_tests, one.n_rejected)
    assert many.pi0[row] == pytest.approx(one.pi0)


@pytest.mark.parametrize("procedure", PROCEDURES, ids=name)
def test_very_many_families_are_decided_as_few_are(procedure):
    """From 256 kB, NumPy writes results over arrays that it takes for temporaries."""
    p = studies(33_000)
    p[::2, 0] = np.nan
    many = procedure(p, alpha=0.2, axis=1)
    for row in range(4):
        assert_row_is(many, row, procedure(p[row], alpha=0.2))


def test_every_procedure_without_groups_takes_an_axis_and_is_tested_here():
    functions = [f for f in map(wf.__dict__.get, wf.__all__) if inspect.isfunction(f)]
    procedures = [f for f in functions if f.__annotations__.get("return") is wf.Result]
    ungrouped = {f for f in procedures if "groups" not in inspect.signature(f).parameters}
    learners = {wf.discover, wf.adapt, wf.sabha}  # a covariate is learnt from one family
    assert ungrouped - learners == {partial(procedure).func for procedure in PROCEDURES}


@pytest.mark.parametrize(("gaps", "dtype"), [(False, float), (True, float), (True, np.float32)])
@pytest.mark.parametrize("procedure", PROCEDURES, ids=name)
def test_each_slice_is_a_family_of_its_own(procedure, gaps, dtype):
    p = studies(18, gaps=gaps).astype(dtype)
    many = procedure(p, alpha=0.2, axis=1)
    assert 0 < many.n_rejected.sum() < many.n_tests.sum()
    for row, study in enumerate(p):
        assert_row_is(many, row, procedure(study, alpha=0.2))


@pytest.mark.parametrize("procedure", WEIGHTED, ids=name)
def test_each_family_may_have_its_own_weights(procedure):
    p = studies(200, gaps=True)  # enough for the search to drop the columns of weight 0
    w = np.where(np.isnan(p), np.nan, np.random.default_rng(1).random(p.shape) * WEIGHTS)
    many = procedure(p.T, weights=w.T, alpha=0.2, axis=0)
    for row in range(0, 200, 7):
        one = procedure(p[row], weights=w[row], alpha=0.2)
        np.testing.assert_array_equal(many.rejected[:, row], one.rejected)
        np.testing.assert_allclose(many.adjusted[:, row], one.adjusted)


@pytest.mark.parametrize("axis", [0, 1, 2, -1, None])
@pytest.mark.parametrize("method", ["bh", "by"])
def test_any_axis_agrees_with_scipy(method, axis):
    p = studies(20).reshape(4, 5, M)
    result = pickle.loads(pickle.dumps(getattr(wf, method)(p, axis=axis)))
    expected = false_discovery_control(p, axis=axis, method=method)
    np.testing.assert_allclose(result.adjusted, expected.reshape(p.shape))
    assert all(getattr(result, field).shape == p.shape for field in ARRAYS)
    assert not any(getattr(result, field).flags.writeable for field in ARRAYS)
    np.testing.assert_array_equal(result.n_rejected, result.rejected.sum(axis))
    assert np.shape(result.n_tests) == np.shape(result.pi0) == np.shape(p.sum(axis))
    assert result.guarantee.startswith("FDR" if axis is None else "Within each family")


@pytest.mark.parametrize("procedure", PROCEDURES, ids=name)
def test_none_makes_one_family_and_one_axis_is_enough(procedure):
    p = studies(3, gaps=True)[2]
    plain, whole = procedure(p, alpha=0.2), procedure(p.reshape(3, 4), alpha=0.2, axis=None)
    np.testing.assert_array_equal(whole.thresholds, plain.thresholds.reshape(3, 4))
    assert repr(whole) == repr(plain) == repr(procedure(p, alpha=0.2, axis=-1))


@pytest.mark.parametrize("shape", [(0, M), (3, 0)])
@pytest.mark.parametrize("procedure", [*WEIGHTED, wf.bky, wf.br_dependent], ids=name)
def test_an_empty_array_has_no_discoveries(procedure, shape):
    result = procedure(np.zeros(shape), axis=1)
    assert (result.adjusted.shape, result.n_rejected.tolist()) == (shape, [0] * shape[0])


def test_a_table_is_matched_by_both_its_labels_and_keeps_them():
    p = pd.DataFrame(studies(4), index=list("wxyz"), columns=range(100, 100 + M))
    w = pd.DataFrame(np.random.default_rng(1).random(p.shape), p.index, p.columns)
    for axis, weights in [(1, w), (0, w), (None, w), (1, w.loc["x"]), (0, w[100])]:
        expected = wf.bh(p.to_numpy(), weights=weights.to_numpy(), axis=axis)
        result = wf.bh(p, weights=weights.iloc[(slice(None, None, -1),) * weights.ndim], axis=axis)
        np.testing.assert_array_equal(result.weights, expected.weights)
    pd.testing.assert_frame_equal(result.to_frame()["pvalue"].unstack(), p, check_column_type=False)
    assert "in each of 12 families" in result._repr_html_()
    means = pd.Series(WEIGHTS, p.columns)[::-1]
    shuffled = wf.multiweighted(p, wf.gaussian_weight_function(means), axis=1)
    np.testing.assert_allclose(shuffled.weights, wf.multiweighted(p, GAUSSIAN, axis=1).weights)
    with pytest.raises(ValueError, match="label 'w' is in only one"):
        wf.bh(p, weights=w.rename(index={"w": "v"}), axis=1)


def test_the_dimensions_of_xarray_are_matched_by_name():
    p = xr.DataArray(studies(M), {"y": range(M), "x": range(M)})
    w = p.copy(data=np.random.default_rng(1).random(p.shape))
    expected = wf.bh(p.values, weights=w.values, axis=None).weights
    np.testing.assert_array_equal(wf.bh(p, weights=w.T[::-1], axis=None).weights, expected)
    with pytest.raises(ValueError, match=r"dimensions \['x'\], not \['y'\]"):
        wf.bh(p, weights=w[:, 0], axis=1)


def test_other_kinds_of_array():
    p = studies(4, gaps=True)
    gap, expected = np.isnan(p), wf.bh(p, axis=0).adjusted
    masked, nested = np.ma.array(np.where(gap, 7, p), mask=gap), np.where(gap, None, p).tolist()
    for given in (masked, nested, pd.DataFrame(p, dtype="Float64"), pl.DataFrame(p)):
        np.testing.assert_array_equal(wf.bh(given, axis=0).adjusted, expected)
    tests = ttest_1samp(np.random.default_rng(0).normal(size=(5, 3, 4)), 0)
    np.testing.assert_array_equal(wf.bh(tests, axis=None).pvalues, tests.pvalue)


@pytest.mark.parametrize(
    ("p", "keywords", "message"),
    [
        ([[0.1, 0.2]], {}, "1-D.*axis="),
        ([[0.1, 0.2]], {"axis": 2}, "axis must be None or a whole number from -2 to 1"),
        ([[0.1, 0.2]], {"axis": True}, "axis must"),
        ([0.1, 0.2], {"axis": 1}, "axis must.*1-D"),
        ([[0.1], [0.1, 0.2]], {"axis": 1}, "differ in length"),
        ([[0.1, 0.2], [7, 0.1]], {"axis": 0}, r"7.0 at position \(1, 0\)"),
        ([[0.1, None], ["NA", 0.1]], {"axis": 0}, r"'NA' at position \(1, 0\)"),
        ([[0.1, 0.2]], {"axis": 1, "weights": [1]}, r"shape of pvalues, \(1, 2\), or length 2"),
        ([[0.1, 0.2]], {"axis": 0, "weights": [[1, -1]]}, r"-1.0 at position \(0, 1\)"),
        ([[0.1, 0.2], [0.1, None]], {"axis": 1, "weights": [0, 1]}, "all be zero in a family"),
        ([[0.1, 0.2], [0.1, None]], {"axis": 1, "n_tests": 1}, "n_tests.*at least 2"),
    ],
)
def test_mistakes_are_named(p, keywords, message):
    with pytest.raises(ValueError, match=message):
        wf.bh(p, **keywords)


def test_a_prior_by_its_masses_must_fit_every_family():
    with pytest.raises(ValueError, match="from 1 to 1, the number of p-values that are not"):
        wf.step_up([[0.1, 0.2], [0.1, None]], prior=[1, 1], axis=1)


def test_single_precision_ties_are_rejected_in_a_batch_too():
    p = np.float32([[0.05, 0.05]])
    assert wf.bh(p[0], weights=[1, 1]).rejected.all()
    assert wf.bh(p, weights=[1, 1], axis=1).rejected.all()
    assert wf.multiweighted(p, lambda u, alpha: [1, 1], corrected=False, axis=1).rejected.all()
    assert wf.wamdf(p * 2, weights=[1, 1], lam=0.5, alpha=0.1, axis=1).rejected.all()
