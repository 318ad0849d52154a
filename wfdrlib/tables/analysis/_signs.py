"""Signs that the p-values are not those of a whole study, are not raw, or are too coarse."""

import numpy as np
import pandas as pd
from scipy.special import bdtrc, chdtr, gammainc, ndtri, stdtr

from wfdrlib._checks import Floats
from wfdrlib._result import Result
from wfdrlib.tables._cells import matches, text
from wfdrlib.tables._names import is_adjusted, is_usual, matching
from wfdrlib.tables._wording import option
from wfdrlib.tables.analysis._adjustments import last_place
from wfdrlib.tables.analysis._columns import SAMPLE
from wfdrlib.tables.analysis._layouts import ADJUSTS_ALREADY
from wfdrlib.tables.analysis._tests import Tests

SMALL, _LARGE, _CROWD = 0.1, 0.55, 40  # a list with no p-value above the first shows no nulls
_ALL_SMALL = {0.01: 10, 0.05: 15, SMALL: 25}  # so many tests, none above the level, are a top list
_SHORT = 50  # a longer list that looks cut may have been adjusted after the cut
_MOST_SIGNAL = 0.83  # the share of a whole study's tests that are taken to be strong signals
_RARE, _RARE_SPREAD = 0.0005, 0.008
_SETS = "term* *pathway* Description *gene*set* Expected GO.ID"
_HITS = "*overlap* GeneRatio intersection_size Hits Count observed*count Input*number *found"
_EFFECTS = "log2FoldChange logFC log2FC logfoldchanges avg_log*FC"
_T, _Z = "t.value t.ratio t.stat* t", "z z.score z.value z.ratio z.stat"


def of_missing_tests(tests: Tests, confirmed: bool) -> str | None:
    """Why the list looks cut. If it is `confirmed`, it has all that its tool corrected for."""
    p, columns = tests.p, tests.columns
    for name in matching(columns, _SETS) and matching(columns, f"{_HITS} numDE* Significant DE"):
        hits = text(columns[name]).filter(~np.isnan(p))
        if matches(hits, r"^ *[1-9]").all() and matches(hits, r"^ *[123]\b").any():
            return f"No set has 0 in {name!r}. Those with no hit were left out, and are tests too."
    # A family that is as long as the others was not cut by itself, however small its p-values.
    full, count = 0.9 * tests.largest.size, len(tests.families)
    lists = [(p[rows], count) for rows in tests.families.values() if rows.size < full]
    short = next((part for part, tries in [*lists, (p, 1)] if _stops_abruptly(part, tries)), None)
    if short is not None and 0.45 < np.nanmax(short) <= 0.5:
        tails = option("given_as", "one-tail")
        return f"The p-values stop at 1/2. If each is the smaller of two tails, give {tails}."
    if short is not None and not (confirmed and np.sum(short >= 0) < _SHORT):
        return (
            f"The list looks filtered: its {np.sum(short >= 0):,} p-values stop at "
            f"{np.nanmax(short):.2g}. Or each is the best of several, and so no valid p-value."
        )
    for name in [] if confirmed else matching(columns.own, _EFFECTS):
        sizes = np.abs(columns.first_values(name)[p[:SAMPLE] >= 0])
        if sizes.size >= _SHORT and sizes.min() > np.median(sizes) / 4:
            return f"The list looks filtered: no {name!r} is nearer to 0 than {sizes.min():.2g}."
    return None


