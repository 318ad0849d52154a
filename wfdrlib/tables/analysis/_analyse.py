"""`analyse`: all that lies between reading a table and writing it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wfdrlib.tables._wording import option
from wfdrlib.tables.analysis._analysis import Analysis
from wfdrlib.tables.analysis._choice import choose_column, stack
from wfdrlib.tables.analysis._columns import Columns
from wfdrlib.tables.analysis._doubts import check_tests
from wfdrlib.tables.analysis._layouts import recognise
from wfdrlib.tables.analysis._options import Options
from wfdrlib.tables.analysis._plan import make_plan
from wfdrlib.tables.analysis._rows import rows_of_tool, rows_where, stated_sizes
from wfdrlib.tables.analysis._scales import read_pvalues
from wfdrlib.tables.analysis._tests import Tests
from wfdrlib.tables.read import from_arrow


class DoubtfulTable(ValueError):
    """The table shows that the answer may be wrong. `warnings` has the facts and the remedies."""

    def __init__(self, warnings: list[str]) -> None:
        super().__init__(warnings)
        self.warnings = warnings

    def __str__(self) -> str:
        return "\n".join([*self.warnings, f"{option('strict', False)} goes on all the same."])


def analyse(table: Any, **options: Any) -> Analysis:
    """Find the tests in a pandas or polars table, and control their FDR, as `wfdr adjust` does.

    Where the table shows that the answer may be wrong, it raises `DoubtfulTable`. With
    ``strict=False`` it goes on, and the doubts are in `Analysis.warnings`. Nothing is printed.

    Parameters
    ----------
    **options
        Each is the flag of that name, and None means "not given". A flag that may be repeated
        takes a list. `where` also takes a mapping, such as ``{"TEST": "ADD"}``, and `adaptive` is
        True, False or "two-stage". An option that the method cannot use is an error.

    Examples
    --------
    >>> table = pd.DataFrame({"day": [1, 1, 1, 2, 2, 2], "p": [0.01, 0.03, 0.9, 0.2, 0.5, 0.8]})
    >>> analyse(table, method="bh", by="day").families["discoveries"].to_dict()
    {'1': 2, '2': 0}
    """
    chosen = Options(**{name: value for name, value in options.items() if value is not None})
    if not isinstance(table, pd.DataFrame):
        table = from_arrow(pa.table(table))
    source, notes = table.attrs.get("source"), list(table.attrs.get("notes", []))
    table, doubts = stack(table, chosen) if chosen.wide else (table.copy(deep=False), [])
    chosen = replace(chosen, pvalue=table.columns[-1]) if chosen.wide else chosen
    columns, facts = Columns(table), {"File": Path(source or "").name}
    tests = Tests(columns, chosen, recognise(columns.own), notes, doubts, facts)
    _find(tests)
    check_tests(tests)
    analysis = Analysis(table, source, tests, make_plan(tests), chosen.alpha)
    if chosen.strict and analysis.warnings:
        raise DoubtfulTable(analysis.warnings)
    return analysis


def _find(tests: Tests) -> None:
    """The column, its scale, the rows and their families."""
    columns, by = tests.columns, tests.options.by
    names = [] if by is None else [by] if by in columns else by.split(",")
    tests.by = list(map(columns.find, names))
    kept = rows_where(tests) & rows_of_tool(tests)
    tests.column, tests.scale = choose_column(tests)
    read_pvalues(tests, kept)
    if not (rows := np.flatnonzero(tests.p >= 0)).size:
        raise ValueError(f"column {tests.column!r} holds no p-values in the rows to be tested")
    tests.families = columns.members(tests.by, rows)
    tests.sizes = stated_sizes(tests)
    tests.facts |= {
        "Layout": tests.layout.name if tests.layout else "",
        "P-values": f"column {tests.column!r}" + f", given as {tests.scale}" * (tests.scale != "p"),
        "First test": columns.quote(tests.column, rows[0]),
    }
