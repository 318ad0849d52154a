"""Which columns hold the p-values, and on which scale: what the user says, else the file."""

import numpy as np
import pyarrow as pa

from wfdrlib.tables import _names as names
from wfdrlib.tables._cells import cells_of, is_blank
from wfdrlib.tables._column import Column
from wfdrlib.tables._pvalues import LOG_SCALES, SCALES, read_printed
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis._columns import first_values, named_once
from wfdrlib.tables.analysis._layouts import Layout
from wfdrlib.tables.analysis._options import Options

# Distances between two columns of p-values, in powers of ten.
_SAME, _COARSE, _ROUNDED_TO_A_POWER = 0.02, 0.31, 1.01


def choose_column(table: Table, layout: Layout | None, options: Options) -> tuple[str, str | None]:
    """The column and its scale. None is log10 p with the sign that the values have."""
    logarithm = options.log10 or options.given_as in LOG_SCALES
    name = options.pvalues[0] if options.pvalues else _default(table, layout, logarithm)
    known = layout.scale(table.columns[table.position(name)]) if layout else None
    if options.given_as is not None:
        return name, options.given_as
    if known in LOG_SCALES:
        return name, known
    if logarithm:
        plain = [n for n in named_once(table) if names.is_usual(n) and n != name]
        return name, _scale_beside(table, name, plain[0])[0] if plain else None
    for other in [] if options.pvalues else filter(names.is_logarithm, named_once(table)):
        scale, distance = _scale_beside(table, other, name)
        if scale and distance > _COARSE:
            table.note(f"{name!r} is rounded coarsely, so its logarithm in {other!r} is used.")
            return other, scale
    return name, "p"


def _default(table: Table, layout: Layout | None, logarithm: bool) -> str:
    """The layout's best column that is not empty. A plain p-value goes before its logarithm."""
    has_plain = any(map(names.is_usual, table.columns))
    for pattern, scale in layout.pvalues.items() if layout else ():
        if (scale == "p" and logarithm) or (scale != "p" and has_plain and not logarithm):
            continue
        found = names.matching(table.columns, pattern)
        if len(set(found)) > 1:
            raise ValueError(
                f"this table has several columns of p-values, {names.listed(found)}: "
                f"choose one with {option('pvalue')}"
            )
        if found and not all(is_blank(part).all() for part in table.column(found[0]).cells.chunks):
            return found[0]
    return table.pvalue_column(log10=logarithm)


def _scale_beside(table: Table, logs: str, plain: str) -> tuple[str | None, float]:
    """The scale on which one column is the logarithm of another, and how far they then differ."""
    values, p = first_values(table, logs), first_values(table, plain)
    both = (p > 0) & np.isfinite(values)
    distances = {
        scale: np.abs(factor * values[both] - np.log10(p[both])).max()
        for scale, factor in LOG_SCALES.items()
        if both.any() and not (factor * values > 0).any()
    }
    for tolerance in (_SAME, _ROUNDED_TO_A_POWER):
        close = [scale for scale, distance in distances.items() if distance <= tolerance]
        # Rounding ties values that the logarithms tell apart, which another test would not.
        rounded = np.unique(p[both]).size < np.unique(values[both]).size
        if len(close) == 1 and (tolerance == _SAME or rounded):
            return close[0], distances[close[0]]
    return None, 0.0


def stack(table: Table, options: Options) -> tuple[Table, list[str]]:
    """A table with p-values in many columns, as one with a row for each test: the other columns,
    then "column" and "pvalue". And a warning, if the choice of columns looks wrong."""
    chosen = list(dict.fromkeys(map(table.position, options.pvalues))) or _numeric(table, options)
    if not chosen:
        raise ValueError(f"no column holds only p-values: name them with {option('pvalue')}")
    others = sorted(set(range(len(table.columns))).difference(chosen))
    stacked, header = [table.columns[j] for j in chosen], [table.columns[j] for j in others]
    untested = f" The columns {some(header)} are not tested." * bool(header)
    notes = [*table.notes, f"Each cell of {some(stacked)} is a test, with a row.{untested}"]
    odd = [name for name in stacked if names.is_adjusted(name) or not names.is_related(name)]
    warnings = []
    if not options.pvalues and (any(map(names.is_adjusted, odd)) or 0 < len(odd) < len(stacked)):
        warnings.append(
            f"Some of the columns that are tested are not named like raw p-values: {some(odd)}. "
            f"Name each column of p-values with {option('pvalue')}."
        )
    source, row = np.divmod(np.arange(len(chosen) * len(table)), len(table))
    data = [table.column(j).take(row) for j in others]
    data.append(Column(pa.chunked_array([cells_of(stacked)])).take(source))
    data.append(Column.stacked([table.column(j) for j in chosen]))
    header += [f"stacked_{name}" if name in header else name for name in ("column", "pvalue")]
    return Table(header, notes, data, table.preamble, table.source), warnings


def _numeric(table: Table, options: Options) -> list[int]:
    """The columns of numbers that are all possible on the scale, unless an option names them."""
    scale = SCALES[options.given_as or ("-log10" if options.log10 else "p")]
    named = {*options.covariates, options.weights, options.means, options.by, options.folds}
    found = []
    for j, name in enumerate(table.columns):
        values, words, *_ = read_printed(table.column(j), None)
        # Whole numbers are identifiers or counts, and no z or log p.
        counts = (values > 1).any() and not (values > np.floor(values)).any()
        numbers = np.count_nonzero(~np.isnan(values)) > words.sum()  # a stray word is refused later
        if numbers and not (counts or name in named or scale.outside(values).any()):
            found.append(j)
    return found
