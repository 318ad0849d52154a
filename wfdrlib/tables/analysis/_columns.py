"""A table's columns by name, as numbers or as labels, with errors that name the row."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from wfdrlib._checks import Bools, Floats, Ints
from wfdrlib.tables._cells import distinct, index_columns, numbers, text
from wfdrlib.tables._names import is_adjusted, is_related, key, matching
from wfdrlib.tables._numbers import NO_LABEL, NO_NUMBER, UNCALCULATED, is_number
from wfdrlib.tables._wording import some

SAMPLE, HEAD = 2000, 20_000  # rows that stand for a large table
MISSING = "(missing)"  # the label of rows without one
_AT_EACH_END = 20  # identifiers and labels stand at either end of a wide table of samples
_FEW_LABELS = 50  # chromosomes 1 to 22 with X and Y are labels; 500 counts and "x" not
_NUMBERED = "*id gene* probe* snp feature item"  # whole numbers under these names are identifiers


class Columns(dict[str, pd.Series]):
    """The columns, and then the index. One with no name of its own goes by its place, as "#3"."""

    def __init__(self, frame: pd.DataFrame) -> None:
        series = [*(column for _, column in frame.items()), *index_columns(frame)]
        titles, self.length = [str(column.name) for column in series], len(frame)
        counts = Counter([*titles, ""])
        names = [t if counts[t] == 1 else f"#{j}" for j, t in enumerate(titles, 1)]
        super().__init__(zip(names, series, strict=True))
        self.titles = dict(zip(names, titles, strict=True))
        self.own = [name for name in names if "wfdr_" not in name]  # not of an earlier run

    def find(self, wanted: object) -> str:
        """A column by its exact name, by "#3", or whatever its case and punctuation."""
        name, titles = str(wanted), self.titles.items()
        found = [n for j, (n, title) in enumerate(titles, 1) if name in (title, f"#{j}") and name]
        found = found or [n for n, title in titles if key(title) == key(name) != ""]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are named {name!r}: choose from {some(found)}")
        if not found:
            close = difflib.get_close_matches(name, self, 30, 0)
            raise ValueError(f"there is no column {name!r}. The nearest are {some(close, 30)}")
        return found[0]

    def first_values(self, name: str) -> Floats:
        return numbers(self[name].iloc[:SAMPLE])[0]

    def labels(self, name: str) -> pd.Series:
        """As categories, without the spaces around them, and in Unicode's NFC."""
        texts, codes = distinct(text(self[name]))
        self.refuse(name, (np.array(texts, object) == UNCALCULATED)[codes], "values")
        texts = [unicodedata.normalize("NFC", label.strip()) for label in texts]
        found = [None if label.lower() in NO_LABEL else label for label in texts]
        return pd.Series(pd.Categorical(found)[codes], name=name)

    def covariate(self, name: str) -> pd.Series:
        """Numbers, or labels. A stray word is an error: as labels, numbers lose their order."""
        if isinstance(self[name].dtype, pd.CategoricalDtype):
            return pd.Series(self[name].array, name=name)
        values, words = numbers(self[name])
        if not words.any():
            return pd.Series(values, name=name)
        different = np.unique(present := values[np.isfinite(values)])
        fractions = 2 * different.size > present.size and (different % 1).any()
        if present.size >= words.sum() and (fractions or different.size > _FEW_LABELS):
            self.refuse(name, words, "numbers")
        return self.labels(name)

    def members(self, names: Sequence[str], rows: Ints) -> dict[str, Ints]:
        """These rows by their labels, in the order of each label's first row."""
        if not names:
            return {"": rows}
        labels = pd.concat(map(self.labels, names), axis="columns").iloc[rows]
        codes = labels.groupby(list(names), sort=False, dropna=False, observed=True).ngroup()
        parts = np.split(rows[np.argsort(codes, kind="stable")], np.bincount(codes).cumsum()[:-1])
        firsts = labels[~codes.duplicated()].astype(object).fillna(MISSING)
        return dict(zip(map(", ".join, firsts.to_numpy()), parts, strict=True))

    def cells(self, names: Sequence[str], rows: Ints) -> pd.DataFrame:
        """Some rows, in rising order, as text. A mask spares a copy of the whole column."""
        mask = np.zeros(self.length, dtype=bool)
        mask[rows] = True
        return pd.DataFrame({n: text(self[n][mask]).to_pandas().str.strip() for n in names})

    @cached_property
    def descriptive(self) -> dict[str, bool]:
        """The columns that may hold identifiers or labels, and whether each holds names."""
        names = [name for name in self.own if not (is_related(name) or is_adjusted(name))]
        ends = list(dict.fromkeys(names[:_AT_EACH_END] + names[-_AT_EACH_END:]))
        found = {}
        for name, cells in self.cells(ends, sampled(np.arange(self.length), 100)).items():
            filled = {cell for cell in cells if cell.lower() not in NO_NUMBER}
            words = not all(map(is_number, filled))
            if words or all(map(str.isdecimal, filled)) or 8 * len(filled) <= len(cells):
                found[str(name)] = words or bool(matching([str(name)], _NUMBERED))
        return found

    def identifiers(self, rows: Ints) -> pd.Series:
        """Each one's count of values in the first rows: names before numbers, the finest first."""
        counts = self.cells(list(self.descriptive), rows[:HEAD]).nunique()
        return counts.loc[sorted(counts.index, key=lambda n: (not self.descriptive[n], -counts[n]))]

    def label_columns(self, rows: Ints) -> list[str]:
        """Those that part these rows into a few groups, the fewest first."""
        counts = self.cells(list(self.descriptive), sampled(rows)).nunique().sort_values()
        return list(counts.index[counts.between(2, min(_FEW_LABELS, rows.size / 3))])

    def quote(self, name: str, i: int) -> str:
        """A cell for a message, as in "row 3 ('g3') has 'ns'"."""
        first = max(self, key=lambda other: self.descriptive.get(other, False))
        label, cell = (text(self[n].iloc[i : i + 1])[0].as_py()[:40] for n in (first, name))
        return f"row {i + 1:,}{f' ({label!r})' * (first != name)} has {cell!r}"

    def refuse(self, name: str, bad: Bools, what: str, hint: str = "") -> None:
        """If any row is `bad`, raise a ValueError that says that the column must hold `what`."""
        if not bad.any():
            return
        if UNCALCULATED in text(self[name][bad][:1]).to_pylist():
            hint = ". Its formula was never calculated: recalculate the workbook, and save it"
        fault = self.quote(name, int(bad.argmax()))
        raise ValueError(f"column {name!r} must hold {what}, but {fault}{hint}")


def sampled(rows: Ints, count: int = SAMPLE) -> Ints:
    """At random: even steps could keep time with a cycle."""
    return rows[np.sort(np.random.default_rng(0).choice(rows.size, min(rows.size, count), False))]
