"""`analyse`: all that `wfdr adjust` does between reading a table and writing it."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wfdrlib import _checks as check
from wfdrlib._console import printable
from wfdrlib._files import whole
from wfdrlib._result import Result
from wfdrlib.procedures.benjamini import bh
from wfdrlib.tables._table import Table
from wfdrlib.tables.analysis._find import find_tests
from wfdrlib.tables.analysis._layout import find
from wfdrlib.tables.analysis._options import Options
from wfdrlib.tables.analysis._plan import Plan, make_plan
from wfdrlib.tables.analysis._run import findings, run
from wfdrlib.tables.analysis._stitch import stitch
from wfdrlib.tables.analysis._tests import Tests
from wfdrlib.tables.analysis._words import flag, some
from wfdrlib.tables.write._write import check_fits, format_of, write_table

_MOST_FAMILIES_PRINTED = 100


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyse` returns. Printing it gives the summary of `wfdr adjust`.

    Attributes
    ----------
    table, tests
        The table, and the `Tests` that were found in it.
    results
        Each family's own `Result`, by its label.
    """

    table: Table
    tests: Tests
    results: dict[str, Result]
    _options: Options
    _plan: Plan
    _issued: list[str]  # the procedure's own warnings

    @cached_property
    def result(self) -> Result:
        """The decisions of all families, with one entry for each row of the table."""
        if self._plan.as_in_table:
            return next(iter(self.results.values()))
        return stitch(self.tests.pvalues, self._plan.rows, self.results)

    @property
    def covariates(self) -> pd.DataFrame:
        """A column for each covariate, or for the weights or means, in the table's order."""
        given = [c for option, c in self._plan.columns.items() if option in ("weights", "means")]
        return given[0].to_frame() if given else self._plan.covariates

    @cached_property
    def unused_covariates(self) -> list[str]:
        """Of several covariates, those that the learner found useless beside the others."""
        parts = self.result.contributions or {}
        return [name for name, part in parts.items() if not np.nan_to_num(part).any()]

    @cached_property
    def families(self) -> pd.DataFrame:
        """By family: its tests, its discoveries, those of BH, and the method that was run."""
        rows = [(r.n_tests, r.n_rejected, self._bh(r), r.method) for r in self.results.values()]
        name = None if self.tests.families is None else self.tests.families.name
        index = pd.Index(list(self.results), name=name)
        return pd.DataFrame(rows, index, ["tests", "discoveries", "BH", "method"])

    @property
    def n_plain(self) -> int:
        """The number of discoveries of plain BH on the same families."""
        return int(self.families["BH"].sum())

    @property
    def held_out_runs(self) -> bool:
        """Whether weights were learnt with runs of neighbouring rows as folds."""
        forced = self._plan.settings.get("folds") == "runs"
        learnt = [result for result in self.results.values() if result.folds is not None]
        return any(forced or "runs" in result.method for result in learnt)

    @property
    def warnings(self) -> list[str]:
        """Why the answer may be wrong, or is not what was asked for."""
        return [*self.tests.warnings, *self._plan.warnings, *self._issued, *self._unplaced()]

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading the table and in testing it."""
        return [*self.table.notes, *self.tests.notes, *self._plan.notes, *self._remarks()]

    def at(self, alpha: float) -> "Analysis":
        """The same analysis at another level."""
        if check.fraction(alpha, "alpha") == self._options.alpha:
            return self
        options = replace(self._options, alpha=alpha)
        results, issued = run(self._plan, options)
        return replace(self, results=results, _options=options, _issued=issued)

    def diagnostics(self) -> dict[str, list[str]]:
        """For each of `covariates`, what `diagnose` holds against it in any family."""
        return {str(name): findings(self._plan, x) for name, x in self.covariates.items()}

    def facts(self) -> dict[str, str]:
        """The summary's lines, by topic."""
        result, count = self.result, len(self.results)
        facts = {**self.tests.facts, **dict(self._inputs()), "Tests": self._count()}
        if count > 1:
            facts["Families"] = (
                f"{count:,}, by {self.families.index.name!r}. The FDR is controlled per family"
            )
        facts["Method"] = result.method
        if folds := self._folds():
            facts["Folds"] = folds
        facts["Discoveries"] = (
            f"{result.n_rejected:,} at alpha = {result.alpha:g} (BH finds {self.n_plain:,})"
        )
        return facts | {"Guarantee": result.guarantee}

    def summary(self) -> list[tuple[str, str]]:
        """The facts, each family's count and the notes, as pairs of a topic and a text."""
        lines = list(self.facts().items())
        if len(self.results) > 1:
            shown = self.families.head(_MOST_FAMILIES_PRINTED)
            lines += [
                ("Family", f"{label!r}: {found:,} of {tests:,} (BH finds {plain:,})")
                for label, tests, found, plain, _ in shown.itertuples()
            ]
            if rest := len(self.results) - len(shown):
                lines.append(("Family", f"and {rest:,} more, which --report lists"))
        return lines + [("Note", note) for note in self.notes]

    def write(self, path: str | os.PathLike[str], *, keep_text: bool = False) -> None:
        """Write the table and its four new columns, whole or not at all, as `-o` does."""
        kind, source = format_of(os.fspath(path)), self.table.source
        if source is not None and source.exists() and Path(path).exists() and source.samefile(path):
            raise ValueError("the output would overwrite the input: give it a file of its own")
        check_fits(self.table, kind)
        with whole(Path(path)) as draft, draft.open("wb") as stream:
            write_table(self.table, self.result, stream, kind, keep_text=keep_text)

    def __repr__(self) -> str:
        lines = [("Warning", warning) for warning in self.warnings] + self.summary()
        return printable("\n".join(line(*pair) for pair in lines))

    def _bh(self, result: Result) -> int:
        if self._plan.method == "bh" and not self._options.given.keys() & {"weights", "pi0"}:
            return result.n_rejected
        return bh(result.pvalues, alpha=result.alpha, n_tests=result.n_tests).n_rejected

    def _inputs(self) -> Iterator[tuple[str, str]]:
        """The columns and settings, so that a summary says how to get its numbers again."""
        plan, options = self._plan, self._options
        if names := [repr(name) for name in plan.covariates]:
            several = "s" * (len(names) > 1)
            yield f"Covariate{several}", f"column{several} {', '.join(names)}"
        for option in ("weights", "means"):
            if option in plan.columns:
                yield option.capitalize(), f"column {plan.columns[option].name!r}"
        settings = [
            options.spelt(option) if option == "adaptive" else flag(option, value)
            for option, value in options.given.items()
            if option != "covariate" and option not in plan.columns
        ]
        if settings := settings + ["--pooled"] * options.pooled:
            yield "Options", " ".join(settings)

    def _count(self) -> str:
        text, present = f"{self.result.n_tests:,}", len(self.tests)
        if self.result.n_tests > present:
            text += f", of which the table holds {present:,}"
        if untested := len(self.table) - present:
            how = "untested" if self.tests.left_out else "without a p-value"
            text += f" (rows kept {how}: {untested:,})"
        return text

    def _folds(self) -> str | None:
        plan = self._plan
        if "folds" in plan.columns:
            return f"column {plan.columns['folds'].name!r}"
        order = f"in the order of {some(plan.ordered_by)}" if plan.ordered_by else "in the file"
        if self.held_out_runs:
            return f"runs of rows that are neighbours {order} were held out together"
        if plan.ordered_by and self.result.folds is not None:
            return f"random, since rows that are neighbours {order} show no correlation"
        return None

    def _unplaced(self) -> Iterator[str]:
        """Variants are linked, and only their places show which."""
        layout, plan = self.tests.layout, self._plan
        linked = layout is not None and (layout.variant or layout.position)
        unchecked = not (plan.ordered_by or self.held_out_runs or self._options.folds)
        if linked and unchecked and self.result.folds is not None:
            remedy = "--folds runs, or " * (plan.method != "discover")
            yield (
                "Linked variants may have been dealt to different folds, which lets a lucky block "
                f"raise its own weights. Give {remedy}--folds COL with the chromosomes, or add "
                "columns of chromosomes and positions."
            )

    def _remarks(self) -> Iterator[str]:
        layout, options, result = self.tests.layout, self._options, self.result
        if result.adjusted is None:
            yield f"{result.method} has no adjusted p-values, so wfdr_adjusted is empty."
        if unused := self.unused_covariates:
            yield f"Covariates that showed no clear gain, and were not used: {some(unused)}."
        if options.seed is not None and options.takes("folds") and self.held_out_runs:
            yield "--seed has no effect where the folds are runs."
        idle = options.procedure == "discover" and not (options.covariates or self.tests.filtered)
        if layout and idle and (name := find(self.table.columns, layout.covariate)):
            yield f"{flag('covariate', name)} may find more."


