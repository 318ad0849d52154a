"""`analyse` and its first half, `find_tests`: all that lies between reading a table and writing."""

from dataclasses import replace
from typing import Any

import numpy as np

from wfdrlib.procedures.benjamini import bh
from wfdrlib.tables._pvalues import PValues, read_pvalues
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import some
from wfdrlib.tables.analysis import _rows
from wfdrlib.tables.analysis._analysis import Analysis
from wfdrlib.tables.analysis._choice import choose_column, stack
from wfdrlib.tables.analysis._columns import joint_labels, members
from wfdrlib.tables.analysis._layouts import recognise
from wfdrlib.tables.analysis._options import Options, Where, naming_options
from wfdrlib.tables.analysis._plan import make_plan
from wfdrlib.tables.analysis._signs import too_coarse
from wfdrlib.tables.analysis._tests import Tests
from wfdrlib.tables.analysis._warnings import check_tests


def analyse(table: Table, **options: Any) -> Analysis:
    """Find the tests in a table, and control their FDR, as `wfdr adjust` does.

    Nothing is printed and no Python warning is issued: read `Analysis.warnings`.

    Parameters
    ----------
    **options
        Each is the flag of that name, and None means "not given". `pvalue`, `log10`, `given_as`,
        `where`, `by`, `pooled` and `n_tests` are those of `find_tests`. With `wide`, `pvalue` may
        be a list. `covariate` is a column's name or a list of names, and `weights` and `means`
        are one. `folds` is "auto", "runs", a count or a column's name. `adaptive` is True, False
        or "two-stage". The others are `method`, `alpha`, `fwer`, `local_fdr`, `guarantee`, `bins`,
        `pi0`, `lam` and `seed`. One that the method cannot use is an error.

    Examples
    --------
    >>> from wfdrlib.tables import read_table
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "results.csv")
    >>> _ = path.write_text("day,p\\n" + "1,0.01\\n1,0.03\\n1,0.9\\n2,0.2\\n2,0.5\\n2,0.8\\n")
    >>> analysis = analyse(read_table(path), method="bh", by="day")
    >>> analysis.families["discoveries"].to_dict()
    {'1': 2, '2': 0}
    """
    if unknown := sorted(options.keys() - Options.names()):
        known = ", ".join(Options.names())
        raise TypeError(f"analyse has no option {unknown[0]!r}: it has {known}")
    chosen = Options(**{name: value for name, value in options.items() if value is not None})
    warnings: list[str] = []
    if chosen.wide:
        table, warnings = stack(table, chosen)
        chosen = replace(chosen, pvalue=table.columns[-1])
    with naming_options():
        tests, read = _find(table, chosen)
        plan = make_plan(table, tests, chosen)
    tests.warnings += warnings
    return Analysis(table, tests, *plan.run(chosen.alpha), chosen, plan, read)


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
    with naming_options():
        tests, read = _find(table, replace(options, n_tests=n_tests))
    tests.warnings += too_coarse(read, bh(read.p))[1]
    return tests


def _find(table: Table, options: Options) -> tuple[Tests, PValues]:
    layout, wanted = recognise(table.columns), _rows.conditions(table, options.where)
    chosen = [column for column, keep in wanted if keep]
    parted = _rows.family_columns(table, options.by)
    kept, why = _rows.rows_of_layout(table, layout, chosen, parted)
    kept = kept & _rows.rows_where(table, wanted)
    read = read_pvalues(table, *choose_column(table, layout, options), kept)
    present = np.flatnonzero(read.p.notna())
    if not present.size:
        cells = "every cell" if kept.all() else "in the chosen rows every cell"
        raise ValueError(f"column {read.p.name!r} holds no p-values: {cells} is empty or missing")
    families = joint_labels(table, parted)
    tests = Tests(read.p, families, members(families, present), layout, int(np.sum(~kept)))
    if options.n_tests is not None:
        tests.sizes = _rows.family_sizes(table, options.n_tests, read.p.to_numpy(), tests.rows)
    known = layout is not None and layout.knows(str(read.p.name))
    found_by = "" if options.pvalues else " (by the layout)" if known else " (found by its name)"
    read_as = "" if read.scale == "p" else f", given as {read.scale}"
    met = [f"{name} is{' not' * (not keep)} {some(v)}" for (name, keep), v in wanted.items()]
    facts = {
        "Layout": layout.name if layout else "",
        "P-values": f"column {read.p.name!r}{read_as}{found_by}",
        "First test": table.quote(read.column, present[0]),
        "Rows": " and ".join(met),
    }
    tests.facts = {topic: text for topic, text in facts.items() if text}
    tests.notes += filter(None, [why, layout.remark if layout else None])
    check_tests(table, tests, read, options, settled=chosen + parted)
    return tests, read
