"""What `analyse` returns: the decisions, and all that is to be said about them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

import wfdrlib
from wfdrlib._checks import Floats
from wfdrlib._console import printable
from wfdrlib._result import FoldKind, Result
from wfdrlib.tables._pvalues import PValues, log10_pvalues
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis import _summary
from wfdrlib.tables.analysis._columns import find
from wfdrlib.tables.analysis._options import Options
from wfdrlib.tables.analysis._run import Plan
from wfdrlib.tables.analysis._signs import too_coarse
from wfdrlib.tables.analysis._tests import Tests
from wfdrlib.tables.write import save_table

_MOST_FAMILIES_PRINTED = 100


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyse` returns. Printing it gives the summary of `wfdr adjust`.

    Attributes
    ----------
    table, tests
        The table, and the `Tests` that were found in it. With `wide`, it has a row for each test.
    results
        Each family's own `Result`, by its label.
    """

    table: Table
    tests: Tests
    results: dict[str, Result]
    _issued: list[str]  # the procedure's own warnings
    _options: Options
    _plan: Plan
    _read: PValues

    @cached_property
    def result(self) -> Result:
        """The decisions of all families, with one entry for each row of the table."""
        return self._plan.combine(self.results)

    @property
    def error_rate(self) -> str:
        """What is controlled: "FDR" or "FWER"."""
        return self.result.error.upper()

    @cached_property
    def log10_pvalues(self) -> Floats:
        """By row. These keep the order of p-values that are too small for a float."""
        return log10_pvalues(self.table, self._read)

    @cached_property
    def local_fdr(self) -> Floats | None:
        """By row, if it was asked for: `wfdrlib.local_fdr` within each family."""
        if not self._options.local_fdr:
            return None
        values = np.full(len(self.table), np.nan)
        for rows in self._plan.rows.values():
            x = self.covariates.iloc[rows].squeeze("columns") if self._options.covariates else None
            values[rows] = wfdrlib.local_fdr(self.tests.pvalues.iloc[rows], x)
        return values

    @property
    def covariates(self) -> pd.DataFrame:
        """A column for each covariate, or for the weights or means, in the table's order."""
        return self._plan.covariates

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

    @cached_property
    def n_unweighted(self) -> int | None:
        """The number of discoveries of `discover` without its covariates, if it had any."""
        plan = self._plan
        if "covariate" not in plan.columns:
            return None
        settings = {k: v for k, v in plan.settings.items() if k not in ("folds", "rng")}
        results, _ = replace(plan, columns={}, settings=settings).run(self.result.alpha)
        return sum(result.n_rejected for result in results.values())

    @property
    def held_out_runs(self) -> bool:
        """Whether weights were learnt with runs of neighbouring rows as folds."""
        return any(result.fold_kind is FoldKind.RUNS for result in self.results.values())

    @property
    def warnings(self) -> list[str]:
        """Why the answer may be wrong, or is not what was asked for."""
        return [*self.tests.warnings, *self._too_coarse[1], *self._issued]

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading the table and in testing it."""
        return [*self.table.notes, *self.tests.notes, *self._too_coarse[0], *self._remarks()]

    def at(self, alpha: float) -> "Analysis":
        """The same analysis at another level."""
        options = replace(self._options, alpha=alpha)
        if options.alpha == self._options.alpha:
            return self
        results, issued = self._plan.run(options.alpha)
        return replace(self, results=results, _options=options, _issued=issued)

    def diagnostics(self) -> dict[str, list[str]]:
        """For each of `covariates`, what `diagnose` holds against it in any family."""
        return {str(name): list(self._plan.diagnosis(x)) for name, x in self.covariates.items()}

    def facts(self) -> dict[str, str]:
        """The summary's lines, by topic."""
        result, count, source = self.result, len(self.results), self.table.source
        found = f"{result.n_rejected:,} at alpha = {result.alpha:g} (BH finds {self.n_plain:,})"
        facts = {
            "File": source.name if source else "",
            **self.tests.facts,
            **_summary.inputs(self._plan, self._options),
            "Tests": _summary.count_of_tests(self.table, self.tests, result),
            "Range": _summary.range_of_pvalues(self.tests),
            "Families": (count > 1)
            * f"{count:,}, by {self.families.index.name!r}. The {self.error_rate} is controlled "
            "per family",
            "Method": result.method,
            "Folds": _summary.folds(self._plan, self.results.values()),
            "Discoveries": found,
            "Gain": "" if self.n_unweighted is None else self._gain(),
            "Most found": _summary.most_found(self.table, self.tests, result),
            "Guarantee": result.guarantee,
        }
        return {topic: text for topic, text in facts.items() if text}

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
                lines.append(("Family", f"and {rest:,} more, which the report lists"))
        return lines + [("Note", note) for note in self.notes]

    def write(self, path: str | os.PathLike[str], *, keep_text: bool = False) -> None:
        """Write the table and its new columns, whole or not at all, as `-o` does."""
        save_table(self.table, self.result, path, keep_text=keep_text, local_fdr=self.local_fdr)

    def __repr__(self) -> str:
        lines = [("Warning", warning) for warning in self.warnings] + self.summary()
        return printable("\n".join(_summary.summary_line(*pair) for pair in lines))

    @cached_property
    def _too_coarse(self) -> tuple[list[str], list[str]]:
        return too_coarse(self._read, self.result)

    def _bh(self, result: Result) -> int:
        if self._plan.method == "bh" and not self._options.given.keys() & {"weights", "pi0"}:
            return result.n_rejected
        return wfdrlib.bh(result.pvalues, alpha=result.alpha, n_tests=result.n_tests).n_rejected

    def _gain(self) -> str:
        return (
            f"BH finds {self.n_plain:,}, discover without a covariate {self.n_unweighted:,}, and "
            f"with {some(self._plan.covariates)} {self.result.n_rejected:,}"
        )

    def _remarks(self) -> Iterator[str]:
        layout, options, result = self.tests.layout, self._options, self.result
        if (large := result.pvalues[result.rejected & (result.pvalues > result.alpha)]).size:
            yield (
                f"Discoveries whose p-value is above alpha: {large.size:,}, up to "
                f"{large.max():.2g}. The FDR holds for the whole list; these are weak evidence."
            )
        if result.adjusted is None:
            yield f"{result.method} has no adjusted p-values, so wfdr_adjusted is empty."
        if unused := self.unused_covariates:
            yield f"Covariates that showed no clear gain, and were not used: {some(unused)}."
        if options.seed is not None and result.fold_kind not in (None, FoldKind.RANDOM):
            yield f"{option('seed')} has no effect where the folds are not random."
        idle = options.procedure == "discover" and not (options.covariates or self.tests.filtered)
        useful = layout and layout.covariate and find(self.table.columns, layout.covariate)
        if idle and useful:
            yield f"{option('covariate', useful)} may find more."
