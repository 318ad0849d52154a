"""The grouped Gaussian model: its draws, and its limits against grid search and large studies."""

import numpy as np
import pytest
from scipy.stats import norm

import wfdrlib as wf
from wfdrlib.experiments.limits import GroupModel, critical_alpha

MODEL = GroupModel(share=(0.3, 0.7), pi0=(0.6, 0.8), mean=(1.5, 2.5))
MODELS = [
    MODEL,
    GroupModel((0.5, 0.5), (0.7, 0.8), (2, 0.01)),
    GroupModel((0.5, 0.5), (0.7, 0.8), (3, 6)),
    GroupModel((0.1, 0.9), (0.05, 0.85), (2, 2)),
]
each_model = pytest.mark.parametrize("model", MODELS)


def rates(draw, outcome):
    rejected = getattr(outcome, "rejected", outcome)
    return rejected.mean(), draw.null[rejected].mean(), rejected[~draw.null].mean()


def test_a_draw_has_the_sizes_of_the_model():
    draw = MODEL.draw(np.random.default_rng(0), 1000)
    assert np.bincount(draw.groups).tolist() == [300, 700]
    assert np.bincount(draw.groups, draw.null).tolist() == [180, 560]


def test_toeplitz_noise_has_the_correlation_of_the_paper():
    rng, model = np.random.default_rng(0), GroupModel((0.5, 0.5), (0.5, 0.5), (1, 1))
    draws = [model.draw(rng, 14, toeplitz=True) for _ in range(4000)]
    z = np.array([norm.isf(draw.pvalues) - ~draw.null for draw in draws])
    assert all(draw.groups.tolist() == [0] * 7 + [1] * 7 for draw in draws)
    block = 1 / (np.abs(np.subtract.outer(range(7), range(7))) + 1)
    np.testing.assert_allclose(np.cov(z.T), np.kron(np.eye(2), block), atol=0.08)


@each_model
@pytest.mark.parametrize("oracle", [False, True])
@pytest.mark.parametrize("assumed", [(1, 1), (0.7, 0.9)])
def test_no_weights_on_a_grid_beat_the_optimal_ones(model, assumed, oracle):
    share, pi0 = np.array(model.share), np.array(model.pi0)
    price, first = share * assumed, np.linspace(0, 1, 2001)

    def counted(t):
        t = np.minimum(t, 1)
        return ((1 - pi0) * norm.sf(norm.isf(t) - model.mean) + (not oracle) * pi0 * t) @ share

    for u, alpha in [(1e-4, 0.05), (0.1, 0.05), (0.9, 0.7)]:
        w = model.weights(u, alpha, assumed=assumed, oracle=oracle)
        assert price @ w == pytest.approx(1)
        rivals = np.column_stack([first, 1 - first]) / price
        assert counted(alpha * u * w) >= counted(alpha * u * rivals).max() * (1 - 1e-9)


@each_model
@pytest.mark.parametrize("factor", [1, 1.15])
def test_the_limit_of_the_fdr_is_alpha_over_c(model, factor):
    """Theorem 5.1 and Lemma B.3."""
    assumed = factor * np.array(model.pi0)
    plain, oracle = (model.addow_limit(0.05, assumed=assumed, oracle=o) for o in (False, True))
    assert plain.fdr == pytest.approx(0.05 / factor)
    assert plain.power == pytest.approx(oracle.power)


def test_a_large_study_is_near_its_limits():
    d, storey = MODEL.draw(np.random.default_rng(0), 400_000), MODEL.storey_limit()
    addow = wf.addow(d.pvalues, d.groups)
    np.testing.assert_allclose(list(addow.pi0.values()), storey, atol=0.01)
    for outcome, limit in [
        (wf.bh(d.pvalues), MODEL.weighted_limit(0.05)),
        (addow, MODEL.addow_limit(0.05, assumed=storey)),
        (wf.addow(d.pvalues, d.groups, pi0=1), MODEL.addow_limit(0.05)),
        (MODEL.oracle_addow(d), MODEL.addow_limit(0.05, oracle=True)),
    ]:
        np.testing.assert_allclose(rates(d, outcome), [limit.u, limit.fdr, limit.power], rtol=0.06)


@each_model
@pytest.mark.parametrize("alpha", [0.05, 0.7])
def test_oracle_addow_steps_up_through_the_oracles_weights(model, alpha):
    rng, m = np.random.default_rng(1), 60
    shares = np.arange(1, m + 1) / m
    cuts = [alpha * u * model.weights(u, alpha, assumed=model.pi0, oracle=True) for u in shares]
    for _ in range(20):
        d = model.draw(rng, m)
        below = [np.zeros(m, bool)] + [d.pvalues <= cut[d.groups] for cut in cuts]
        r = max(r for r, mask in enumerate(below) if mask.sum() >= r)
        assert (model.oracle_addow(d, alpha=alpha, assumed=model.pi0) == below[r]).all()


def test_limits_at_the_ends():
    assert MODEL.addow_limit(0.9, assumed=MODEL.pi0).u == pytest.approx(1)  # Lemma B.2
    assert MODEL.weighted_limit(0.05, 0).u == 0


def test_the_critical_level_is_the_infimum_of_definition_a1():
    share, pi0, density, assumed = np.array([[0.3, 0.7], [0.5, 0.8], [4, 12], [0.6, 1]])
    first = np.linspace(0, 1, 101)
    weights = np.column_stack([first, 1 - first]) / (share * assumed)
    infimum = np.min(1 / (weights @ (share * (pi0 + (1 - pi0) * density))))
    assert critical_alpha(pi0, density, assumed=assumed) == pytest.approx(infimum)
    assert critical_alpha(pi0, np.inf) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GroupModel((0.5, 0.6), (0.7, 0.8), (1, 2)), "sum to 1"),
        (lambda: GroupModel((0.5, 0.5), (0.7, 1), (1, 2)), "below 1"),
        (lambda: GroupModel((0.5, 0.5), (0.7, 0.8), (1, 0)), "mean"),
        (lambda: GroupModel((0.5, 0.5), (0.7,), (1, 2)), "one number per group"),
        (lambda: MODEL.addow_limit(0.05, assumed=[1, 1, 1]), "assumed"),
        (lambda: MODEL.addow_limit(0.05, assumed=0), "assumed"),
        (lambda: MODEL.weighted_limit(0.05, [1, -1]), "weights"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
