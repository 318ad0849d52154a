"""Signs that the p-values are not those of a whole study, are not raw, or are too coarse."""

import numpy as np
from scipy.special import bdtrc, chdtr, gammainc, ndtri, stdtr

from wfdrlib._checks import Floats
from wfdrlib._result import Result
from wfdrlib.procedures.benjamini import bh
from wfdrlib.tables._cells import matches
from wfdrlib.tables._names import matching
from wfdrlib.tables._pvalues import LOG_SCALES, PValues, possible_scales
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option
from wfdrlib.tables.analysis._columns import SAMPLE, find, first_values
from wfdrlib.tables.analysis._tests import Tests

SMALL = 0.1  # a list with no p-value above this shows no true nulls
_LARGE = 0.55  # and one with a p-value above this was not cut
_FEWEST_TESTS, _MOST_GAPS = 5, 100
_MOST_SIGNAL = 0.83  # the share of a whole study's tests that are taken to be strong signals
_RARE, _RARE_SPREAD, _RARE_PILE = 0.0005, 0.008, 0.001
_SETS = ("term*", "*pathway*", "Description", "*gene set*", "Expected", "GO.ID")
_HITS = (
    *("*overlap*", "GeneRatio", "intersection_size", "Hits", "Count", "observed gene count"),
    *("Input number", "*Entities found", "numDEInCat", "Significant", "DE"),
)
_Z = ("z", "z.score", "z.value", "z.ratio", "z.stat")
_T = ("t.value", "t.ratio", "t.stat", "t.statistic")
_MAYBE_T = ("t", "statistic")  # only beside degrees of freedom
_LARGER, _IN_STEP = 1.5, 0.9  # a ratio of p-values, and a correlation of their logarithms
_FINER = "A finer value could be rejected: use more permutations, or unrounded p-values."


def of_missing_tests(table: Table, tests: Tests, confirmed: bool) -> str | None:
    """Why the list looks cut. If it is `confirmed`, it has all that its tool corrected for."""
    p, families = tests.pvalues.to_numpy(), list(tests.rows.values())
    for name in matching(table.columns, *_HITS) if matching(table.columns, *_SETS) else ():
        hits = table.column(name).cells.filter(~np.isnan(p))
        if matches(hits, r"^ *[1-9]").all() and matches(hits, r"^ *[123]\b").any():
            return (
                f"The list looks filtered: no set in it has 0 in {name!r}. Enrichment tools leave "
                "out the sets with no hit, which are tests with p = 1."
            )
    lists = [(p[rows], len(families)) for rows in families] if len(families) > 1 else []
    short = next((part for part, tries in [*lists, (p, 1)] if _stops_abruptly(part, tries)), None)
    if short is not None and 0.45 < np.nanmax(short) <= 0.5:
        return (
            "The p-values stop at 1/2. If each is the smaller of two tails, name the scale "
            f"'one-tail' with {option('given_as')}. Or the list was cut there."
        )
    if short is None or confirmed:
        return None
    return (
        f"The list looks filtered: its {np.sum(short >= 0):,} p-values stop abruptly at "
        f"{np.nanmax(short):.2g}. If each is the best of several, such as a gene's best variant, "
        "they are no valid p-values. Or else tests were left out."
    )


def _stops_abruptly(p: Floats, tries: int) -> bool:
    """Would a whole study's largest p-values seldom be so small and so crowded?

    However strong the signal, its z-scores scatter with a standard deviation of at least 1, and
    so thin out towards the least. In units of a normal sample's gaps, the gaps between the least
    z-scores are about exponential, and their sum has a gamma law. A very short list has too few
    gaps, and is judged by the chi-square law of its spread.
    """
    top, n = np.nanmax(p), np.count_nonzero(p >= 0)
    if top > _LARGE or n < _FEWEST_TESTS:
        return False
    z = -ndtri(np.unique(p[p > 0])[::-1][:_MOST_GAPS] / 2)
    if z.size < _FEWEST_TESTS:
        return False
    normal_gaps = np.diff(ndtri((np.arange(1, z.size + 1) - 3 / 8) / (n + 1 / 4)))
    crowded = gammainc(np.arange(1, z.size), np.cumsum(np.diff(z) / normal_gaps)).min()
    none_large = (_MOST_SIGNAL + (1 - _MOST_SIGNAL) * top) ** n
    spread = chdtr(z.size - 1, z.size * z.var()) if SMALL / 10 < top <= SMALL else 1
    return bool(tries * crowded * none_large < _RARE or tries * spread < _RARE_SPREAD)


