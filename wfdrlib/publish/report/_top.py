"""The top of the report: the result, how it was got, and what it rests on."""

import datetime
from collections.abc import Iterator

import wfdrlib
from wfdrlib.publish.report._html import HEAD, definitions, listing, section, tag
from wfdrlib.tables import Analysis

_TERMS = {
    "FDR": "The false discovery rate is the expected share of false ones among the discoveries.",
    "FWER": "The family-wise error rate is the chance of making any false discovery at all.",
    "BH": "The Benjamini-Hochberg procedure is the standard way to control the FDR: it gives all "
    "tests the same threshold, which rises with the number of small p-values.",
    "discover": "This package's procedure gains on BH by estimating how many of the hypotheses "
    "are true nulls, and by giving more weight to promising tests if it is told what sets them "
    "apart.",
    "Fold": "A fold is a part of the tests whose weights are learnt from the other parts only, so "
    "that no p-value can raise its own weight.",
}


def page(analysis: Analysis, title: str, body: str, command: str) -> str:
    """The warnings, the summary, the notes and the guarantee, and then `body`."""
    result, facts = analysis.result, analysis.facts()
    guarantee = facts.pop("Guarantee")
    noun = "discovery" if result.n_rejected == 1 else "discoveries"
    each = f" in {len(analysis.results):,} families, each" * (len(analysis.results) > 1)
    made = f"analysed by wfdrlib {wfdrlib.__version__} on {datetime.date.today()}"
    parts = [
        tag("title", f"wfdr adjust: {title}"),
        *(tag("p", f"Warning: {warning}", "warning") for warning in analysis.warnings),
        tag("h1", f"{result.n_rejected:,} {noun}{each} at α\u00a0=\u00a0{result.alpha:g}"),
        tag("p", f"{title}, {made}", "quiet"),
        tag("pre", command),
        definitions(facts),
        *(tag("p", f"Note: {note}", "quiet") for note in analysis.notes),
        section(
            "The guarantee, and what you must check",
            "No program can confirm these assumptions from the table. If one fails, there may be "
            "far more false discoveries than α allows.",
            tag("p", guarantee),
            listing(_assumptions(analysis)),
        ),
        tag("h2", "The words on this page"),
        definitions(_terms(analysis)),
    ]
    return HEAD + "\n".join([*parts, body, "</html>\n"])


def _assumptions(analysis: Analysis) -> Iterator[str]:
    result = analysis.result
    yield (
        "The column holds raw p-values, one for each test, from a model that fits the data. They "
        "have not been adjusted, and none is the best of several."
    )
    yield (
        f"You made {result.n_tests:,} tests in all. No test was left out of that count because of "
        "its result."
    )
    yield "The tests depend on each other no more than the sentence above allows."
    for name in analysis.covariates:
        yield f"For a true null, the column {name!r} tells nothing about the p-value."
    if result.folds is not None:
        yield "Tests in different folds share little or no noise."
    yield "You chose α, the method and its columns before you saw the results."


def _terms(analysis: Analysis) -> dict[str, str]:
    unused = {"FWER"} - {analysis.error_rate}
    return {term: meaning for term, meaning in _TERMS.items() if term not in unused}
