import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.benchmark.verdict_study import SETTINGS, false_alarms, outcomes, planted_bugs
from wfdrlib.experiments import Estimate, Scorecard, estimate


def test_a_true_claim_is_said_to_differ_in_under_one_run_in_a_hundred():
    shares = false_alarms(SETTINGS[::3], [5, 20, 100], studies=2000, runs=1500)
    assert shares["ours"].max() < 0.01
    assert shares["normal"].max() > 0.5  # the outcomes are hard ones


@pytest.mark.parametrize("replicates", [5, 1000])
def test_two_runs_of_one_experiment_match_each_others_curve(replicates):
    rng, card = np.random.default_rng(0), Scorecard("An author with 1,000 replicates")
    pools = np.array([outcomes(rng, s, 2000)["Storey", "fdr"] for s in SETTINGS[::5]]).T
    for run in range(300):
        plotted = rng.choice(pools, 1000).mean(axis=0)
        ours = Estimate.of(rng.choice(pools, replicates))
        card.matches("Fig. 1", f"run {run}", plotted, ours, replicates=1000)
    assert (card.to_frame().verdict == "differs").mean() < 0.01


def test_planted_bugs_are_caught_with_the_papers_replicates():
    verdicts = planted_bugs(np.arange(1, 51, 7) / 50)  # a seventh of its grid
    correct = verdicts.index.str.endswith("correct")
    assert set(verdicts[correct]) == {"replicated"}
    assert set(verdicts[~correct]) == {"differs"}


@pytest.mark.parametrize("events", [0, 3, 50])
def test_a_rare_event_gets_wilsons_upper_limit(events):
    ours = Estimate.of(np.arange(10_000) < events)
    wilson = stats.binomtest(events, 10_000).proportion_ci(1 - 2 * stats.norm.sf(3), "wilson")
    assert ours.value + ours.margin() == pytest.approx(wilson.high, rel=0.01)


def test_outcomes_that_vary_little_get_students_interval():
    studies = np.random.default_rng(0).normal(0.05, 0.0015, 30)
    student = stats.t.isf(stats.norm.sf(3), 29) * stats.sem(studies)
    assert Estimate.of(studies).margin() == pytest.approx(student, rel=0.02)


def test_the_mean_over_settings_is_like_one_run_of_all_their_studies():
    studies = np.random.default_rng(0).random((1000, 4)) < 0.01
    mean, pooled = Estimate.of(studies).mean(), Estimate.of(studies.ravel())
    assert mean.value == pytest.approx(pooled.value)
    assert mean.margin() == pytest.approx(pooled.margin(), rel=0.01)


def test_shifting_and_scaling_carry_the_interval_along():
    fdr = Estimate([0.0, 0.04], [0.0, 0.01], 100)
    levels = pd.Series([0.1, 0.5], index=[7, 3])
    changed = levels - np.array([2, 4]) * fdr / levels
    assert changed.value == pytest.approx([0.1, 0.18])
    assert changed.margin() == pytest.approx(fdr.margin() * [20, 8])
    assert changed.max().margin() == pytest.approx(8 * fdr[1].margin())
    assert (fdr - fdr).se == pytest.approx(np.sqrt(2) * fdr.se)


def test_a_paired_difference_of_zero_is_as_uncertain_as_its_measure():
    row = {"replicates": 1000, "power_vs_BH": 0.0, "power_vs_BH_se": 0.0}
    rows = pd.DataFrame([row | {"power": 0.5, "power_se": se} for se in (0.001, 0.0158)])
    steady, all_or_nothing = estimate(rows, "power_vs_BH").margin(points=1)
    assert 0 < steady < 0.0001
    assert all_or_nothing == pytest.approx(0.009, rel=0.01)
    with pytest.raises(ValueError, match="needs the simulation's column 'power'"):
        estimate(rows.drop(columns="power"), "power_vs_BH")


def test_studies_that_a_measure_left_out_are_not_counted():
    rows = pd.DataFrame({"replicates": 1000, "x": 0.0, "x_se": 0.0, "x_n": [10, np.nan]})
    assert estimate(rows, "x").replicates.tolist() == [10, 1000]
