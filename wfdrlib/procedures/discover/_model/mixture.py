"""Fit the model of `_prior` to a histogram, with prior scales chosen by marginal likelihood.

Matrices are multiplied bin by bin. BLAS would start threads for one large product, and on a busy
machine waiting for them takes several times as long as the whole fit.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads `linalg` when it is first used

from wfdrlib._checks import Floats
from wfdrlib.procedures.discover._model.prior import Effects, baseline

_ITERATIONS = 8  # fixed, because a stopping rule would depend on rounding
_STEP_LENGTHS = np.array([1, 0.5, 0.15, 0.02])  # of a Fisher step; the best is taken
_FIRST_SCALE, _SCALE_RANGE = 0.3, (1e-5, 4.0)
_TINY = 1e-9  # keeps a family that the data say nothing about from dividing 0 by 0


@dataclass(frozen=True)
class Posterior:
    """The posterior's mode and variances, and Laplace's log marginal likelihood."""

    coef: Floats
    variances: Floats
    log_evidence: float


def fit_mixture(counts: Floats, cells: Floats, effects: Effects) -> tuple[Floats, float]:
    """The components' shares in each bin, and the log Bayes factor for the covariate.

    `counts` is bin × cell of p, and `cells` has each component's mass in those cells.
    """
    shared = baseline(len(cells))
    pooled = _Model(counts.sum(axis=0, keepdims=True), cells, shared.mean, shared.root[None])
    without = _fit(pooled, np.zeros(shared.root.shape[1]), families=np.zeros((0, 0)))
    repeated = np.broadcast_to(shared.root, (len(counts), *shared.root.shape))
    model = _Model(counts, cells, shared.mean, np.concatenate([repeated, effects.design], axis=-1))
    fit = _fit(model, without.coef, effects.families)
    return model.shares(fit.coef), fit.log_evidence - without.log_evidence


def _fit(model: "_Model", pooled: Floats, families: Floats) -> Posterior:
    """From the `pooled` coefficients, improve them all and the scales of their prior in turn."""
    unit, own = np.ones(pooled.size), slice(pooled.size, None)
    scales = np.full(len(families), _FIRST_SCALE)
    start = np.concatenate([pooled, np.zeros(families.shape[1])])
    fit = model.step(start, np.concatenate([unit, scales @ families]))
    for _ in range(_ITERATIONS - 1):
        fit = model.step(fit.coef, np.concatenate([unit, scales @ families]))
        scales = _rescaled(scales, families, fit.coef[own], fit.variances[own])
    return fit


def _rescaled(scales: Floats, families: Floats, coef: Floats, variances: Floats) -> Floats:
    """MacKay's fixed-point update of each family's scale, towards the largest evidence."""
    prior = scales @ families
    found = families @ (coef / prior) ** 2
    expected = families @ (np.maximum(prior - variances, 0) / prior**2)
    return (scales * found / (expected + _TINY)).clip(*_SCALE_RANGE)


@dataclass(frozen=True)
class _Model:
    """Multinomial counts, with the log-odds ``offset + design @ coef`` (bin × component)."""

    counts: Floats
    cells: Floats
    offset: Floats
    design: Floats

    def shares(self, coef: Floats) -> Floats:
        """By bin and component. A leading axis of `coef` is kept."""
        by_bin = self.design @ coef.T
        log_odds = self.offset + (by_bin if coef.ndim == 1 else by_bin.transpose(2, 0, 1))
        odds = np.exp(log_odds - log_odds.max(axis=-1, keepdims=True))
        return odds / odds.sum(axis=-1, keepdims=True)

    def log_posterior(self, coef: Floats, prior: Floats) -> Floats:
        likelihood = (self.counts * np.log(self.shares(coef) @ self.cells)).sum(axis=(-2, -1))
        return likelihood - (coef**2 / prior).sum(axis=-1) / 2

    def derivatives(self, coef: Floats, prior: Floats) -> tuple[Floats, Floats]:
        """The log posterior's gradient, and its Fisher information."""
        shares = self.shares(coef)
        mass = shares @ self.cells
        by_odds = shares[:, None] * (self.cells.T / mass[..., None] - 1)
        slopes = by_odds @ self.design  # of each log(mass), by coefficient
        gradient = (self.counts[:, None] @ slopes).sum(axis=(0, 1)) - coef / prior
        expected = self.counts.sum(axis=1, keepdims=True) * mass
        information = slopes.transpose(0, 2, 1) @ (expected[..., None] * slopes)
        return gradient, information.sum(axis=0) + np.diag(1 / prior)

    def step(self, coef: Floats, prior: Floats) -> Posterior:
        """One step of Fisher scoring under the variances `prior`, with a line search."""
        gradient, information = self.derivatives(coef, prior)
        # information = root @ root.T, so the covariance is inverse.T @ inverse.
        root = np.linalg.cholesky(information)
        inverse = scipy.linalg.lapack.dtrtri(root, lower=True)[0]
        trials = coef + _STEP_LENGTHS[:, None] * (inverse.T @ (inverse @ gradient))
        heights = self.log_posterior(trials, prior)
        occam = np.log(root.diagonal() * np.sqrt(prior)).sum()
        return Posterior(trials[heights.argmax()], (inverse**2).sum(axis=0), heights.max() - occam)
