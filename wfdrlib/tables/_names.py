"""Find columns by their names."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from wfdrlib.tables._wording import some

_USUAL = re.compile(
    r"(raw|nom|nominal|unadj|unadjusted|uncorrected)?(p|pvals?|pvalues?)(raw|nominal|unc)?"
    r"|pwert|valeurp|valorp|pvalor|p值|p値|pr(t|z|f|chi|chisq)|unadj"
)
# What statistics programs print. "sig" and "prob" need their dot: without it they are more often
# a column of decisions, or a fitted probability.
_PRINTED = re.compile(
    r"((asymp\.|approx\.|exact) ?)?sig\.( ?\(?[12][- .]?(tailed|sided)\)?)?"  # SPSS
    r"|(asymptotic |exact )?significance \([12]-(tailed|sided)\)"
    r"|(p|pr|prob) ?>=? ?(\|?[tzfr]\|?|chi ?(sq|2))"  # Stata, SAS, JMP
    r"|prob(t|z|f|chisq)"  # SAS output data sets
    r"|prob\."  # EViews
    r"|significance f|p\(t<=t\) two-tail",  # Excel
    re.IGNORECASE,
)
_STATA = ("P>|t|", "P>|z|")
_SAYS_P = re.compile(r"\bp\b|\bp ?val|pvalue|pval\b")  # P_BOLT_LMM, pvalue_day1, waldPvalue
_CORRECTION = r"adj(ust(ed|ment)?)?|corrected|fdr|fwer?|bonf\w*|holms?|sidak|hochberg|benjamini"
_JOINED_TO_IT = rf"({_CORRECTION}|p|q|vals?|values?|l|loc|local|bh|by|\d)*"  # padj, lfdr, fdrbh
_ADJUSTED = re.compile(
    rf"(?<!\bun )(?<!\bnon )\b{_JOINED_TO_IT}({_CORRECTION}){_JOINED_TO_IT}\b"
    r"|(\b|pval|pvalue)(p?bh|by$|q|qvals?|qvalues?|corr|ihw|weighted)(\b|pval)"
)
_BY = re.compile(r"(?<![A-Z])BY(?![A-Z])")  # Benjamini-Yekutieli, unlike the "by" of p_by_sex
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_LOGARITHM = re.compile(
    r"(log|\bln) ?(10|2)? ?p(\b|val)|\bp ?(val|value)? ?(neg|m)?log(10)?\b|^lp$"
)
_OTHER_KIND = re.compile(r"log ?(10|2|p)|\b(neg|m)?(log|ln)\b|hwe|\bhet|\bhat\b|cut ?off|threshold")
_STATISTIC = re.compile(
    r"(avg|abs)?(log2?fc|log2?foldchanges?|foldchange|(t|z|f|test)?stat(istic)?|zscore|tvalue"
    r"|chisq|beta|slope)"
)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold()))


@lru_cache(maxsize=2**15)  # each layout looks at every name of the header
def _key(name: str) -> str:
    return _words(name).replace(" ", "")


def is_usual(name: str) -> bool:
    """Is this one of the usual names for raw p-values?"""
    return bool(_USUAL.fullmatch(_key(name)) or _PRINTED.fullmatch(name.strip()))


def is_related(name: str) -> bool:
    """Could this hold raw p-values, under a usual name or one with such a word in it?"""
    words = _words(name)
    other = is_adjusted(name) or _OTHER_KIND.search(words)
    return is_usual(name) or bool(_SAYS_P.search(words) and not other)


def is_statistic(name: str) -> bool:
    """Is this a test statistic or an effect estimate, from which p-values are computed?"""
    return bool(_STATISTIC.fullmatch(_key(name)))


def is_adjusted(name: str) -> bool:
    """Does a whole word name a correction? The "adj" of "adjacent" is none."""
    return bool(_ADJUSTED.search(_words(_CAMEL_HUMP.sub(" ", name))) or _BY.search(name))


def is_logarithm(name: str) -> bool:
    return bool(_LOGARITHM.search(_words(name)))


def pvalue_candidates(columns: Sequence[str], log10: bool = False) -> list[str]:
    """The columns with a usual name; else with "p" in theirs; else with one such as "Sig."."""
    if log10 and (logs := [n for n in columns if is_logarithm(n) and not is_adjusted(n)]):
        return logs
    related = list(filter(is_related, columns))
    usual = [name for name in related if _USUAL.fullmatch(_key(name)) or name in _STATA]
    return usual or [name for name in related if _SAYS_P.search(_words(name))] or related


def matching(columns: Sequence[str], *patterns: str) -> list[str]:
    """The columns that fit the first pattern that any fits, whatever their case and punctuation.

    A "*" stands for any text.

    >>> matching(["id", "neg.p.value", "pos.p.value"], "pval", "*|p-value")
    ['neg.p.value', 'pos.p.value']
    """
    keys = [_key(column) for column in columns]
    for pattern in patterns:
        fits = re.compile(".*".join(map(_key, pattern.split("*")))).fullmatch
        if found := [column for column, key in zip(columns, keys, strict=True) if fits(key)]:
            return found
    return []


def position(columns: Sequence[str], name: str) -> int:
    """Where a column is: by its exact name, by "#3", or whatever its case and punctuation."""
    found = [i for i, column in enumerate(columns) if name in (column, f"#{i + 1}")]
    found = found or [i for i, column in enumerate(columns) if _key(column) == _key(name) != ""]
    if len(found) > 1:
        places = " or ".join(f"'#{i + 1}'" for i in found)
        raise ValueError(f"{len(found)} columns are named {name!r}: choose by position, {places}")
    if not found:
        close = difflib.get_close_matches(name, columns, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"there is no column {name!r}.{hint} The columns are {listed(columns)}")
    return found[0]


def listed(names: Sequence[str]) -> str:
    return some(names, most=30)
