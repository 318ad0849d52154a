"""For which numbers of tests m does an adjustment of these p-values give those adjusted values?

Every adjusted value grows with m. So each row bounds m from below, and from above too unless it
has the column's largest value, which may be a cap: 1, or what tests beyond the list allow.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy.special import digamma

from wfdrlib._checks import Floats

_SMALLEST = 5000  # the tests beyond these can only lower the cap
_OUTLIERS = 0.02  # the share of rows that may disagree, as bounds such as "< 2.2e-16" do
MOST_TESTS = 10**12
CLEARLY, _FAR = 1.25, 5  # ratios
_TINY = 1e-290  # below this, floats lose digits
_PLACES = np.arange(1, 11)[:, None]
_SINGLE_PRECISION, _DOUBLE_PRECISION = 1e-6, 1e-9  # relative errors, with room for the arithmetic


def _least_from_here(values: Floats) -> Floats:
    return np.minimum.accumulate(values[::-1])[::-1]


UNSMOOTHED = "BH without its running minimum"
# Each takes the sorted p-values, their ranks and m. Of several that fit, the first is taken.
ADJUSTMENTS: dict[str, Callable[[Floats, np.ndarray, float], Floats]] = {
    "BH": lambda p, rank, m: _least_from_here(m * p / rank),
    "Bonferroni": lambda p, _, m: m * p,
    "Holm": lambda p, rank, m: np.maximum.accumulate((m - rank + 1) * p),
    "Hochberg": lambda p, rank, m: _least_from_here((m - rank + 1) * p),
    "Sidak": lambda p, _, m: -np.expm1(m * np.log1p(-np.minimum(p, 1 - _DOUBLE_PRECISION))),
    UNSMOOTHED: lambda p, rank, m: m * p / rank,
    "BY": lambda p, rank, m: _least_from_here(m * (digamma(m + 1) + np.euler_gamma) * p / rank),
}


class Recomputation:
    """One family's smallest p-values and their adjusted values q, each known up to its rounding."""

    def __init__(self, p: Floats, q: Floats) -> None:
        self.n = p.size
        rows = np.argpartition(p, min(_SMALLEST, self.n - 1))[:_SMALLEST]
        rows = rows[np.lexsort((q[rows], p[rows]))]
        p, q = p[rows], q[rows]
        p_error, q_error = _rounding(p), _rounding(q)
        self.p_low, self.p_high = np.maximum(p - p_error, 0), p + p_error + _TINY
        self.q_low, self.q_high = q - q_error, q + q_error + _TINY
        self.rank = np.arange(1.0, p.size + 1)
        self.tied_ranks = np.searchsorted(p, p) + 1.0, np.searchsorted(p, p, "right") + 0.0
        self.uncapped = (self.q_high < q.max()) & (p > _TINY)
        # Rows at the cap agree with nearly any m, so they earn no allowance.
        self.outliers = int(_OUTLIERS * self.uncapped.sum())

    def fits(self, adjustment: str, m: float) -> bool:
        return not (self._too_few(adjustment, m) or self._too_many(adjustment, m))

    def sizes(self, adjustment: str) -> range:
        """The whole numbers m, from the number of rows on, that fit."""
        every = range(self.n, MOST_TESTS)
        every = every[bisect_left(every, True, key=lambda m: not self._too_few(adjustment, m)) :]
        if not every or self._too_many(adjustment, every[0]):
            return range(0)
        return every[: bisect_left(every, True, key=lambda m: self._too_many(adjustment, m))]

    def least_for_bh(self) -> float:
        """The least m, whole or not, for which BH reaches q. Storey's q-values give pi0 * m."""
        least = self.q_low / ADJUSTMENTS["BH"](self.p_high, self.rank, 1)
        return float(np.sort(least)[-1 - self.outliers]) * (1 + _DOUBLE_PRECISION)

    def in_step(self) -> bool:
        """Within one family, whichever rows were removed, q rises with p. Without the running
        minimum it need not, and p / q = rank / m does instead."""
        share = self.p_low / self.q_high, self.p_high / np.maximum(self.q_low, _TINY)
        return _rises(self.q_low, self.q_high) or _rises(*share)

    def could_be_familywise(self) -> bool:
        """Hommel's values and the like never exceed Bonferroni's, and stay near Hochberg's."""
        hochberg = ADJUSTMENTS["Hochberg"](self.p_low, self.rank, self.n)
        far_below = (_FAR * self.q_high < hochberg)[self.uncapped]
        within_bonferroni = (self.q_low <= self.n * self.p_high).all()
        return bool(within_bonferroni and 2 * far_below.sum() <= far_below.size)

    def _too_few(self, adjustment: str, m: float) -> bool:
        rank = self.tied_ranks[0] if adjustment == UNSMOOTHED else self.rank
        below = ADJUSTMENTS[adjustment](self.p_high, rank, m) < self.q_low
        return bool(below.sum() > self.outliers)

    def _too_many(self, adjustment: str, m: float) -> bool:
        rank = self.tied_ranks[1] if adjustment == UNSMOOTHED else self.rank
        above = (ADJUSTMENTS[adjustment](self.p_low, rank, m) > self.q_high)[self.uncapped]
        return bool(above.sum() > self.outliers)


def _rises(low: Floats, high: Floats) -> bool:
    return bool(np.mean(np.maximum.accumulate(low) > CLEARLY * high) <= 0.05)


def _rounding(values: Floats) -> Floats:
    """How far each value may lie from what was computed, if it or its logarithm was rounded."""
    error = _half_unit(values)
    if not error.any():
        ln = -np.log(np.maximum(values, _TINY))
        error = values * np.maximum(_half_unit(ln), np.log(10) * _half_unit(ln / np.log(10)))
    single = error.any() or (values == values.astype(np.float32)).all()
    return np.maximum(error, values * (_SINGLE_PRECISION if single else _DOUBLE_PRECISION))


def _half_unit(values: Floats) -> Floats:
    """Half a unit of the last place, for the fewest digits or decimals that spell the column."""
    magnitude = 10.0 ** np.floor(np.log10(np.maximum(values, _TINY)))
    digits, _ = _last_place((values / magnitude)[values > _TINY])
    decimals, shorter = _last_place(values[(values > _TINY) & (values != 1)])
    # One 1e-07 among values such as 0.0013 does not show that they were rounded to seven decimals.
    return np.maximum(min(decimals, 0.01) * (shorter < 0.5), magnitude * digits) / 2


def _last_place(values: Floats) -> tuple[float, float]:
    """The largest of 0.1, 0.01, ... that divides all the values, or 0; and the share of the values
    that need two places fewer."""
    steps = values[:: 1 + values.size // 200] * 10.0**_PLACES
    whole = (np.abs(steps - np.round(steps)) < 1e-4) & (steps > 0.5)
    if not (values.size and whole.all(axis=1).any()):
        return 0.0, 0.0
    place = int(whole.all(axis=1).argmax())
    return 0.1 ** (place + 1), float(whole[place - 2].mean()) if place > 1 else 0.0
