"""A referee's requests: random procedures, other measures and tests, pairs, and single studies."""

import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wfdrlib as wf
from wfdrlib.experiments import Draw, Estimate, Run, Scorecard, gaussian_tests, simulate
from wfdrlib.experiments.models import asking_for
from wfdrlib.experiments.simulation import load_tests


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


def model(rng, mean=2.0, size=None):
    return gaussian_tests(rng, [0] * 8 + [mean] * 2, size=size)


def own_draw(rng):
    return Draw(rng.random(1), [True])


def cut(draw, alpha=0.05):
    return draw.pvalues <= alpha


def notebook(**parameters):
    run = Run.from_parameters("nb", parameters)
    run.settings(alpha=0.05)
    return run


def saved(run, file):
    run.finish()
    return (pd.read_csv if file.endswith("csv") else pd.read_parquet)(run.path(file))


def coin(draw, alpha=0.05):
    """All or nothing. With no signal its FDR is 0.3, unless the studies share their coin."""
    return np.full(draw.pvalues.shape, draw.rng.random() < 0.3)


@pytest.mark.parametrize("batch", [None, 100])
def test_each_study_and_procedure_has_its_own_random_numbers(batch):
    def table(procedures, **keywords):
        run = notebook(extra_procedures=procedures, **keywords)
        rows = run.simulate(model, {}, {"mean": 0}, replicates=600, batch=batch, extras=True)
        return rows.set_index("procedure")

    both = table({"first": coin, "second": coin})
    assert (abs(both.fdr - 0.3) < 4 * np.sqrt(0.3 * 0.7 / 600)).all()
    assert both.fdr["first"] != both.fdr["second"]
    assert table({"second": coin}).fdr["second"] == both.fdr["second"]
    assert table({"second": coin}, seed=1).fdr["second"] != both.fdr["second"]


def test_random_procedures_leave_the_draws_alone_whatever_the_workers():
    alone = simulate(model, {"cut": cut}, replicates=100)
    both = simulate(model, {"coin": coin, "cut": cut}, replicates=100)
    assert both.iloc[1].equals(alone.iloc[0])
    assert both.equals(simulate(model, {"coin": coin, "cut": cut}, replicates=100, n_jobs=2))


def test_a_procedure_sits_out_a_whole_setting_or_none_of_it():
    def with_covariate(rng, given):
        return gaussian_tests(rng, [0, 3], **({"covariate": [1, 2]} if given else {}))

    mine = {"mine": lambda draw, alpha: None if draw.covariate is None else cut(draw)}
    run = notebook(extra_procedures=mine, versus="mine")
    table = run.simulate(with_covariate, {"cut": cut}, {"given": [0, 1]}, extras=True, replicates=4)
    assert table.procedure.tolist() == ["cut", "cut", "mine"]
    assert table.power_vs_mine.isna().tolist() == [True, False, False]
    choosy = {"cut": cut, "choosy": lambda draw: cut(draw) if draw.pvalues[0] < 0.5 else None}
    for replicates in (20, 500):  # one study in each task, and several
        with pytest.raises(ValueError, match="'choosy' gave decisions for only some studies"):
            simulate(model, choosy, replicates=replicates)


MEASURES = """
import numpy as np
def fdp(draw, rejected):
    return (rejected & draw.null).sum() / rejected.sum() if rejected.any() else np.nan
MEASURES = {"pFDR": fdp, "FWER": lambda draw, rejected: (rejected & draw.null).any()}
"""


