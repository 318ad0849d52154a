"""Step 8: from learnt weights to a result, by the share of true nulls and the weighted step-up."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from wfdrlib._checks import Floats
from wfdrlib._family import Family
from wfdrlib._result import Result
from wfdrlib.procedures._folds import Folds
from wfdrlib.procedures._pi0 import storey_m0, storey_pi0_by_fold, weighted_storey_m0
from wfdrlib.procedures._stepup import (
    count_rejections,
    linear,
    step_up_adjusted,
    weighted_pvalues,
    weighted_step_up,
)
from wfdrlib.procedures.discover._options import Control
from wfdrlib.procedures.familywise import weighted_bonferroni

_KEPT = 0.98  # of the discoveries without weights; a smaller loss may be chance


@dataclass(frozen=True)
class StepUp:
    """The procedure for any weights. `plain` is its result without them."""

    family: Family
    folds: Folds
    control: Control
    plain: Result
    fields: dict[str, Any]  # of the `Result`

    @cached_property
    def discrete(self) -> bool:
        """Whether the discoveries come in piles of equal p-values."""
        found = self.plain.pvalues[self.plain.rejected]
        return 0 < np.unique(found).size <= found.size / 2

    def result(self, learnt: Floats, centred: Floats) -> Result:
        """A weight just below 1 can lose a whole pile, so weights that find less are dropped."""
        result = self._weighted(learnt, centred)
        lost = not self.control.exact and result.n_rejected < _KEPT * self.plain.n_rejected
        if lost and self.discrete:
            return self._weighted(np.ones(learnt.size), self.family.p)
        return result

    def _weighted(self, learnt: Floats, centred: Floats) -> Result:
        family, folds, control, fields = self.family, self.folds, self.control, self.fields
        if control.familywise:
            # A twin in another fold has seen this test's p-value, so it may only lower its weight.
            return weighted_bonferroni(family, weights=folds.least_of_twins(learnt), **fields)
        first = w = folds.mean_of_twins(learnt)
        tau = control.alpha if control.censored else None  # no larger p-value may be rejected
        if control.lam is None:
            shape = linear(family.m * control.by_factor(family.m))
            return weighted_step_up(family, shape, weights=w, tau=tau, **fields)
        if control.censored:
            w, pi0 = _by_fold(family, learnt, folds, control.lam)
        elif control.two_stage:
            pi0 = _two_stage(family, w, control.lam)
        else:  # A label's shared noise must not lower the estimate. Centring can only raise it.
            pi0 = min(family.share(weighted_storey_m0(centred, control.lam, family.slack, w)), 1.0)
        fields = fields | {"weights": w, "pi0": pi0}
        # Noise that all tests share can make pi0 small where there is no signal, so weighted BH
        # must reject something first. Discrete p-values cannot be tiny, and may never get so far.
        if count_rejections(family, linear(family.m), control.alpha, first) or self.discrete:
            return weighted_step_up(family, linear(family.m * pi0), tau=tau, **fields)
        adjust = partial(step_up_adjusted, weighted_pvalues(family.p, first), linear(family.m))
        return family.result(0.0, adjust=adjust, **fields)


def _by_fold(family: Family, w: Floats, folds: Folds, lam: float) -> tuple[Floats, float]:
    """The finite guarantee needs an estimate for each fold, and no cap.

    The weights are divided by these, and their mean is then taken out as 1 / pi0.
    """
    shares = storey_pi0_by_fold(family.p, lam * family.slack, w, folds.fold_of_test)
    w = folds.mean_of_twins(w / shares[folds.fold_of_test])
    return w / w.mean(), float(1 / w.mean())


def _two_stage(family: Family, w: Floats, level: float) -> float:
    """The weight that weighted BH at `level` leaves, as in Benjamini, Krieger and Yekutieli (2006).

    A p-value above the level counts as left, so the estimate is never below Storey's at that level.
    """
    threshold = level * count_rejections(family, linear(family.m), level, w) / family.m
    left = family.p > np.minimum(threshold * w, level) * family.slack
    return float(storey_m0(np.sum(w, where=left), level, plus=w.max(), among=family.m))
