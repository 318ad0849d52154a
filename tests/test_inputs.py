"""polars, pyarrow, xarray and SciPy objects count as the NumPy and pandas ones that they hold."""

import datetime
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy import stats

import wfdrlib as wf
from wfdrlib._family import Family
from wfdrlib._inputs import named_columns, native

RNG = np.random.default_rng(3)
X = RNG.random(600)
P = stats.norm.sf(RNG.normal(size=X.size) + 3.5 * (RNG.random(X.size) < X**3))
LABELS = np.where(X > 0.6, "high", "low")
COLUMNS = {
    "polars": pl.Series,
    "pyarrow": pa.array,
    "chunked": lambda values: pa.chunked_array([values[:1], values[1:]], pa.array(values).type),
    "xarray": xr.DataArray,
}
ARROW = {name: make for name, make in COLUMNS.items() if name != "xarray"}
CALLS = {
    "weights": lambda c: wf.bh(c(P), weights=c(X)),
    "prior": lambda c: wf.step_up(c(P), prior=c(X)),
    "covariate": lambda c: wf.discover(c(P), c(X)),
    "labels": lambda c: wf.discover(c(P), c(LABELS)),
    "folds": lambda c: wf.discover(c(P), c(X), folds=c(np.arange(X.size) % 3)),
    "groups": lambda c: wf.cross_addow(c(P), c(LABELS)),
    "sorted groups": lambda c: wf.addow(c(P), wf.SortedGroups(c(P), c(LABELS))),
    "means": lambda c: wf.multiweighted(c(P), wf.gaussian_weight_function(c(1 + X))),
    "effects": lambda c: wf.wamdf(c(P), weights=wf.wamdf_weights(c(1 + X), 0.3, alpha=0.1).weights),
}


@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_kind_of_argument_gives_numpys_result(call, column):
    pd.testing.assert_frame_equal(call(column).to_frame(), call(np.asarray).to_frame())


@pytest.mark.parametrize("column", ARROW.values(), ids=ARROW)
def test_nulls_are_missing_and_nothing_else_changes(column):
    assert wf.bh(column([0.01, None, 0.5])).n_tests == 2
    family = Family(pd.Series([0.1, 0.2, 0.3], index=[2, 1, 0]))  # must not reorder the others
    for values in (["b", None, "a"], [2, None, 1], [True, None, False]):
        codes, labels = family.labels(column(values), "groups")
        assert codes.tolist() == [1, 2, 0]
        assert labels == [values[2], values[0], None]
    days = [datetime.date(2020, 1, day) for day in (1, 2, 3)]
    assert family.align(column(days), "covariate").dtype.kind == "M"
    with pytest.raises(ValueError, match="True and False"):
        wf.bh(column([True, None]))
    with pytest.raises(ValueError, match="pvalues must hold real numbers"):
        wf.bh(column(["0.1", "0.2"]))


@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
def test_single_precision_keeps_its_slack(column):
    assert wf.bh(column(np.float32([0.05, 0.05]))).n_rejected == 2


@pytest.mark.parametrize(
    "levels",
    [
        pl.Series(["high", None, "low"], dtype=pl.Enum(["low", "high"])),
        pa.DictionaryArray.from_arrays([1, None, 0], ["low", "high"], ordered=True),
    ],
)
def test_ordered_labels_keep_their_order(levels):
    column = native(levels)
    assert column.ordered
    assert (list(column.categories), list(column.codes)) == (["low", "high"], [1, -1, 0])


def test_xarray_is_aligned_by_its_coordinates():
    p = xr.DataArray([0.04, 0.5, 0.9], coords={"gene": ["a", "b", "c"]})
    w = xr.DataArray([0, 0, 3], coords={"gene": ["c", "b", "a"]})
    for pvalues, weights in [(p, w), (p.to_pandas(), w), (p, w.to_pandas())]:
        frame = wf.bh(pvalues, weights=weights).to_frame()
        assert frame.rejected.to_dict() == {"a": True, "b": False, "c": False}
    assert wf.bh(p, weights=w.drop_vars("gene")).weights.tolist() == [0, 0, 3]
    with pytest.raises(ValueError, match="only one of weights and pvalues"):
        wf.bh(p, weights=w.assign_coords(gene=["c", "b", "z"]))


DATA = {"a": [1.0, 2.0], "b": [3.0, 4.0]}
TABLES = {
    "mapping": DATA,
    "pandas": pd.DataFrame(DATA),
    "polars": pl.DataFrame(DATA),
    "pyarrow": pa.table(DATA),
    "record batch": pa.record_batch(DATA),
    "record array": pd.DataFrame(DATA).to_records(index=False),
    "dataset": xr.Dataset({name: ("gene", values) for name, values in DATA.items()}),
    "xarray": xr.DataArray([[1, 3], [2, 4]], dims=["gene", "x"], coords={"x": ["a", "b"]}),
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_table_gives_its_named_columns(table):
    columns = named_columns(table, "covariate")
    assert {name: list(column) for name, column in columns.items()} == DATA


@pytest.mark.parametrize("make", [list, np.array, xr.DataArray])
def test_the_columns_of_an_array_are_numbered(make):
    columns = named_columns(make([[1, 3], [2, 4]]), "covariate")
    assert {name: list(column) for name, column in columns.items()} == {"x0": [1, 2], "x1": [3, 4]}


@pytest.mark.parametrize("column", [X, list(X), [(1, 2), (3, 4)], pl.Series(X), pa.array(X), []])
def test_a_column_is_no_table(column):
    assert named_columns(column, "covariate") is None


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "has no columns"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "two columns named 'a'"),
        ([[1, 2], [3]], "differ in length"),
        (pl.LazyFrame(DATA), "collect"),
    ],
)
def test_unusable_tables_are_refused(table, message):
    with pytest.raises(ValueError, match=message):
        named_columns(table, "covariate")


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_table_is_not_a_column_of_pvalues(make):
    with pytest.raises(ValueError, match="pass one of its columns"):
        wf.bh(make({"pvalue": [0.1, 0.2], "other": [0.3, 0.4]}))


def test_scipys_results_give_their_pvalues():
    a, b = RNG.normal(size=(2, 4, 20))
    one, many = stats.pearsonr(a[0], a[0] + b[0]), stats.ttest_ind(a, b, axis=1)
    assert wf.bh(one).pvalues.tolist() == [one.pvalue]
    assert wf.bh([one, one]).pvalues.tolist() == [one.pvalue] * 2
    assert wf.bh(many).pvalues.tolist() == many.pvalue.tolist()
    assert wf.bh(pd.Series({"pvalue": 0.1, "other": 0.2})).n_tests == 2


def test_the_procedures_load_none_of_those_packages():
    """pandas may load pyarrow for itself, so it is hidden here."""
    code = (
        "import sys; sys.modules['pyarrow'] = None; import wfdrlib as wf;"
        "wf.abh((0.1, 0.2), ('a', 'b')); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"polars", "xarray"} & set(loaded)


@pytest.mark.parametrize("column", ARROW.values(), ids=ARROW)
def test_large_integer_labels_stay_apart_beside_a_null(column):
    labels = [2**60, 2**60 + 1, None, 2**60]
    groups = wf.SortedGroups([0.1, 0.2, 0.3, 0.4], column(labels))
    assert (groups.labels, groups.sizes.tolist()) == ((2**60, 2**60 + 1, None), [2, 1, 1])
    assert wf.bh([0.1, 0.2, None], weights=column([1, 3, None])).weights[:2].tolist() == [0.5, 1.5]