def against_statistic(table: Table, read: PValues, alpha: float) -> str | None:
    """The warning that the file's z, or its t, gives other p-values."""
    df = find(table.columns, "df", "dof")
    t = find(table.columns, *_T, *(_MAYBE_T if df else ()))
    if not (name := (df and t) or find(table.columns, *_Z) or t):
        return None
    df = df if name == t else None
    statistic, p = first_values(table, name), read.p.to_numpy()[:SAMPLE]
    if name.lower() == "statistic" and not (statistic < 0).any() & (statistic > 0).any():
        return None  # it may be chi-square or F
    implied = _two_sided(statistic, first_values(table, df) if df else np.inf)
    rows = (implied > 0.001) & (implied < 0.2) & (p > 0)  # clear of bounds and of caps
    # With effects of one sign only, half the p-value is also that of a valid one-sided test.
    one_tail = ["one-tail"] * (np.unique(np.sign(statistic[rows])).size > 1)
    values = first_values(table, read.column)[rows]
    for scale, other in possible_scales(values, ["one-minus", *LOG_SCALES, *one_tail]):
        if scale != read.scale and other.size > 1 and np.allclose(other, implied[rows], rtol=0.1):
            return (
                f"The p-values agree with {name!r} only if read with {option('given_as', scale)}."
            )
    if name == t and not df:  # no t has a larger p-value than with one degree of freedom
        implied = _two_sided(statistic, 1)
        rows = (implied > 0.3) & (implied < 0.6) & (p > 0)  # where that bound is close
    ours, implied = p[rows], implied[rows]
    varied = ours.size > 1 and np.ptp(ours) * np.ptp(implied)
    in_step = varied and np.corrcoef(np.log([ours, implied]))[0, 1] >= _IN_STEP
    if not in_step or np.median(ours / implied) < _LARGER or (ours < implied).any():
        return None
    cause = f"{name!r} gives smaller ones"
    if df or name != t:
        raw = _two_sided(table.parse(name)[0], table.parse(df)[0] if df else np.inf)
        found = bh(np.where(read.p.isna(), np.nan, raw), alpha=alpha).n_rejected
        cause += f", of which BH finds {found:,}"
    return f"The p-values seem to be adjusted already: {cause}. Have the tool write raw ones."


def _two_sided(t: Floats, df: Floats | float) -> Floats:
    return 2 * stdtr(df, -np.abs(t))


def too_coarse(read: PValues, result: Result) -> tuple[list[str], list[str]]:
    """Notes and warnings on zeros, bounds and floors: a warning where a decision hangs on one."""
    p, notes, warnings = read.p.to_numpy(), [], []
    if read.zeros.size:
        steps, zeros = _grid(p), f"P-values that are exactly 0: {read.zeros.size:,}."
        smallest = 1 / steps if steps else p.min(initial=1, where=p > 0)
        if (result.thresholds[read.zeros] < smallest).any():
            warnings.append(
                f"{zeros} They are rejected at any level, but {_not_0(steps, smallest)}"
            )
        elif steps:
            notes.append(f"{zeros} As 1/{steps:,}, the step of the rest, they are still rejected.")
    floor = np.nanmin(p)
    pile = np.flatnonzero(p == floor)
    if (undecided := read.bounds[~result.rejected[read.bounds]]).size:
        warnings.append(
            f"Tests that give only a bound, such as '< {p[undecided[0]]:g}', and are not rejected "
            f"at it: {undecided.size:,}. {_FINER}"
        )
    elif 0 < floor < 0.5 and not result.rejected[pile].any():
        text = f"Tests that sit at the smallest value, {floor:g}: {pile.size:,}. {_FINER}"
        if pile.size > 1 and bdtrc(pile.size - 1, result.n_tests, floor) < _RARE_PILE:
            warnings.append(text)
        elif not result.n_rejected and (pile.size > 1 or round(1 / floor) == _grid(p)):
            notes.append(text)
    return notes, warnings


def _not_0(steps: int | None, smallest: float) -> str:
    if steps:
        return (
            f"all p-values are multiples of 1/{steps:,}, as from rounding or from {steps:,} "
            f"permutations, which can show no p-value below 1/{steps + 1:,}. Use unrounded values, "
            f"more permutations, or (b + 1)/{steps + 1:,} where b of them beat the data."
        )
    return (
        f"no other is below {smallest:.2g}, so 0 may be a placeholder, or a value too small for "
        "the permutations or the rounding to show. Write that bound, as '< 0.001'."
    )


def _grid(p: Floats) -> int | None:
    """The least number of steps, if there is a plain one, on which the first p-values all lie."""
    values = np.unique(np.append(p[(p > 0) & (p < 1)][:SAMPLE], [0, 1]))
    plain = [base * 10**power for power in range(1, 7) for base in (1, 2, 5)]
    for steps in sorted({*plain, round(1 / max(np.diff(values).min(), 1e-7))}):
        if values.size > 2 and np.abs(values * steps - np.round(values * steps)).max() < 1e-6:
            return steps
    return None
