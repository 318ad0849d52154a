"""What a procedure returns, read as True or False for each test in the order of the draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wfdrlib._checks import Bools
from wfdrlib._labels import row_labels
from wfdrlib._result import Result
from wfdrlib.experiments.models import Study
from wfdrlib.experiments.simulation._errors import SimulationError, at
from wfdrlib.experiments.simulation._grid import Setting


def by_name(label: str, made: Any) -> Mapping[str, Any]:
    """The outcomes that one call returned. None sits out."""
    single = isinstance(made, np.ndarray) or not isinstance(made, Mapping)  # the first is quicker
    return {label: made} if single or not made else made


def mask(name: str, outcome: Any, study: Study, place: Setting) -> Bools:
    """The rejections. Any other outcome is refused, and so is one that is in another order."""
    try:
        rejected = np.asarray(getattr(outcome, "rejected", outcome))
    except ValueError:  # ragged, such as a tuple of decisions and a count
        rejected = np.asarray(None)
    if rejected.dtype != bool or rejected.shape != study.pvalues.shape:
        got = f"{rejected.dtype} of shape {rejected.shape}"
        raise SimulationError(
            f"procedure {name!r} must return a Result or True/False for each test, in the shape "
            f"{study.pvalues.shape}, but{at(place)} it returned "
            f"{got if rejected.ndim else type(outcome).__name__}"
        )
    if type(outcome) is not np.ndarray and not _keeps_order(outcome, study):
        raise SimulationError(
            f"procedure {name!r} must keep the order of draw.pvalues, but{at(place)} its result "
            "has the tests in another order, or has labels that are not the draw's. Put the rows "
            "back, for example with sort_index(), and return the decisions with to_numpy()"
        )
    return rejected


def _keeps_order(outcome: Any, study: Study) -> bool:
    """A `Result` shows its order by its p-values, unless those were changed. Else labels do."""
    if isinstance(outcome, Result):
        theirs, ours = outcome.pvalues, study.pvalues
        if (theirs == ours).all() or np.array_equal(theirs, ours, equal_nan=True):
            return True
        if np.array_equal(np.sort(theirs, axis=None), np.sort(ours, axis=None), equal_nan=True):
            return False
        return outcome.index is None or _are_the_draws(outcome.index, study)
    return all(_are_the_draws(axis, study) for axis in _axes(getattr(outcome, "rejected", outcome)))


def _axes(values: Any) -> list[pd.Index]:
    """The labels of a table, of an xarray, or of a column."""
    if isinstance(values, pd.DataFrame):
        return values.axes
    rows = row_labels(values)
    return [rows.labels] if rows else list(getattr(values, "indexes", {}).values())


def _are_the_draws(labels: pd.Index, study: Study) -> bool:
    """Whether these are the labels or the values of a column of the draw, or count its rows."""
    fields = list(vars(study).values())
    own = [axis for field in fields for axis in _axes(field) if len(axis) == len(labels)]
    if labels.equals(rows := pd.RangeIndex(len(labels))):  # unless it sorts the draw's own labels
        return all(axis.equals(rows) or not axis.isin(rows).all() for axis in own)
    columns = (field for field in fields if isinstance(field, list | pd.Index) or _is_column(field))
    return any(labels.equals(pd.Index(each)) for each in (*own, *columns))


def _is_column(field: Any) -> bool:
    return getattr(field, "ndim", None) == 1
