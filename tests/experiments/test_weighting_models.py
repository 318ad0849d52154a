"""The data models of Roquain and van de Wiel and of Habiger, against the papers' words."""

from functools import partial

import numpy as np
import pytest
from scipy.special import ndtri

import wfdrlib as wf
from wfdrlib.experiments import simulate
from wfdrlib.experiments.habiger import dirac_uniform, random_effects, unequal_samples
from wfdrlib.experiments.roquain_vandewiel import (
    awkward_model,
    conditional_model,
    unconditional_model,
)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_two_cases_of_section_5(rng):
    rising = conditional_model(rng, case=1, mu_bar=2, size=400)
    np.testing.assert_allclose(np.sort(rising.guess), [0] * 700 + [*np.linspace(6 / 300, 6, 300)])
    np.testing.assert_allclose(-ndtri(rising.pvalues).mean(axis=0), rising.guess, atol=0.25)
    grouped = conditional_model(rng, case=2, mu_bar=2)
    assert sorted(grouped.guess) == [0] * 700 + [2] * 120 + [4] * 120 + [6] * 60
    assert grouped.null.sum() == 700


def test_guesses_are_noisy_and_leave_the_truth_alone(rng):
    draw = conditional_model(rng, m=10_000, sigma=2)
    assert draw.null.sum() == 7000
    assert draw.guess[draw.null].std() == pytest.approx(2, abs=0.1)
    assert not draw.W(0.1, 0.05)[draw.guess <= 0].any()


def test_each_unconditional_study_has_its_own_nulls(rng):
    draw = unconditional_model(rng, m=200, pi0=0.6, size=200)
    z = -ndtri(draw.pvalues)
    assert draw.null.mean() == pytest.approx(0.6, abs=0.01)
    assert (draw.null[0] != draw.null[1]).any()
    assert (z - draw.guess * ~draw.null).std() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("corrected", [True, False])
@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize(
    ("model", "alpha"),
    [
        (partial(conditional_model, m=100, sigma=1), 0.1),
        (partial(conditional_model, m=30, pi0=0.9), 0.6),  # more budget than the tests can use
        (partial(conditional_model, m=30, mu_bar=0.01), 0.001),  # nothing is rejected
        (partial(awkward_model, m=10, m0=6), 0.4),
    ],
)
def test_a_batch_decides_as_a_loop_does(rng, model, alpha, direction, corrected):
    draw = model(rng, size=30)
    draw.pvalues[:5] = draw.pvalues[:5].round(2) if alpha > 0.01 else 1  # ties, zeros and ones
    options = {"alpha": alpha, "direction": direction, "corrected": corrected}
    loop = [wf.multiweighted(p, draw.W, **options).rejected for p in draw.pvalues]
    np.testing.assert_array_equal(
        wf.multiweighted(draw.pvalues, draw.W, axis=1, **options).rejected, loop
    )


@pytest.mark.parametrize("digits", [2, 15])
def test_a_batch_of_weighted_bh_decides_as_a_loop_does(rng, digits):
    draw = conditional_model(rng, m=60, sigma=0.5, size=100)
    p, w = draw.pvalues.round(digits), 7 * draw.W(0.1, 0.2)
    loop = [wf.bh(row, weights=w, alpha=0.2).rejected for row in p]
    np.testing.assert_array_equal(wf.bh(p, weights=w, alpha=0.2, axis=1).rejected, loop)


@pytest.mark.parametrize("finite_sample", [True, False])
@pytest.mark.parametrize("lam", [None, 0.03, 0.2])
def test_a_batch_of_wamdf_decides_as_a_loop_does(rng, lam, finite_sample):
    p, w = (rng.random((200, 12)) ** 4).round(3), np.arange(12.0)
    options = {"alpha": 0.2, "lam": lam, "finite_sample": finite_sample}
    loop = [wf.wamdf(row, weights=w, **options).rejected for row in p]
    np.testing.assert_array_equal(wf.wamdf(p, weights=w, axis=1, **options).rejected, loop)


