import numpy as np
import pytest
from scipy import stats

import wfdrlib as wf
from wfdrlib.experiments.blanchard_roquain import equicorrelated, worst_dependence


def test_equicorrelated_has_the_stated_means_and_correlation():
    draw = equicorrelated(np.random.default_rng(0), m=4, pi0=0.5, mean=2, rho=0.3, size=20_000)
    noise = stats.norm.isf(draw.pvalues) - 2 * ~draw.null
    assert (draw.null.sum(axis=1) == 2).all()
    assert noise.mean(axis=0) == pytest.approx([0, 0, 0, 0], abs=0.03)
    assert np.cov(noise.T) == pytest.approx(0.3 + 0.7 * np.eye(4), abs=0.04)


@pytest.mark.parametrize("bad", [{"m": 0}, {"pi0": 1.1}, {"mean": 0}, {"rho": -0.1}])
def test_equicorrelated_names_a_bad_setting(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must"):
        equicorrelated(np.random.default_rng(0), **bad)


def test_worst_dependence_is_uniform_and_drives_bh_to_the_harmonic_bound():
    ranks = np.arange(1, 11)
    p = worst_dependence(np.random.default_rng(0), critical=0.01 * ranks, size=40_000).pvalues
    assert min(stats.kstest(column, "uniform").pvalue for column in p.T) > 1e-4
    fdr = wf.bh(p, alpha=0.1, axis=1).rejected.any(axis=1).mean()
    assert fdr == pytest.approx(0.1 * np.sum(1 / ranks), abs=0.01)


def test_worst_dependence_stays_valid_where_the_bound_passes_one():
    critical = 0.05 * np.arange(1, 11)
    p = worst_dependence(np.random.default_rng(0), critical=critical, size=20_000).pvalues
    assert wf.bh(p, alpha=0.5, axis=1).rejected.any(axis=1).all()
    assert all(np.mean(p <= t) <= t for t in (0.05, 0.3, 0.5, 0.8))


def test_worst_dependence_draws_one_study_without_a_size():
    assert worst_dependence(np.random.default_rng(0), critical=[0.1, 0.2]).pvalues.shape == (2,)


@pytest.mark.parametrize("critical", [[], [0.2, 0.1], [-0.1, 0.1], [0.5, 1.5]])
def test_worst_dependence_refuses_what_are_no_critical_values(critical):
    with pytest.raises(ValueError, match=r"^critical must"):
        worst_dependence(np.random.default_rng(0), critical=critical)
