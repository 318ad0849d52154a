"""Check the tests against the rest of the file. Apply what it proves, and doubt what it questions.

A doubt states a fact, and names the options that settle it. It gives an option's value only where
the file's own column or its tool's layout shows it.
"""

import numpy as np

from wfdrlib.tables._cells import numbers
from wfdrlib.tables._names import is_logarithm, is_related, matching
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis import _signs as signs
from wfdrlib.tables.analysis._cross_check import Inference, infer
from wfdrlib.tables.analysis._families import ask_for_families, check_families
from wfdrlib.tables.analysis._scales import are_pvalues
from wfdrlib.tables.analysis._tests import Tests


def check_tests(tests: Tests) -> None:
    if not tests.options.given_as and (cause := signs.of_adjustment(tests)):
        tests.doubts.append(f"{cause} If that is not so, give {option('given_as', tests.scale)}.")
        return
    if found := infer(tests):
        _follow(tests, found)
    confirmed = bool(found and not found.sizes and found.options.keys() <= {"pooled"})
    _check_other_columns(tests, confirmed)
    check_families(tests)
    if tests.sizes is None and not (found and found.sizes):
        if cause := signs.of_missing_tests(tests, confirmed):
            _ask_for_count(tests, cause)
        elif tests.options.n_tests and not confirmed:
            _ask_for_count(tests, f"{tests.options.n_tests!r} does not show the number of tests.")
        elif not confirmed and np.nanmax(tests.p) <= signs.SMALL:
            tests.may_be_cut = True
            tests.notes.append(f"No p-value is large. A cut list needs {option('n_tests')}.")


def _follow(tests: Tests, found: Inference) -> None:
    """Say which tests the file's adjusted column was computed from."""
    start, by = f"The file's {found.column!r} is {found.adjustment}", found.options.get("by")
    if by and not tests.options.pooled:
        ask_for_families(tests, f"{start} within each value of {by!r}.", [by])
    elif "pvalue" in found.options:
        is_chosen = tests.options.pvalues and found.options["pvalue"] != tests.column
        flags = " ".join(option(*pair) for pair in found.options.items())
        remark = f"{start} of other p-values, which {flags} reads."
        (tests.notes if is_chosen else tests.doubts).append(remark)
    elif found.sizes:
        _count_missing_tests(tests, found)
    elif not found.options:
        tests.facts["Cross-check"] = f"{start} of these tests"


def _count_missing_tests(tests: Tests, found: Inference) -> None:
    """The user's count is believed, unless a formula shows that it is too small."""
    options, total = tests.options, sum(found.sizes.values())
    if tests.sizes and (not found.adjustment or sum(tests.sizes.values()) >= 0.99 * total):
        return
    start = f"The list is filtered: it has {tests.count:,} tests, and its {found.column!r}"
    if not found.adjustment or found.sizes.keys() != tests.families.keys():
        _ask_for_count(tests, f"{start} needs at least about {total:,}.")
        return
    spelt = ", ".join(f"{m:,}" for m in list(dict.fromkeys(found.sizes.values()))[:5])
    start += f" is {found.adjustment} for m = {spelt}."
    needs_whole_list = options.local_fdr or options.given.keys() - {"fwer", "n_tests"}
    if tests.sizes or needs_whole_list or (options.method and not options.takes("n_tests")):
        _ask_for_count(tests, f"{start} That m suits only bh, by, bonferroni and holm.")
        return
    tests.sizes = found.sizes
    tests.notes.append(f"{start} It is analysed with that m, in the rows that have that column.")
    # The m counts only what the tool adjusted, such as the genes that passed DESeq2's filter.
    tests.p[np.isnan(numbers(tests.columns[found.column])[0])] = np.nan
    tests.families = {label: rows[tests.p[rows] >= 0] for label, rows in tests.families.items()}


def _ask_for_count(tests: Tests, cause: str) -> None:
    tests.may_be_cut = True
    tests.doubts.append(
        f"{cause} Use the full list, or give the number of tests that were run with "
        f"{option('n_tests')}. To say that the list is complete, give its own length."
    )


def _check_other_columns(tests: Tests, confirmed: bool) -> None:
    """Name the other columns of p-values. A layout's choice says nothing of those it lacks."""
    layout, names = tests.layout, [] if tests.options.pvalues else tests.columns.own
    others = [n for n in names if n != tests.column and (is_related(n) or is_logarithm(n))]
    known = f"{layout.pvalues} {layout.passed_over}" if layout else "*"
    strange = [name for name in filter(is_related, others) if not matching([name], known)]
    if not confirmed and any(are_pvalues(tests.columns.first_values(name)) for name in strange):
        tests.doubts.append(
            f"{tests.column!r} would be tested, but the tool's layout does not know the p-values "
            f"in {some(strange)}, as from another of its modes. Choose with {option('pvalue')}."
        )
    elif others:
        tests.notes.append(f"Other columns of p-values, for {option('pvalue')}: {some(others)}.")
