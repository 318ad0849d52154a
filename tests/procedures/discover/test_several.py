"""Several covariates: their forms, what the proofs need, and what each one adds."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtr

import wfdrlib as wf
from wfdrlib import plots

ALPHA = 0.1


def study(m=4000, seed=0):
    """The log-odds of a signal rise with `trend`, and are high in one `kind`."""
    rng = np.random.default_rng(seed)
    x = pd.DataFrame({"trend": rng.random(m), "kind": rng.choice([*"abc"], m)})
    x["noise"] = rng.random(m)
    false = rng.random(m) < expit(-5 + 4 * x.trend + 2 * (x.kind == "b"))
    return ndtr(-rng.standard_normal(m) - 2.5 * false.to_numpy()), x


def found(p, x):
    return wf.discover(p, x, alpha=ALPHA, adaptive=False).n_rejected


def test_contributions_are_the_terms_of_the_true_model():
    p, x = study(20_000)
    parts = wf.discover(p, x, alpha=ALPHA).contributions
    assert list(parts) == ["trend", "kind", "noise"]
    assert np.corrcoef(parts["trend"], x.trend)[0, 1] > 0.95
    assert np.corrcoef(parts["kind"], x.kind == "b")[0, 1] > 0.95
    assert parts["noise"].std() < 0.1 * parts["trend"].std()
    assert found(p, x) > 1.02 * max(found(p, x[c]) for c in x)


def test_useless_and_repeated_covariates_cost_little():
    p, x = study(8000)
    noise = dict(enumerate(np.random.default_rng(1).random((19, p.size))))
    alone = found(p, x.trend)
    assert found(p, noise | {"trend": x.trend}) >= 0.97 * alone
    assert found(p, dict.fromkeys("abcd", x.trend)) >= 0.97 * alone
    assert found(p, noise) >= 0.97 * wf.bh(p, alpha=ALPHA).n_rejected


def test_frames_mappings_and_arrays_agree():
    p, x = study(1000)
    expected = wf.discover(p, x).weights
    for same in (x.to_dict("list"), x.to_numpy()):
        np.testing.assert_array_equal(wf.discover(p, same).weights, expected)
    np.testing.assert_array_equal(wf.discover(pd.Series(p), x[::-1]).weights, expected)
    one = wf.discover(p, x[["trend"]])
    np.testing.assert_array_equal(one.weights, wf.discover(p, x.trend).weights)
    assert one.contributions is None


@pytest.mark.parametrize("guarantee", ["asymptotic", "finite"])
def test_row_order_does_not_matter_with_ties_and_gaps(guarantee):
    p, x = study(2000)
    p, x = p.round(3), x.round(1).mask(np.random.default_rng(1).random(x.shape) < 0.1)
    p[::50], order = np.nan, np.random.default_rng(2).permutation(p.size)
    first = wf.discover(p, x, guarantee=guarantee)
    second = wf.discover(p[order], x.iloc[order], guarantee=guarantee)
    np.testing.assert_allclose(second.weights, first.weights[order], rtol=1e-8)
    for name, part in first.contributions.items():
        np.testing.assert_allclose(second.contributions[name], part[order], atol=1e-8)
        assert np.isnan(part[::50]).all()


@pytest.mark.parametrize("guarantee", ["asymptotic", "finite", "dependent"])
@pytest.mark.parametrize(("count", "m"), [(2, 60_000), (12, 6000)])  # the first is sampled
def test_a_fold_has_no_say_in_its_own_weights(guarantee, count, m):
    p, x = study(m)
    folds = np.arange(p.size) % count
    other = np.where(folds == 1, study(m, seed=1)[0], p)
    options = {"alpha": 0.3, "guarantee": guarantee, "adaptive": False, "folds": folds}
    before, after = (wf.discover(values, x, **options).weights for values in (p, other))
    np.testing.assert_allclose(after[folds == 1], before[folds == 1], rtol=1e-10)
    np.testing.assert_allclose(pd.Series(before).groupby(folds).mean(), 1)
    assert before[folds == 1].std() > 0.05
    assert not np.allclose(after[folds != 1], before[folds != 1])


def test_finite_weights_ignore_moves_below_tau():
    p, x = study()
    moved = np.where(p <= ALPHA, ALPHA * np.random.default_rng(1).random(p.size), p)
    before, after = (
        wf.discover(q, x.round(1), alpha=ALPHA, guarantee="finite") for q in (p, moved)
    )
    assert before.weights.std() > 0.3
    np.testing.assert_array_equal(after.weights, before.weights)


@pytest.mark.filterwarnings("ignore:The list looks filtered")
@pytest.mark.parametrize("change", [np.zeros_like, np.ones_like, np.round])
@pytest.mark.parametrize("folds", ["auto", "runs", np.arange(150) == 7], ids=range(3))
def test_extreme_input_gives_sound_weights(change, folds):
    p, x = study(150)
    weights = wf.discover(change(p), x, folds=folds).weights
    assert weights.min() > 0
    assert weights.mean() == pytest.approx(1)


def test_a_covariate_that_cannot_be_used_is_named_and_left_out():
    p, x = study(1000)
    with pytest.warns(UserWarning, match="too few covariate values .* 'same': it is left out"):
        result = wf.discover(p, {"same": np.ones(p.size), "trend": x.trend})
    np.testing.assert_allclose(result.weights, wf.discover(p, x.trend).weights)
    assert not result.contributions["same"].any()


def test_the_diagnostics_name_the_invalid_covariate():
    p, x = study(1000)
    (sentence,) = wf.diagnose(p, x.assign(statistic=-p))
    assert sentence.startswith("The covariate 'statistic' looks invalid")


def test_the_plot_shows_each_contribution():
    p, x = study()
    x = x.rename(columns={"trend": "$trend$"}).assign(noise=x.trend)
    result = wf.discover(p, x)
    trend, kind, _ = plots.contributions(result, x).axes
    assert trend.get_xlabel().startswith(r"\$trend\$")
    assert [tick.get_text() for tick in kind.get_xticklabels()] == [*"abc"]
    first_fold = pd.Series(result.contributions["kind"]).groupby([result.folds, x.kind]).mean()[0]
    np.testing.assert_allclose(kind.lines[1].get_ydata(), first_fold)
    with pytest.raises(ValueError, match="no column 'kind'"):
        plots.contributions(result, x.drop(columns="kind"))
    with pytest.raises(ValueError, match="several covariates"):
        plots.contributions(wf.bh(p), x)
