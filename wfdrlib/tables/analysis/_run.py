"""A procedure's call on each family, and their results as one in the table's order."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import wfdrlib
from wfdrlib._checks import Floats, Ints
from wfdrlib._family import WITHIN_FAMILIES, Family
from wfdrlib._result import Result
from wfdrlib._warnings import FallbackWarning


@dataclass(eq=False)
class Plan:
    """A procedure and its arguments, ready to be run on each family at any level."""

    method: str
    p: Floats
    covariates: pd.DataFrame  # or the weights or means, which no method takes beside a covariate
    rows: dict[str, Ints]  # each family's tests, in the order in which the procedure sees them
    settings: dict[str, Any]  # the procedure's keywords that are no columns
    columns: dict[str, Any] = field(default_factory=dict)  # and those that are
    sizes: dict[str, int] | None = None  # each family's n_tests
    reordered: bool = False
    diagnoses: dict[str, str | None] = field(default_factory=dict)

    def run(self, alpha: float, index: pd.Index) -> tuple[Result, dict[str, Result], list[str]]:
        """The whole table's result, each family's, and notes on any fallback.

        What else a procedure warns of was checked before, with the whole table in view.
        """
        # One call on whole columns spares copies of them.
        at_once = len(self.rows) == 1 and not self.reordered and index.equals(self.covariates.index)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            parts = {label: self._call(label, alpha, at_once) for label in self.rows}
        notes = dict.fromkeys(str(w.message) for w in caught if w.category is FallbackWarning)
        whole = next(iter(parts.values())) if at_once else self._combined(parts, index)
        return whole, parts, list(notes)[:5]

    def _call(self, label: str, alpha: float, at_once: bool) -> Result:
        rows = slice(None) if at_once else self.rows[label]
        keywords = {name: x.iloc[rows].reset_index(drop=True) for name, x in self.columns.items()}
        if self.sizes is not None:
            keywords["n_tests"] = self.sizes[label]
        if "means" in keywords:
            keywords["weight_function"] = wfdrlib.gaussian_weight_function(keywords.pop("means"))
        return getattr(wfdrlib, self.method)(self.p[rows], alpha=alpha, **self.settings, **keywords)

    def _combined(self, results: dict[str, Result], index: pd.Index) -> Result:
        parts, rows = list(results.values()), list(self.rows.values())
        in_table_order = np.argsort(np.concatenate(rows))

        def join(arrays: Iterable[Any], dtype: type = float) -> Any:
            """A family without folds, or without a covariate's contribution, has zeros."""
            pairs = zip(arrays, rows, strict=True)
            filled: list[Any] = [np.zeros(r.size, dtype) if x is None else x for x, r in pairs]
            return np.concatenate(filled)[in_table_order]

        shares = {k: np.nan if isinstance(r.pi0, dict) else r.pi0 for k, r in results.items()}
        effects = [part.contributions or {} for part in parts]
        names = dict.fromkeys(name for each in effects for name in each)
        fold_kind = next((part.fold_kind for part in parts if part.fold_kind), None)
        guarantees = " ".join(dict.fromkeys(part.guarantee for part in parts))
        adjusted = [part.adjusted for part in parts]
        return Family(pd.Series(self.p, index)).result(
            join(part.thresholds for part in parts),
            alpha=parts[0].alpha,
            method="; ".join(dict.fromkeys(part.method for part in parts)),
            guarantee=WITHIN_FAMILIES * (len(parts) > 1) + guarantees,
            weights=join(part.weights for part in parts),
            pi0=parts[0].pi0 if len(parts) == 1 else shares,
            adjust=None if any(x is None for x in adjusted) else partial(np.copy, join(adjusted)),
            n_tests=sum(part.n_tests for part in parts),
            folds=join((part.folds for part in parts), int) if fold_kind else None,
            fold_kind=fold_kind,
            error=parts[0].error,
            account=replace(parts[0].account, families=len(parts)),
            contributions={k: join(each.get(k) for each in effects) for k in names} or None,
        )