@pytest.mark.parametrize("batch", [None, 70])
def test_measures_and_pairs_are_those_of_the_saved_studies(batch, tmp_path):
    (tmp_path / "mine.py").write_text(MEASURES)
    run = notebook(extra_measures="mine.py", versus="strict,absent", per_study=True)
    procedures = {"loose": cut, "strict": lambda draw: cut(draw, 0.01)}
    run.simulate(model, procedures, {"mean": 2}, replicates=300, batch=batch, name="t", extras=True)
    row = saved(run, "t.csv").iloc[0]
    studies = saved(run, "t-studies.parquet").set_index(["procedure", "study"])
    loose, strict = studies.loc["loose"], studies.loc["strict"]
    pfdr = loose.fdp[loose.discoveries > 0]
    expected = {
        "fdr": loose.fdp,
        "FWER": loose.fdp > 0,
        "pFDR": pfdr,
        "pFDR_vs_strict": (pfdr - strict.fdp[strict.discoveries > 0]).dropna(),
        "power_vs_strict": loose.power - strict.power,
    }
    for name, values in expected.items():
        assert row[[name, f"{name}_se"]].tolist() == pytest.approx([values.mean(), values.sem()])
        assert row.get(f"{name}_n", 300) == len(values)
    assert (row.alpha, row.m, loose.alpha[0], loose.m[0]) == (0.05, 10, 0.05, 10)


def test_ten_times_the_replicates_take_no_more_memory():
    def peak(replicates):
        tracemalloc.start()
        simulate(model, {"cut": cut}, replicates=replicates, batch=1000, versus="cut")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(2)
    assert peak(1_000_000) < 1.5 * peak(100_000)


def made(tests, means, size, **keywords):
    with asking_for(load_tests(tests)):
        return gaussian_tests(np.random.default_rng(0), means, size=size, **keywords)


def exponential(rng, means):
    return rng.random(means.size) ** (1 + means)


@pytest.mark.parametrize("tests", ["two-sided", "t:df=2", "blocks", "ar1", "real", exponential])
@pytest.mark.parametrize("rho", [0, 0.5])
def test_other_tests_have_uniform_nulls_and_keep_the_models_correlation(tests, rho):
    p = made(tests, [0] * 21 + [3], 1000, rho=rho).pvalues
    assert stats.kstest(p[:, 0], "uniform").pvalue > 0.001
    assert p[:, -1].mean() < 0.3
    assert (stats.spearmanr(p[:, 0], p[:, 20]).statistic > 0.1) == (rho > 0)


def test_each_kind_of_test_is_what_its_name_says():
    def power(tests, mean, **keywords):
        return np.mean(made(tests, [mean], 40_000, **keywords).pvalues < 0.05)

    z, t = stats.norm.isf(0.025), stats.t.isf(0.05, 3)
    assert power("two-sided", -2) == pytest.approx(stats.norm.sf([z - 2, z + 2]).sum(), abs=0.01)
    assert power("t:df=3", 2) == pytest.approx(stats.nct.sf(t, 3, 2), abs=0.01)
    assert power("t", -9, two_sided=True) > 0.99
    noise = stats.norm.isf(made("blocks:size=2,rho=0.7", [0, 0, 0], 20_000).pvalues)
    np.testing.assert_allclose(np.cov(noise.T)[0], [1, 0.7, 0], atol=0.03)
    series = made("ar1:rho=-0.6", [0, 0, 0], 20_000).z
    lags = abs(np.subtract.outer(range(3), range(3)))
    np.testing.assert_allclose(np.cov(series.T), (-0.6) ** lags, atol=0.03)
    real = stats.norm.isf(made("real", np.zeros(13_000), 20).pvalues)  # more tests than genes
    assert real.var(axis=1).std() > 5 * np.sqrt(2 / 13_000)  # which independent tests would have


def test_a_negative_mean_is_a_false_null_only_of_a_two_sided_test():
    assert made("t", [-2, 0, 2], None).null.tolist() == [True, True, False]
    assert made("two-sided", [-2, 0, 2], None).null.tolist() == [False, True, False]


