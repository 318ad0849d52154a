"""The methods that a referee asks for, as procedures that run on the draws of any model."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import wfdrlib as wf
from wfdrlib._checks import Bools
from wfdrlib.experiments.models import Study


def adapt(draw: Study, alpha: float = 0.05) -> wf.Result | None:
    """AdaPT. It takes one covariate, and sits out if there are several."""
    covariate = _one_covariate(draw)
    return None if covariate is None else _quietly(wf.adapt, draw, covariate, alpha)


def sabha(draw: Study, alpha: float = 0.05) -> wf.Result | None:
    """SABHA. It must be told an order, and takes a higher number to promise more."""
    covariate = _one_covariate(draw)
    if covariate is None:
        return None
    if pd.api.types.is_any_real_numeric_dtype(covariate):
        covariate = -covariate.astype(float)
    elif getattr(covariate.dtype, "ordered", False):
        covariate = covariate.cat.reorder_categories(covariate.cat.categories[::-1])
    return _quietly(wf.sabha, draw, covariate, alpha)


def discover(draw: Study, alpha: float = 0.05) -> wf.Result:
    """`discover` with its defaults."""
    return _quietly(wf.discover, draw, _covariate(draw), alpha)


def lfdr_oracle(draw: Study, alpha: float = 0.05) -> Bools | None:
    """Cai and Sun's (2009) oracle: the longest list whose mean local fdr is at most alpha.

    It reads the true local fdr, `draw.lfdr(pvalues)`, and sits out if the model has none. If the
    tests and the states of their nulls are independent, the list's mean is its expected FDP given
    the data, and so the FDR is at most alpha.
    """
    if not hasattr(draw, "lfdr"):
        return None
    lfdr = np.asarray(draw.lfdr(draw.pvalues))
    order = np.argsort(lfdr, axis=-1)
    means = np.take_along_axis(lfdr, order, -1).cumsum(axis=-1) / np.arange(1, lfdr.shape[-1] + 1)
    return np.take_along_axis(means <= alpha, np.argsort(order, axis=-1), -1)


RIVALS: dict[str, Callable[..., Any]] = {
    "AdaPT": adapt,
    "SABHA": sabha,
    "discover": discover,
    "lfdr oracle": lfdr_oracle,
}


def _quietly(
    method: Callable[..., wf.Result], draw: Study, covariate: Any, alpha: float
) -> wf.Result:
    """A method's warnings are about one study, and the table judges it on them all."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return method(draw.pvalues, covariate, alpha=alpha)


def _covariate(draw: Study) -> Any:
    """Groups that are coded by numbers are labels all the same."""
    groups = getattr(draw, "groups", None)
    are_groups = groups is not None and np.array_equal(groups, draw.covariate)
    return pd.Categorical(groups) if are_groups else draw.covariate


def _one_covariate(draw: Study) -> pd.Series | None:
    """Without a covariate, all the tests have one label."""
    if draw.covariate is None:
        return pd.Series(np.zeros(draw.pvalues.shape[-1]), dtype="category")
    table = pd.DataFrame(_covariate(draw))
    return table.iloc[:, 0] if table.shape[1] == 1 else None
