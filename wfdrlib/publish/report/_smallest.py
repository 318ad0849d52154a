"""The report's table of the smallest p-values, with each one's decision."""

import math
import re

import pandas as pd

from wfdrlib.publish.report._html import table, tag
from wfdrlib.tables import Analysis

_ROWS, _FIRST_COLUMNS = 20, 3
_LONG_FRACTION = re.compile(r"\s*[-+]?\d*\.\d{6,}([eE][-+]?\d{1,2})?\s*")


def smallest(analysis: Analysis) -> str:
    """The decision, the row's name and the p-value come first, since a phone shows no more."""
    names, result, logs = analysis.table.columns, analysis.result, analysis.log10_pvalues
    own = _own_columns(analysis)
    numbers = {
        "adjusted": result.adjusted,
        "weight": result.weights,
        "threshold": result.thresholds,
    }
    shown = {name: values for name, values in numbers.items() if values is not None}
    rows = []
    for i in pd.Series(logs).dropna().nsmallest(_ROWS).index:
        row = analysis.table.row(i)
        cells = [_rounded(row[j]) for j in own]
        decision = "yes" if result.rejected[i] else "no"
        values = (f"{column[i]:.3g}" for column in shown.values())
        p = _pvalue(result.pvalues[i], logs[i])
        rows.append([decision, *cells[:1], p, *values, *cells[1:], f"{i + 1:,}"])
    titles = [names[j] for j in own]
    header = ["rejected", *titles[:1], "p-value", *shown, *titles[1:], "row"]
    return tag("h2", "The smallest p-values") + "\n" + table(header, rows)


def _own_columns(analysis: Analysis) -> list[int]:
    """The first columns that are no covariates, since they may name the rows; and the families'."""
    names, tests = analysis.table.columns, analysis.tests
    others = [j for j, name in enumerate(names) if name != tests.pvalues.name]
    shown = sorted(sorted(others, key=lambda j: names[j] in analysis.covariates)[:_FIRST_COLUMNS])
    parted = [] if tests.families is None else str(tests.families.name).split(",")
    return shown + [j for j in others if names[j] in parted and j not in shown]


def _rounded(cell: str) -> str:
    """Shorter fractions and whole numbers may be identifiers, and stay as they are."""
    return f"{float(cell):.4g}" if _LONG_FRACTION.fullmatch(cell) else cell


def _pvalue(p: float, log10_p: float) -> str:
    """From its logarithm, if it is too small for a float."""
    if p > 0 or math.isinf(log10_p):
        return f"{p:.3g}"
    exponent = math.floor(log10_p)
    digits, carry = f"{10 ** (log10_p - exponent):.2e}".split("e")
    return f"{float(digits):g}e{exponent + int(carry)}"