def _stops_abruptly(p: Floats, tries: int) -> bool:
    """Would a whole study's largest p-values seldom be so small and so crowded?

    However strong the signal, its z-scores scatter with a standard deviation of at least 1, and
    so thin out towards the least. In units of a normal sample's gaps, the gaps between the least
    z-scores are about exponential, and their sum has a gamma law. A very short list has too few
    gaps, and is judged by the chi-square law of its spread.
    """
    top, n = np.nanmax(p), np.count_nonzero(p >= 0)
    if any(top <= level and n >= length for level, length in _ALL_SMALL.items()):
        return True
    if top > _LARGE:  # the empty range above it is as wide as one below it that holds many
        return np.unique(p[p > 2 * top - 1]).size >= _CROWD
    if (z := -ndtri(np.unique(p[p > 0])[::-1][:100] / 2)).size < 5:
        return False
    normal_gaps = np.diff(ndtri((np.arange(1, z.size + 1) - 3 / 8) / (n + 1 / 4)))
    crowded = gammainc(np.arange(1, z.size), np.cumsum(np.diff(z) / normal_gaps)).min()
    none_large = (_MOST_SIGNAL + (1 - _MOST_SIGNAL) * top) ** n
    spread = chdtr(z.size - 1, z.size * z.var()) if SMALL / 10 < top <= SMALL else 1
    return bool(tries * crowded * none_large < _RARE or tries * spread < _RARE_SPREAD)


def of_adjustment(tests: Tests) -> str | None:
    """Why the column seems to hold something other than raw p-values on the scale assumed."""
    name, p, columns = tests.column, tests.p[:SAMPLE], tests.columns
    same = any(np.array_equal(columns.first_values(n), p) for n in filter(is_adjusted, columns.own))
    by_name = is_adjusted(name) or matching([name], "*tukey* *scheff* *dunnett*")
    if by_name or (same and np.unique(p).size > 2) or tests.layout is ADJUSTS_ALREADY:
        count = np.sum(tests.p <= tests.options.alpha)
        return f"{name!r} seems to be adjusted already, and {count:,} of its values pass."
    is_no_logarithm = tests.scale != "p" and is_usual(name) and np.nanmin(tests.p) >= 0.1
    if is_no_logarithm or matching([name], "1-p 1-pval*"):
        return f"{name!r} seems to be on another scale."
    df = matching(columns, "df dof")
    for other in matching(columns, _T if df else _Z):
        freedom = columns.first_values(df[0]) if df else np.inf
        implied = 2 * stdtr(freedom, -np.abs(columns.first_values(other)))
        rows = (implied > 0.001) & (implied < 0.4) & (p > 0)  # clear of bounds and of caps
        rows &= ~np.isclose(1 - p, implied / 2, rtol=0.1)  # the far side of a one-sided test
        pairs = pd.DataFrame({"ours": p[rows], "implied": implied[rows]})
        in_step = abs(pairs.corr("spearman", min_periods=2 if df else 4).iloc[0, 1]) >= 0.9
        # Half the p-value is that of a one-sided test.
        if in_step and not 0.4 < np.median(p[rows] / implied[rows]) < 1.5:
            return f"Beside {other!r}, {name!r} seems adjusted already, or on another scale."
    return None


def too_coarse(tests: Tests, result: Result) -> list[str]:
    """The doubt if a decision hangs on a 0, on a bound, or on a pile at the smallest value."""
    p, advice = tests.p, "Use unrounded p-values, or more permutations."
    if tests.zeros.size:
        first = np.nan_to_num(p[:SAMPLE])
        place = last_place(first)
        step = place and place * np.gcd.reduce(np.rint(first / place).astype(int))
        step = step or p.min(initial=1, where=p > 0)
        if (result.thresholds[tests.zeros] < step).any():
            start = f"P-values that are exactly 0: {tests.zeros.size:,}."
            return [f"{start} They may be up to {step:.2g}, which would not be rejected. {advice}"]
    floor = np.nanmin(p)
    pile = np.flatnonzero(p == floor)
    is_pile = pile.size > 1 and floor < 0.5 and bdtrc(pile.size - 1, result.n_tests, floor) < 0.001
    rows = np.union1d(tests.bounds, pile) if is_pile else tests.bounds
    if (undecided := rows[~result.rejected[rows]]).size:
        start = f"Tests that sit at the bound {p[undecided[0]]:g}: {undecided.size:,}."
        return [f"{start} A finer value could be rejected. {advice}"]
    return []
