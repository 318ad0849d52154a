"""Check the tests that were found against the rest of the file, and word what that shows.

A message gives an option's value only where the file's own column or its tool's layout proves it.
Otherwise it states the fact, and names the option.
"""

import numpy as np

from wfdrlib.tables._names import is_adjusted, is_related, is_usual
from wfdrlib.tables._pvalues import LOG_SCALES, SCALES, PValues
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis import _signs as signs
from wfdrlib.tables.analysis._adjusted_column import Inference, Shows, infer_adjustment
from wfdrlib.tables.analysis._columns import (
    find,
    first_values,
    joint_labels,
    members,
    other_pvalues,
)
from wfdrlib.tables.analysis._options import Options, takes
from wfdrlib.tables.analysis._repeats import check_repeats
from wfdrlib.tables.analysis._tests import Tests

_SMALL_FAMILY = 3
_NOT_CONTROLLED = "The error rate is then not controlled: use the full list, or give"


def check_tests(
    table: Table, tests: Tests, read: PValues, options: Options, settled: list[str]
) -> None:
    """Add to the facts, notes and warnings. The user has spoken of the `settled` columns."""
    found = infer_adjustment(table, read, tests.rows)
    if found and found.shows is not Shows.SAME_VALUES:
        _report_inference(tests, found, options, settled)
    confirmed = bool(found and found.shows is Shows.COMPLETE and found.options.keys() <= {"pooled"})
    _check_other_columns(table, tests, options, confirmed)
    if not options.pooled:
        _check_families(table, tests, settled, found)
    check_repeats(table, tests, stacked=options.pooled or options.wide or bool(tests.warnings))
    if warning := _wrong_scale(table, read, found, tests, options):
        tests.warnings.append(warning)
    elif tests.sizes is not None:
        tests.filtered |= any(tests.sizes[k] > rows.size for k, rows in tests.rows.items())
    elif not tests.filtered:
        _check_completeness(table, tests, confirmed)


def _report_inference(tests: Tests, found: Inference, options: Options, settled: list[str]) -> None:
    """Say which tests the file's adjusted column was computed from."""
    scaled = " with a share of nulls" * (found.shows is Shows.SCALED_BH)
    start = f"file's {found.column!r} is {found.adjustment}{scaled}"
    advice = " ".join(option(name, value) for name, value in found.options.items())
    if not (found.options or found.sizes):
        share = f"{found.covered:,} of " * (found.covered < len(tests))
        tests.facts["Cross-check"] = f"the {start} of {share}these tests"
    elif "pooled" in found.options:
        tests.notes.append(f"The {start} of all its rows as one family.")
    elif "where" in found.options:
        tests.warnings.append(
            f"The {start} of some rows alone. The others all have p = 1, and seem not to be tests: "
            f"{advice} leaves them out."
        )
    elif "by" in found.options:
        meant = options.pooled or found.options["by"] in settled
        cause = f"The {start} within each value of {found.options['by']!r}."
        tests.warnings += [] if meant else [_pooled(cause, str(found.options["by"]))]
    elif found.options:
        named = options.pvalues and "pvalue" in found.options
        (tests.notes if named else tests.warnings).append(
            f"The {start} of other p-values than these. It is reproduced with {advice}."
        )
    if found.sizes and "pvalue" not in found.options:
        _report_missing_tests(tests, found, options)


def _report_missing_tests(tests: Tests, found: Inference, options: Options) -> None:
    """The user's count of tests is believed unless the file's own column needs more."""
    declared = tests.sizes or {"": 0}
    if all(declared.get(k, max(declared.values())) >= m.start for k, m in found.sizes.items()):
        return
    if found.shows is Shows.IN_STEP and sum(declared.values()) == len(tests):
        return  # what fits no formula is no proof against their word that the list is complete
    sizes = sorted(set(found.best_sizes().values()))
    tests.filtered, tests.study_size = True, sizes[-1]
    start = f"The list looks filtered: it has {len(tests):,} tests, and its {found.column!r}"
    other_families = "pooled" in found.options or ("by" in found.options and options.pooled)
    if found.shows is not Shows.SIZES or other_families:
        least = sum(m.start for m in found.sizes.values())
        tests.warnings.append(f"{start} needs at least {least:,}. {_give_count()}")
        return
    m = f"{sizes[0]:,}" if len(sizes) == 1 else f"{sizes[0]:,} to {sizes[-1]:,}"
    advice = found.options | {"n_tests": sizes[0] if len(sizes) == 1 else found.column}
    if options.method and not options.takes("n_tests"):
        advice["method"] = "holm" if options.fwer else "bh"
    method = str(advice.get("method") or options.method or "bh")
    unusable = [option(k) for k in options.given if k != "fwer" and not takes(method, k)]
    tests.warnings.append(
        f"{start} is {found.adjustment} for m = {m}{' in each family' * (len(found.sizes) > 1)}, "
        f"as far as its digits show. {_NOT_CONTROLLED} "
        + " ".join(option(name, value) for name, value in advice.items())
        + (f" in place of {' and '.join(unusable)}." if unusable else ".")
    )


