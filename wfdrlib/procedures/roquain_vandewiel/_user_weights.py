"""A user's weight function: checked wherever it is evaluated, and fitted to the tests present."""

from bisect import bisect_left

import numpy as np

from wfdrlib._checks import Floats
from wfdrlib._family import Family
from wfdrlib.procedures.roquain_vandewiel._weights import WeightFunction

_TOLERANCE = 1e-6  # lets single precision pass


class UserWeights:
    """Called with a count r, gives the weights at u = r / m of the m tests present."""

    def __init__(self, function: WeightFunction, family: Family, alpha: float) -> None:
        self.function, self.family, self.alpha = function, family, alpha
        self.last: tuple[int, Floats] | None = None

    def __call__(self, r: int) -> Floats:
        m = self.family.m
        shares = self._shares(r)
        if self.family.present is not None and abs(shares.sum() / (r * m) - 1) > _TOLERANCE:
            shares = self._without_missing(r)
        return shares / (shares.sum() / m)

    def _without_missing(self, r: int) -> Floats:
        """Move along the function until the tests present use the whole budget of r rejections.

        Rescaling W(u) at each u could make a cut-off fall as u grows. Moving cannot.
        """
        m = self.family.m
        k = bisect_left(range(m + 1), r * m, lo=1, key=lambda k: self._shares(k).sum())
        high = self._shares(min(k, m))
        if not high.any():
            raise ValueError("weight_function gives weight only to rows whose p-value is missing")
        if k == 1 or k > m:
            return high
        low = self._shares(k - 1)
        return low + (high - low) * ((r * m - low.sum()) / (high.sum() - low.sum()))

    def _shares(self, r: int) -> Floats:
        """r * W(r / m), which is proportional to the cut-offs, after checking property (8)."""
        m = self.family.m
        shares = r * self._weights(r / m)
        if self.last is not None:
            (i, low), (j, high) = sorted([self.last, (r, shares)], key=lambda pair: pair[0])
            falls = low > high * (1 + _TOLERANCE) + 1e-12
            if falls.any():
                raise ValueError(
                    f"weight_function must keep u * W(u) from falling, but it falls between u = "
                    f"{i / m:.6g} and {j / m:.6g}, first at position "
                    f"{self.family.spread(falls, False).argmax()}"
                )
        self.last = r, shares
        return shares

    def _weights(self, u: float) -> Floats:
        family, name = self.family, f"weight_function(u={u:.6g})"
        given = family.floats(self.function(u, self.alpha), name)
        w = family.keep(given)
        family.refuse_negative(w, given, name)
        mean = w.sum() / w.size
        if abs(mean - 1) > _TOLERANCE and not abs(given.mean() - 1) <= _TOLERANCE:
            shown = given.mean() if np.isfinite(given).all() else mean
            raise ValueError(f"{name} must average 1, not {shown:.7g}")
        return w
