"""`analyse`: all that `wfdr adjust` does between reading a table and writing it."""

from dataclasses import replace
from typing import Any

from wfdrlib.tables._table import Table
from wfdrlib.tables.analysis._analysis import Analysis
from wfdrlib.tables.analysis._find import find_with
from wfdrlib.tables.analysis._options import Options, naming_options
from wfdrlib.tables.analysis._plan import make_plan
from wfdrlib.tables.analysis._run import run
from wfdrlib.tables.analysis._wide import stack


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
    tests, read = find_with(table, chosen)
    tests.warnings += warnings
    with naming_options():
        plan = make_plan(table, tests, chosen)
    return Analysis(table, tests, *run(plan, chosen.alpha), chosen, plan, read)
