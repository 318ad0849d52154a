"""An axis that stays still while the frames change."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from wfdrlib._checks import Floats

_MARGIN = 0.04  # of the data's range, at each end
_MOST_TICKS = 6
_FAR = 100  # lengths of the axis: so far out, a point's exact place no longer shows


@dataclass(frozen=True)
class FixedAxis:
    """`low` and `high` are the limits, or their logarithms to base 10 if `log` is set."""

    label: str
    low: float
    high: float
    log: bool
    names: dict[float, str] | None = None

    @classmethod
    def covering(
        cls,
        label: str,
        values: Floats,
        limits: tuple[float, float] | None,
        *,
        log: bool,
        names: dict[float, str] | None = None,
    ) -> Self:
        """An axis with the given limits, or else with room for all the values."""
        if limits is not None:
            low, high = _scaled(limits, log)
            if not -np.inf < low < high < np.inf:
                rule = "positive, finite" if log else "finite"
                raise ValueError(f"the limits of {label!r} must be {rule} and rising, not {limits}")
            return cls(label, low, high, log, names)
        shown = _scaled(values, log)
        shown = shown[np.isfinite(shown)]
        if not shown.size:
            raise ValueError(f"no frame has a value to show along {label!r}: give its limits")
        margin = _MARGIN * np.ptp(shown) or 0.5
        return cls(label, shown.min() - margin, shown.max() + margin, log, names)

    def share(self, values: ArrayLike) -> Floats:
        """How far along the axis each value lies: 0 at its low end, and 1 at its high end."""
        shares = (_scaled(values, self.log) - self.low) / (self.high - self.low)
        return np.nan_to_num(shares, nan=np.nan, neginf=0, posinf=1).clip(-_FAR, _FAR)

    def ticks(self) -> list[tuple[float, str]]:
        """The share and the text of each tick."""
        names = self.names or {value: _number(value) for value in self._round_values()}
        shares = self.share(list(names)).round(3) + 0.0
        ticks = zip(shares.tolist(), names.values(), strict=True)
        return [(share, str(name)) for share, name in ticks if 0 <= share <= 1]

    def _round_values(self) -> Floats:
        if not self.log:
            locator = MaxNLocator(_MOST_TICKS - 1, steps=[1, 2, 5, 10])
            return np.asarray(locator.tick_values(self.low, self.high))
        powers = 10.0 ** np.arange(np.floor(self.low), np.ceil(self.high) + 1)
        if self.high - self.low <= 2:
            return np.outer(powers, [1, 2, 5]).ravel()
        return powers[:: -(-powers.size // _MOST_TICKS)]


def _scaled(values: ArrayLike, log: bool) -> Floats:
    numbers = np.asarray(values, dtype=float)
    with np.errstate(divide="ignore"):  # zero goes to the low edge
        return np.log10(np.maximum(numbers, 0)) if log else numbers


def _number(value: float) -> str:
    return f"{value + 0.0:g}".replace("-", "−")
