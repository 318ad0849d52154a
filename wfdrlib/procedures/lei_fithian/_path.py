"""The order in which AdaPT reveals the masked p-values. It does not depend on alpha."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wfdrlib._checks import Bools, Floats, Ints
from wfdrlib.procedures.discover import Covariate
from wfdrlib.procedures.lei_fithian._mixture import BetaMixture
from wfdrlib.procedures.lei_fithian._regression import Design

FIRST_THRESHOLD, FITS = 0.45, 20  # as in the authors' adaptMT


@dataclass(frozen=True)
class Stage:
    """The steps under one fit of the `model`, valid until the next stage is asked for.

    At step k, those of the `masked` tests whose `evidence` is at least levels[k] are still masked.
    """

    model: BetaMixture
    masked: Bools
    evidence: Floats  # of the masked tests alone
    levels: Floats
    start: Floats  # the threshold before this stage

    def count(self, chosen: Bools) -> Ints:
        """At each step, how many of the chosen tests are still masked."""
        evidence = np.sort(self.evidence[chosen[self.masked]])
        return evidence.size - np.searchsorted(evidence, self.levels)

    def last_steps(self) -> Ints:
        """For each masked test, the last step at which it is so."""
        return np.searchsorted(self.levels, self.evidence, side="right") - 1

    def threshold(self, step: int) -> Floats:
        """s(x) at a step: a contour of the local fdr, wherever that is a step down."""
        return np.minimum(self.start, self.model.contour(self.levels[step]))


def stages(p: Floats, x: Covariate, slack: float) -> Iterator[Stage]:
    """Fit the model, reveal the twentieth of the tests that look least like signals, and repeat.

    Tests with equal evidence are revealed together, so the order of the rows plays no part.
    """
    folded = fold(p, slack)
    masked = folded <= FIRST_THRESHOLD
    if not masked.any():
        return
    batch, s = -(-np.count_nonzero(masked) // FITS), np.full(p.size, FIRST_THRESHOLD)

    def seen() -> Floats:
        """All that the model learns of the p-values. The guarantee rests on this."""
        return np.where(masked | (p < 0.5), folded, 1 - folded)

    model = BetaMixture(Design(x), seen(), masked, FIRST_THRESHOLD)
    while masked.any():
        model.fit(seen(), masked)
        evidence = model.evidence(folded)
        ranked = np.sort(evidence[masked])
        stage = Stage(model, masked, evidence[masked], np.unique(ranked[:batch]), s)
        yield stage
        masked, s = masked & (evidence > stage.levels[-1]), stage.threshold(-1)


def fold(p: Floats, slack: float) -> Floats:
    """min(p, 1 - p), to the decimals that both sides have, and above 0.

    In binary, 1 - 0.99 exceeds 0.01. Unrounded, all the 0.99s of a table would be revealed before
    its 0.01s, and the estimate of the FDP would be too low in between.
    """
    decimals = int(-np.log10(slack - 1))
    return np.maximum(np.minimum(p, 1 - p).round(decimals), 10.0 ** -(decimals + 1))
