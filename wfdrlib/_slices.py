"""An array of p-values with several axes, cut into families of tests."""

from enum import Enum
from math import prod
from typing import Any, TypeAlias

import numpy as np

from wfdrlib import _checks as check
from wfdrlib._inputs import LabelledArray, labelled_array
from wfdrlib._labels import RowLabels, positions


class NoAxis(Enum):
    """The default of `axis`. It is not None, because None makes a whole array one family."""

    NO_AXIS = "no axis"

    def __repr__(self) -> str:
        return f"<{self.value}>"


NO_AXIS = NoAxis.NO_AXIS
Along: TypeAlias = int | NoAxis | None


def read_axis(axis: Any, ndim: int) -> int | None:
    """None, or the number of the axis from 0."""
    if axis is None:
        return None
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer) or not -ndim <= axis < ndim:
        rule = f"must be None or a whole number from {-ndim} to {ndim - 1}"
        raise check.OptionError("axis", f"{rule}, as pvalues is {ndim}-D, not {axis!r}")
    return int(axis) % ndim


class Slices:
    """Each slice along `axis` is a family, and becomes a row. With None, the array is flattened."""

    def __init__(self, pvalues: LabelledArray, axis: int | None) -> None:
        self.shape, self.labels, self.dims = pvalues.values.shape, pvalues.labels, pvalues.dims
        self.axis = axis
        self.others = tuple(size for k, size in enumerate(self.shape) if k != axis)

    def rows(self, array: np.ndarray) -> np.ndarray:
        """An array of the p-values' shape, with the tests of each family along its last axis."""
        if self.axis is None:
            return array.ravel()
        moved = np.moveaxis(array, self.axis, -1)
        return moved.ravel().reshape(prod(self.others), self.shape[self.axis])

    def shaped(self, rows: np.ndarray) -> np.ndarray:
        """The reverse of `rows`."""
        if self.axis is None:
            return rows.reshape(self.shape)
        return np.moveaxis(rows.reshape(*self.others, self.shape[self.axis]), -1, self.axis)

    def per_family(self, values: Any) -> Any:
        """A number, or a column with one for each row, as an array without the axis."""
        if self.axis is None:
            return values
        return np.broadcast_to(values, (prod(self.others), 1)).reshape(self.others)

    def labels_along(self, axis: int) -> RowLabels | None:
        labels = self.labels[axis]
        return None if labels is None else RowLabels(labels, strict=True)

    def match(self, values: Any, name: str) -> np.ndarray:
        """Another argument as `rows`, matched by its labels. One row may serve all families."""
        given = labelled_array(values, name)
        array = given.values
        if self.axis is None and array.shape == (prod(self.shape),) and given.labels[0] is None:
            return array
        axes = [self.axis] if array.ndim == 1 and self.axis is not None else range(len(self.shape))
        order = self._order_of_axes(given, [*axes], name)
        if [array.shape[k] for k in order] != [self.shape[axis] for axis in axes]:
            or_row = "" if self.axis is None else f", or length {self.shape[self.axis]}"
            raise ValueError(
                f"{name} must have the shape of pvalues, {self.shape}{or_row}, "
                f"but has shape {array.shape}"
            )
        for k, axis in zip(order, axes, strict=True):
            theirs = None if (labels := given.labels[k]) is None else RowLabels(labels, True)
            places = positions(theirs, name, self.labels_along(axis), "pvalues")
            array = array if places is None else array.take(places, axis=k)
        return array if array.ndim == 1 else self.rows(array.transpose(order))

    def _order_of_axes(self, given: LabelledArray, axes: list[int], name: str) -> list[int]:
        """The axis of `given` that stands for each of ours. xarray's are matched by their names."""
        if given.dims is None or self.dims is None:
            return [*range(given.values.ndim)]
        needed = [self.dims[axis] for axis in axes]
        if set(needed) != set(given.dims):
            raise ValueError(f"{name} must have the dimensions {needed}, not {[*given.dims]}")
        return [given.dims.index(dim) for dim in needed]
