"""Signs that the rows are not one family of tests: several analyses, copies, or a whole matrix."""

from itertools import combinations
from unicodedata import normalize

import numpy as np
import pandas as pd

from wfdrlib._checks import Ints
from wfdrlib.tables._cells import among, text
from wfdrlib.tables._names import matching
from wfdrlib.tables._numbers import NO_NUMBER
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis._columns import HEAD, MISSING, sampled
from wfdrlib.tables.analysis._tests import Tests

_COPIED = 0.1  # the share of rows that must be copies; some gene symbols always repeat
_MOST_ROWS = 100_000  # that are compared
# A gene's exons or guides, a variant's genes, and chromosomes are tests of one analysis.
_PARTS = "*exon* featureID *guide* *grna* isoform* transcript* peptide* gene* phenotype_id chr*"


def ask_for_families(tests: Tests, cause: str, names: list[str]) -> None:
    tests.doubts.append(
        f"{cause} As one family, the error rate would hold for no single one of them. Test each "
        f"by itself with {option('by', ','.join(tests.by + names))}, choose rows with "
        f"{option('where')}, or say with {option('pooled', True)} that one family is meant."
    )


def check_families(tests: Tests) -> None:
    """The largest family speaks for all."""
    columns, rows = tests.columns, tests.largest
    if tests.by and (fault := _fault_of_labels(tests)):
        tests.doubts.append(f"Under {option('by')}, {fault}: {some(tests.families)}.")
    patterns = tests.layout.family.split() if tests.layout else []
    names = tests.analyses + [name for pattern in patterns for name in matching(columns, pattern)]
    parts = columns.members(names, rows)
    if len(parts) > 1 and not (tests.options.pooled or tests.doubts):
        ask_for_families(tests, f"The table has several analyses: {some(parts)}.", names)
    counts = columns.identifiers(rows)
    head = columns.cells(list(counts.index), rows[:HEAD])
    for a, b in combinations(counts.index[counts.between(2, len(head) / 2)], 2):
        if head[a].isin(head[b].unique()).mean() > 0.5 and not head.duplicated([a, b]).any():
            _check_pairs(tests, [a, b], rows)
            return
    # R makes row names differ even between copies, so those that do say nothing.
    counts = counts.drop([n for n in head if not columns.titles[n] and counts[n] == len(head)])
    candidates = counts[counts > 2][:2]
    for rank, name in enumerate(candidates.index[: 1 if candidates.min() == HEAD else 2]):
        taken = set(columns.cells([name], sampled(rows, 200))[name]) - NO_NUMBER
        met = rows[among(text(columns[name]), taken)[rows]]  # all the rows of some identifiers
        if len(taken) < met.size <= _MOST_ROWS and not tests.doubts:
            _check_identifier(tests, name, met, is_finest=not rank and columns.descriptive[name])


def _fault_of_labels(tests: Tests) -> str | None:
    labels = tests.families
    if len({normalize("NFKC", label).casefold().rstrip(".") for label in labels}) < len(labels):
        return "one label seems to be spelt in two ways"
    if 2 * len(labels.get(MISSING, ())) > tests.count:
        return "most rows have no label, as if it were written only in a family's first row"
    is_tiny = tests.count < 3 * len(labels) and tests.sizes is None
    return "the families are so small that it corrects nothing" if is_tiny else None


def _check_identifier(tests: Tests, name: str, rows: Ints, *, is_finest: bool) -> None:
    """Does it recur in copies, or once under each of a few labels?"""
    columns, p = tests.columns, tests.p[rows]
    cells = columns.cells(list(columns.descriptive), rows)
    count, named = cells[name].nunique(), [n for n in cells if columns.titles[n] or n == name]
    copies = (cells[named].assign(wfdr_p=p).duplicated() & (p < 1)).mean()
    if is_finest and copies >= _COPIED and count**2 >= rows.size:  # else it holds labels
        tests.doubts.append(f"{copies:.0%} of the rows are copies, and count twice: remove them.")
    is_meant = tests.options.pooled or tests.options.wide or matching([name], "featureID *exon*")
    if tests.doubts or is_meant or cells.duplicated(name, keep=False).mean() < 0.5:
        return
    few = [n for n in columns.label_columns(rows) if n != name and not matching([n], _PARTS)][:8]
    for labels in map(list, [*combinations(few, 1), *combinations(few, 2)]):
        kinds = cells[labels].drop_duplicates()
        # Beside a finer identifier, chance could make one recur: it must then have every label.
        is_clear = is_finest and len(labels) == 1 and columns.descriptive[labels[0]]
        is_crossed = rows.size >= max(0.9 * count * len(kinds), 12)
        if (is_clear or is_crossed) and cells.duplicated([name, *labels]).mean() < 0.05:
            values = some(map(", ".join, kinds.to_numpy()))
            ask_for_families(tests, f"Each {name!r} recurs under several labels: {values}.", labels)
            return


def _check_pairs(tests: Tests, pair: list[str], rows: Ints) -> None:
    """Two columns draw on one set of names, and name each row by a pair."""
    codes = pd.factorize(tests.columns.cells(pair, rows).to_numpy().ravel())[0]
    a, b = np.sort(codes.reshape(-1, 2)).T
    # A directed test has another p-value the other way round. Single precision hides the last bits.
    p = tests.p[rows].astype(np.float32)
    twice = pd.DataFrame({"a": a, "b": b, "p": p}).duplicated() & (p < 1)
    if (a == b).any() or twice.mean() > _COPIED:
        tests.doubts.append(
            f"{some(pair)} pair names with themselves, or in both orders, so that tests count "
            f"twice. Mark each pair once in a column, and choose those with {option('where')}."
        )
