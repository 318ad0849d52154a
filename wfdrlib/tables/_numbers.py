"""How people spell numbers, and the lack of one."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice

# The spellings of a missing value. All but the first two are in lower case.
USUAL_GAPS = ("", "NA")
# Among labels, "none" or "-" (a strand) may be meant. Among numbers they are missing too.
NO_LABEL = frozenset({*map(str.lower, USUAL_GAPS), "n/a", "#n/a", "<na>", "nan", "null"})
NO_IDENTIFIER = NO_LABEL | {".", "-"}
NO_NUMBER = NO_IDENTIFIER | {
    *("--", "–", "—", "?", "none", "missing", "n.a.", "nd", "n.d.", "\\n", "-nan", '=""'),
    *("nan(ind)", "-nan(ind)", "#spill!", "#calc!"),
    *("#na", "#nv", "#div/0!", "#num!", "#value!", "#ref!", "#name?", "#null!"),
}
BOUND = re.compile(r"\s*(<=?|≤|>=?|≥)(.+)")
# After a p-value: stars and daggers, "ns", R's point for p < 0.1, or the letter of a footnote.
MARKS = re.compile(
    r"(?<=\d)\s*[(\[^]?([*∗⁎⋆★＊†‡§¶#]+|n\.?s\.?|(?<=\s)[.·]|[ᵃᵇᶜᵈ])[)\]]?\s*$"
    r"|(?<=[.,]\d{3})\s?[a-d]\s*$",
    re.IGNORECASE,
)

_CELLS_FOR_MARK = 5_000
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a thousand, or a little over one?
_TIMES_TEN = re.compile(r"(?<=\d)(\s*[x×]\s*10(\^|(?=-))|d(?=[-+]))")  # 2 × 10^-5; Fortran's 2D-05
_QUOTED_FOR_EXCEL = re.compile(r'^="(.*)"$')  # Stata's esttab writes ="0.0041"
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}([{other} '’]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+)?"
        r"|[-+]?inf(inity)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def plain(cell: str, decimal: str | None) -> str | None:
    """The number in a cell as `float` reads it, with the same digits; None if it is no number.

    With no known `decimal` mark either will do, except in a cell like 1,234.
    """
    text = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-")
    text = _TIMES_TEN.sub("e", _QUOTED_FOR_EXCEL.sub(r"\1", text))
    for mark in decimal or ("." if _EITHER.fullmatch(text) else ".,"):
        if _SPELLINGS[mark].fullmatch(text) and (decimal or not needs_mark(text)):
            return text.translate(_PLAIN[mark])
    return None


def needs_mark(cell: str) -> bool:
    return "," in cell and bool(_EITHER.fullmatch(cell.strip()))


def number(cell: str, decimal: str | None) -> float | None:
    """The value of a cell: NaN if it is missing, and None if it is a word."""
    text = cell.strip()
    if text.lower() in NO_NUMBER:
        return math.nan
    if decimal != "," and "_" not in text:  # float() would read the label 1_2 as 12
        try:
            return float(text)
        except ValueError:
            pass
    spelt = plain(text.removesuffix("%"), decimal)
    return None if spelt is None else float(spelt) / (100 if text.endswith("%") else 1)


@lru_cache(maxsize=2**12)  # the header is sought under each separator in turn
def is_number(cell: str) -> bool:
    """Is this a number, or a bound on one, under either decimal mark? It may have stars."""
    text = bound[2] if (bound := BOUND.fullmatch(cell)) else cell
    text = MARKS.sub("", text)
    return any(plain(text, mark) is not None for mark in ".,")


def is_total(cell: str) -> bool:
    return cell.strip().lower() in ("total", "totals", "sum", "mean", "average")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if the first cells show one and only one."""
    seen = set()
    for cell in islice(cells, _CELLS_FOR_MARK):
        marks = [mark for mark in ".," if plain(cell, mark) is not None]
        if len(marks) == 1:
            seen.add(marks[0])
    return seen.pop() if len(seen) == 1 else None
