"""The data models with correlated noise."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri
from scipy.stats import ttest_ind

from wfdrlib.experiments import RealNoise, linked_blocks
from wfdrlib.experiments.real_noise import smooth_noise

MATRIX = np.random.default_rng(0).normal(np.arange(2000)[:, None], 3, (2000, 12))


def test_without_signal_it_is_scipys_t_test_on_a_random_split():
    draw = RealNoise(MATRIX, per_group=4)(np.random.default_rng(1), signal=0)
    first, second = np.random.default_rng(1).permutation(12)[:8].reshape(2, 4)
    expected = ttest_ind(MATRIX[:, first], MATRIX[:, second], axis=1).pvalue
    np.testing.assert_allclose(draw.pvalues, expected)
    np.testing.assert_allclose(draw.covariate, MATRIX.mean(axis=1))
    assert draw.null.all()


def test_effects_go_to_the_false_nulls_and_mostly_to_high_means():
    draw = RealNoise(MATRIX, per_group=6, shifts=(8, 9))(np.random.default_rng(1), signal=0.25)
    assert np.mean(~draw.null) == pytest.approx(0.25, abs=0.03)
    assert np.mean(np.flatnonzero(~draw.null) >= 1000) == pytest.approx(0.75, abs=0.06)
    assert draw.pvalues[~draw.null].max() < 1e-5
    assert draw.pvalues[draw.null].mean() == pytest.approx(0.5, abs=0.03)


def test_genes_without_spread_are_dropped_or_not_significant():
    matrix = [[1, 1, 1, 1, 1], [0, 0, 0, 0, 7], [1, 2, 4, 8, 16]]
    model, rng = RealNoise(matrix, per_group=2), np.random.default_rng(0)
    p = np.array([model(rng, signal=0).pvalues for _ in range(20)])
    assert p.shape == (20, 2)
    assert p[:, 0].max() == 1
    assert p[:, 0].min() > 0.4


def test_the_default_matrix_is_not_sent_to_workers():
    assert len(pickle.dumps(RealNoise())) < 1000


@pytest.mark.parametrize(
    ("expression", "keywords", "message"),
    [
        (MATRIX, {"per_group": 7}, "need 14 samples, but expression has 12"),
        (MATRIX, {"shifts": (2, 1)}, "two positive numbers in order"),
        ([[1, np.nan, 2, 3]], {}, "no missing values"),
        (np.ones((3, 30)), {}, "a gene that varies"),
        (pd.DataFrame({"id": ["a"], "s": [1]}), {}, "gene names in its index"),
    ],
)
def test_bad_input_is_refused(expression, keywords, message):
    with pytest.raises(ValueError, match=message):
        RealNoise(expression, **keywords)


def test_blocks_have_their_correlation_and_share_a_stretch_of_the_covariate():
    draw = linked_blocks(np.random.default_rng(0), m=40_000, block=2, rho=0.8)
    squares = ndtri(draw.pvalues / 2).reshape(-1, 2) ** 2
    assert np.corrcoef(squares.T)[0, 1] == pytest.approx(0.8**2, abs=0.03)
    assert np.ptp(draw.covariate.reshape(-1, 2), axis=1).max() < 1 / 20_000


@pytest.mark.parametrize("shape", [(60,), (8, 9), (5, 4, 6)])
def test_smooth_noise_is_standard_normal_with_the_kernels_correlation(shape):
    rng = np.random.default_rng(0)
    z = np.array([smooth_noise(rng, shape=shape, width=1.5).z for _ in range(600)])
    np.testing.assert_allclose(z.std(axis=0), 1, atol=0.12)
    assert np.mean(z[:, 0] * z[:, 2]) == pytest.approx(np.exp(-4 / (4 * 1.5**2)), abs=0.12)


def test_smooth_noise_has_its_share_of_signal_where_it_says():
    draw = smooth_noise(np.random.default_rng(0), width=0, signal=0.1)
    assert (~draw.null).sum() == 400
    assert draw.z[~draw.null].mean() == pytest.approx(3.5, abs=0.2)
    assert draw.z[draw.null].mean() == pytest.approx(0, abs=0.1)


def test_loadings_and_modules_follow_the_factors_of_the_matrix():
    rng = np.random.default_rng(0)
    follows = np.repeat([1.0, -1.0, 0.0], [150, 50, 100])
    expression = 3 * np.outer(follows, rng.standard_normal(30)) + rng.standard_normal((300, 30))
    loading, module = (
        RealNoise(expression, covariate=kind)(rng).covariate for kind in ("loading", "module")
    )
    assert np.corrcoef(loading, follows)[0, 1] > 0.95
    assert (set(module[:150]), set(module[150:200])) == ({"PC1+"}, {"PC1-"})
