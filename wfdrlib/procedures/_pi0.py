"""Storey's estimate of the true nulls, which every adaptive procedure here builds on.

A true null's p-value exceeds lambda with probability 1 - lambda, and few others do. See Storey,
Taylor and Siegmund (2004), JRSS B 66:187, and with weights Ignatiadis and Huber (2021), JRSS B
83:720. Nothing here is capped at 1, because a cap breaks the finite-sample guarantees.
"""

from typing import Any

import numpy as np

from wfdrlib._checks import Floats, Ints
from wfdrlib._result import PerFamily


def storey_m0(above: Any, lam: float, *, plus: Any = 1.0, among: Any = 1) -> Any:
    """The number of true nulls, from the count of p-values above `lam`; elementwise on arrays.

    `plus` is what one more test could add to the count. With weights, `above` is the weight of
    those p-values and `plus` the largest weight. With `among`, the result is a share of that many
    tests.
    """
    return (above + plus) / (among * (1 - lam))


def weighted_storey_m0(p: Floats, lam: float, slack: float, weights: Floats | None) -> PerFamily:
    """The true nulls' total weight in one family, or in each row; weights of mean 1, or None."""
    by_row: dict[str, Any] = {"axis": -1, "keepdims": p.ndim > 1}
    above = p > lam * slack
    if weights is None:
        return storey_m0(np.count_nonzero(above, **by_row), lam)
    return storey_m0((weights * above).sum(**by_row), lam, plus=weights.max(**by_row, initial=1))


def storey_pi0_by_fold(p: Floats, lam: float, weights: Floats, fold: Ints) -> Floats:
    """The true nulls' share of weight in each fold, for weights of mean 1 in each; 0 if empty."""
    sizes = np.maximum(np.bincount(fold), 1)
    largest = np.zeros(sizes.size)
    np.maximum.at(largest, fold, weights)
    return storey_m0(np.bincount(fold, weights * (p > lam)), lam, plus=largest, among=sizes)
