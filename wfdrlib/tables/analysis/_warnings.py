"""Check the tests that were found against the rest of the file, and word what that shows.

A message gives an option's value only where the file's own column or its tool's layout proves it.
Otherwise it states the fact, and names the option.
"""

import numpy as np

from wfdrlib.tables._names import is_adjusted, is_related, is_usual, matching
from wfdrlib.tables._pvalues import LOG_SCALES, PValues, are_pvalues
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option, options_given, some
from wfdrlib.tables.analysis import _columns as columns
from wfdrlib.tables.analysis import _signs as signs
from wfdrlib.tables.analysis._adjusted_column import Inference, Shows, infer_adjustment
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
    if not options.pvalues:
        _check_other_columns(table, tests, confirmed)
    if not (options.pooled or (found and "by" in found.options)):
        _check_families(table, tests, settled)
    check_repeats(table, tests, stacked=options.pooled or options.wide or bool(tests.warnings))
    if not options.given_as and (cause := _not_raw(table, read, found, tests, options.alpha)):
        way_out = f"If that is not so, name the scale {read.scale!r} with {option('given_as')}."
        tests.warnings.append(f"{cause} {way_out}")
    elif tests.sizes is not None:
        tests.filtered |= sum(tests.sizes.values()) > len(tests)
    elif not tests.filtered and (cause := signs.of_missing_tests(table, tests, confirmed)):
        _ask_for_count(tests, cause)
    elif not (tests.filtered or confirmed) and (top := np.nanmax(read.p)) <= signs.SMALL:
        tests.filtered = True
        tests.notes.append(
            f"No p-value is above {top:.2g}. The list is taken to be complete; if tests were left "
            f"out, give their total with {option('n_tests')}."
        )


def _report_inference(tests: Tests, found: Inference, options: Options, settled: list[str]) -> None:
    """Say which tests the file's adjusted column was computed from."""
    start = f"file's {found.column!r} is {found.adjustment}"
    if not (found.options or found.sizes):
        share = f"{found.covered:,} of " * (found.covered < len(tests))
        tests.facts["Cross-check"] = f"the {start} of {share}these tests"
    elif "pooled" in found.options:
        tests.notes.append(f"The {start} of all its rows as one family.")
    elif by := found.options.get("by"):
        if not (options.pooled or by in settled):
            _ask_for_families(tests, f"The {start} within each value of {by!r}.", by)
    elif found.options:
        named = options.pvalues and "pvalue" in found.options
        other = "the rows without placeholders" if "where" in found.options else "other p-values"
        (tests.notes if named else tests.warnings).append(
            f"The {start} of {other}. It is reproduced with {options_given(found.options)}."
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
        _ask_for_count(tests, f"{start} needs at least {least:,}.")
        return
    m = f"{sizes[0]:,}" if len(sizes) == 1 else f"{sizes[0]:,} to {sizes[-1]:,}"
    advice = found.options | {"n_tests": sizes[0] if len(sizes) == 1 else found.column}
    if options.method and not options.takes("n_tests"):
        advice["method"] = "holm" if options.fwer else "bh"
    method = advice.get("method") or options.method or "bh"
    unusable = " and ".join(
        option(k) for k in options.given if k != "fwer" and not takes(method, k)
    )
    tests.warnings.append(
        f"{start} is {found.adjustment} for m = {m}{' in each family' * (len(found.sizes) > 1)}, "
        f"as far as its digits show. {_NOT_CONTROLLED} {options_given(advice)}"
        f"{unusable and ' in place of '}{unusable}."
    )


def _check_other_columns(table: Table, tests: Tests, confirmed: bool) -> None:
    """Name the other columns of p-values. A layout's choice says nothing of those it lacks."""
    layout, name = tests.layout, str(tests.pvalues.name)
    others = columns.other_pvalues(table, name)
    unknown = [n for n in others if layout and is_related(n) and not layout.knows(n)]
    strange = [n for n in unknown if are_pvalues(columns.first_values(table, n))]
    if layout and strange and not confirmed:
        tests.warnings.append(
            f"{name!r} is tested, but the {layout.name} layout does not know the p-values in "
            f"{some(strange)}, as from another mode of the tool. Choose with {option('pvalue')}."
        )
    elif others:
        note = f"Other columns named like p-values, for {option('pvalue')}: {some(others)}."
        tests.notes.append(note)


def _check_families(table: Table, tests: Tests, settled: list[str]) -> None:
    """Warn of families too small to correct anything, and of several analyses in one family."""
    count, already = len(tests.rows), [] if tests.families is None else [str(tests.families.name)]
    if count == 1 and already:
        tests.notes.append(f"All tests have one {some(already)}, and so form one family.")
    elif count > 1 and len(tests) < _SMALL_FAMILY * count and tests.sizes is None:
        tests.warnings.append(
            f"{option('by')} makes {count:,} families of {len(tests):,} tests, which corrects for "
            "almost nothing. Name a column of contrasts or outcomes, not of identifiers."
        )
    layout, largest = tests.layout, max(tests.rows.values(), key=len)
    known = [columns.find(table.columns, pattern) for pattern in layout.family] if layout else []
    unsettled = [name for name in known if name and name not in settled]
    analyses = columns.members(columns.joint_labels(table, unsettled), largest)
    if layout and len(analyses) > 1:
        cause = f"The {layout.name} table has {len(analyses):,} analyses: {some(analyses)}."
        _ask_for_families(tests, cause, ",".join(already + unsettled))


def _ask_for_count(tests: Tests, cause: str) -> None:
    tests.filtered = True
    count = f"the number of tests that were run with {option('n_tests')}"
    tests.warnings.append(f"{cause} {_NOT_CONTROLLED} {count}.")


def _ask_for_families(tests: Tests, cause: str, column: str) -> None:
    tests.warnings.append(
        f"{cause} They are tested as one family, so the error rate holds over all of them and for "
        f"no single one. {option('by', column)} tests each by itself. If one family is meant, say "
        f"so with {option('pooled', True)} instead."
    )


def _not_raw(
    table: Table, read: PValues, found: Inference | None, tests: Tests, alpha: float
) -> str | None:
    """Why the column seems to hold something other than raw p-values on the scale assumed."""
    name, p = str(read.p.name), read.p.to_numpy()
    if read.scale in LOG_SCALES and is_usual(name) and not (p < 0.1).any():
        return f"{name!r} is named like plain p-values and looks like them, but is read as logs."
    if matching([name], "1-p", "1-pval", "1-pvalue", "one minus p*"):
        return f"{name!r} is named like 1 - p, whose scale is 'one-minus'."
    if is_adjusted(name) or matching([name], "*tukey*", "*scheff*", "*dunnett*"):
        cause = "as its name says"
    elif tests.layout and tests.layout.adjusted and tests.layout.knows(name):
        cause = f"as {tests.layout.name} writes it"
    elif found and found.shows is Shows.SAME_VALUES and not found.options:
        cause = f"since it equals the adjusted values in {found.column!r}"
    elif found and found.options.keys() <= {"given_as"}:
        return None  # a tool that adjusts these very p-values takes them to be raw
    else:
        return signs.against_statistic(table, read, alpha)
    return (
        f"{name!r} seems to be adjusted already, {cause}. Then its values of at most {alpha:g}, "
        f"which number {np.sum(p <= alpha):,}, are the discoveries, and this run corrects twice."
    )
