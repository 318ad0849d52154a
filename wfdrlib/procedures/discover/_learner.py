"""Each fold's weights, learnt from the other folds. docs/discover.md has the method.

No theorem depends on the learner or its constants. They affect power, and how well the FDR stands
up to correlation.
"""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from wfdrlib._checks import Bools, Floats
from wfdrlib._result import FoldKind
from wfdrlib.procedures._folds import Folds
from wfdrlib.procedures.discover._centring import centred, stand_ins
from wfdrlib.procedures.discover._covariate import Bins, Covariate
from wfdrlib.procedures.discover._folds.tiles import without_neighbours
from wfdrlib.procedures.discover._histogram.design_effect import design_effect
from wfdrlib.procedures.discover._histogram.grid import Goal, Grid, Histogram
from wfdrlib.procedures.discover._model.law import Law, fit_law
from wfdrlib.procedures.discover._score import AdditiveModel, sample
from wfdrlib.procedures.discover._trust import trust_of_blocks, trust_of_evidence
from wfdrlib.procedures.discover._weights import bin_weights

_LEAST_WEIGHT = 0.005  # so that a tiny p-value is found wherever it lies
_SCORE_STEPS = 200  # to a unit of log-odds; small whole numbers sort in linear time
EVERYTHING = np.array([True])  # the training blocks of a learner `without_folds`


@dataclass(frozen=True)
class Score:
    """The covariates as one, as some blocks of tests have them."""

    bins: Bins
    design_effect: float
    terms: dict[int, Floats] = field(default_factory=dict)  # of those that entered, by position
    candidates: list[Bins] = field(default_factory=list)  # those that the p-values vary with
    search_cost: float = 0.0  # the log evidence that choosing the covariates may have made


class Learner:
    """The p-values as cells of a grid, with their covariates and blocks.

    Each method reads only the p-values of the `training` blocks. `of_labels` is the labels' design
    effect, or None if the user chose the folds, and so said that other blocks share no noise.
    """

    def __init__(
        self, p: Floats, covariates: list[Bins], folds: Folds, goal: Goal, of_labels: float | None
    ) -> None:
        self._of_labels = of_labels
        self.grid, self._covariates, self._folds = Grid(goal), covariates, folds
        self._histogram = Histogram(p, self.grid, folds)
        several = len(covariates) > 1
        self._sample = sample(p, self._histogram.cell, folds, covariates) if several else None

    def score(self, training: Bools) -> Score:
        """One covariate as it is, or the sum of an additive model's terms for several."""
        covariates, tests = self._covariates, self._sample
        model = AdditiveModel(tests.within(training), self.grid, covariates) if tests else None
        candidates = model.candidates if model else []

        @cache
        def noise(j: int) -> float:
            if self._of_labels is None:
                return 1.0
            own = self._of_labels if without_neighbours(covariates[j]).all() else 1.0
            return max(own, design_effect(covariates[j], candidates, self._histogram, training))

        if model is None:
            return Score(covariates[0], noise(0))
        terms = model.fit(noise)
        effect, cost = max(map(noise, terms)), len(terms) * np.log(len(covariates))
        return Score(_score_bins(terms, covariates), effect, terms, candidates, cost)

    def law(self, score: Score, training: Bools) -> tuple[Law, float]:
        """The law of p in the score's bins, and the trust in their differences, from 0 to 1."""
        counts = self._histogram.counts(score.bins)[training]
        law = fit_law(counts.sum(axis=0) / score.design_effect, self.grid, score.bins)
        trust = trust_of_evidence(law.evidence - score.search_cost, score.design_effect)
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
        counts = self._histogram.counts(score.bins)
        best = bin_weights(law, counts[training].sum(axis=0), self.grid, score.bins.sizes)
        best /= np.average(best, weights=counts[~training].sum(axis=(0, 2)))
        return 1 + trust * (1 - _LEAST_WEIGHT) * (best - 1)


def without_folds(p: Floats, covariates: list[Bins], goal: Goal, of_labels: float = 1) -> Learner:
    """A learner for which all the tests are one block."""
    one_block = Folds(np.zeros(p.size, np.intp), 1, FoldKind.SLICES)
    return Learner(p, covariates, one_block, goal, of_labels)


def cross_weights(
    p: Floats,
    covariates: list[Bins],
    folds: Folds,
    goal: Goal,
    of_labels: float | None,
    to_centre: list[Bins],
) -> tuple[Floats, list[Floats]]:
    """Weights that depend on no p-value of their own fold, and have mean 1 in it.

    The labels of the covariates `to_centre` are centred anew for each fold, on the other folds.
    With several covariates, each one's term for each test comes with the weights.
    """
    start = stand_ins(p, goal.alpha, covariates, folds) if to_centre and goal.censored else None
    weights, terms = np.ones(p.size), [np.zeros(p.size) for _ in covariates]
    if not to_centre:  # then all the folds share one count
        learner = Learner(p, covariates, folds, goal, of_labels)
    table = np.ones((folds.count, covariates[0].sizes.size))  # faster, for a single covariate
    for fold, training in folds.splits():
        if to_centre:
            seen, of_labels = centred(p, to_centre, training[folds.block], start)
            learner = Learner(seen, covariates, folds, goal, of_labels)
        score = learner.score(training)
        if len(covariates) == 1:
            table[fold] = learner.weights(score, training)
            continue
        held = np.flatnonzero(folds.fold_of_test == fold)
        weights[held] = learner.weights(score, training)[score.bins.index[held]]
        for j, term in score.terms.items():
            about_zero = term - np.average(term, weights=covariates[j].sizes)
            terms[j][held] = about_zero[covariates[j].index[held]]
    return weights if covariates[1:] else table[folds.fold_of_test, covariates[0].index], terms


def _score_bins(terms: dict[int, Floats], covariates: list[Bins]) -> Bins:
    """The bins of the sum of the terms. A covariate that stands alone keeps its own."""
    if len(terms) == 1:
        return covariates[next(iter(terms))]
    score = np.zeros_like(covariates[0].index)
    for j, term in terms.items():
        score += np.rint(_SCORE_STEPS * (term - term.min())).astype(np.intp)[covariates[j].index]
    return Covariate(score).learning_bins
