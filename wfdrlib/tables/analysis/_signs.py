"""Signs that the p-values are not the raw ones of a whole study."""

import numpy as np
from scipy.special import chdtr, gammainc, ndtri, stdtr

from wfdrlib._checks import Floats, Ints
from wfdrlib.procedures.benjamini import bh
from wfdrlib.tables._cells import matches
from wfdrlib.tables._names import matching
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option
from wfdrlib.tables.analysis._columns import SAMPLE, find, first_values
from wfdrlib.tables.analysis._options import Options

SMALL = 0.1  # a list with no p-value above this shows no true nulls
_LARGE = 0.55  # and one with a p-value above this was not cut
_FEWEST_TESTS, _MOST_GAPS = 5, 100
_MOST_SIGNAL = 0.83  # the share of a whole study's tests that are taken to be strong signals
_RARE, _RARE_SPREAD = 0.0005, 0.008
_HITS = ("*overlap*", "GeneRatio", "intersection_size", "Hits", "Count", "observed gene count")
_SETS = ("term*", "*pathway*", "Description", "*gene set*", "Expected", "GO.ID")
_Z = ("z", "z.score", "z.value", "z.ratio", "z.stat")
_T = ("t", "t.value", "t.ratio", "t.stat", "t.statistic", "statistic")
_LARGER, _IN_STEP = 1.5, 0.9  # a ratio of p-values, and a correlation of their logarithms


def list_cut_short(p: Floats, families: list[Ints]) -> Floats | None:
    """The p-values of a family, or else of all together, that stop abruptly."""
    lists = (p[rows] for rows in families if rows.size >= _FEWEST_TESTS)
    short = next((part for part in lists if _stops_abruptly(part, len(families))), None)
    if short is None and len(families) > 1 and _stops_abruptly(p[~np.isnan(p)], 1):
        return p[~np.isnan(p)]
    return short


def stops_at_half(p: Floats) -> bool:
    return bool(0.45 < p.max() <= 0.5)


def _stops_abruptly(p: Floats, tries: int) -> bool:
    """Would a whole study's largest p-values seldom be so small and so crowded?

    However strong the signal, its z-scores scatter with a standard deviation of at least 1, and
    so thin out towards the least. In units of a normal sample's gaps, the gaps between the least
    z-scores are about exponential, and their sum has a gamma law. A very short list has too few
    gaps, and is judged by the chi-square law of its spread.
    """
    top = p.max()
    if top > _LARGE or p.size < _FEWEST_TESTS:
        return False
    z = -ndtri(np.unique(p[p > 0])[::-1][:_MOST_GAPS] / 2)
    if z.size < _FEWEST_TESTS:
        return False
    normal_gaps = np.diff(ndtri((np.arange(1, z.size + 1) - 3 / 8) / (p.size + 1 / 4)))
    crowded = gammainc(np.arange(1, z.size), np.cumsum(np.diff(z) / normal_gaps)).min()
    none_large = (_MOST_SIGNAL + (1 - _MOST_SIGNAL) * top) ** p.size
    spread = chdtr(z.size - 1, z.size * z.var()) if SMALL / 10 < top <= SMALL else 1
    return bool(tries * crowded * none_large < _RARE or tries * spread < _RARE_SPREAD)


def column_of_hits(table: Table, p: Floats) -> str | None:
    """An enrichment table's column of hits, if its counts come near 0 and are never 0."""
    for name in matching(table.columns, *_HITS) if matching(table.columns, *_SETS) else ():
        cells = table.column(name).cells.filter(~np.isnan(p))
        if matches(cells, r"^ *[1-9]").all() and matches(cells, r"^ *[123]\b").any():
            return name
    return None


def against_statistic(table: Table, p: Floats, options: Options) -> str | None:
    """The warning that the file's z, or its t and degrees of freedom, give other p-values."""
    df = find(table.columns, "df", "dof")
    name = (df and find(table.columns, *_T)) or find(table.columns, *_Z)
    if name is None:
        return None
    df = None if matching([name], *_Z) else df
    statistic = first_values(table, name)
    implied = _two_sided(statistic, first_values(table, df) if df else np.inf)
    rows = (implied > 0.001) & (implied < 0.2) & (p[:SAMPLE] > 0)  # clear of bounds and of caps
    signed = (statistic < 0).any() and (statistic > 0).any()  # as chi-square and F are not
    if np.count_nonzero(rows) < 2 or (name.lower() == "statistic" and not signed):
        return None
    ours, implied = p[:SAMPLE][rows], implied[rows]
    if np.ptp(np.sign(statistic[rows])) and np.allclose(2 * ours, implied, rtol=0.1):
        return (
            f"The p-values are the smaller of the two tails of {name!r}, and so half of what they "
            f"should be: {option('given_as', 'one-tail')} doubles them."
        )
    in_step = np.ptp(ours) * np.ptp(implied) and np.corrcoef(np.log([ours, implied]))[0, 1]
    if in_step < _IN_STEP or np.median(ours / implied) < _LARGER or (ours < implied).any():
        return None
    raw = _two_sided(table.parse(name)[0], table.parse(df)[0] if df else np.inf)
    found = bh(np.where(np.isnan(p), np.nan, raw), alpha=options.alpha).n_rejected
    return (
        f"The p-values seem to be adjusted already: {name!r}{f' with {df!r}' if df else ''} gives "
        f"smaller ones, of which BH finds {found:,}. Have the tool write raw ones. {if_raw()}"
    )


def if_raw() -> str:
    return f"If they are raw after all, name the scale 'p' with {option('given_as')}."


def _two_sided(t: Floats, df: Floats | float) -> Floats:
    return 2 * stdtr(df, -np.abs(t))
