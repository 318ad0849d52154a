"""Means and standard errors that are gathered block by block, so that no study need be kept."""

from dataclasses import dataclass

import numpy as np

from wfdrlib._checks import Floats, Ints


@dataclass(frozen=True)
class Moments:
    """For each measure: the studies that have a value, their total, and their sum of squares."""

    count: Ints
    total: Floats
    squares: Floats  # of the deviations from the mean

    @classmethod
    def of(cls, values: Floats) -> "Moments":
        """From a row of studies for each measure. NaN leaves a study out."""
        missing = np.isnan(values)
        count = values.shape[1] - missing.sum(axis=1)
        values = np.where(missing, 0, values)
        total = values.sum(axis=1)
        values -= (total / np.maximum(count, 1))[:, None]
        values[missing] = 0
        return cls(count, total, np.einsum("ij,ij->i", values, values))

    def __add__(self, other: "Moments") -> "Moments":
        """The update of Chan, Golub and LeVeque, which subtracts no large sums."""
        count = self.count + other.count
        gap = self.total / np.maximum(self.count, 1) - other.total / np.maximum(other.count, 1)
        between = gap**2 * self.count * other.count / np.maximum(count, 1)
        return Moments(count, self.total + other.total, self.squares + other.squares + between)

    def mean(self) -> Floats:
        return self.total / np.where(self.count > 0, self.count, np.nan)

    def standard_error(self) -> Floats:
        count = np.where(self.count > 1, self.count, np.nan)
        return np.sqrt(self.squares / (count - 1) / count)
