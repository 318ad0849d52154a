"""Recompute the file's own adjusted column, to learn which tests its tool corrected for."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from enum import IntEnum
from itertools import combinations
from typing import Any

import numpy as np

from wfdrlib._checks import Floats, Ints
from wfdrlib.tables._names import is_adjusted, matching
from wfdrlib.tables._pvalues import LOG_SCALES, SCALES, PValues, are_pvalues, possible_scales
from wfdrlib.tables._table import Table
from wfdrlib.tables.analysis import _columns as columns
from wfdrlib.tables.analysis._adjustments import ADJUSTMENTS, CLEARLY, MOST_TESTS, Recomputation

_MOST_TRIED, _MOST_PAIRED = 8, 4  # columns of each kind
_MOST_FAMILIES = 50  # the largest speak for the rest
_FEWEST_TESTS = 3
_MORE = 1.11  # two-stage BH without signal looks like BH for m (1 + alpha) tests
_NO_ADJUSTMENT = ("*lfdr*", "*loc*fdr*", "*weighted*", "*ihw*", "*log*", "*rank*", "*r2*", "*rsq*")
_MAYBE_STOREY = ("q", "*qval*", "*storey*")
_NO_FORMULA = ("*fwe*", "*perm*", "*emp*")  # may come from permutations
_PERMUTED_Q = ("*test q-value*", "*ANOVA q-value*", "FDR q-val")  # of Perseus and GSEA
_SURELY_BH = ("*BH*", "*Benjamini*")

Families = dict[str, Ints]


class Shows(IntEnum):
    """What an adjusted column shows about some p-values, the most telling first."""

    COMPLETE = 1  # it is their adjustment, so no test is missing
    SIZES = 2  # it is their adjustment for more tests, and gives each family's size
    MORE_TESTS = 3  # it needs more tests, and does not say how many
    SCALED_BH = 4  # it is BH times a share of nulls, which hides the number of tests
    SAME_VALUES = 5  # it equals them
    IN_STEP = 6  # it fits no formula, but follows them; its size may still show missing tests


@dataclass(frozen=True)
class Inference:
    """What an adjusted column shows, and about which reading of the table."""

    shows: Shows
    column: str
    adjustment: str
    covered: int  # the number of tests for which the column has a value
    sizes: dict[str, range] = field(default_factory=dict)  # by family, the m that may be true
    options: dict[str, Any] = field(default_factory=dict)  # how that reading differs from ours

    def best_sizes(self) -> dict[str, int]:
        """For each family, the roundest size that fits; or the least, if it is not known."""
        known = self.shows is Shows.SIZES
        return {label: _roundest(m) if known else m.start for label, m in self.sizes.items()}


def infer_adjustment(table: Table, read: PValues, families: Families) -> Inference | None:
    """The inference from the first reading of the table that any adjusted column fits."""
    adjusted = dict(_adjusted_columns(table, str(read.p.name)))
    found: list[Inference] = []
    for options, p, parts in _readings(table, read, families) if adjusted else ():
        # A part of the table may pass for a filtered list, so the whole is always tried.
        if "pooled" not in options and any(each.shows < Shows.IN_STEP for each in found):
            break
        largest = dict(sorted(parts.items(), key=lambda item: -item[1].size)[:_MOST_FAMILIES])
        for name, q in adjusted.items():
            if inference := fit(name, p, q, largest, sceptical=bool(options)):
                found.append(replace(inference, options=options))
                if inference.shows is Shows.COMPLETE:
                    return found[-1]
    best = min(found, key=lambda each: each.shows, default=None)
    if best is None or best.shows < Shows.IN_STEP:
        return best
    # The first reading in step has the tool's families, and any finer one would seem too small.
    # IHW's values too are in step within each group, and are large where its weight is low.
    if best.options and ("by" not in best.options or matching(table.columns, "weight*")):
        return None
    return next((each for each in found if each.sizes and each.options == best.options), None)


def fit(
    name: str, p: Floats, q: Floats, families: Families, *, sceptical: bool = False
) -> Inference | None:
    """What the column q shows, if it is an adjustment of p within each of these families.

    Some m fits any one row. So to be `sceptical` is to ask for two rows for each m that is fitted.
    """
    present = ~np.isnan(p + q)
    kept = {label: rows[present[rows]] for label, rows in families.items() if present[rows].any()}
    if sum(map(len, kept.values())) < _FEWEST_TESTS:
        return None
    parts = {label: Recomputation(p[rows], q[rows]) for label, rows in kept.items()}
    telling = sum(np.unique(part.q_low[part.uncapped]).size for part in parts.values())
    if not telling:
        return None  # a constant column fits any m that is large enough
    found = Inference(Shows.SAME_VALUES, name, "BH", int(present.sum()))
    if all(part.fits("Bonferroni", 1) for part in parts.values()):
        return found if np.array_equal(p[present], q[present]) else None
    for adjustment in ADJUSTMENTS:
        # A tool may count the tests that it gave no adjusted value, or all the rows.
        counts = {k: (part.n, families[k].size, p.size) for k, part in parts.items()}
        if all(any(parts[k].fits(adjustment, m) for m in counts[k]) for k in parts):
            return replace(found, shows=Shows.COMPLETE, adjustment=adjustment)
    if sceptical and telling < 2 * len(parts):
        return None
    return _fit_larger(found, parts, families) or _least_sizes(found, parts, families)


def _fit_larger(
    found: Inference, parts: dict[str, Recomputation], families: Families
) -> Inference | None:
    """The column may be an adjustment for more tests than there are rows."""
    name = [found.column]
    fits = {a: sizes for a in ADJUSTMENTS if (sizes := _sizes(parts, a))}
    if "BY" in fits:  # once rounded it passes for BH with a larger m, and only its name can tell
        by = {"BY": fits.pop("BY")}
        fits = by if matching(name, "*BY", "*yekutieli*") else fits or by
    hull = {label: _hull([rival[label] for rival in fits.values()]) for label in parts if fits}
    if not any(m.start > _MORE * families[k].size for k, m in hull.items()):
        return None
    storey = matching(name, *_MAYBE_STOREY) and not matching(name, *_SURELY_BH)
    if storey or any(m.stop > CLEARLY * m.start for m in hull.values()):
        return replace(found, shows=Shows.MORE_TESTS, sizes=hull)
    adjustment = next(iter(fits))
    return replace(found, shows=Shows.SIZES, adjustment=adjustment, sizes=fits[adjustment])


def _least_sizes(
    found: Inference, parts: dict[str, Recomputation], families: Families
) -> Inference | None:
    """BH's values bound m from below even if they were scaled by a share of nulls, or if rows were
    removed by something other than p, such as the fold change, which lowers the others' ranks."""
    least = {k: part.least_for_bh() for k, part in parts.items()}
    sizes = {k: range(int(m), MOST_TESTS) for k, m in least.items()}
    excess = {k: m / families[k].size for k, m in least.items()}
    if all(parts[k].fits("BH", m) for k, m in least.items()):
        if max(excess.values()) > _MORE:
            return replace(found, shows=Shows.MORE_TESTS, sizes=sizes)
        return replace(found, shows=Shows.SCALED_BH, adjustment="BH with a share of nulls")
    if matching([found.column], *_NO_FORMULA) or not all(p.in_step() for p in parts.values()):
        return None
    # Q-values from permutations stray further from BH's than any formula does.
    margin = 2 if matching([found.column], *_PERMUTED_Q) else CLEARLY
    missing = any(excess[k] > margin and not parts[k].could_be_familywise() for k in parts)
    return replace(found, shows=Shows.IN_STEP, sizes=sizes if missing else {})


