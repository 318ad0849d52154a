"""`find_tests`: choose the column, the rows and the families, and then check the choice."""

from dataclasses import replace

import numpy as np

from wfdrlib import _checks as check
from wfdrlib.procedures.benjamini import bh
from wfdrlib.tables._pvalues import PValues, read_pvalues
from wfdrlib.tables._table import Table
from wfdrlib.tables.analysis import _rows
from wfdrlib.tables.analysis._choice import choose_column
from wfdrlib.tables.analysis._columns import joint_labels, members
from wfdrlib.tables.analysis._layouts import recognise
from wfdrlib.tables.analysis._options import Options, Where, naming_options
from wfdrlib.tables.analysis._resolution import check_resolution
from wfdrlib.tables.analysis._tests import Tests
from wfdrlib.tables.analysis._warnings import check_tests


def find_tests(
    table: Table,
    *,
    pvalue: str | None = None,
    log10: bool = False,
    given_as: str | None = None,
    where: Where | None = None,
    by: str | None = None,
    pooled: bool = False,
    n_tests: int | str | None = None,
) -> Tests:
    """Find the tests in a table, as `wfdr adjust` does.

    A tool's layout settles the column, its scale and the rows, unless an argument does. The
    choice is then checked against the file's other columns.

    Parameters
    ----------
    pvalue, log10, given_as
        The column of raw p-values; whether it holds their logarithms; or else its scale, which is
        one of those of `Table.pvalues`.
    where
        Test only some rows: ``{"TEST": "ADD"}``, ``{"TEST": [...]}``, or one or more texts such
        as ``"term!=(Intercept)"``.
    by
        The column, or columns joined by commas, whose every value is a family of its own.
    pooled
        Rows of several analyses are meant to be one family: do not warn of that.
    n_tests
        The number of tests in each family, of which the table may list only the smallest. Or a
        column that holds it, or the file's adjusted column, from which it is recovered.

    Examples
    --------
    >>> from wfdrlib.tables import read_table
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "results.assoc.linear")
    >>> _ = path.write_text("CHR SNP A1 TEST P\\n1 rs1 A ADD 0.7\\n1 rs1 A AGE 1e-9\\n")
    >>> tests = find_tests(read_table(path))
    >>> tests.layout.name, tests.pvalues.tolist()
    ('PLINK 1.9', [0.7, nan])
    """
    options = Options(
        pvalue=pvalue, log10=log10, given_as=given_as, where=where, by=by, pooled=pooled
    )
    tests, read = find_with(table, replace(options, n_tests=n_tests))
    tests.warnings += check_resolution(read, bh(read.p)).warnings
    return tests


def find_with(table: Table, options: Options) -> tuple[Tests, PValues]:
    layout, wanted = recognise(table.columns), _rows.conditions(table, options.where)
    chosen = [condition.column for condition in wanted if condition.keep]
    parted = [_rows.spelling(table, name) for name in _family_columns(table, options.by)]
    kept, why = _rows.rows_of_layout(table, layout, chosen, parted)
    kept = kept & _rows.rows_where(table, wanted)
    read = read_pvalues(table, *choose_column(table, layout, options), kept)
    present = np.flatnonzero(read.p.notna())
    if not present.size:
        cells = "every cell" if kept.all() else "in the chosen rows every cell"
        raise ValueError(f"column {read.p.name!r} holds no p-values: {cells} is empty or missing")
    families = joint_labels(table, parted) if parted else None
    rows = {"": present} if families is None else members(families, present)
    tests = Tests(read.p, families, rows, layout, left_out=int(np.count_nonzero(~kept)))
    tests.sizes = None if options.n_tests is None else _sizes(table, tests, options.n_tests)
    known = layout is not None and layout.knows(str(read.p.name))
    found_by = "" if options.pvalues else " (by the layout)" if known else " (found by its name)"
    read_as = "" if read.scale == "p" else f", given as {read.scale}"
    facts = {
        "Layout": layout.name if layout else "",
        "P-values": f"column {read.p.name!r}{read_as}{found_by}",
        "First test": table.quote(read.column, present[0]),
        "Rows": " and ".join(map(str, wanted)),
    }
    tests.facts = {topic: text for topic, text in facts.items() if text}
    tests.notes += filter(None, [why, layout.remark if layout else None])
    check_tests(table, tests, read, options, settled=chosen + parted)
    return tests, read


def _family_columns(table: Table, by: str | None) -> list[str]:
    """The column of that name, or else the columns in a list with commas."""
    return [] if by is None else [by] if by in table.columns else by.split(",")


def _sizes(table: Table, tests: Tests, n_tests: float | str) -> dict[str, int]:
    if isinstance(n_tests, str):
        sizes = _rows.family_sizes(table, n_tests, tests.pvalues.to_numpy(), tests.rows)
    else:
        sizes = dict.fromkeys(tests.rows, n_tests)
    with naming_options():
        return {k: check.count(m, "n_tests", least=tests.rows[k].size) for k, m in sizes.items()}
