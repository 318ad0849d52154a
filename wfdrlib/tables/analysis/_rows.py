"""Which rows are tests, and how many tests each family had: what the user says, else the tool."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from wfdrlib._checks import Bools, count
from wfdrlib.tables._cells import among, numbers, text
from wfdrlib.tables._names import is_adjusted, matching
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis._layouts import TESTED_ROWS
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
        cells, labels = text(columns[name]), columns.labels(name)
        found = [among(cells, [x]) | (labels == unicodedata.normalize("NFC", x)) for x in values]
        if slips := [x for x, met in zip(values, found, strict=True) if not met.any()]:
            raise ValueError(f"no row has {some(slips)} in {name!r}, only {some(labels.unique())}")
        rows &= np.any(found, axis=0) == keep
        tests.chosen += [name] * keep
    return rows


def rows_of_tool(tests: Tests) -> Bools:
    """A column whose values the user has chosen is theirs to judge. So is one by which they have
    parted the rows, if the rule would leave a single family."""
    rows, own = np.ones(tests.columns.length, dtype=bool), tests.columns.own
    for name, pattern in [
        (n, tested) for k, tested in TESTED_ROWS.items() for n in matching(own, k)
    ]:
        labels = tests.columns.labels(name)
        kinds = [kind for kind in labels.cat.categories if re.fullmatch(pattern, kind)]
        others = labels.cat.categories.difference(kinds)
        overruled = name in tests.chosen or (name in tests.by and len(kinds) == 1)
        # Other tools have a status too, and may test the rows with a mere warning.
        known = name.lower() != "status" or {*others} <= {"NOTEST", "LOWDATA", "HIDATA", "FAIL"}
        if kinds and len(others) and known and not overruled:
            rows &= labels.isin(kinds).to_numpy()
            tests.notes.append(
                f"Only rows with {name} {some(kinds)} are tested. Those with {some(others)} are "
                f"covariates or placeholders, and are kept untested; {option('where')} overrules."
            )
    return rows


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
