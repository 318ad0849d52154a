"""What the name of a column says about it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

_USUAL = re.compile(
    r"(raw|nom|nominal|unadj|unadjusted|uncorrected)?(p|pvals?|pvalues?)(raw|nominal|unc)?"
    r"|pwert|valeurp|valorp|pvalor|p值|p値|pr(t|z|f|chi|chisq)|unadj"
)
# What statistics programs print. "sig" and "prob" need their dot: without it they are more often
# a column of decisions, or a fitted probability.
_PRINTED = re.compile(
    r"((asymp\.|approx\.|exact) ?)?\bsig\.( ?\(?[12][- .]?(tailed|sided)\)?)?"  # SPSS
    r"|(asymptotic |exact )?significance \([12]-(tailed|sided)\)"
    r"|\b(p|pr|prob) ?\(?>=? ?(\|?[tzfr]\|?|chi ?(sq|2))\)?"  # Stata, SAS, JMP
    r"|\bprob(t|z|f|chisq|\.)|significance f",  # SAS's data sets, EViews, Excel
    re.IGNORECASE,
)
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
    r"(avg|abs)?(log2?fc|(log2?)?foldchanges?|(t|z|f|test)?stat(istic)?|zscore|tvalue"
    r"|chisq|beta|slope|estimate|nes|pctnz.*)"
)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold()))


@lru_cache(maxsize=2**15)  # each layout looks at every name of the header
def key(name: str) -> str:
    """A name without its case and punctuation."""
    return _words(name).replace(" ", "")


def is_usual(name: str) -> bool:
    """Is this one of the usual names for raw p-values?"""
    return bool(_USUAL.fullmatch(key(name)) or _PRINTED.fullmatch(name.strip()))


def is_related(name: str) -> bool:
    """Could this hold raw p-values, under a usual name or one with such a word in it?"""
    says_so = _SAYS_P.search(_words(name)) or _PRINTED.search(name)
    other = says_so and (is_adjusted(name) or _OTHER_KIND.search(_words(name)))
    return is_usual(name) or bool(says_so and not other)


def is_statistic(name: str) -> bool:
    """Is this a test statistic or an effect estimate, from which p-values are computed?"""
    return bool(_STATISTIC.fullmatch(key(name)))


def is_adjusted(name: str) -> bool:
    """Does a whole word name a correction? The "adj" of "adjacent" is none."""
    return bool(_ADJUSTED.search(_words(_CAMEL_HUMP.sub(" ", name))) or _BY.search(name))


def is_logarithm(name: str) -> bool:
    return bool(_LOGARITHM.search(_words(name))) and not is_adjusted(name)


def pvalue_candidates(names: Sequence[str]) -> list[str]:
    """Those with a usual name; else with such a word in theirs; else with one such as "Sig."."""
    related = list(filter(is_related, names))
    longer = [name for name in related if not is_usual(name)]
    return [name for name in related if _USUAL.fullmatch(key(name))] or longer or related


def matching(names: Iterable[str], patterns: str) -> list[str]:
    """The names that fit the first pattern that any fits, whatever their case and punctuation.

    Spaces part the patterns, and a "*" stands for any text.
    """
    keys = [(name, key(name)) for name in names]
    for pattern in patterns.split():
        fits = re.compile(".*".join(map(key, pattern.split("*")))).fullmatch
        if found := [name for name, bare in keys if fits(bare)]:
            return found
    return []
