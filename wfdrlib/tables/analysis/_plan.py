"""From options and tests to calls of a procedure, one for each family."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import wfdrlib
from wfdrlib._checks import Ints
from wfdrlib._result import FoldKind, Result
from wfdrlib.procedures import fold_kind, looks_sorted
from wfdrlib.tables._names import is_adjusted, is_statistic, is_usual
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option
from wfdrlib.tables.analysis._columns import SAMPLE, members
from wfdrlib.tables.analysis._options import Options
from wfdrlib.tables.analysis._order import genomic_order
from wfdrlib.tables.analysis._tests import Tests

_BINS, _MOST_UNBINNED, _SMALL_GROUP = 10, 50, 100


@dataclass(eq=False)
class Plan:
    """A procedure and its arguments, ready to be run on each family at any level."""

    method: str
    pvalues: pd.Series
    covariates: pd.DataFrame
    rows: dict[str, Ints]  # each family's tests, in the order in which the procedure sees them
    settings: dict[str, Any]  # the procedure's keywords that are no columns
    columns: dict[str, pd.Series] = field(default_factory=dict)  # and those that are
    sizes: dict[str, int] | None = None  # each family's n_tests
    ordered_by: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def as_in_table(self) -> bool:
        """Whether one call on whole columns will do, which spares copies of them."""
        return len(self.rows) == 1 and not self.ordered_by

    def part(self, column: Any, label: str) -> Any:
        return column if self.as_in_table else column.iloc[self.rows[label]].reset_index(drop=True)

    def covariates_of(self, label: str) -> Any:
        frame = self.covariates
        return self.part(frame, label).squeeze(axis="columns") if frame.shape[1] else None

    def run(self, label: str, alpha: float) -> Result:
        keywords = {name: self.part(column, label) for name, column in self.columns.items()}
        if "means" in keywords:
            keywords["weight_function"] = wfdrlib.gaussian_weight_function(keywords.pop("means"))
        if self.method == "discover":
            keywords["covariate"] = self.covariates_of(label)
        if self.sizes is not None:
            keywords["n_tests"] = self.sizes[label]
        procedure = getattr(wfdrlib, self.method)
        return procedure(self.part(self.pvalues, label), alpha=alpha, **keywords, **self.settings)


def make_plan(table: Table, tests: Tests, options: Options) -> Plan:
    p = tests.pvalues
    covariates = {(column := table.covariate(name)).name: column for name in options.covariates}
    frame = pd.DataFrame(covariates, index=p.index, copy=False)
    plan = Plan(options.procedure, p, frame, tests.rows, options.settings)
    for name in options.given.keys() & {"weights", "means"}:
        plan.columns[name] = _measurements(table, options.given[name], name, p)
    _add_sizes(plan, tests, options)
    kind = _add_folds(plan, table, options) if options.takes("folds") else FoldKind.RANDOM
    if options.takes("bins"):
        _add_groups(plan, options)
    # With so many values, discover cuts its folds from the covariate, and ignores the rows' order.
    sliced = (frame.head(SAMPLE).select_dtypes(float).nunique() > _MOST_UNBINNED).any()
    if kind is FoldKind.RUNS or (kind is None and options.covariates and not sliced):
        _put_in_genomic_order(plan, table, tests, forced=kind is not None)
    adapts_unasked = options.method is options.adaptive is options.lam is None and not options.fwer
    if tests.filtered and plan.method == "discover" and adapts_unasked:
        plan.settings["adaptive"] = False  # such a list seems to have no true nulls
        plan.notes.append("The share of true nulls is not estimated from a list that may be cut.")
    _remark_on_columns(plan)
    return plan


def _measurements(table: Table, name: str, role: str, p: pd.Series) -> pd.Series:
    """Weights or means, which may be missing only in rows that are no tests."""
    values, words = table.parse(name)
    tested = p.notna().to_numpy()
    table.refuse(name, words & tested, "numbers")
    least, what = (0, "numbers of at least 0") if role == "weights" else (-np.inf, "numbers")
    table.refuse(name, ~(np.isfinite(values) & (values >= least)) & tested, f"finite {what}")
    return pd.Series(values, name=table.columns[table.position(name)]).where(tested)


def _add_sizes(plan: Plan, tests: Tests, options: Options) -> None:
    """A method that needs the whole list takes `n_tests` only as word that this is it."""
    missing = any(m > tests.rows[label].size for label, m in (tests.sizes or {}).items())
    if missing and options.local_fdr:
        raise ValueError(f"{option('local_fdr', True)} needs the whole list of tests")
    if missing and not options.takes("n_tests"):
        raise options.unusable("n_tests")
    plan.sizes = tests.sizes if missing else None


def _add_folds(plan: Plan, table: Table, options: Options) -> FoldKind | None:
    """A column, else a word or a count. The kind of folds is None if the procedure will choose."""
    folds, can_choose = options.folds, plan.method == "discover"
    if folds is None:
        return None if can_choose else FoldKind.RANDOM
    is_word_or_count = not isinstance(folds, str) or folds in ("auto", "runs") or folds.isdecimal()
    if folds in table.columns or not is_word_or_count:
        plan.columns["folds"], kind = table.labels(str(folds)), FoldKind.LABELS
    else:
        plan.settings["folds"] = int(folds) if str(folds).isdecimal() else folds
        kind = fold_kind(plan.settings["folds"], auto=can_choose)  # type: ignore[assignment]
    if options.seed is not None and kind in (FoldKind.LABELS, FoldKind.RUNS):
        given = "a column" if kind is FoldKind.LABELS else "runs"
        raise ValueError(f"{option('seed')} has no effect when {option('folds')} is {given}")
    return kind


def _add_groups(plan: Plan, options: Options) -> None:
    """Labels are groups already. Numbers with many values are cut into bins of equal size."""
    groups, tested = plan.covariates.iloc[:, 0], plan.pvalues.notna()
    x, bins = groups[tested], options.bins
    if x.dtype != float and bins is not None:
        raise ValueError(f"{option('bins')} needs a numeric covariate, and {x.name!r} holds labels")
    if x.dtype == float and (bins is not None or x.nunique() > _MOST_UNBINNED):
        codes = (x.rank() - 0.5) * (bins or _BINS) // x.count()  # ties share their mid-rank
        groups = codes.reindex(groups.index)
        plan.notes.append(
            f"{x.name!r} is cut into {codes.nunique()} groups by rank; {option('bins')} sets that."
        )
    plan.columns["groups"] = groups
    count, size = groups[tested].nunique(dropna=False), x.size // len(plan.rows)
    if not options.takes("folds") and count > 1 and size < _SMALL_GROUP * count:
        plan.warnings.append(
            f"{count:,} groups share {size:,} tests. With groups so small, {plan.method} fits the "
            "noise and its FDR may be far above alpha: use fewer groups, or discover."
        )


def _put_in_genomic_order(plan: Plan, table: Table, tests: Tests, *, forced: bool) -> None:
    tested = np.flatnonzero(plan.pvalues.notna())
    rows, plan.ordered_by = genomic_order(table, tested, plan.covariates)
    plan.rows = {"": rows} if tests.families is None else members(tests.families, rows)
    plan.rows = {label: plan.rows[label] for label in tests.rows}
    if forced and not plan.ordered_by and looks_sorted(plan.pvalues.to_numpy()[rows]):
        raise ValueError(
            f"{option('folds', 'runs')} needs rows in their natural order, and these look sorted "
            "by p-value: sort them by place, or add columns of chromosomes and positions"
        )


def _remark_on_columns(plan: Plan) -> None:
    """Gaps in covariates, and choices of columns that the procedure cannot see to be unwise."""
    for name, column in plan.covariates.items():
        if gaps := (column.isna() & plan.pvalues.notna()).sum():
            plan.notes.append(f"Tests without a value of {name!r}, which form a group: {gaps:,}.")
    named = [("covariate", str(name)) for name in plan.covariates]
    named += [(role, str(c.name)) for role, c in plan.columns.items() if role != "groups"]
    for role, name in named:
        like = is_adjusted(name) or is_usual(name) or is_statistic(name)
        if name == plan.pvalues.name or (role == "covariate" and like):
            plan.warnings.append(
                f"{option(role, name)} looks derived from the p-values, or from the statistics "
                "behind them. If it is, the guarantee does not hold."
            )
