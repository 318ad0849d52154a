"""How a text file separates and quotes its cells, found from its first lines."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

from wfdrlib.tables._numbers import is_number
from wfdrlib.tables.read._header import count_words, has_number, locate_header, names_pvalues

SPACE = " "  # stands for any run of spaces and tabs
GAP = "gap"  # two or more spaces: aligned text with single spaces inside its cells
# In order of preference: commas and spaces also occur inside the cells of the kinds before them.
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": SPACE, "gap": GAP}

_IN_A_SINGLE_COLUMN = "\t"  # which leaves decimal commas and spaces in their cells
_DECLARATION = re.compile(r'"?sep=([^\w"])"?\s*')  # Excel's first line
_PRINTED_BY_R = re.compile(r"(Error|Sq) [tzF] value +Pr\(>")
_INNER_QUOTE = re.compile(r'\\"(?![,;\t\r\n])')  # R's \" inside a quoted cell


class Dialect(NamedTuple):
    """A quote inside a quoted cell is "doubled" in CSV, and has a "backslash" in R's tables."""

    separator: str
    quoting: Literal["doubled", "backslash", "none"] = "doubled"
    padded: bool = False  # a space follows each separator

    def reader(self, lines: Iterable[str], strict: bool = True) -> Any:
        """A `csv.reader` that takes no more lines than the rows asked of it need."""
        separator = self.separator
        if self.quoting == "backslash":
            lines = (line.replace('\\"', '""') for line in lines)
        if separator == GAP:
            lines, separator = (re.sub(r"\s{2,}", "\t", line.strip()) for line in lines), "\t"
        elif separator == SPACE:
            lines = (line.strip().replace("\t", " ") for line in lines)
        return csv.reader(
            lines,
            delimiter=separator,
            quoting=csv.QUOTE_NONE if self.quoting == "none" else csv.QUOTE_MINIMAL,
            skipinitialspace=self.padded or separator == SPACE,
            strict=strict,
        )


class _Trial(NamedTuple):
    """What the first lines look like under one separator."""

    rows_of_data: int  # those that have a number, under a header that has a word
    names_pvalues: bool
    even: bool  # every row is as wide as the header


def checked_separator(given: str) -> str:
    """The separator that the user named."""
    separator = {**SEPARATORS, "\\t": "\t"}.get(given, given)
    if not re.fullmatch(rf'[^"\r\n]|{GAP}', separator):
        raise ValueError(f"the separator must be one character or 'tab', not {given!r}")
    return separator


def dialects(lines: Sequence[str], separator: str | None) -> Iterator[Dialect]:
    """Dialects to try in turn: standard quoting, then the two kinds that R's write.table has."""
    separator, text = separator or _find_separator(lines), "".join(lines)
    if separator in (SPACE, GAP) and _PRINTED_BY_R.search(text):
        raise ValueError(
            "the file is console output, whose names hold spaces and whose stars have no column: "
            "save the table itself, as write.csv(coef(summary(fit)), file) does in R"
        )
    padded = 2 * text.count(separator + " ") > text.count(separator)
    if separator != SPACE or '\\"' not in text:  # quoted and spaced is R's own default
        yield Dialect(separator, "doubled", padded)
    yield Dialect(separator, "backslash", padded)
    if separator == "\t" and '"' not in text.partition("\n")[0]:
        yield Dialect(separator, "none", padded)


def _find_separator(lines: Sequence[str]) -> str:
    if lines and (declared := _DECLARATION.fullmatch(lines[0])):
        return declared[1]
    lines = [_INNER_QUOTE.sub("", line) for line in lines]
    trials = {mark: trial for mark in SEPARATORS.values() if (trial := _try(lines, mark))}
    most = max((trial.rows_of_data for trial in trials.values()), default=0)
    if not trials or (not most and is_number(lines[0])):
        return _IN_A_SINGLE_COLUMN
    # Of the separators that give half as many rows as the best, the first that shows p-values.
    likely = [mark for mark, trial in trials.items() if 2 * trial.rows_of_data >= most]
    found = next((mark for mark in likely if trials[mark].names_pvalues), likely[0])
    cells_hold_spaces = found == SPACE and not trials[SPACE].even and GAP in trials
    return GAP if cells_hold_spaces and trials[GAP].even else found


def _try(lines: Sequence[str], separator: str) -> _Trial | None:
    """None if this separator gives no table of several columns."""
    try:
        rows = list(Dialect(separator).reader(lines, strict=False))
    except csv.Error:
        return None
    at, width = locate_header(rows)
    # One name over two cells is R's row names, unless the cells are 0 and 05 of 0,05.
    fewest_names = max(width - 1, 2 if separator == "," else 1)
    if width <= 1 or len(rows[at]) < fewest_names:
        return None
    header, body = rows[at], [row for row in rows[at + 1 :] if len(row) > 1]
    return _Trial(
        rows_of_data=sum(map(has_number, body)) if count_words(header) else 0,
        names_pvalues=names_pvalues(header, body, width),
        even={len(row) for row in body} == {len(header)},
    )
