"""A table of text cells, and its columns as p-values, numbers or labels."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from wfdrlib._checks import Bools, Floats
from wfdrlib._console import printable
from wfdrlib.tables import _names as names
from wfdrlib.tables._cells import distinct, matches
from wfdrlib.tables._column import Column
from wfdrlib.tables._numbers import NO_LABEL, is_total, needs_mark, number, plain
from wfdrlib.tables._pvalues import LOG_SCALES, calculated, read_printed, read_pvalues
from wfdrlib.tables._wording import option

_MOST_NUMBERED_LABELS = 50  # chromosomes 1 to 22 with X and Y are labels; 500 counts and "x" not
_QUOTED_LENGTH = 40
_ONE_GROUP = r"^\s*[-+]?[1-9]\d?\d?\.\d\d\d\s*$"  # 1.125, where the decimal mark is a comma


@dataclass(eq=False, repr=False)
class Table:
    """What `read_table` returns. Cells stay as they were spelt until a column is asked for.

    A column's name may differ in case and punctuation, and "#3" names the third column.

    Attributes
    ----------
    columns
        The names in the header. R's row names form a first column, named "".
    notes
        Plain sentences on what was assumed in reading the file and the columns asked for.
    preamble
        The titles, comments and rows of column types that stood before the data.
    source
        The file that was read; None for standard input.
    """

    columns: list[str]
    notes: list[str]
    _data: Sequence[Column]
    preamble: list[str] = field(default_factory=list)
    source: Path | None = None

    def __post_init__(self) -> None:
        if not self._data or not len(self):
            raise ValueError("the table has a header but no rows")
        if is_total(last := self._cell(-1, 0)):
            self.note(f"The last row, {last!r}, is read like any other: delete it if no test.")

    def __len__(self) -> int:
        return len(self._data[0].cells)

    def __repr__(self) -> str:
        return printable(
            f"<Table of {len(self):,} rows with the columns {names.listed(self.columns)}>"
        )

    def pvalue_column(self, *, log10: bool = False) -> str:
        """The name of the one column that is named like raw p-values, never adjusted ones.

        With `log10`, a name such as LOG10P goes first.
        """
        found = names.pvalue_candidates(self.columns, log10)
        if len(found) == 1:
            return found[0]
        if len(set(found)) == 1:
            self.position(found[0])  # raises, with the positions to choose from
        if found:
            raise ValueError(
                f"several columns may hold the p-values, {names.listed(found)}: "
                f"choose one with {option('pvalue')}"
            )
        hint = ""
        if logs := names.pvalue_candidates(self.columns, log10=True):
            hint = f" If {logs[0]!r} holds -log10 p-values, add {option('log10', True)}."
        elif adjusted := list(filter(names.is_adjusted, self.columns)):
            hint = f" {adjusted[0]!r} looks adjusted already, and the raw values are needed."
        raise ValueError(
            f"no column is named like raw p-values: choose one with {option('pvalue')}.{hint} "
            f"The columns are {names.listed(self.columns)}"
        )

    def pvalues(
        self,
        name: str | None = None,
        *,
        log10: bool = False,
        scale: str | None = None,
        rows: Bools | None = None,
    ) -> pd.Series:
        """A column as p-values, NaN where missing; by default, the one `pvalue_column` finds.

        "< 0.001" counts as 0.001 and "> 0.05" as 1, which both err on the safe side. Stars after
        a value are ignored.

        Parameters
        ----------
        log10
            The column holds -log10 p, or log10 p if none of its values is positive.
        scale
            What the column holds, if that is known: "p"; "-log10", "log10", "-ln" or "ln";
            "one-minus" for 1 - p; "signed" for p with the sign of its effect; "one-tail" for the
            smaller tail, which is doubled; or "z" for z-scores, which are tested two-sided.
        rows
            Booleans. The other rows give NaN, and are not checked.
        """
        if name is None:
            name = self.pvalue_column(log10=log10 or scale in LOG_SCALES)
        rows = None if rows is None else np.asarray(rows, dtype=bool)
        p = read_pvalues(self, name, scale or (None if log10 else "p"), rows).p
        if names.is_adjusted(str(p.name)):
            self.note(f"{p.name!r} is named like adjusted p-values; raw ones are needed.")
        return p

    def numbers(self, name: str) -> pd.Series:
        """A column as floats, NaN where missing."""
        values, words = calculated(self, name).parse()
        self.refuse(name, words, "numbers")
        return self._measured(name, values)

    def labels(self, name: str) -> pd.Series:
        """A column as categorical labels, without the spaces around them, and in Unicode's NFC."""
        texts, codes = distinct(calculated(self, name).cells)
        texts = [unicodedata.normalize("NFC", text.strip()) for text in texts]
        found = [None if text.lower() in NO_LABEL else text for text in texts]
        return pd.Series(pd.Categorical(found)[codes], name=self._title(name))

    def covariate(self, name: str) -> pd.Series:
        """A column as numbers if it holds numbers, else as labels.

        A few words among measurements are an error: read as labels, the column would lose its
        order without a sign.
        """
        values, words = calculated(self, name).parse()
        if not words.any():
            return self._measured(name, values)
        present, first = values[~np.isnan(values)], int(words.argmax())
        outnumbered = present.size >= words.sum() and _are_measurements(present)
        if outnumbered or needs_mark(self._cell(first, self.position(name))):
            self.refuse(name, words, "numbers")
        if present.size:
            self.note(
                f"{self._title(name)!r} is read as labels, because {self.quote(name, first)}."
            )
        return self.labels(name)

    def text(self, name: str) -> pd.Series:
        """A column's cells as strings, without the spaces around them. An empty cell is ""."""
        cells = pc.utf8_trim_whitespace(self.column(name).cells)
        return pd.Series(pd.arrays.ArrowStringArray(cells), name=self._title(name))

    def parse(self, name: str) -> tuple[Floats, Bools]:
        """A column's values, NaN where there is none, and where it has words. Refuses nothing."""
        return self.column(name).parse()

    def underflows(self, name: str) -> Bools:
        """The cells, such as 1e-400, that are read as 0 but are not spelt 0."""
        column = self.column(name)
        return column.underflows(read_printed(column, None).values)

    def column(self, name: str | int) -> Column:
        """A column as it is stored, by its name or by its position from 0."""
        return self._data[name if isinstance(name, int) else self.position(name)]

    def position(self, name: str) -> int:
        """Where a column is, from 0."""
        return names.position(self.columns, name)

    def row(self, i: int) -> list[str]:
        """The cells of a row, counted from 0, as they were spelt."""
        return [self._cell(i, j) for j in range(len(self._data))]

    def note(self, note: str) -> None:
        """Add a sentence to `notes`, once."""
        if note not in self.notes:
            self.notes.append(note)

    def quote(self, name: str, i: int) -> str:
        """A cell for a message, as in "row 3 ('g3') has 'ns'"."""
        j = self.position(name)
        label, cell = self._cell(i, 0)[:_QUOTED_LENGTH], self._cell(i, j)[:_QUOTED_LENGTH]
        known_as = f" ({label!r})" if j and label else ""
        return f"row {i + 1:,}{known_as} has {cell!r}"

    def refuse(self, name: str, bad: Bools, what: str, hint: str = "") -> None:
        """If any row is `bad`, raise a ValueError that says that the column must hold `what`."""
        if not bad.any():
            return
        first, more = int(bad.argmax()), np.count_nonzero(bad) - 1
        others = f" (and {more:,} more {'row fails' if more == 1 else 'rows fail'})" if more else ""
        fault = self.quote(name, first) + others + (self._likely_cause(name, first) or hint)
        raise ValueError(f"column {self._title(name)!r} must hold {what}, but {fault}")

    def _title(self, name: str) -> str:
        return self.columns[self.position(name)]

    def _cell(self, i: int, j: int) -> str:
        return self._data[j].cells[int(i)].as_py()

    def _likely_cause(self, name: str, i: int) -> str:
        cell = self._cell(i, self.position(name))
        if cell.strip() == self._title(name):
            return ". The row repeats the header, as when files are joined: delete it"
        if is_total(self._cell(i, 0)):
            return ". If the row is no test, delete it"
        under_a_mark = any(plain(cell, mark) is not None for mark in ".,")
        if under_a_mark and number(cell, self.column(name).decimal) is None:
            return f". Its decimal mark is in doubt: use one only, and give {option('decimal')}"
        return ""

    def _measured(self, name: str, values: Floats) -> pd.Series:
        """The values as a Series, with a note if 1.125 was read as 1125."""
        column = self.column(name)
        if column.decimal == "," and column.contains("."):
            grouped = matches(column.cells, _ONE_GROUP) & (np.abs(values) >= 1000)
            if grouped.any():
                self.note(
                    f"Numbers with a point in {name!r}: {grouped.sum():,}; "
                    f"{self.quote(name, int(grouped.argmax()))}. The decimal mark is a comma, so "
                    f"they are thousands; {option('decimal')} sets it."
                )
        return pd.Series(values, name=self._title(name), copy=False)


def _are_measurements(values: Floats) -> bool:
    """Are there too many different values for labels, or mostly different fractions?"""
    different = np.unique(values)
    fractions = 2 * different.size > values.size and (different != different.round()).any()
    return different.size > _MOST_NUMBERED_LABELS or bool(fractions)
