"""Which rows are tests, and how many tests each family had: what the user says, else the layout."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from pandas.api.types import is_list_like

from wfdrlib._checks import Bools, Floats, count
from wfdrlib.tables._names import is_adjusted
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis._adjusted_column import Families, Shows, fit
from wfdrlib.tables.analysis._columns import find
from wfdrlib.tables.analysis._layouts import Layout
from wfdrlib.tables.analysis._options import Where

Conditions = dict[tuple[str, bool], list[str]]  # by column, the values to keep or else to leave out


def conditions(table: Table, where: Where | None) -> Conditions:
    """From a mapping of columns to the values to keep, or from texts such as "TEST!=AGE"."""
    found: Conditions = defaultdict(list)
    if isinstance(where, Mapping):
        for name, given in where.items():
            values = given if is_list_like(given) else [given]
            found[_spelling(table, name), True] += map(str, values)
        return found
    for text in [where] if isinstance(where, str) else where or ():
        name, equals, value = str(text).partition("=")
        if not equals or name.endswith(("<", ">")):
            raise ValueError(f"{option('where')} takes COL=VALUE or COL!=VALUE, not {text!r}")
        found[_spelling(table, name.removesuffix("!").strip()), name[-1:] != "!"].append(value)
    return found


def family_columns(table: Table, by: str | None) -> list[str]:
    """The column of that name, or else the columns in a list with commas."""
    given = [] if by is None else [by] if by in table.columns else by.split(",")
    return [_spelling(table, name) for name in given]


def _spelling(table: Table, name: str) -> str:
    """The header's name for a column, or its position if that name is not its alone."""
    j = table.position(name)
    return table.columns[j] if table.columns.count(table.columns[j]) == 1 else f"#{j + 1}"


def rows_where(table: Table, wanted: Conditions) -> Bools:
    """The rows that meet all the conditions. A value that no row has is taken for a slip."""
    rows = np.ones(len(table), dtype=bool)
    for (column, keep), values in wanted.items():
        cells, matched = table.text(column), np.zeros(len(table), dtype=bool)
        for value in map(str.strip, values):
            spellings = [value, *(unicodedata.normalize(form, value) for form in ("NFC", "NFD"))]
            if not (found := cells.isin(spellings).to_numpy(bool)).any():
                raise ValueError(
                    f"{option('where', f'{column}={value}')} matches no row: column {column!r} "
                    f"holds {some(cells.unique())}"
                )
            matched |= found
        rows &= matched == keep
    if not rows.any():
        raise ValueError(f"no row meets all the conditions of {option('where')}")
    return rows


def rows_of_layout(
    table: Table, layout: Layout | None, chosen: list[str], parted: list[str]
) -> tuple[Bools, str]:
    """The rows that the layout holds to be tests, and a note if there are others.

    A column whose values the user has `chosen` is theirs to judge. So is one by which they have
    `parted` the rows, if the rule would leave a single family.
    """
    everything = np.ones(len(table), dtype=bool), ""
    rule = layout.rows if layout else None
    column = find(table.columns, rule.column) if rule else None
    if rule is None or column is None or column in chosen:
        return everything
    labels = table.labels(column)
    tests = [value for value in labels.cat.categories if re.fullmatch(rule.pattern, value)]
    others = [value for value in labels.cat.categories if value not in tests]
    if not (tests and others) or (column in parted and len(tests) == 1):
        return everything
    rows = labels.isin(tests).to_numpy(bool)
    return rows, (
        f"Only rows with {column} {some(tests)} are tested. The other {np.count_nonzero(~rows):,} "
        f"({some(others)}) {rule.others}, and are kept untested. {option('where')} overrules this."
    )


def family_sizes(table: Table, n_tests: float | str, p: Floats, rows: Families) -> dict[str, int]:
    """Each family's number of tests: as given, from a column of sizes, or from adjusted values."""
    if not isinstance(n_tests, str):
        return {label: count(n_tests, "n_tests", least=part.size) for label, part in rows.items()}
    values = table.numbers(n_tests).to_numpy()
    if is_adjusted(table.columns[table.position(n_tests)]):
        found = fit(n_tests, p, values, rows)
        if found and found.shows is Shows.SIZES and found.sizes.keys() == rows.keys():
            return found.best_sizes()
        if found and found.shows is Shows.COMPLETE:
            return {label: part.size for label, part in rows.items()}
        raise ValueError(f"{n_tests!r} does not show each family's size: name a column of sizes")
    differs = np.zeros(len(table), dtype=bool)
    for part in rows.values():
        differs[part] = values[part] != values[part[0]]
    table.refuse(n_tests, differs, f"one size for each family of {option('by')}")
    return {
        k: count(values[part[0]].item(), "n_tests", least=part.size) for k, part in rows.items()
    }
