"""A table with p-values in many columns, as one with a row for each test."""

import numpy as np
import pyarrow as pa

from wfdrlib.tables._cells import cells_of
from wfdrlib.tables._column import Column
from wfdrlib.tables._names import is_adjusted, is_related
from wfdrlib.tables._pvalues import SCALES, read_printed
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis._options import Options


def stack(table: Table, options: Options) -> tuple[Table, list[str]]:
    """The other columns, then "column" and "pvalue"; and a warning if the choice looks wrong."""
    chosen = list(dict.fromkeys(map(table.position, options.pvalues))) or _numeric(table, options)
    if not chosen:
        raise ValueError(f"no column holds only p-values: name them with {option('pvalue')}")
    others = sorted(set(range(len(table.columns))).difference(chosen))
    stacked, names = [table.columns[j] for j in chosen], [table.columns[j] for j in others]
    untested = f" The columns {some(names)} are not tested." * bool(names)
    notes = [*table.notes, f"Each cell of {some(stacked)} is a test, with a row.{untested}"]
    odd = [name for name in stacked if is_adjusted(name) or not is_related(name)]
    warnings = []
    if not options.pvalues and (any(map(is_adjusted, odd)) or 0 < len(odd) < len(stacked)):
        warnings.append(
            f"Some of the columns that are tested are not named like raw p-values: {some(odd)}. "
            f"Name each column of p-values with {option('pvalue')}."
        )
    n = len(table)
    data = [table.column(j).take(np.tile(np.arange(n), len(chosen))) for j in others]
    titles = Column(pa.chunked_array([cells_of(stacked)]))
    data += [
        titles.take(np.repeat(np.arange(len(chosen)), n)),
        Column.stacked([*map(table.column, chosen)]),
    ]
    for name in ("column", "pvalue"):
        names.append(f"stacked_{name}" if name in names else name)
    return Table(names, notes, data, table.preamble, table.source), warnings


def _numeric(table: Table, options: Options) -> list[int]:
    """The columns of numbers that are all possible on the scale, unless an option names them."""
    scale = SCALES[options.given_as or ("-log10" if options.log10 else "p")]
    named = {*options.covariates, options.weights, options.means, options.by, options.folds}
    found = []
    for j, name in enumerate(table.columns):
        values, words, *_ = read_printed(table.column(j), None)
        counts = (values > 1).any() and not (values % 1 > 0).any()  # identifiers, not z or log p
        numbers = np.count_nonzero(~np.isnan(values)) > words.sum()  # a stray word is refused later
        if numbers and not (counts or name in named or scale.outside(values).any()):
            found.append(j)
    return found
