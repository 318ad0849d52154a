"""The results of several families, or of reordered rows, as one `Result` in the table's order."""

from collections.abc import Callable, Mapping
from functools import partial
from operator import attrgetter

import numpy as np
import pandas as pd

from wfdrlib._checks import Floats, Ints
from wfdrlib._family import Family
from wfdrlib._result import Result

_PER_FAMILY = "Within each family, and not over all their discoveries together: "


def combine(pvalues: pd.Series, rows: Mapping[str, Ints], results: Mapping[str, Result]) -> Result:
    """`results[label]` is for the tests at `rows[label]`, in that order."""
    family, parts = Family(pvalues), list(results.values())
    in_table_order = np.argsort(np.concatenate(list(rows.values())))
    join = partial(_join, parts, in_table_order)
    names = dict.fromkeys(name for part in parts for name in part.contributions or ())
    guarantees = " ".join(dict.fromkeys(part.guarantee for part in parts))
    has_folds = any(part.folds is not None for part in parts)
    has_adjusted = all(part.adjusted is not None for part in parts)
    return family.result(
        join(attrgetter("thresholds")),
        alpha=parts[0].alpha,
        method="; ".join(dict.fromkeys(part.method for part in parts)),
        guarantee=_PER_FAMILY * (len(parts) > 1) + guarantees,
        weights=join(attrgetter("weights")),
        pi0=parts[0].pi0 if len(parts) == 1 else {k: _pi0(part) for k, part in results.items()},
        adjust=partial(join, attrgetter("adjusted")) if has_adjusted else None,
        n_tests=sum(part.n_tests for part in parts),
        folds=join(_folds) if has_folds else None,
        fold_kind=next((part.fold_kind for part in parts if part.fold_kind), None),
        error=parts[0].error,
        contributions={name: join(partial(_contribution, name)) for name in names} or None,
    )


def _join(parts: list[Result], order: Ints, values: Callable[[Result], np.ndarray]) -> np.ndarray:
    return np.concatenate([values(part) for part in parts])[order]


def _pi0(part: Result) -> float:
    """A family's share of true nulls; NaN if it has one for each group."""
    return np.nan if isinstance(part.pi0, Mapping) else part.pi0


def _folds(part: Result) -> Ints:
    return np.zeros(part.pvalues.size, np.intp) if part.folds is None else part.folds


def _contribution(name: str, part: Result) -> Floats:
    return (part.contributions or {}).get(name, np.zeros(part.pvalues.size))
