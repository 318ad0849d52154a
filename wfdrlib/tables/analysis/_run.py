"""Run a plan on each family, and gather what the procedures warn of."""

import warnings
from collections.abc import Iterable, Iterator

import pandas as pd

from wfdrlib._result import FoldKind, Result
from wfdrlib._warnings import CorrelatedRowsWarning, FilteredListWarning
from wfdrlib.procedures.discover import findings
from wfdrlib.tables._wording import option
from wfdrlib.tables.analysis._options import naming_options
from wfdrlib.tables.analysis._plan import Plan


def run(plan: Plan, alpha: float) -> tuple[dict[str, Result], list[str]]:
    """Each family's result, and the warnings that the procedure issued."""
    results: dict[str, Result] = {}
    issued: list[str] = []
    given = [plan.columns[role] for role in ("weights", "means") if role in plan.columns]
    along = given or [column for _, column in plan.covariates.items()]
    for label in plan.rows:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                with naming_options():
                    results[label] = result = plan.run(label, alpha)
            except ValueError as error:
                raise ValueError(_in_family(label, str(error))) from error
        found = [w.message for w in caught if isinstance(w.message, UserWarning)]
        if along and plan.method != "discover" and plan.sizes is None:  # discover looks by itself
            found += findings(plan.part(plan.pvalues, label), plan.part(along[0], label))
        issued += _sentences(found, label, random=result.fold_kind is FoldKind.RANDOM)
    return results, list(dict.fromkeys(issued))


def diagnosis(plan: Plan, column: pd.Series) -> Iterator[str]:
    """What `diagnose` holds against this column in any family."""
    for label, rows in plan.rows.items():
        yield from _sentences(findings(plan.pvalues.iloc[rows], column.iloc[rows]), label)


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
