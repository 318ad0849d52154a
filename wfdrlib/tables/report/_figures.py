"""The report's figures, as data addresses."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from html import escape
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd

from wfdrlib import plots
from wfdrlib.tables.analysis import Analysis
from wfdrlib.tables.report._html import section, table

# Text stays text, for the browser's fonts cover more scripts than matplotlib's.
_STYLE: Any = plots.STYLE | {"svg.fonttype": "none", "svg.hashsalt": "wfdr", "text.usetex": False}
_HISTOGRAMS = (
    "True nulls give a flat floor, and signal a peak at 0. Extra mass on the right costs only "
    "power. A floor that slopes down all the way may mean that the p-values are not valid."
)
_WEIGHTS = (
    "Above 1 a test is rejected more easily than with equal weights, and below 1 less easily."
)
_FOLDS = " Each line is a fold: a part of the tests whose weights were learnt from the other parts."
_BOUNDARY = (
    "Tests above their threshold are rejected. The dashed line is BH's threshold. Tiny p-values "
    "are drawn at the top edge, and large tables are thinned."
)
_LEVELS = "The procedure run again. This is no way to choose α: fix that before you see results."


def figures(analysis: Analysis) -> str:
    """The sections with the figures that suit the analysis."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of letters that only the browser has
        return "\n".join([*_along_covariates(analysis), _by_level(analysis)])


def _along_covariates(analysis: Analysis) -> Iterator[str]:
    result, covariates = analysis.result, analysis.covariates
    if covariates.empty:
        yield _section("P-value histogram", _HISTOGRAMS, plots.pvalue_histograms, result.pvalues)
    for name, x in covariates.items():
        yield _section(
            f"P-values by {name}", _HISTOGRAMS, plots.pvalue_histograms, result.pvalues, x
        )
        caption = _WEIGHTS + _FOLDS * (result.folds is not None)
        yield _section(f"Weights along {name}", caption, plots.weights_by_fold, result, x)
        if covariates.shape[1] == len(analysis.results) == 1:  # each family has its own
            yield _section("Decision boundary", _BOUNDARY, plots.decision_boundary, result, x)
    if result.contributions:
        caption = "Each covariate's part in the log-odds that a p-value is small."
        picture = _picture("Contributions", plots.contributions(result, covariates))
        yield section("What each covariate contributes", caption, picture)


def _by_level(analysis: Analysis) -> str:
    counts = {}
    for alpha in sorted({0.01, 0.05, 0.1, 0.2, analysis.result.alpha}):
        with suppress(ValueError):  # a given lambda may rule a level out
            counts[alpha] = analysis.at(alpha).families[["discoveries", "BH"]].sum()
    frame = pd.DataFrame(counts).T.drop(columns=["BH"] * analysis.is_plain_bh)
    return section("Discoveries by level", _LEVELS, table(frame.reset_index(names="α")))


def _section(title: str, caption: str, plot: Callable[..., Any], *arguments: Any) -> str:
    figure, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
    plot(*arguments, ax=ax)
    return section(title, caption, _picture(title, figure))


def _picture(title: str, figure: Any) -> str:
    figure.savefig(svg := io.BytesIO(), format="svg", dpi=150, metadata={"Date": None})
    plt.close(figure)
    address = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return f'<img alt="{escape(title)}" src="{address}">'