def test_the_weightings_of_section_7(rng):
    def draw(weighting):
        made = random_effects(rng, m=4000, largest=5, spread=0.5, weighting=weighting, alpha=0.1)
        return made, wf.wamdf_weights(made.means, made.priors, alpha=0.1)

    made, best = draw("optimal")
    np.testing.assert_allclose([*made.weights, made.lam], [*best.weights, best.lam])
    assert made.null[made.priors > 0.9].mean() == pytest.approx(0.05, abs=0.04)
    made, best = draw("perturbed")
    assert (made.weights / best.weights).std() == pytest.approx(3**-0.5, abs=0.03)
    made, best = draw("noise")
    assert abs(np.corrcoef(made.weights, best.weights)[0, 1]) < 0.06
    assert (draw("equal")[0].weights == 1).all()


def test_false_nulls_have_pvalue_0_under_a_dirac_uniform_law(rng):
    for draw in (dirac_uniform(rng, m=2000), random_effects(rng, m=2000, dirac=True)):
        assert not draw.pvalues[~draw.null].any()
        assert draw.pvalues[draw.null].mean() == pytest.approx(0.5, abs=0.04)


def test_simulation_5_is_two_sided_with_means_that_grow_as_the_root(rng):
    draw = unequal_samples(rng, sizes=[1, 9], m=20_000, prior=0.2, average=8)
    z = -ndtri(draw.pvalues / 2)
    assert np.mean(draw.pvalues[draw.null] <= 0.1) == pytest.approx(0.1, abs=0.01)
    assert draw.null.mean() == pytest.approx(0.8, abs=0.02)
    seen = [z[~draw.null & (draw.n == n)].mean() for n in (1, 9)]
    np.testing.assert_allclose(seen, [4, 12], rtol=0.03)


@pytest.mark.parametrize(
    ("model", "setting", "message"),
    [
        (conditional_model, {"m": 3, "pi0": 0.9}, "no false null"),
        (conditional_model, {"case": 3}, "case must be 1 or 2"),
        (conditional_model, {"sigma": -1}, "sigma at least 0"),
        (unconditional_model, {"largest": 0}, "largest"),
        (awkward_model, {"m": 3}, "even"),
        (random_effects, {"weighting": "best"}, "weighting"),
        (random_effects, {"prior": 0.2, "spread": 0.3}, "spread"),
        (dirac_uniform, {"null_weight": 3}, "null_weight"),
        (unequal_samples, {"sizes": [0, 3]}, "sizes"),
    ],
)
def test_unusable_settings_are_named(rng, model, setting, message):
    with pytest.raises(ValueError, match=message):
        model(rng, **setting)


@pytest.mark.parametrize(
    ("model", "side_information"),
    [
        (partial(conditional_model, sigma=1), "guess"),
        (unconditional_model, "guess"),
        (partial(random_effects, weighting="noise"), "weights"),
        (dirac_uniform, "weights"),
        (partial(unequal_samples, sizes=[6, 20, 900]), "n"),
    ],
)
def test_the_covariate_is_what_the_papers_procedures_use(rng, model, side_information):
    draw = model(rng)
    np.testing.assert_array_equal(draw.covariate, getattr(draw, side_information))


def test_simulation_5_has_the_weights_of_its_level_and_takes_other_tests(rng):
    model = partial(unequal_samples, sizes=[6, 20, 900], average=3, alpha=0.1)
    draw = model(rng)
    np.testing.assert_allclose(draw.weights, wf.sample_size_weights(draw.n, alpha=0.1))
    fixed = {"fixed": lambda draw: draw.pvalues <= 0.01}
    normal, t = (simulate(model, fixed, replicates=4, tests=kind) for kind in (None, "t:df=3"))
    assert t.power[0] < normal.power[0]
