"""The report's figures and tables, section by section."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from wfdrlib import plots
from wfdrlib.publish.report._html import images, section, table, tag
from wfdrlib.publish.report._pictures import address, drawn, style
from wfdrlib.publish.report._smallest import smallest
from wfdrlib.tables import Analysis

_PANEL_ROOM = 1.3  # the page shows panels wider than a notebook does, with room for long ticks
_LEVELS = (0.01, 0.05, 0.1, 0.2)
_HISTOGRAMS = (
    "True nulls give a flat floor, and signal a peak at 0. Extra mass on the right, usual with low "
    "counts, is a sign of cautious p-values and costs only power. A floor that slopes down all the "
    "way may mean that the p-values are not valid."
)
_HISTOGRAMS_BY_COVARIATE = (
    f"{_HISTOGRAMS} With a useful covariate the peaks differ. If only some floors slope down, "
    "the covariate may not be valid."
)
_WEIGHTS = (
    "Above 1 a test is rejected more easily than with equal weights, and below 1 less easily. "
    "Trust the broad shape and not the wiggles: folds share most of their training data, so they "
    "can agree on noise."
)
_NO_FINDING = "No sign that it is tied to the p-values of true nulls."


def body(analysis: Analysis) -> str:
    """The sections that suit the analysis."""
    with style(), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of letters that only the browser has
        return "\n".join(_sections(analysis))


def _sections(analysis: Analysis) -> Iterator[str]:
    count = analysis.covariates.shape[1]
    yield smallest(analysis)
    if len(analysis.results) > 1:
        yield _families(analysis)
    if count:
        yield _covariates(analysis)
    if count > 1:
        yield _each_covariate(analysis)
    else:
        yield from _one_covariate(analysis) if count else [_histograms(analysis)]
    yield _levels(analysis)


def _families(analysis: Analysis) -> str:
    families = analysis.families
    rows = (
        [label, f"{tests:,}", f"{found:,}", f"{plain:,}", method]
        for label, tests, found, plain, method in families.itertuples()
    )
    return section(
        "Families",
        f"The {analysis.error_rate} is controlled within each family. Over all of them together it "
        "may be higher, above all if many families have no signal.",
        table([str(families.index.name), *families.columns], rows),
    )


def _covariates(analysis: Analysis) -> str:
    """What the diagnostics say of each, and with several what each contributes."""
    result = analysis.result
    findings = {name: " ".join(f) or _NO_FINDING for name, f in analysis.diagnostics().items()}
    caption = "A clean diagnosis is no proof: a weak tie cannot be told from signal."
    if result.contributions is None:
        rows = table(["column", "diagnosis"], findings.items(), prose=True)
        return section("Diagnostics", caption, rows)
    spreads = {name: np.nanstd(part) for name, part in result.contributions.items()}
    cells = ([name, f"{spreads.get(name, 0):.2f}", finding] for name, finding in findings.items())
    figure = plots.contributions(result, analysis.covariates)
    figure.set_size_inches(_PANEL_ROOM * figure.get_size_inches())
    return section(
        "What each covariate contributes",
        "A covariate's contribution is its part in the log-odds that a p-value is small. The table "
        "gives its standard deviation over the tests: at 0 the covariate does not move the "
        f"weights. Covariates that say the same thing share the credit. {caption}",
        table(["covariate", "contribution", "diagnosis"], cells, prose=True),
        images({"Contributions": address(figure)}, "panels"),
    )


def _histograms(analysis: Analysis) -> str:
    figure = drawn(plots.pvalue_histograms, analysis.tests.pvalues, analysis.tests.families)
    return section("P-value histograms", _HISTOGRAMS, images({"P-value histograms": figure}))


def _one_covariate(analysis: Analysis) -> Iterator[str]:
    result, x = analysis.result, analysis.covariates.iloc[:, 0]
    figures: dict[str, tuple[str, Any, Any]] = {
        "P-value histograms": (
            _HISTOGRAMS_BY_COVARIATE,
            plots.pvalue_histograms,
            analysis.tests.pvalues,
        ),
        "Weights": (_WEIGHTS, plots.weights_by_fold, result),
    }
    if len(analysis.results) == 1:  # each family has a boundary of its own
        caption = (
            "Tests above their threshold are rejected. The dashed line is the one threshold that "
            "BH gives to all. Large tables are thinned for drawing."
        )
        figures["Decision boundary"] = (caption, plots.decision_boundary, result)
    for title, (caption, plot, data) in figures.items():
        yield section(title, caption, images({title: drawn(plot, data, x)}))


def _each_covariate(analysis: Analysis) -> str:
    parts = []
    for name, x in analysis.covariates.items():
        histograms = drawn(plots.pvalue_histograms, analysis.tests.pvalues, x)
        pair = {f"P-value histograms by {name}": histograms}
        if name not in analysis.unused_covariates:
            pair[f"Weights along {name}"] = drawn(plots.weights_by_fold, analysis.result, x)
        parts += [tag("h3", str(name)), images(pair, "pair")]
    drawn_along = "Weights are drawn along the covariates that were used."
    caption = f"{_HISTOGRAMS_BY_COVARIATE} {drawn_along} {_WEIGHTS}"
    return section("P-values and weights along each covariate", caption, *parts)


def _levels(analysis: Analysis) -> str:
    again = {}
    for alpha in sorted({*_LEVELS, analysis.result.alpha}):
        with suppress(ValueError):  # a given lambda may rule a level out
            again[alpha] = analysis.at(alpha)
    rows = ([f"{a:g}", f"{at.result.n_rejected:,}", f"{at.n_plain:,}"] for a, at in again.items())
    parts = [table(["α", "discoveries", "BH"], rows)]
    if len(analysis.results) == 1:  # the figure's BH takes all tests for one family
        figure = drawn(
            plots.discoveries_by_level,
            analysis.tests.pvalues,
            lambda alpha: again[alpha].result,
            alphas=list(again),
        )
        parts.append(images({"Discoveries by level": figure}))
    return section(
        "Discoveries by level",
        "The procedure run again at other levels, beside BH. This is no way to choose α: fix that "
        "before you see the results.",
        *parts,
    )
