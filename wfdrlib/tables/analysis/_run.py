"""A procedure's call on each family, and their results as one in the table's order."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import wfdrlib
from wfdrlib._checks import Ints
from wfdrlib._family import WITHIN_FAMILIES, Family
from wfdrlib._result import FoldKind, Result
from wfdrlib._warnings import CorrelatedRowsWarning, FilteredListWarning
from wfdrlib.procedures.discover import findings
from wfdrlib.tables._wording import option
from wfdrlib.tables.analysis._options import naming_options


@dataclass(eq=False)
class Plan:
    """A procedure and its arguments, ready to be run on each family at any level."""

    method: str
    pvalues: pd.Series
    covariates: pd.DataFrame  # or the weights or means, which no method takes beside a covariate
    rows: dict[str, Ints]  # each family's tests, in the order in which the procedure sees them
    settings: dict[str, Any]  # the procedure's keywords that are no columns
    columns: dict[str, Any] = field(default_factory=dict)  # and those that are
    sizes: dict[str, int] | None = None  # each family's n_tests
    ordered_by: list[str] = field(default_factory=list)

    @property
    def as_in_table(self) -> bool:
        """Whether one call on whole columns will do, which spares copies of them."""
        return len(self.rows) == 1 and not self.ordered_by

    def part(self, column: Any, label: str) -> Any:
        if column is None or self.as_in_table:
            return column
        return column.iloc[self.rows[label]].reset_index(drop=True)

    def run(self, alpha: float) -> tuple[dict[str, Result], list[str]]:
        """Each family's result, and the warnings that the procedure issued."""
        results: dict[str, Result] = {}
        issued: list[str] = []
        for label in self.rows:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                results[label] = result = self._call(label, alpha)
            found = [w.message for w in caught if isinstance(w.message, UserWarning)]
            if self.method != "discover" and self.sizes is None:  # discover looks by itself
                for _, x in self.covariates.items():
                    found += findings(self.part(self.pvalues, label), self.part(x, label))
            issued += _sentences(found, label, random=result.fold_kind is FoldKind.RANDOM)
        return results, list(dict.fromkeys(issued))

    def diagnosis(self, x: pd.Series) -> Iterator[str]:
        """What `diagnose` holds against this column in any family."""
        for label, rows in self.rows.items():
            yield from _sentences(findings(self.pvalues.iloc[rows], x.iloc[rows]), label)

    def combine(self, results: dict[str, Result]) -> Result:
        """One result, with an entry for each row of the table."""
        parts = list(results.values())
        if self.as_in_table:
            return parts[0]
        in_table_order = np.argsort(np.concatenate(list(self.rows.values())))

        def join(arrays: Iterable[Any], dtype: type = float) -> Any:
            """A family without folds, or without a covariate's contribution, has zeros."""
            pairs = zip(arrays, self.rows.values(), strict=True)
            filled: list[Any] = [
                np.zeros(rows.size, dtype) if a is None else a for a, rows in pairs
            ]
            return np.concatenate(filled)[in_table_order]

        shares = {k: np.nan if isinstance(r.pi0, dict) else r.pi0 for k, r in results.items()}
        effects = [part.contributions or {} for part in parts]
        names = dict.fromkeys(name for each in effects for name in each)
        fold_kind = next((part.fold_kind for part in parts if part.fold_kind), None)
        guarantees = " ".join(dict.fromkeys(part.guarantee for part in parts))
        adjusted = [part.adjusted for part in parts]
        return Family(self.pvalues).result(
            join(part.thresholds for part in parts),
            alpha=parts[0].alpha,
            method="; ".join(dict.fromkeys(part.method for part in parts)),
            guarantee=WITHIN_FAMILIES * (len(parts) > 1) + guarantees,
            account=replace(parts[0].account, families=len(parts)),
            weights=join(part.weights for part in parts),
            pi0=parts[0].pi0 if len(parts) == 1 else shares,
            adjust=None if any(a is None for a in adjusted) else partial(np.copy, join(adjusted)),
            n_tests=sum(part.n_tests for part in parts),
            folds=join((part.folds for part in parts), int) if fold_kind else None,
            fold_kind=fold_kind,
            error=parts[0].error,
            contributions={name: join(each.get(name) for each in effects) for name in names}
            or None,
        )

    def _call(self, label: str, alpha: float) -> Result:
        keywords = self.settings | {k: self.part(x, label) for k, x in self.columns.items()}
        if self.sizes is not None:
            keywords["n_tests"] = self.sizes[label]
        procedure = getattr(wfdrlib, self.method)
        try:
            with naming_options():
                if (means := keywords.pop("means", None)) is not None:
                    keywords["weight_function"] = wfdrlib.gaussian_weight_function(means)
                return procedure(self.part(self.pvalues, label), alpha=alpha, **keywords)
        except ValueError as error:
            raise ValueError(_in_family(label, str(error))) from error


def _sentences(found: Iterable[UserWarning], label: str, *, random: bool = False) -> Iterator[str]:
    """`find_tests` judges whether a list is filtered. Correlation matters to `random` folds."""
    for warning in found:
        text = str(warning)
        if isinstance(warning, CorrelatedRowsWarning) and random:
            text = (
                "Neighbouring rows are correlated, and random folds let a lucky block raise its "
                f"own weights. {option('folds', 'runs')} holds neighbours out together."
            )
        elif isinstance(warning, CorrelatedRowsWarning | FilteredListWarning):
            continue
        yield _in_family(label, text[:1].upper() + text[1:].removesuffix(".") + ".")


def _in_family(label: str, text: str) -> str:
    return f"In family {label!r}: {text}" if label else text
