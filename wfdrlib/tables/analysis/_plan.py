"""From options and tests to the arguments of a procedure."""

import numpy as np
import pandas as pd

from wfdrlib._result import FoldKind
from wfdrlib.procedures import fold_kind, looks_sorted
from wfdrlib.tables._names import is_adjusted, is_statistic, is_usual
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option
from wfdrlib.tables.analysis._columns import SAMPLE, members
from wfdrlib.tables.analysis._options import Options
from wfdrlib.tables.analysis._order import genomic_order
from wfdrlib.tables.analysis._run import Plan
from wfdrlib.tables.analysis._tests import Tests

_BINS, _MOST_UNBINNED, _SMALL_GROUP = 10, 50, 100


def make_plan(table: Table, tests: Tests, options: Options) -> Plan:
    """What there is to say about the plan joins the notes and warnings of the tests."""
    role = next((role for role in ("weights", "means") if role in options.given), "covariate")
    if role == "covariate":
        columns = [table.covariate(name) for name in options.covariates]
    else:
        columns = [_measurements(table, getattr(options, role), role, tests.pvalues)]
    frame = pd.DataFrame({x.name: x for x in columns}, index=tests.pvalues.index, copy=False)
    plan = Plan(options.procedure, tests.pvalues, frame, tests.rows, dict(options.settings))
    plan.sizes = _sizes(tests, options)
    if options.takes("bins"):
        plan.columns["groups"] = _groups(columns[0], tests, options)
    elif columns:
        plan.columns[role] = frame.squeeze(axis="columns")
    if columns and options.takes("folds"):
        _add_folds(plan, table, tests, options)
    adapts_unasked = options.method is options.adaptive is options.lam is None and not options.fwer
    if tests.filtered and plan.method == "discover" and adapts_unasked:
        plan.settings["adaptive"] = False  # such a list seems to have no true nulls
        tests.notes.append("The share of true nulls is not estimated from a list that may be cut.")
    for _, column in frame.items():
        _remark_on(column, role, tests)
    return plan


def _measurements(table: Table, name: str, role: str, p: pd.Series) -> pd.Series:
    """Weights or means, which may be missing only in rows that are no tests."""
    values, words = table.parse(name)
    tested = p.notna().to_numpy()
    table.refuse(name, words & tested, "numbers")
    least, what = (0, "numbers of at least 0") if role == "weights" else (-np.inf, "numbers")
    table.refuse(name, ~(np.isfinite(values) & (values >= least)) & tested, f"finite {what}")
    return pd.Series(values, name=table.columns[table.position(name)]).where(tested)


def _sizes(tests: Tests, options: Options) -> dict[str, int] | None:
    """A method that needs the whole list takes `n_tests` only as word that this is it."""
    if not tests.sizes or sum(tests.sizes.values()) == len(tests):
        return None
    if options.local_fdr:
        raise ValueError(f"{option('local_fdr', True)} needs the whole list of tests")
    if not options.takes("n_tests"):
        raise options.unusable("n_tests")
    return tests.sizes


def _add_folds(plan: Plan, table: Table, tests: Tests, options: Options) -> None:
    """A column, else a word or a count. Rows that may become runs are put in genomic order."""
    folds, can_choose = options.folds, plan.method == "discover"
    is_word_or_count = not isinstance(folds, str) or folds in ("auto", "runs") or folds.isdecimal()
    kind = None if can_choose else FoldKind.RANDOM  # None: the procedure will choose
    if folds in table.columns or not is_word_or_count:
        plan.columns["folds"], kind = table.labels(str(folds)), FoldKind.LABELS
        _remark_on(plan.columns["folds"], "folds", tests)
    elif folds is not None:
        plan.settings["folds"] = int(folds) if str(folds).isdecimal() else folds
        kind = fold_kind(plan.settings["folds"], auto=can_choose)
    if options.seed is not None and kind in (FoldKind.LABELS, FoldKind.RUNS):
        given = "a column" if kind is FoldKind.LABELS else "runs"
        raise ValueError(f"{option('seed')} has no effect when {option('folds')} is {given}")
    # With so many values, discover cuts its folds from the covariate, and ignores the rows' order.
    sliced = (plan.covariates.head(SAMPLE).select_dtypes(float).nunique() > _MOST_UNBINNED).any()
    if kind is FoldKind.RUNS or (kind is None and not sliced):
        tested = np.flatnonzero(tests.pvalues.notna())
        rows, plan.ordered_by = genomic_order(table, tested, plan.covariates)
        plan.rows = tests.rows | members(tests.families, rows)  # the families keep their order
        if kind and not plan.ordered_by and looks_sorted(tests.pvalues.to_numpy()[rows]):
            raise ValueError(
                f"{option('folds', 'runs')} needs rows in their natural order, and these look "
                "sorted by p-value: sort them by place, or add columns of chromosomes and positions"
            )


def _groups(covariate: pd.Series, tests: Tests, options: Options) -> pd.Series:
    """Labels are groups already. Numbers with many values are cut into bins of equal size."""
    x, bins = covariate[tests.pvalues.notna()], options.bins
    if x.dtype != float and bins is not None:
        raise ValueError(f"{option('bins')} needs a numeric covariate, and {x.name!r} holds labels")
    if x.dtype == float and (bins is not None or x.nunique() > _MOST_UNBINNED):
        x = (x.rank() - 0.5) * (bins or _BINS) // x.count()  # ties share their mid-rank
        tests.notes.append(
            f"{x.name!r} is cut into {x.nunique()} groups by rank; {option('bins')} sets that."
        )
    count, size = x.nunique(dropna=False), x.size // len(tests.rows)
    if not options.takes("folds") and count > 1 and size < _SMALL_GROUP * count:
        tests.warnings.append(
            f"{count:,} groups share {size:,} tests. With groups so small, {options.procedure} "
            "fits the noise and its FDR may be far above alpha: use fewer groups, or discover."
        )
    return x.reindex(covariate.index)


def _remark_on(column: pd.Series, role: str, tests: Tests) -> None:
    """Gaps in a covariate, and a choice of column that the procedure cannot see to be unwise."""
    name = str(column.name)
    if role == "covariate" and (gaps := (column.isna() & tests.pvalues.notna()).sum()):
        tests.notes.append(f"Tests without a value of {name!r}, which form a group: {gaps:,}.")
    like = is_adjusted(name) or is_usual(name) or is_statistic(name)
    if name == tests.pvalues.name or (role == "covariate" and like):
        tests.warnings.append(
            f"{option(role, name)} looks derived from the p-values, or from the statistics "
            "behind them. If it is, the guarantee does not hold."
        )