def _check_other_columns(table: Table, tests: Tests, options: Options, confirmed: bool) -> None:
    """Name the other columns of p-values. A layout's choice says nothing of those it lacks."""
    layout, name = tests.layout, str(tests.pvalues.name)
    others = [] if options.pvalues else other_pvalues(table, name)
    strange = [n for n in others if layout and not layout.knows(n) and _holds_pvalues(table, n)]
    if layout and strange and not confirmed:
        tests.warnings.append(
            f"{name!r} is tested, but the {layout.name} layout does not know the p-values in "
            f"{some(strange)}, as from another mode of the tool. Choose with {option('pvalue')}."
        )
    elif others:
        tests.notes.append(
            f"Other columns named like p-values, for {option('pvalue')}: {some(others)}."
        )


def _holds_pvalues(table: Table, name: str) -> bool:
    values = first_values(table, name)
    return is_related(name) and bool((values > 0).any() and not SCALES["p"].outside(values).any())


def _check_families(
    table: Table, tests: Tests, settled: list[str], found: Inference | None
) -> None:
    """Warn of families too small to correct anything, and of several analyses in one family."""
    count = len(tests.rows)
    if count == 1 and tests.families is not None:
        tests.notes.append(f"All tests have one {tests.families.name!r}, and so form one family.")
    elif count > 1 and len(tests) < _SMALL_FAMILY * count and tests.sizes is None:
        tests.warnings.append(
            f"{option('by')} makes {count:,} families of {len(tests):,} tests, which corrects for "
            "almost nothing. Name a column of contrasts or outcomes, not of identifiers."
        )
    if tests.layout is None or (found and "by" in found.options):  # that has been reported
        return
    known = [name for pattern in tests.layout.family if (name := find(table.columns, pattern))]
    unsettled = [name for name in known if name not in settled]
    largest = max(tests.rows.values(), key=len)
    analyses = list(members(joint_labels(table, unsettled), largest)) if unsettled else []
    if len(analyses) > 1:
        cause = f"The {tests.layout.name} table has {len(analyses):,} analyses: {some(analyses)}."
        already = [] if tests.families is None else [str(tests.families.name)]
        tests.warnings.append(_pooled(cause, ",".join(already + unsettled)))


def _give_count() -> str:
    return f"{_NOT_CONTROLLED} the number of tests that were run with {option('n_tests')}."


def _pooled(cause: str, column: str) -> str:
    return (
        f"{cause} They are tested as one family, so the error rate holds over all of them and for "
        f"no single one. {option('by', column)} tests each by itself. If one family is meant, say "
        f"so with {option('pooled', True)} instead."
    )


def _wrong_scale(
    table: Table, read: PValues, found: Inference | None, tests: Tests, options: Options
) -> str | None:
    """The warning that the column holds something other than raw p-values, unless the user says."""
    name, p = str(read.p.name), read.p.to_numpy()
    if options.given_as is not None:
        return None
    if read.scale in LOG_SCALES and is_usual(name) and not (p < 0.1).any():
        return f"{name!r} is named like plain p-values and looks like them, but is read as logs."
    if is_adjusted(name):
        cause = "as its name says"
    elif tests.layout and tests.layout.adjusted and tests.layout.knows(name):
        cause = f"as {tests.layout.name} writes it"
    elif found and found.shows is Shows.SAME_VALUES and not found.options:
        cause = f"since it equals the adjusted values in {found.column!r}"
    else:
        # A tool that adjusts these very p-values takes them to be raw.
        return None if found and not found.options else signs.against_statistic(table, p, options)
    return (
        f"{name!r} seems to be adjusted already, {cause}. Then its values of at most "
        f"{options.alpha:g}, which number {np.count_nonzero(p <= options.alpha):,}, are the "
        f"discoveries, and this run corrects twice. {signs.if_raw()}"
    )


def _check_completeness(table: Table, tests: Tests, confirmed: bool) -> None:
    """With no count of tests from the user or the file, go by what the list looks like."""
    p = tests.pvalues.to_numpy()
    short = signs.list_cut_short(p, list(tests.rows.values()))
    if hits := signs.column_of_hits(table, p):
        warning = (
            f"The list looks filtered: no set in it has 0 in {hits!r}. Enrichment tools leave out "
            f"the sets with no hit, which are tests with p = 1. {_give_count()}"
        )
    elif short is not None and signs.stops_at_half(short):
        warning = (
            "The p-values stop at 1/2. If each is the smaller of two tails, name the scale "
            f"'one-tail' with {option('given_as')}. Or the list was cut there. {_give_count()}"
        )
    elif short is not None and not confirmed:
        warning = (
            f"The list looks filtered: its {short.size:,} p-values stop abruptly at "
            f"{short.max():.2g}. If each is the best of several, such as a gene's best variant, "
            f"they are no valid p-values. Or else tests were left out. {_give_count()}"
        )
    else:
        tests.filtered = not confirmed and np.nanmax(p) <= signs.SMALL
        if tests.filtered:
            tests.notes.append(
                f"No p-value is above {np.nanmax(p):.2g}. The list is taken to be complete; if "
                f"tests were left out, give their total with {option('n_tests')}."
            )
        return
    tests.filtered = True
    tests.warnings.append(warning)
