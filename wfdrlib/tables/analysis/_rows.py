"""Which rows are tests, and how many tests each family had: what the user says, else the layout."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from wfdrlib._checks import Bools, Floats
from wfdrlib.tables._names import is_adjusted
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis._adjusted_column import Families, Shows, fit
from wfdrlib.tables.analysis._columns import find
from wfdrlib.tables.analysis._layouts import Layout
from wfdrlib.tables.analysis._options import Where


class Condition(NamedTuple):
    """Keep the rows that have one of these values in a column, or else leave them out."""

    column: str
    keep: bool
    values: list[str]

    def __str__(self) -> str:
        return f"{self.column} {'is' if self.keep else 'is not'} {some(self.values)}"


def conditions(table: Table, where: Where | None) -> list[Condition]:
    """From a mapping of columns to the values to keep, or from texts such as "TEST!=AGE"."""
    found: dict[tuple[str, bool], list[str]] = {}
    if isinstance(where, Mapping):
        for name, given in where.items():
            several = isinstance(given, Iterable) and not isinstance(given, str)
            values = map(str, given if several else [given])  # type: ignore[arg-type]
            found.setdefault((spelling(table, name), True), []).extend(values)
        return [Condition(*key, values) for key, values in found.items()]
    for text in [where] if isinstance(where, str) else where or ():
        name, equals, value = str(text).partition("=")
        if not equals or name.endswith(("<", ">")):
            raise ValueError(f"{option('where')} takes COL=VALUE or COL!=VALUE, not {text!r}")
        column = spelling(table, name.removesuffix("!").strip())
        found.setdefault((column, not name.endswith("!")), []).append(value)
    return [Condition(*key, values) for key, values in found.items()]


def spelling(table: Table, name: str) -> str:
    """The header's name for a column, or its position if that name is not its alone."""
    j = table.position(name)
    return table.columns[j] if table.columns.count(table.columns[j]) == 1 else f"#{j + 1}"


def rows_where(table: Table, wanted: list[Condition]) -> Bools:
    """The rows that meet all the conditions. A value that no row has is taken for a slip."""
    rows = np.ones(len(table), dtype=bool)
    for column, keep, values in wanted:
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


def family_sizes(table: Table, name: str, p: Floats, families: Families) -> dict[str, float]:
    """Each family's number of tests, from a column that holds it or from the adjusted values."""
    values = table.numbers(name).to_numpy()
    if is_adjusted(table.columns[table.position(name)]):
        found = fit(name, p, values, families)
        if found and found.shows is Shows.SIZES and found.sizes.keys() == families.keys():
            return {**found.best_sizes()}
        if found and found.shows is Shows.COMPLETE:
            return {label: rows.size for label, rows in families.items()}
        raise ValueError(f"{name!r} does not show each family's size: name a column that holds it")
    differs = np.zeros(len(table), dtype=bool)
    for rows in families.values():
        differs[rows] = values[rows] != values[rows[0]]
    table.refuse(name, differs, f"one size for each family of {option('by')}")
    return {label: float(values[rows[0]]) for label, rows in families.items()}
