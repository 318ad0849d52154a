"""The report's words and tables: the result, how it was got, and what it rests on."""

import datetime
from collections.abc import Iterator

import numpy as np
import pandas as pd

import wfdrlib
from wfdrlib.tables.analysis import Analysis
from wfdrlib.tables.report._html import HEAD, section, table, tag

_ROWS = 20
_RATES = {
    "fdr": "The false discovery rate (FDR) is the expected share of false ones among the "
    "discoveries. Benjamini-Hochberg (BH) is the standard way to control it.",
    "fwer": "The family-wise error rate (FWER) is the chance of any false discovery at all.",
}
_UNCHECKED = "It was not checked, since there are too few tests."
_NO_FINDING = "The diagnostics saw no sign against that, which is no proof."


def page(analysis: Analysis, figures: str, command: str) -> str:
    """The warnings, the summary, the guarantee and the tables, and then the `figures`."""
    result, several = analysis.result, len(analysis.results) > 1
    noun = "discovery" if result.n_rejected == 1 else "discoveries"
    each = f" in {len(analysis.results):,} families, each" * several
    title = f"{result.n_rejected:,} {noun}{each} at α\u00a0=\u00a0{result.alpha:g}"
    facts = [(k, text) for k, text in analysis.summary() if k not in ("Family", "Guarantee")]
    parts = [
        tag("title", f"wfdr adjust: {title}"),
        *(tag("p", f"Warning: {warning}", "warning") for warning in analysis.warnings),
        tag("h1", title),
        tag("p", f"Analysed by wfdrlib {wfdrlib.__version__} on {datetime.date.today()}", "quiet"),
        tag("pre", command),
        f"<dl>{''.join(tag('dt', topic) + tag('dd', text) for topic, text in facts)}</dl>",
        section("The guarantee, and what you must check", _RATES[result.error]),
        tag("p", result.guarantee),
        f"<ul>{''.join(tag('li', item) for item in _assumptions(analysis))}</ul>",
        section("For a methods section", result.describe()),
        _smallest(analysis),
    ]
    if several:
        caption = "The error rate is controlled within each. Over all together it may be higher."
        families = analysis.families.reset_index(allow_duplicates=True)
        parts.append(section("Families", caption, table(families)))
    return HEAD + "\n".join([*parts, figures, "</html>\n"])


def _assumptions(analysis: Analysis) -> Iterator[str]:
    yield "The column holds raw p-values from a model that fits. None is the best of several."
    yield f"You made {analysis.result.n_tests:,} tests in all, and left none out for its result."
    yield "The tests depend on each other no more than the sentence above allows."
    for name, finding in analysis.diagnoses.items():
        verdict = _UNCHECKED if finding is None else finding or _NO_FINDING
        yield f"For a true null, {name!r} must tell nothing about the p-value. {verdict}"
    if analysis.result.folds is not None:
        yield "Tests in different folds share little or no noise."
    yield "You chose α, the method and its columns before you saw the results."


def _smallest(analysis: Analysis) -> str:
    result = analysis.result
    best = pd.Series(result.pvalues).dropna().nsmallest(_ROWS).index.to_numpy()
    cells = analysis.names(best).set_axis(np.sort(best)).loc[best]
    numbers = result.to_frame().iloc[best].set_axis(best).rename(columns={"pvalue": "p-value"})
    numbers["rejected"] = numbers["rejected"].map({True: "yes", False: "no"})
    frame = pd.concat([pd.Series(best + 1, best, name="row"), cells, numbers], axis="columns")
    caption = f"Only the first {best.size} are shown. The written table has every test."
    return section("The smallest p-values", caption, table(frame))
