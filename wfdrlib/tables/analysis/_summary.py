"""The lines of a summary that show what was done, so that a reader can see a mistake."""

from collections.abc import Iterable

import numpy as np

from wfdrlib._result import FoldKind, Result
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import options_given, some
from wfdrlib.tables.analysis._columns import cells_at, descriptive, sampled
from wfdrlib.tables.analysis._options import Options
from wfdrlib.tables.analysis._run import Plan
from wfdrlib.tables.analysis._tests import Tests

_MOST_COUNTED = 100_000  # different values are counted in tables up to this long
_FEWEST_FOUND, _MUCH, _OUT_OF_PROPORTION, _MOST_LABELS = 4, 0.25, 1.25, 3


def summary_line(topic: str, text: str) -> str:
    return f"{topic + ':':<13}{text}"


def inputs(plan: Plan, options: Options) -> dict[str, str]:
    """The columns and settings, so that a summary says how to get its numbers again."""
    role = next(iter(plan.columns.keys() & {"weights", "means"}), "covariate")
    plural, names = "s" * (plan.covariates.shape[1] > 1), some(plan.covariates, 20)
    settings = {k: v for k, v in options.given.items() if k not in (role, *plan.columns)}
    settings |= {name: True for name in ("wide", "pooled") if getattr(options, name)}
    columns = names and f"column{plural} {names}"
    return {role.capitalize() + plural: columns, "Options": options_given(settings)}


def count_of_tests(table: Table, tests: Tests, result: Result) -> str:
    text, present = f"{result.n_tests:,}", len(tests)
    if result.n_tests > present:
        text += f", of which the table holds {present:,}"
    if untested := len(table) - present:
        how = "untested" if tests.left_out else "without a p-value"
        text += f" (rows kept {how}: {untested:,})"
    return text


def range_of_pvalues(tests: Tests) -> str:
    """Many ties mean rounding, a discrete test, or values that were adjusted already."""
    p = tests.pvalues
    different = p.nunique() if len(tests) <= _MOST_COUNTED else len(tests)
    ties = f" (different values: {different:,})" * (2 * different <= len(tests))
    return f"p from {np.nanmin(p.to_numpy()):.3g} to {np.nanmax(p.to_numpy()):.3g}{ties}"


def folds(plan: Plan, results: Iterable[Result]) -> str:
    order = f"in the order of {some(plan.ordered_by)}" if plan.ordered_by else "in the file"
    described = {
        FoldKind.SLICES: "cut from the covariates, so that neighbours are held out together",
        FoldKind.RUNS: f"runs of rows that are neighbours {order} were held out together",
        FoldKind.RANDOM: "random, which suits tests that are independent of each other",
    }
    if "folds" in plan.columns:
        return f"column {plan.columns['folds'].name!r}"
    kinds = {result.fold_kind for result in results}
    return "; ".join(text for kind, text in described.items() if kind in kinds)


def most_found(table: Table, tests: Tests, result: Result) -> str:
    """The labels that hold much of what was found, and more than their share of the tests."""
    names = descriptive(table) if result.n_rejected >= _FEWEST_FOUND else {}
    rows = tests.rows[""] if tests.families is None else np.flatnonzero(tests.pvalues.notna())
    tested = cells_at(table, names, sampled(rows))
    found = cells_at(table, names, sampled(np.flatnonzero(result.rejected)))
    labels = []
    for name in names:
        for label, count in found[name].value_counts().head(_MOST_LABELS).items():
            share, usual = count / len(found), (tested[name] == label).mean()
            if count >= _FEWEST_FOUND and share >= max(_MUCH, _OUT_OF_PROPORTION * usual):
                text = f"{name or 'row'} {some([label])} has {share:.0%} of the discoveries"
                labels.append((share, f"{text} and {usual:.0%} of the tests"))
    return "; ".join(text for _, text in sorted(labels, reverse=True)[:_MOST_LABELS])
