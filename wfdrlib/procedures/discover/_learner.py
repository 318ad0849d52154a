"""Each fold's weights, learnt from the other folds. docs/discover.md has the method.

No theorem depends on the learner or its constants. They affect power, and how well the FDR stands
up to correlation.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from wfdrlib._checks import Bools, Floats
from wfdrlib._result import FoldKind
from wfdrlib.procedures._folds import Folds
from wfdrlib.procedures.discover._additive import AdditiveModel, sample
from wfdrlib.procedures.discover._agreement import trust_of_blocks
from wfdrlib.procedures.discover._covariate import Bins, bins_of_scores
from wfdrlib.procedures.discover._design_effect import DesignEffects
from wfdrlib.procedures.discover._grid import Goal, Grid
from wfdrlib.procedures.discover._histogram import Histogram
from wfdrlib.procedures.discover._law import Law, LawFitter
from wfdrlib.procedures.discover._weights import bin_weights, least_weight

_FULL_TRUST = 3.0  # the log Bayes factor from which weights are no longer shrunk
_SCORE_STEPS = 200  # to a unit of log-odds; whole numbers can be counted, and need no sort


@dataclass(frozen=True)
class Score:
    """The covariates as one, as some blocks of tests have them."""

    bins: Bins
    terms: dict[int, Floats]  # of the covariates that entered, by their position and bin
    design_effect: float
    search_cost: float = 0.0  # the log evidence that choosing the covariates may have made


class Learner:
    """The p-values as cells of a grid, with their covariates and blocks.

    Each method reads only the p-values of the `training` blocks. The folds are `automatic` unless
    the user chose them.
    """

    def __init__(
        self, p: Floats, covariates: list[Bins], folds: Folds, goal: Goal, *, automatic: bool
    ) -> None:
        self._automatic = automatic
        self.grid, self._covariates, self._folds = Grid(goal), covariates, folds
        self._histogram = Histogram(p, self.grid, folds)
        self._design_effects = DesignEffects(covariates, self._histogram)
        several = len(covariates) > 1
        self._sample = sample(p, self._histogram.cell, folds, covariates) if several else None

    def splits(self) -> Iterator[tuple[int, Bools]]:
        """Each fold that holds tests, with the blocks that it may learn from."""
        filled = np.bincount(self._folds.block) > 0
        for fold in np.unique(self._folds.fold_of_block[filled]):
            yield int(fold), filled & (self._folds.fold_of_block != fold)

    def additive_model(self, training: Bools) -> AdditiveModel:
        assert self._sample is not None
        return AdditiveModel(self._sample.within(training), self.grid, self._covariates)

    def score(self, training: Bools) -> Score:
        """One covariate as it is, or the sum of an additive model's terms for several."""
        if self._sample is None:
            return Score(self._covariates[0], {}, self._design_effect(0, [0], training))
        model = self.additive_model(training)
        terms, design_effect = model.fit(
            cache(lambda j: self._design_effect(j, model.candidates, training))
        )
        cost = len(terms) * np.log(len(self._covariates))
        return Score(_score_bins(terms, self._covariates), terms, design_effect, cost)

    def law(self, score: Score, training: Bools) -> tuple[Law, float]:
        """The law of p in the score's bins, and the trust in their differences, from 0 to 1."""
        counts = self._histogram.counts(score.bins.index, score.bins.sizes.size)[training]
        law = LawFitter(self.grid, score.bins).fit(counts.sum(axis=0) / score.design_effect)
        # Noise that shows between tiles may reach further, so more of it needs more evidence.
        doubt = np.log(score.design_effect)
        trust = float(np.clip((law.evidence - score.search_cost) / _FULL_TRUST - doubt, 0, 1))
        if self._folds.kind in (FoldKind.RUNS, FoldKind.LABELS):
            sizes = counts.sum(axis=2)
            small = counts[..., : self.grid.small(counts.sum(axis=(0, 1)))].sum(axis=2)
            expected = sizes * small.sum() / sizes.sum()
            trust = min(trust, trust_of_blocks(small, expected, score.bins))
        return law, trust

    def weights(self, score: Score, training: Bools) -> Floats:
        """Each bin's weight, of mean 1 outside the `training` blocks."""
        law, trust = self.law(score, training)
        if not trust:
            return np.ones(score.bins.sizes.size)
        counts = self._histogram.counts(score.bins.index, score.bins.sizes.size)
        seen = counts[training].sum(axis=0)
        best = bin_weights(law, seen, self.grid, score.bins.sizes)
        best /= np.average(best, weights=counts[~training].sum(axis=(0, 2)))
        room = 1 - least_weight(seen.sum(axis=0), self.grid)
        return 1 + trust * room * (best - 1)

    def _design_effect(self, j: int, candidates: list[int], training: Bools) -> float:
        if not self._automatic:
            return 1.0  # the user's own folds say that other blocks share no noise
        return self._design_effects.along(j, candidates, training)


def without_folds(p: Floats, covariates: list[Bins], goal: Goal) -> tuple[Learner, Bools]:
    """A learner for which all the tests are one block, and the mask that trains on it."""
    one_block = Folds(np.zeros(p.size, np.intp), 1, FoldKind.SLICES)
    return Learner(p, covariates, one_block, goal, automatic=True), np.array([True])


def cross_weights(
    p: Floats, covariates: list[Bins], folds: Folds, goal: Goal, *, automatic: bool
) -> tuple[Floats, list[Floats]]:
    """Weights that depend on no p-value of their own fold, and have mean 1 in it.

    With several covariates, each one's term for each test comes with them.
    """
    learner = Learner(p, covariates, folds, goal, automatic=automatic)
    if len(covariates) == 1:
        table = np.ones((folds.count, covariates[0].sizes.size))
        for fold, training in learner.splits():
            table[fold] = learner.weights(learner.score(training), training)
        return table[folds.fold_of_test, covariates[0].index], []
    weights, terms = np.ones(p.size), [np.zeros(p.size) for _ in covariates]
    for fold, training in learner.splits():
        score, held = learner.score(training), np.flatnonzero(folds.fold_of_test == fold)
        weights[held] = learner.weights(score, training)[score.bins.index[held]]
        for j, term in score.terms.items():
            centred = term - np.average(term, weights=covariates[j].sizes)
            terms[j][held] = centred[covariates[j].index[held]]
    return weights, terms


def _score_bins(terms: dict[int, Floats], covariates: list[Bins]) -> Bins:
    """The bins of the sum of the terms. A covariate that stands alone keeps its own."""
    if len(terms) == 1:
        return covariates[next(iter(terms))]
    score = np.zeros_like(covariates[0].index)
    for j, term in terms.items():
        score += np.rint(_SCORE_STEPS * (term - term.min())).astype(np.intp)[covariates[j].index]
    return bins_of_scores(score)