def analyse(table: Table, **options: Any) -> Analysis:
    """Find the tests in a table, and control their FDR, as `wfdr adjust` does.

    Nothing is printed and no Python warning is issued: read `Analysis.warnings`. Messages spell
    the options as the command's flags.

    Parameters
    ----------
    **options
        Each is the flag of that name, and None means "not given". `pvalue`, `log10`, `where`,
        `by`, `pooled` and `n_tests` are those of `find_tests`. `covariate` is a column's name or
        a list of names, and `weights` and `means` are one. `folds` is "auto", "runs", a count or a
        column's name. `adaptive` is True, False or "two-stage". The others are `method`, `alpha`,
        `guarantee`, `bins`, `pi0`, `lam` and `seed`. One that the method cannot use is an error.

    Examples
    --------
    >>> from wfdrlib.tables import read_table
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "results.csv")
    >>> _ = path.write_text("day,p\\n" + "1,0.01\\n1,0.03\\n1,0.9\\n2,0.2\\n2,0.5\\n2,0.8\\n")
    >>> analysis = analyse(read_table(path), method="bh", by="day")
    >>> analysis.families["discoveries"].to_dict()
    {'1': 2, '2': 0}
    """
    if unknown := sorted(options.keys() - Options.names()):
        raise TypeError(
            f"analyse has no option {unknown[0]!r}: it has {', '.join(Options.names())}"
        )
    chosen = Options(**{name: value for name, value in options.items() if value is not None})
    tests = find_tests(
        table,
        pvalue=chosen.pvalue,
        log10=chosen.log10,
        where=chosen.where,
        by=chosen.by,
        pooled=chosen.pooled,
        n_tests=chosen.n_tests,
    )
    plan = make_plan(table, tests, chosen)
    results, issued = run(plan, chosen)
    return Analysis(table, tests, results, chosen, plan, issued)


def line(topic: str, text: str) -> str:
    """One line of a summary."""
    return f"{topic + ':':<13}{text}"
