"""AdaPT's working model, fitted by EM to p-values of which some are masked.

A test is a signal with chance pi(x). A null p-value is uniform, and a signal's has the beta
density h(p) = p ** (1 / mu - 1) / mu, under which -log p is exponential with mean mu(x).
The model only orders the tests. If it is wrong, power is lost, and the FDR is not.
"""

import numpy as np

from wfdrlib._checks import Bools, Floats
from wfdrlib.procedures.lei_fithian._regression import (
    BERNOULLI,
    EXPONENTIAL,
    NORMAL,
    Design,
    Regression,
)

_EM_STEPS = 10  # for each fit, as in the authors' adaptMT
_MARGIN = 1e-5  # keeps pi within (0, 1) and mu above 1, so that the density falls in p


class BetaMixture:
    """`pi` and `mu` for each bin of the covariate.

    Its methods take what may be `seen` of each p-value: min(p, 1 - p) if it is `masked`, else p.
    """

    def __init__(self, design: Design, seen: Floats, masked: Bools, threshold: float) -> None:
        """Start from moments: a null lands between the thresholds with chance 1 - 2 * threshold."""
        self.bin = design.bin
        self.share, self.size = Regression(design, BERNOULLI), Regression(design, EXPONENTIAL)
        pi = Regression(design, NORMAL).fit(1 - ~masked / (1 - 2 * threshold))
        self._keep(pi, self.size.fit(-np.log(seen)))

    def fit(self, seen: Floats, masked: Bools) -> None:
        """A few steps of EM, from the last fit."""
        y, y_mirror = -np.log(seen), -np.log1p(-seen * masked)
        for _ in range(_EM_STEPS):
            pi, mu = self.pi[self.bin], self.mu[self.bin]
            slope = 1 - 1 / mu
            h, h_mirror = np.exp(slope * y) / mu, masked * np.exp(slope * y_mirror) / mu
            signal, null = pi * (h + h_mirror), (1 - pi) * (1 + masked)
            chance = (signal / (signal + null)).clip(_MARGIN, 1 - _MARGIN)
            expected_y = (h * y + h_mirror * y_mirror) / (h + h_mirror)
            # As in adaptMT by default, all tests count alike for mu, whatever their chance.
            self._keep(self.share.fit(chance), self.size.fit(expected_y))

    def evidence(self, p: Floats) -> Floats:
        """f(p) / f(1) - 1 for the mixture's density f, which is 1 / (local fdr) - 1."""
        scale, slope = self._shape()
        return scale * np.expm1(-slope * np.log(p))

    def contour(self, evidence: float) -> Floats:
        """For each test, the p-value that would have this evidence."""
        scale, slope = self._shape()
        return np.exp(-np.log1p(evidence / scale) / slope)

    def _shape(self) -> tuple[Floats, Floats]:
        """For each test, the signals' part of f(1), and the slope of log h against -log p."""
        signal = self.pi / self.mu
        return (signal / (signal + 1 - self.pi))[self.bin], (1 - 1 / self.mu)[self.bin]

    def _keep(self, pi: Floats, mu: Floats) -> None:
        self.pi, self.mu = pi.clip(_MARGIN, 1 - _MARGIN), np.maximum(mu, 1 + _MARGIN)
