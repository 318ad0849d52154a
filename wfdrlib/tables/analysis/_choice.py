"""Which column holds the p-values, and on which scale: what the user says, else the file."""

import numpy as np

from wfdrlib.tables import _names as names
from wfdrlib.tables._cells import is_blank
from wfdrlib.tables._pvalues import LOG_SCALES
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option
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
        if found and not all(
            is_blank(cells).all() for cells in table.column(found[0]).cells.chunks
        ):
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
