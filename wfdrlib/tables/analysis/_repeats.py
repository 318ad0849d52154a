"""Rows that repeat an identifier: as copies, as pairs in both orders, or for some other reason."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from wfdrlib._checks import Floats, Ints
from wfdrlib.tables._names import matching
from wfdrlib.tables._numbers import NO_IDENTIFIER
from wfdrlib.tables._table import Table
from wfdrlib.tables._threads import in_threads
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis._columns import cells_at, descriptive, sampled
from wfdrlib.tables.analysis._tests import Tests

_PAIR_ROWS = 20_000
_COPIED = 0.1  # the share of rows that must be copies; some gene symbols always repeat
_ROW_NAMES = ["", "X", "Unnamed: 0", "index"]
_NUMBERED = ("*id", "gene*", "probe*", "snp", "feature", "item")


def check_repeats(table: Table, tests: Tests, *, stacked: bool) -> None:
    """The largest family speaks for all. If rows are known to be `stacked`, they must repeat."""
    p, rows = tests.pvalues.to_numpy(), max(tests.rows.values(), key=len)
    columns = descriptive(table)
    names = [name for name, words in columns.items() if words or matching([name], *_NUMBERED)]
    head = cells_at(table, names, rows[:_PAIR_ROWS])
    counts = head.nunique()
    for first, second in combinations(counts.index[counts <= len(head) / 2], 2):
        shared = head[first].isin(head[second].unique()).mean() > 0.5
        if shared and not head.duplicated([first, second]).any():
            tests.warnings += _paired(table, first, second, p, rows)
            return
    counts = counts.drop(_ROW_NAMES, errors="ignore")  # these differ even between copies
    if counts.empty:
        return
    identifier = str(counts.idxmax())
    met = _rows_of_some(table, identifier, rows)
    cells = cells_at(table, columns, met).drop(columns=_ROW_NAMES, errors="ignore")
    different = cells[identifier].nunique()
    if different in (1, met.size):
        return
    copies = pd.concat([cells, pd.Series(p[met])], axis="columns").duplicated() & (p[met] < 1)
    if copies.mean() >= _COPIED and different**2 >= met.size:  # else the column holds labels
        tests.warnings.append(
            f"Rows seem to be copies of others: {copies.mean():.0%} repeat an identifier in "
            f"{identifier!r} with the same p-value, such as {some(cells[identifier][copies][:1])}. "
            "Each copy counts as a test and as a discovery: remove them."
        )
    elif not stacked and cells[identifier].duplicated(keep=False).mean() > 0.5:
        within = cells.groupby(identifier).nunique().mean()
        differ = f", which differ in {some(within.index[within > 1])}" * bool((within > 1).any())
        tests.notes.append(
            f"Each {identifier!r} has about {met.size / different:.3g} tests{differ}. They are one "
            f"family here. If they belong to several analyses, {option('by')} parts them."
        )


def _rows_of_some(table: Table, identifier: str, rows: Ints) -> Ints:
    """All the rows of a sample of the identifiers: hashing millions would take too long."""
    cells, taken = table.column(identifier).cells, np.zeros(len(table), dtype=bool)
    taken[sampled(rows)] = True
    sample = cells.filter(taken).unique()
    sample = sample.filter([c.strip().lower() not in NO_IDENTIFIER for c in sample.to_pylist()])
    met = in_threads(partial(pc.is_in, value_set=sample), cells.chunks)
    return rows[np.concatenate([part for _, part in met])[rows]]


def _paired(table: Table, first: str, second: str, p: Floats, rows: Ints) -> Iterator[str]:
    """Warnings for two columns that draw on one set of names, and name each row by a pair."""
    both = pd.concat([table.text(first).iloc[rows], table.text(second).iloc[rows]])
    a, b = np.split(both.factorize()[0], 2)
    remedy = f"Mark each pair once in a column, and choose those rows with {option('where')}."
    if selves := np.count_nonzero(a == b):
        yield (
            f"Rows that pair a name with itself in {first!r} and {second!r}: {selves:,}. They are "
            f"no tests, and as sure discoveries they raise the threshold of the rest. {remedy}"
        )
    unordered = pd.DataFrame({"low": np.minimum(a, b), "high": np.maximum(a, b), "p": p[rows]})
    # A directed test has another p-value the other way round. Single precision hides the last bits.
    twice = np.count_nonzero(unordered.astype({"p": np.float32}).duplicated() & (p[rows] < 1))
    if twice > _COPIED * rows.size:
        yield (
            f"Pairs of {first!r} and {second!r} that appear in both orders with one p-value: "
            f"{twice:,}. Each counts as two tests, and as two discoveries. {remedy}"
        )
