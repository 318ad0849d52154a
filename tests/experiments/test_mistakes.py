"""Ordinary mistakes in a model or a procedure, none of which may give a wrong number in silence."""

import traceback

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wfdrlib as wf
from wfdrlib.experiments import Draw, RealNoise, Run, dirac_uniform, gaussian_tests, simulate

GENES = [f"g{i}" for i in range(20)]
BH = {"BH": lambda draw: wf.bh(draw.pvalues)}


def model(rng, mean=3.0):
    return gaussian_tests(rng, [0] * 15 + [mean] * 5, genes=GENES)


def by_p(draw, index=None):
    return pd.Series(draw.pvalues, index=index).sort_values()


@pytest.mark.parametrize(
    "reordered",
    [
        lambda draw: wf.bh(by_p(draw)),
        lambda draw: wf.bh(by_p(draw) / 2),
        lambda draw: wf.bh(np.sort(draw.pvalues)),
        lambda draw: by_p(draw) < 0.01,
        lambda draw: by_p(draw, draw.genes) < 0.01,
        lambda draw: wf.bh(draw.pvalues).to_frame().sort_values("pvalue"),
        lambda draw: xr.DataArray(by_p(draw) < 0.01),
    ],
)
def test_a_result_in_another_order_is_refused(reordered):
    with pytest.raises(ValueError, match=r"'mine' must keep the order of draw\.pvalues"):
        simulate(model, {"mine": reordered})
    study, mine = model(np.random.default_rng(0)), {"mine": lambda draw, alpha: reordered(draw)}
    with pytest.raises(ValueError, match="'mine' must keep the order"):
        Run("nb").decide(study.pvalues, mine, alpha=0.05, genes=GENES)


def test_a_labelled_result_in_the_draws_order_is_scored():
    procedures = {
        "put back": lambda draw: wf.bh(by_p(draw)).to_frame().rejected.sort_index(),
        "by gene": lambda draw: wf.bh(pd.Series(draw.pvalues, draw.genes)).to_frame(),
        "by others": lambda draw: wf.bh(pd.Series(draw.pvalues, range(100, 120))),
    }
    table = simulate(model, BH | procedures, replicates=50, versus="BH")
    assert len(table) == 4 and not table.filter(like="_vs_").any(axis=None)


def test_sorting_the_draws_own_shuffled_labels_is_refused():
    def shuffled(rng):
        return gaussian_tests(rng, np.zeros(20), x=pd.Series(np.ones(20), rng.permutation(20)))

    kept = simulate(shuffled, {"mine": lambda draw: draw.x > 0}, replicates=2)
    assert kept.discoveries.item() == 20
    with pytest.raises(ValueError, match="must keep the order"):
        simulate(shuffled, {"mine": lambda draw: (draw.x > 0).sort_index()})


def test_a_draw_matches_labelled_columns():
    table = pd.DataFrame({"p": [0.1, 0.2], "null": [True, False], "x": [1, 2]}, index=["a", "b"])
    draw = Draw(table.p, table.null[::-1], covariate=table.x[::-1], both=table[::-1])
    assert draw.null.tolist() == [True, False]
    assert draw.covariate.tolist() == draw.both.x.tolist() == [1, 2]
    draw = gaussian_tests(np.random.default_rng(0), table.x, covariate=table.x[::-1])
    assert draw.covariate.tolist() == [1, 2]


def rich(rng):
    x = np.arange(20.0)
    forms = {"table": pd.DataFrame({"x": x}), "listed": x.tolist(), "nested": {"x": x.copy()}}
    return gaussian_tests(rng, np.zeros(20), covariate=x, **forms)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("name", ["pvalues", "null", "z", "covariate", "nested"])
def test_every_array_of_a_draw_is_read_only(name, n_jobs):
    def rude(draw):
        (draw.nested["x"] if name == "nested" else getattr(draw, name))[0] = 1

    with pytest.raises(ValueError, match=r"'rude' failed.*read-only"):
        simulate(rich, {"rude": rude}, n_jobs=n_jobs)


def test_a_procedure_changes_nothing_for_its_rivals_or_for_the_score():
    def rude(draw):
        draw.covariate, draw.null, draw.pvalues = None, np.zeros(20, bool), np.zeros(20)
        draw.table.loc[19, "x"] = 0
        draw.listed.reverse()
        return np.ones(20, bool)

    def rival(draw):
        last = draw.covariate[-1], draw.table.x[19], draw.listed[-1]
        return (draw.pvalues > 0) & (last == (19, 19, 19))

    table = simulate(rich, {"rude": rude, "rival": rival}, replicates=3)
    assert table.fdr.tolist() == [1, 1] and table.discoveries.tolist() == [20, 20]


def forgetful(draw, alpha=0.05):
    wf.bh(draw.pvalues, alpha=alpha)


@pytest.mark.parametrize("mine", [forgetful, lambda draw: {"mine": forgetful(draw)}])
def test_a_procedure_that_forgets_its_return_is_named(mine):
    with pytest.warns(UserWarning, match="'mine' has no row.*lacks its return"):
        simulate(model, BH | {"mine": mine}, replicates=2)


def fails_late(draw):
    return np.ones(20, bool) if draw.z.max() < 50 else np.sort(3)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"procedures": {"mine": fails_late}}, "(?s)'mine' failed at mean=99: Axis.*in fails_late"),
        ({"model": lambda rng, mean: model(rng, 1 / (mean - 99))}, "the model failed at mean=99"),
        ({"measures": {"x": lambda draw, _: draw.y}}, "measure 'x' failed at mean=1: Attr"),
    ],
)
def test_an_error_names_its_setting_in_a_few_lines(keywords, message, n_jobs):
    keywords = {"model": model, "procedures": BH, "grid": {"mean": [1, 99]}, **keywords}
    with pytest.raises(ValueError, match=message) as caught:
        simulate(**keywords, replicates=4, n_jobs=n_jobs)
    shown = "".join(traceback.format_exception(caught.value))
    assert "joblib" not in shown and shown.count("File ") <= 4


@pytest.mark.parametrize("own", [dirac_uniform, RealNoise()])
def test_tests_that_a_model_cannot_make_are_refused(own):
    with pytest.raises(ValueError, match="cannot make the tests 't:df=10'"):
        simulate(own, BH, tests="t")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"tests": "t"}, "pass them to simulate"), ({"df": 0}, "df"), ({"df": [3, 4, 5]}, "df")],
)
def test_gaussian_tests_refuse_what_they_cannot_do(keywords, message):
    with pytest.raises(ValueError, match=message):
        gaussian_tests(np.random.default_rng(0), [0, 1], **keywords)


def test_a_model_that_ignores_the_size_of_a_batch_is_refused():
    with pytest.raises(ValueError, match="a row of p-values for each"):
        simulate(lambda rng, size: model(rng), BH, batch=10)
