"""Cheap looks at columns that nobody named, for the checks to try."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wfdrlib._checks import Floats, Ints
from wfdrlib.tables._names import is_adjusted, is_logarithm, is_related, matching
from wfdrlib.tables._numbers import NO_IDENTIFIER, is_number
from wfdrlib.tables._table import Table

SAMPLE = 2000  # rows that stand for a large table
_AT_EACH_END = 20  # identifiers and labels stand at either end of a wide table of samples
_PROBE_ROWS = 50
_ROWS_PER_LABEL = 3
_MISSING_LABEL = "(missing)"


def find(columns: Sequence[str], *patterns: str) -> str | None:
    """The header's spelling of the first of these names that it has, if it has that name once."""
    found = matching(columns, *patterns)
    return found[0] if len(found) == 1 else None


def named_once(table: Table) -> list[str]:
    """The input's own columns, except those that share a name and so cannot be asked for by it."""
    counts = Counter(table.columns)
    return [name for name in table.columns if counts[name] == 1 and "wfdr_" not in name]


def other_pvalues(table: Table, chosen: str) -> list[str]:
    """The columns that could have been taken instead."""
    names = [name for name in named_once(table) if name != chosen]
    return [n for n in names if is_related(n) or (is_logarithm(n) and not is_adjusted(n))]


def descriptive(table: Table) -> dict[str, bool]:
    """The columns that may hold identifiers or labels, and for each whether it has words.

    A few rows decide. Of numbers only whole ones count, such as clusters, days or Entrez genes.
    """
    names = [name for name in named_once(table) if not (is_related(name) or is_adjusted(name))]
    found, rows = {}, positions(len(table), _PROBE_ROWS).tolist()
    for name in dict.fromkeys(names[:_AT_EACH_END] + names[-_AT_EACH_END:]):
        column = table.column(name).cells
        cells = [column[i].as_py().strip() for i in rows]
        cells = [cell for cell in cells if cell.lower() not in NO_IDENTIFIER]
        has_words = not all(map(is_number, cells))
        if cells and (has_words or all(map(str.isdecimal, cells))):
            found[name] = has_words
    return found


def label_columns(table: Table, rows: Ints) -> list[str]:
    """The columns that part these rows into groups, those with the fewest groups first."""
    sample = sampled(rows)
    counts = cells_at(table, descriptive(table), sample).nunique().sort_values(kind="stable")
    return list(counts.index[counts.between(2, sample.size / _ROWS_PER_LABEL)])


def cells_at(table: Table, names: Iterable[str], rows: Ints) -> pd.DataFrame:
    """Some rows, in rising order, of some columns as text. The rest of a column is not copied."""
    wanted = np.zeros(rows.max(initial=-1) + 1, dtype=bool)
    wanted[rows] = True
    mask = pa.array(wanted)
    columns = {name: table.column(name).cells.slice(0, wanted.size).filter(mask) for name in names}
    trimmed = {name: pc.utf8_trim_whitespace(cells) for name, cells in columns.items()}
    return pd.DataFrame({name: pd.arrays.ArrowStringArray(c) for name, c in trimmed.items()})


def first_values(table: Table, name: str) -> Floats:
    """The numbers in a column's first rows."""
    column = table.column(name)
    return replace(column, cells=column.cells[:SAMPLE], stored_numbers=None).parse()[0]


def positions(size: int, count: int = SAMPLE) -> Ints:
    """At most `count` of so many positions, at random: even steps could keep time with a cycle."""
    return np.sort(np.random.default_rng(0).choice(size, min(size, count), replace=False))


def sampled(rows: Ints) -> Ints:
    return rows[positions(rows.size)]


def joint_labels(table: Table, names: Sequence[str]) -> pd.Series | None:
    """One label for each combination of the columns' values. An empty cell is a value too."""
    parts = [table.labels(name) for name in names]
    for k, part in enumerate(parts):
        if part.hasnans:
            with_missing = part.cat.set_categories(part.cat.categories.union([_MISSING_LABEL]))
            parts[k] = with_missing.fillna(_MISSING_LABEL)
    if len(parts) < 2:
        return parts[0] if parts else None
    codes, found = pd.MultiIndex.from_arrays(parts).factorize(sort=True)
    labels = pd.Categorical([", ".join(values) for values in found])
    return pd.Series(labels[codes], name=",".join(str(part.name) for part in parts))


def members(labels: pd.Series | None, rows: Ints) -> dict[str, Ints]:
    """Those rows by label, with labels in the order of their first row, and rows in their order."""
    if labels is None:
        return {"": rows}
    codes, found = pd.factorize(labels.cat.codes.to_numpy()[rows])
    grouped = rows[np.argsort(codes.astype(np.min_scalar_type(found.size)), kind="stable")]
    parts = np.split(grouped, np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(labels.cat.categories[found], parts, strict=True))
