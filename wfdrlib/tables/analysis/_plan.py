"""From options and tests to calls of a procedure, one for each family."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import wfdrlib
from wfdrlib import _checks as check
from wfdrlib._checks import Ints
from wfdrlib._result import Result
from wfdrlib.procedures import looks_sorted
from wfdrlib.tables._names import is_adjusted, is_statistic, is_usual
from wfdrlib.tables._table import Table
from wfdrlib.tables.analysis._options import Options
from wfdrlib.tables.analysis._order import genomic_order
from wfdrlib.tables.analysis._tests import Tests
from wfdrlib.tables.analysis._words import flag, some

_BINS, _MOST_UNBINNED, _SMALL_GROUP = 10, 50, 100
# What stands in for a method that cannot do without an estimate of the share of true nulls.
_WITHOUT_ESTIMATE = {
    **dict.fromkeys(("storey", "bky", "br_one_stage", "br_two_stage", "wamdf"), "bh"),
    "stabilized_addow": "bh",
    "br_dependent": "by",
}


@dataclass(eq=False)
class Plan:
    """A procedure and its arguments, ready to be run on each family at any level.

    Attributes
    ----------
    covariates, columns
        The columns that the options name: the covariates, and the others by option.
    settings
        The procedure's other keywords.
    rows
        Each family's tests, in the order in which the procedure is to see them.
    """

    method: str
    pvalues: pd.Series
    covariates: pd.DataFrame
    rows: dict[str, Ints]
    columns: dict[str, pd.Series] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    ordered_by: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def as_in_table(self) -> bool:
        """Whether one call on whole columns will do, which spares copies of them."""
        return len(self.rows) == 1 and not self.ordered_by

    def part(self, column: Any, rows: Ints) -> Any:
        return column if self.as_in_table else column.iloc[rows].reset_index(drop=True)

    def run(self, rows: Ints, alpha: float) -> Result:
        keywords = {name: self.part(column, rows) for name, column in self.columns.items()}
        if "means" in keywords:
            means = keywords.pop("means")
            keywords["weight_function"] = wfdrlib.gaussian_weight_function(means)
        if self.method == "discover" and self.covariates.shape[1]:
            keywords["covariate"] = self.part(self.covariates, rows).squeeze(axis="columns")
        procedure = getattr(wfdrlib, self.method)
        return procedure(self.part(self.pvalues, rows), alpha=alpha, **keywords, **self.settings)


def make_plan(table: Table, tests: Tests, options: Options) -> Plan:
    p = tests.pvalues
    plan = Plan(options.procedure, p, _covariates(table, options.covariates, p), tests.rows)
    for option in ("weights", "means"):
        if (name := getattr(options, option)) is not None:
            plan.columns[option] = _measurements(table, name, option, p)
    plan.settings = _settings(tests, options)
    if options.folds is not None:
        _add_folds(plan, table, options)
    elif options.guarantee == "dependent" and options.covariates:
        raise _needs_independent_folds()
    if options.takes("bins"):
        _add_groups(plan, options)
    if plan.settings.get("folds", "auto" * (plan.method == "discover")) in ("auto", "runs"):
        _put_in_genomic_order(plan, table, tests)
    if tests.filtered:
        _estimate_no_nulls(plan, tests, options)
    plan.notes += _gaps(plan)
    plan.warnings += _derived(plan)
    return plan


def _covariates(table: Table, names: list[str], p: pd.Series) -> pd.DataFrame:
    columns = {}
    for name in names:
        column = table.covariate(name)
        if column.name in columns:
            raise ValueError(f"--covariate names {column.name!r} twice")
        columns[column.name] = column
    return pd.DataFrame(columns, index=p.index, copy=False)


def _measurements(table: Table, name: str, option: str, p: pd.Series) -> pd.Series:
    """Weights or means, which may be missing only in rows that are no tests."""
    values, words = table.parse(name)
    tested = p.notna().to_numpy()
    table.refuse(name, words & tested, "numbers")
    least, what = (0, "numbers of at least 0") if option == "weights" else (-np.inf, "numbers")
    table.refuse(name, ~(np.isfinite(values) & (values >= least)) & tested, f"finite {what}")
    return pd.Series(values, name=table.columns[table.position(name)]).where(tested)


def _settings(tests: Tests, options: Options) -> dict[str, Any]:
    keywords = {"guarantee": "guarantee", "adaptive": "adaptive", "pi0": "pi0", "lam": "lam"}
    keywords |= {"seed": "rng", "n_tests": "n_tests"}
    settings = {keywords[name]: value for name, value in options.given.items() if name in keywords}
    if "n_tests" in settings and not options.takes("n_tests"):
        if any(rows.size < settings["n_tests"] for rows in tests.rows.values()):
            raise options.unusable("n_tests")
        del settings["n_tests"]  # it only says that the list is complete
    return settings


def _add_folds(plan: Plan, table: Table, options: Options) -> None:
    """A word, a count or a column. A column whose name is spelt like the others goes first."""
    folds = options.folds
    if isinstance(folds, str) and folds not in table.columns and folds in ("auto", "runs"):
        if folds == "auto" and plan.method != "discover":
            raise ValueError(
                f"{plan.method} cannot use --folds auto: give runs, a count or a column"
            )
        plan.settings["folds"] = folds
    elif isinstance(folds, str) and (folds in table.columns or not folds.isdecimal()):
        plan.columns["folds"] = labels = table.labels(folds)
        if any(
            rows.size > 1 and labels.iloc[rows].nunique(dropna=False) < 2
            for rows in plan.rows.values()
        ):
            raise ValueError(
                f"--folds needs two labels or more in each family, and {folds!r} has one"
            )
    else:
        count = int(folds) if isinstance(folds, str) else folds
        plan.settings["folds"] = check.count(count, "--folds", least=2)
    if options.seed is not None and "folds" in plan.columns:
        raise ValueError("--seed draws random folds, and has no effect when --folds is a column")
    if options.seed is not None and folds == "runs":
        raise ValueError("--seed draws random folds, and has no effect with --folds runs")
    if options.guarantee == "dependent" and "folds" not in plan.columns and folds != "runs":
        raise _needs_independent_folds()


def _needs_independent_folds() -> ValueError:
    return ValueError(
        "--guarantee dependent needs --folds COL: a label such as the chromosome, with tests in "
        "different folds independent. If there are no such folds, use --method by"
    )


def _add_groups(plan: Plan, options: Options) -> None:
    """Labels are groups already. Numbers with many values are cut into bins of equal size."""
    groups, tested = plan.covariates.iloc[:, 0], plan.pvalues.notna()
    x, bins = groups[tested], options.bins
    if x.dtype != float and bins is not None:
        raise ValueError(f"--bins needs a numeric covariate, and {x.name!r} holds labels")
    if x.dtype == float and (bins is not None or x.nunique() > _MOST_UNBINNED):
        codes = (x.rank() - 0.5) * (bins or _BINS) // x.count()  # ties share their mid-rank
        groups = codes.reindex(groups.index)
        plan.notes.append(
            f"{x.name!r} is cut into {codes.nunique()} groups by rank; --bins sets how many."
        )
    plan.columns["groups"] = groups
    count, size = groups[tested].nunique(dropna=False), x.size // len(plan.rows)
    if not options.takes("folds") and count > 1 and size < _SMALL_GROUP * count:
        plan.warnings.append(
            f"{count:,} groups share {size:,} tests. With groups so small, {plan.method} fits the "
            "noise and its FDR may be far above alpha: use fewer groups, or discover."
        )


def _put_in_genomic_order(plan: Plan, table: Table, tests: Tests) -> None:
    """Only learnt weights depend on the order: through the folds, which may be runs of rows."""
    if "folds" in plan.columns or not plan.covariates.shape[1]:
        return
    ties = pd.concat([plan.covariates, plan.pvalues], axis="columns", ignore_index=True)
    order = genomic_order(table, tests.layout, np.flatnonzero(plan.pvalues.notna()), ties)
    if order is not None:
        plan.rows = {name: rows[np.argsort(order.ranks[rows])] for name, rows in plan.rows.items()}
        plan.ordered_by = order.columns
    elif plan.settings.get("folds") == "runs" and looks_sorted(plan.pvalues.dropna().to_numpy()):
        raise ValueError(
            "--folds runs needs rows in their natural order, and these look sorted by p-value: "
            "sort them by place, or add columns of chromosomes and positions"
        )


def _estimate_no_nulls(plan: Plan, tests: Tests, options: Options) -> None:
    """Without its large p-values a list seems to have no true nulls, and all would be rejected."""
    if plan.method in _WITHOUT_ESTIMATE:
        plan.method, plan.settings = _WITHOUT_ESTIMATE[plan.method], {}
        plan.columns.pop("groups", None)
        dropped = f"{plan.method} is run in place of {options.procedure}"
    elif options.takes("bins") and options.takes("pi0") and options.pi0 is None:
        plan.settings["pi0"] = 1.0
        dropped = f"{plan.method} is run with --pi0 1"
    elif options.adaptive or (plan.method == "discover" and options.adaptive is None):
        if options.guarantee == "dependent":
            return
        plan.settings["adaptive"] = False
        plan.settings.pop("lam", None)
        asked = [options.spelt(name) for name in ("adaptive", "lam") if name in options.given]
        dropped = f"{' and '.join(asked)} cannot be followed" if asked else ""
    else:
        return
    text = "The share of true nulls is not estimated from a list that may be filtered"
    size = max(rows.size for rows in plan.rows.values())
    flags = f"{flag('method', options.procedure)} {flag('n_tests', size)}"
    remedy = "" if tests.study_size else f" If it is complete, say so with {flags}."
    if dropped:
        plan.warnings.append(f"{text}, so {dropped}.{remedy}")
    else:
        plan.notes.append(f"{text}.{remedy}")


def _gaps(plan: Plan) -> Iterator[str]:
    for name, column in plan.covariates.items():
        if gaps := (column.isna() & plan.pvalues.notna()).sum():
            yield f"Tests without a value of {some([name])}, which form a group: {gaps:,}."


def _derived(plan: Plan) -> Iterator[str]:
    """Choices of columns that the procedure cannot see to be unwise."""
    named = [("covariate", str(name)) for name in plan.covariates]
    named += [(option, str(c.name)) for option, c in plan.columns.items() if option != "groups"]
    for option, name in named:
        like = is_adjusted(name) or is_usual(name) or is_statistic(name)
        if name == plan.pvalues.name or (option == "covariate" and like):
            yield (
                f"{flag(option)} {name!r} looks derived from the p-values, or from the statistics "
                "behind them. If it is, the guarantee does not hold."
            )