def _sizes(parts: dict[str, Recomputation], adjustment: str) -> dict[str, range]:
    """Each family's possible sizes, or those that all share. Empty if any family does not fit."""
    sizes = {}
    for label, part in parts.items():
        sizes[label] = part.sizes(adjustment)
        if not sizes[label]:
            return {}
    shared = range(max(m.start for m in sizes.values()), min(m.stop for m in sizes.values()))
    return dict.fromkeys(sizes, shared) if shared else sizes


def _readings(
    table: Table, read: PValues, families: Families
) -> Iterator[tuple[dict[str, Any], Floats, Families]]:
    """Ours, and then others: the options that ask for each, its p-values and its families."""
    p, name, first = read.p.to_numpy(), str(read.p.name), next(iter(families.values()))
    yield {}, p, families
    values = table.parse(read.column)[0]
    if first.size < (everything := np.flatnonzero(~np.isnan(values))).size:
        yield {"pooled": True}, SCALES[read.scale].pvalues(values), {"": everything}
    labels = columns.label_columns(table, first)[:_MOST_TRIED] if len(families) == 1 else []
    for names in [*combinations(labels, 1), *combinations(labels[:_MOST_PAIRED], 2)]:
        parts = columns.members(columns.joint_labels(table, names), first)
        tested = [value for value, rows in parts.items() if p[rows].min() < 1]
        if len(tested) == len(names) == 1:  # the other rows are placeholders
            yield {"where": f"{names[0]}={tested[0]}"}, p, {"": parts[tested[0]]}
        else:
            yield {"by": ",".join(names)}, p, parts
    for other in [read.column, *_most_like(name, columns.other_pvalues(table, name))]:
        for scale, p in possible_scales(table.parse(other)[0], ["p", "one-minus", *LOG_SCALES]):
            differences = {"pvalue": (other, read.column), "given_as": (scale, read.scale)}
            if options := {k: a for k, (a, b) in differences.items() if a != b}:
                yield options, p, families


def _adjusted_columns(table: Table, pvalue: str) -> Iterator[tuple[str, Floats]]:
    names = [name for name in columns.named_once(table) if is_adjusted(name) and name != pvalue]
    for name in _most_like(pvalue, [n for n in names if not matching([n], *_NO_ADJUSTMENT)]):
        if are_pvalues(q := table.parse(name)[0]):
            yield name, q


def _most_like(name: str, names: list[str]) -> list[str]:
    """In a table with columns for many contrasts, those of one contrast have similar names."""
    return sorted(names, key=lambda n: -SequenceMatcher(None, name, n).ratio())[:_MOST_TRIED]


def _hull(ranges: list[range]) -> range:
    return range(min(m.start for m in ranges), max(m.stop for m in ranges))


def _roundest(sizes: range) -> int:
    middle = sizes[len(sizes) // 2]
    return next(m for places in range(12, -1, -1) if (m := round(middle, -places)) in sizes)
