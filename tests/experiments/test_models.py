"""What all the data models share: the rows' order, the statistics and the true local fdr."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import wfdrlib as wf
from wfdrlib import experiments as ex
from wfdrlib.experiments import RIVALS, Run, gaussian_tests, simulate, two_sample_tests
from wfdrlib.experiments.models import asking_for
from wfdrlib.experiments.simulation import load_tests

WITH_DENSITIES = [
    partial(ex.equicorrelated, m=1000, mean=2),
    ex.unconditional_model,
    partial(ex.scenarios, m=1000, mean=1.5),
    partial(ex.lopsided, m=1000),
    ex.talk_study,
    ex.useless_groups,
    partial(ex.random_effects, spread=0.4),
    partial(ex.unequal_samples, sizes=[4, 9, 50]),
    partial(two_sample_tests, n=5, m=1000, signal=0.3, effect=2),
]
BOUNDED = partial(ex.bounded_density, m=1000)
FIXED_NULLS = [ex.conditional_model, partial(ex.awkward_model, m=100, m0=50)]


def stacked(model, tests=None, studies=100):
    with asking_for(load_tests(tests)):
        return [model(rng) for rng in np.random.default_rng(0).spawn(studies)]


@pytest.mark.parametrize(
    "model", [*WITH_DENSITIES, BOUNDED, *FIXED_NULLS, partial(ex.dirac_uniform, m=100)]
)
def test_a_rows_position_says_nothing_of_the_truth(model):
    """Each place is null as often as any other, and the false nulls do not stand together."""
    null = np.array([draw.null for draw in stacked(model)])
    share = null.mean()
    for parts in (null.reshape(100, 4, -1).mean(axis=(0, 2)), null.reshape(-1, 2).mean(axis=0)):
        assert abs(parts - share).max() < 4 * np.sqrt(share * (1 - share) * 4 / null.size)
    assert abs(np.corrcoef(null[:, 1:].ravel(), null[:, :-1].ravel())[0, 1]) < 0.05


def test_each_study_of_a_batch_has_its_own_order():
    null = ex.equicorrelated(np.random.default_rng(0), size=2000).null
    assert abs(null.mean(axis=0) - 0.8).max() < 0.04


def test_under_toeplitz_noise_a_position_tells_only_the_group():
    draws = stacked(partial(ex.scenarios, scenario=2, m=1000))
    quarters = np.mean([draw.null.reshape(4, -1) for draw in draws], axis=(0, 2))
    assert quarters == pytest.approx([0.7, 0.7, 0.8, 0.8], abs=0.01)


def test_autoregressive_noise_replaces_toeplitz_noise_and_keeps_its_variance():
    draws = stacked(partial(ex.scenarios, scenario=2, m=1000), "ar1:rho=0.8")
    assert np.hstack([draw.z[draw.null] for draw in draws]).var() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "model", [*WITH_DENSITIES, *FIXED_NULLS, ex.noise_in_groups, ex.linked_blocks, ex.RealNoise()]
)
def test_z_has_a_sign_and_gives_the_pvalues(model):
    (draw,) = stacked(model, studies=1)
    one_sided, two_sided = stats.norm.sf(draw.z), 2 * stats.norm.sf(abs(draw.z))
    assert any(np.allclose(draw.pvalues, each, atol=0) for each in (one_sided, two_sided))
    assert draw.z.min() < 0 < draw.z.max()


@pytest.mark.parametrize("two_sided", [False, True])
def test_df_gives_t_tests(two_sided):
    df = np.array([3, 3, 18])
    draw = gaussian_tests(
        np.random.default_rng(0), [0, 2, 2], df=df, two_sided=two_sided, size=40_000
    )
    cut, means = stats.t.isf(0.05 / (1 + two_sided), df), [0, 2, 2]
    power = stats.nct.sf(cut, df, means) + two_sided * stats.nct.cdf(-cut, df, means)
    assert (draw.pvalues <= 0.05).mean(axis=0) == pytest.approx(power, abs=0.008)
    assert stats.kstest(draw.z[:, 0], "norm").pvalue > 0.001


def test_two_sample_tests_are_those_of_scipy_on_samples():
    rng = np.random.default_rng(0)
    draw = two_sample_tests(rng, n=4, m=40_000, signal=0.25, effect=1.5, enrichment=9)
    first, second = rng.standard_normal((2, 4, 10_000))
    by_scipy = stats.ttest_ind(first + 1.5, second).pvalue
    assert stats.ks_2samp(draw.pvalues[~draw.null], by_scipy).pvalue > 0.001
    assert stats.kstest(draw.pvalues[draw.null], "uniform").pvalue > 0.001
    assert draw.null.mean() == pytest.approx(0.75, abs=0.01)
    upper = [(draw.covariate[draw.null == kind] > 0.5).mean() for kind in (True, False)]
    assert upper == pytest.approx([0.5, 0.75], abs=0.015)  # the odds triple in half of the range


@pytest.mark.parametrize("bad", [{"n": 1}, {"signal": 2}, {"effect": 0}, {"enrichment": -1}])
def test_two_sample_tests_name_a_bad_setting(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        two_sample_tests(np.random.default_rng(0), **bad)


@pytest.mark.parametrize(
    ("model", "tests"),
    [(model, None) for model in [*WITH_DENSITIES, BOUNDED]]
    + [(WITH_DENSITIES[2], tests) for tests in ("t:df=3", "two-sided")],
)
def test_the_local_fdr_is_the_share_of_true_nulls(model, tests):
    draws = stacked(model, tests)
    lfdr = np.hstack([draw.lfdr(draw.pvalues) for draw in draws])
    null = np.hstack([draw.null for draw in draws])
    for rows in np.array_split(np.argsort(lfdr), [500, 2000, 10_000, 30_000, 60_000]):
        error = np.sqrt(np.sum(lfdr[rows] * (1 - lfdr[rows])))
        assert abs(null[rows].sum() - lfdr[rows].sum()) <= 4 * error + 1


@pytest.mark.parametrize("df", [2, 30])
def test_the_local_fdr_of_a_t_test_is_that_of_scipys_densities(df):
    (draw,) = stacked(partial(ex.equicorrelated, pi0=0.8, mean=3), f"t:df={df}", studies=1)
    t = np.linspace(-4, 8, 13)
    odds = 0.25 * stats.nct.pdf(t, df, 3) / stats.t.pdf(t, df)
    np.testing.assert_allclose(draw.lfdr(stats.t.sf(t, df)), 1 / (1 + odds), rtol=1e-6)
    assert np.isfinite(draw.lfdr(np.array([0.0, 1.0]))).all()


def test_the_oracle_rejects_the_longest_list_whose_mean_local_fdr_is_within_the_level():
    for draw in stacked(partial(ex.scenarios, m=60, mean=1.5), studies=30):
        lfdr = draw.lfdr(draw.pvalues)
        lists = [lfdr <= cut for cut in lfdr if lfdr[lfdr <= cut].mean() <= 0.1]
        longest = max(lists, key=np.sum, default=np.zeros(60, bool))
        np.testing.assert_array_equal(RIVALS["lfdr oracle"](draw, alpha=0.1), longest)


def test_the_oracle_spends_the_level_and_beats_bh():
    procedures = {"BH": lambda draw: wf.bh(draw.pvalues), "oracle": RIVALS["lfdr oracle"]}
    grid = {"n": 20, "m": 1000, "signal": 0.3}
    row = simulate(two_sample_tests, procedures, grid, replicates=300, versus="BH").iloc[1]
    assert row.fdr == pytest.approx(0.05, abs=3 * row.fdr_se + 0.001)
    assert row.power_vs_BH > 10 * row.power_vs_BH_se


@pytest.mark.parametrize(
    ("model", "tests", "absent"),
    [
        *((model, None, []) for model in [*WITH_DENSITIES, BOUNDED, ex.noise_in_groups]),
        *((model, None, ["lfdr oracle"]) for model in [*FIXED_NULLS, ex.dirac_uniform]),
        (ex.talk_study, lambda rng, means: rng.random(means.size) ** (1 + means), ["lfdr oracle"]),
        (partial(ex.smooth_noise, shape=(20, 20)), None, ["AdaPT", "SABHA", "lfdr oracle"]),
    ],
)
def test_the_rivals_join_any_model(model, tests, absent):
    run = Run("nb", extra_procedures=RIVALS, tests=tests)
    table = run.simulate(model, {}, extras=True, alpha=0.1, replicates=2)
    assert table.procedure.tolist() == [name for name in RIVALS if name not in absent]


def test_sabha_is_told_that_groups_are_labels_and_that_high_numbers_promise_more():
    (grouped,) = stacked(partial(ex.scenarios, m=1000, mean=2, pi0=(0.5, 0.9, 0.5)), studies=1)
    (ordered,) = stacked(partial(two_sample_tests, signal=0.4, n=20), studies=1)
    for draw, covariate in [(grouped, grouped.groups.astype(str)), (ordered, -ordered.covariate)]:
        expected = wf.sabha(draw.pvalues, covariate).weights
        assert np.ptp(expected) > 0.3
        np.testing.assert_allclose(RIVALS["SABHA"](draw, alpha=0.05).weights, expected)
