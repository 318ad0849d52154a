"""Which rows are tests, and how many tests each family had: what the user says, else the tool."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from wfdrlib._checks import Bools, count
from wfdrlib.tables._cells import among, numbers, text
from wfdrlib.tables._names import is_adjusted, matching
from wfdrlib.tables._numbers import number
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis._layouts import OF_A_VARIANT
from wfdrlib.tables.analysis._options import as_list
from wfdrlib.tables.analysis._tests import Tests


def rows_where(tests: Tests) -> Bools:
    """The rows that meet all the conditions. A value that no row has is taken for a slip."""
    columns, where, wanted = tests.columns, tests.options.where, defaultdict(list)
    if isinstance(where, Mapping):
        where = [f"{name}={value}" for name, values in where.items() for value in as_list(values)]
    for condition in as_list(where):
        name, equals, value = condition.partition("=")
        if not equals or name.endswith(("<", ">")):
            raise ValueError(f"{option('where')} takes COL=VALUE or COL!=VALUE, not {condition!r}")
        wanted[columns.find(name.removesuffix("!").strip()), name[-1:] != "!"].append(value.strip())
    rows = np.ones(columns.length, dtype=bool)
    for (name, keep), values in wanted.items():
        found = [_rows_with(columns[name], columns.labels(name), value) for value in values]
        if slips := [x for x, met in zip(values, found, strict=True) if not met.any()]:
            raise ValueError(
                f"no row has {some(slips)} in {name!r}, only {some(columns[name].unique())}"
            )
        rows &= np.any(found, axis=0) == keep
        tests.chosen += [name] * keep
    return rows


def _rows_with(column: pd.Series, labels: pd.Series, value: str) -> Bools:
    if column.dtype.kind in "iuf":
        return numbers(column)[0] == number(value)
    return among(text(column), [value]) | (labels == unicodedata.normalize("NFC", value))


def rows_of_tool(tests: Tests) -> Bools:
    """All but the rows of covariates and placeholders, unless the user has chosen among them."""
    is_cuffdiff = tests.layout and tests.layout.name == "Cuffdiff"
    for name in matching(tests.columns, "status" if is_cuffdiff else "TEST"):
        labels, pattern = tests.columns.labels(name), "OK" if is_cuffdiff else OF_A_VARIANT
        kinds = [kind for kind in labels.cat.categories if re.fullmatch(pattern, kind)]
        tests.analyses += [name] * (len(kinds) > 1)
        overruled = name in tests.chosen or (name in tests.by and len(kinds) == 1)
        if 0 < len(kinds) < labels.nunique() and not overruled:
            note = (
                f"Only rows with {name} {some(kinds)} are tests, unless {option('where')} says so."
            )
            tests.notes.append(note)
            return labels.isin(kinds).to_numpy()
    return np.ones(tests.columns.length, dtype=bool)


def stated_sizes(tests: Tests) -> dict[str, int] | None:
    """Each family's m, from a number or a column. An adjusted column is read later."""
    given, families = tests.options.n_tests, tests.families.items()
    if given is None or (isinstance(given, str) and is_adjusted(tests.columns.find(given))):
        return None
    if not isinstance(given, str):
        return {label: count(given, "n_tests", least=rows.size) for label, rows in families}
    values = numbers(tests.columns[tests.columns.find(given)])[0]
    if any(np.ptp(values[rows]) != 0 for _, rows in families):
        raise ValueError(f"column {given!r} must hold one size for each family of {option('by')}")
    return {k: count(values[rows[0]].item(), "n_tests", least=rows.size) for k, rows in families}
