"""How people spell numbers, and the lack of one."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# Among labels, "none" or "-" (a strand) may be meant. Among numbers they are missing too.
NO_LABEL = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null"})
NO_NUMBER = NO_LABEL | {
    *(".", "-", "--", "–", "—", "?", "none", "missing", "n.a.", "nd", "n.d.", "\\n", "-nan", '=""'),
    *("nan(ind)", "-nan(ind)", "#spill!", "#calc!"),
    *("#na", "#nv", "#div/0!", "#num!", "#value!", "#ref!", "#name?", "#null!"),
}
PLAIN_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
UNCALCULATED = "#UNCALCULATED!"  # stands for a workbook's formula that has no saved value

_BOUND = re.compile(r"\s*(<=?|≤|>=?|≥)(.+)")
# Before a p-value: "p =" or stars. After it: stars, daggers, "ns", R's point, or a footnote.
_MARKS = re.compile(
    r"^\s*(p\s*=|p(?=\s*[<>≤≥])|\*+)|(?<=[.,]\d{3})\s?[a-d]\s*$"
    r"|(?<=\d)\s*[(\[^]?([*∗⁎⋆★＊†‡§¶#]+|n\.?s\.?|(?<=\s)[.·]|[ᵃᵇᶜᵈ])[)\]]?\s*$",
    re.IGNORECASE,
)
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


def plain(cell: str, mark: str) -> str | None:
    """The number in a cell with this decimal mark, as `float` reads it; None if it is no number."""
    text = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-")
    text = _TIMES_TEN.sub("e", _QUOTED_FOR_EXCEL.sub(r"\1", text))
    return text.translate(_PLAIN[mark]) if _SPELLINGS[mark].fullmatch(text) else None


def number(cell: str, mark: str = ".") -> float | None:
    """The value of a cell: NaN if it is missing, and None if it is a word."""
    text = cell.strip()
    if text.lower() in NO_NUMBER:
        return math.nan
    spelt = plain(text.removesuffix("%"), mark)
    return None if spelt is None else float(spelt) / (100 if text.endswith("%") else 1)


def printed(cell: str) -> tuple[str, int]:
    """A p-value without its stars or its sign of a bound; and -1 for "< x", 1 for "> x", else 0."""
    bare = _MARKS.sub("", cell)
    bound = _BOUND.fullmatch(bare)
    return (bound[2], -1 if bound[1][0] in "<≤" else 1) if bound else (bare, 0)


@lru_cache(maxsize=2**12)  # the header is sought under each separator in turn
def is_number(cell: str) -> bool:
    """Is this a number, or a bound on one, under either decimal mark? It may have stars."""
    return any(plain(printed(cell)[0], mark) is not None for mark in ".,")


def decimal_mark(cells: Iterable[str]) -> str:
    """A comma if some cells are numbers only with that mark, and none only with a point."""
    bare = [printed(cell)[0].rstrip("% ") for cell in cells]
    fits = {tuple(mark for mark in ".," if plain(cell, mark) is not None) for cell in bare}
    return "," if (",",) in fits and (".",) not in fits else "."