def test_tests_reach_only_the_experiments_that_take_them_and_void_their_claims():
    run, card = notebook(tests="t:df=3"), Scorecard("Paper")
    keywords = {"procedures": {"cut": cut}, "replicates": 50}
    assert run.simulate(model, extras=True, **keywords).tests[0] == "t:df=3"
    assert run.simulate(model, **keywords).equals(notebook().simulate(model, **keywords))
    with pytest.raises(ValueError, match="cannot make the tests 't:df=3'"):
        run.simulate(own_draw, extras=True, **keywords)
    assert "tests" not in run.simulate(own_draw, extras=True, tests=None, **keywords)
    card.at_most("Fig. 1", "as drawn", 1, Estimate(0, 0.01, 1000))
    card.at_most(
        "Thm 1", "if independent", 1, Estimate(0, 0.01, 1000), holds_for=("two-sided", "t")
    )
    run.report(card)
    assert pd.read_csv("build/claims/nb.csv").verdict.tolist() == ["not applicable", "replicated"]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"tests": "two_sided"}, "tests must be one of 'two-sided'"),
        ({"tests": "ar1:rho=2"}, "rho must be at least -1 and at most 1"),
        ({"tests": "t:df=0"}, "df must be at least 1"),
        ({"tests": "blocks:width=3"}, "like blocks:size=20,rho=0.5"),
        ({"tests": "empty.py"}, "TESTS must be a function"),
        ({"extra_measures": "empty.py"}, "MEASURES must be a dict"),
        ({"extra_measures": {"power": cut}}, "rename your measure"),
        ({"extra_measures": {"x": lambda draw: 0}}, r"'x' must be a function\(draw, rejected\)"),
        ({"extra_procedures": {"x": lambda draw: 0}}, r"'x' must be a function\(draw, alpha\)"),
        ({"extra_procedures": {"BH": cut}}, "'BH' names two procedures"),
        ({"versus": "HB"}, r"versus must be among \['BH'\], not 'HB'"),
        ({"per_study": "yes"}, "true or false"),
        ({"figure_format": "eps"}, "one of 'png', 'pdf', 'svg'"),
    ],
)
def test_a_bad_request_is_refused_at_once(parameters, message, tmp_path):
    (tmp_path / "empty.py").touch()
    with pytest.raises(ValueError, match=message):
        notebook(**parameters).check_names(["BH"])


def test_settings_with_more_replicates_keep_their_place_and_their_streams():
    table = notebook().simulate(
        model, {"cut": cut}, {"mean": [1, 2, 3]}, replicates=lambda s: 9 if s["mean"] == 2 else 5
    )
    assert table.replicates.tolist() == [5, 9, 5]
    assert table.power[1] == simulate(model, {"cut": cut}, {"mean": 2}, replicates=9).power[0]


def test_real_data_get_each_decision_and_an_oracle_is_left_out(capsys):
    mine = {"=1+1": lambda d, alpha: d.covariate > 1, "oracle": lambda d, alpha: ~d.null}
    run, bh = (
        notebook(extra_procedures=mine),
        {"BH": lambda d, alpha: wf.bh(d.pvalues, alpha=alpha)},
    )
    keywords = {"alpha": [0.01, 0.1], "index": ["a", "b"], "covariate": np.array([1, 2])}
    run.decide([0.02, 0.5], bh, name="real", **keywords)
    assert "oracle is left out on the real data" in capsys.readouterr().out
    assert saved(run, "real.csv").to_dict("list") == {
        "test": ["a", "b"] * 2,
        "pvalue": [0.02, 0.5] * 2,
        "covariate": [1, 2] * 2,
        "alpha": [0.01, 0.01, 0.1, 0.1],
        "m": [2] * 4,
        "BH": [False, False, True, False],
        "'=1+1": [False, True] * 2,
    }


def test_a_name_like_a_formula_stays_text():
    run = notebook()
    run.simulate(model, dict.fromkeys(["=1+1", "-A1", "-1", "BH"], cut), replicates=2, name="t")
    assert saved(run, "t.csv").procedure.tolist() == ["'=1+1", "'-A1", "-1", "BH"]


@pytest.mark.filterwarnings("ignore:.*non-interactive")
@pytest.mark.parametrize(("form", "mark"), [("pdf", b"/FontFile2"), ("svg", b"<svg")])
def test_a_figure_for_a_journal_is_saved_beside_the_png(form, mark):
    """/FontFile2 is how a PDF holds an embedded TrueType font."""
    run, (figure, ax) = notebook(figure_format=form), plt.subplots(figsize=(1, 1))
    ax.set_title("α")
    run.show(figure, "f")
    plt.close(figure)
    run.finish()
    assert mark in run.path(f"f.{form}").read_bytes()
    assert run.path("f.png").exists()
