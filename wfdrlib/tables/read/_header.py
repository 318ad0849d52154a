"""Find the header among the first rows of a table, from text or from a sheet."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence, Sized
from itertools import islice, pairwise, takewhile
from typing import NamedTuple, TypeVar

from wfdrlib.tables._names import is_usual, pvalue_candidates
from wfdrlib.tables._numbers import NO_NUMBER, is_number, number
from wfdrlib.tables._wording import option

Row = list[str]
_Item = TypeVar("_Item", bound=Sized)

SAMPLE_ROWS = 300
_WIDE_SAMPLE_ROWS, _WIDE_SAMPLE_SIZE = 20, 100_000
_QUOTED_CELLS, _QUOTED_LENGTH = 4, 40
_ANNOTATIONS = ("#!{", "#q2:")  # rows of column types and groups, from Perseus and QIIME 2
_RULE = re.compile(r"[-=:+| ]*[-=]{3}[-=:+| ]*")  # the line that a printed header stands on
_LETTER = re.compile(r"[^\W\d_]")


class Header(NamedTuple):
    """The names of the columns, and what stands before the first row of data."""

    names: list[str]
    preamble: list[Row]  # titles and comments above the names, and annotations below them
    start: int  # the position of the first row of data
    width: int  # the usual number of cells in a row, which may end in empty ones without a name


class Hints(NamedTuple):
    """The options of `read_table`. None leaves the matter to the file."""

    sheet: str | int | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    row_names: bool | None
    header: bool | None


def sample(items: Iterable[_Item]) -> list[_Item]:
    """The first lines or rows; fewer of a very wide table."""
    taken, size = [], 0
    for item in islice(items, SAMPLE_ROWS):
        taken.append(item)
        size += len(item)
        if size > _WIDE_SAMPLE_SIZE and len(taken) >= _WIDE_SAMPLE_ROWS:
            break
    return taken


def read_header(rows: Sequence[Row], hints: Hints, notes: list[str]) -> Header:
    """The header of a `sample` of rows. What had to be assumed is added to `notes`."""
    if all(map(is_blank, rows)):
        raise ValueError("the table is empty")
    at, width = locate_header(rows)
    others = [row for i, row in enumerate(rows) if i != at and len(row) == width]
    like_data = _is_like_data(rows[at], others, width)
    if like_data:  # then it is only the row with the most words
        at = next(i for i, row in enumerate(rows) if _is_like_data(row, others, width))
    names = [name.strip() for name in rows[at]]
    present = hints.header
    if present is None and like_data:
        present = width > 1 and _counts_columns(names)
        taken = "the header" if present else "data, and the table has no header"
        other = option("header", not present)
        notes.append(f"The row {_start_of(names)} is taken as {taken}; {other} says otherwise.")
    above = [row for row in rows[:at] if not is_blank(row)]
    if above:
        notes.append(f"Lines at the top, such as {_start_of(above[0])}, left out: {len(above)}.")
    if present is False:
        names = ["pvalue"] if width == 1 else [f"column_{j + 1}" for j in range(width)]
        return Header(names, above, at, width)
    below = list(takewhile(lambda row: _describes(row, names), rows[at + 1 :]))
    if below:
        notes.append(
            f"Rows under the header that describe the columns, such as {_start_of(below[0])}, "
            f"left out: {len(below)}."
        )
    start = at + 1 + len(below)
    if len(names) == width - 1:
        if _has_row_names(names, rows[start:]) if hints.row_names is None else hints.row_names:
            notes.append("The header is one name short, as R writes it: column 1 holds row names.")
            return Header(["", *names], above + below, start, width)
        notes.append("Each row has an empty cell more than the header has names; it is dropped.")
    return Header(names, above + below, start, width)


def locate_header(rows: Sequence[Row]) -> tuple[int, int]:
    """The position of the header, and the usual width of the rows."""
    proper = [row for row in rows if row and not _is_annotation(row)]
    data = [row for row in proper if has_number(row)] or proper
    widths = Counter(map(len, data))
    width = max(widths, key=lambda n: (widths[n], n), default=0)
    at = max(range(len(rows)), key=lambda i: _merit(rows[i], data, width), default=0)
    return at, width


def names_pvalues(row: Row, data: Sequence[Row], width: int) -> bool:
    """Is a usual name for p-values above numbers? Not so in a setting such as "p, 0.05, ,"."""
    shift = width - len(row)  # 1 under R's row names
    if shift not in (0, 1):
        return False
    for j, name in enumerate(row):
        if _LETTER.search(name) and is_usual(name):
            is_setting = has_number(row[j + 1 :]) and not all(row[1:])
            if not is_setting and _mostly_numbers(data, j + shift):
                return True
    return False


def count_words(row: Row) -> int:
    """The cells with a letter that are neither a number nor a sign for a missing one."""
    cells = (cell.strip().lower() for cell in row if _LETTER.search(cell))
    return sum(cell not in NO_NUMBER and not is_number(cell) for cell in cells)


def has_number(row: Row) -> bool:
    return any(map(is_number, row))


def is_blank(row: Iterable[str]) -> bool:
    return not "".join(row).strip()


def _merit(row: Row, data: Sequence[Row], width: int) -> tuple[bool, int]:
    """First, a header names p-values. Next, it has the most words and is as wide as the data."""
    if _is_annotation(row):
        return False, -1
    as_wide = len(row) in (width - 1, width) and not is_blank(row)
    has_usual_name = not has_number(row) and any(map(is_usual, row))
    return names_pvalues(row, data, width), min(count_words(row), width) + as_wide + has_usual_name


def _is_annotation(row: Row) -> bool:
    is_rule = not is_blank(row) and all(_RULE.fullmatch(cell) for cell in row if cell)
    return is_rule or (bool(row) and row[0].startswith(_ANNOTATIONS))


def _describes(row: Row, names: Row) -> bool:
    """Dashes under only some of the names are data: Affymetrix's name for no gene is ---."""
    spans_all = len(row) < len(names) or sum(map(bool, row)) >= sum(map(bool, names))
    return _is_annotation(row) and (spans_all or row[0].startswith(_ANNOTATIONS))


def _is_like_data(row: Row, others: Sequence[Row], width: int) -> bool:
    """Has the row a p-value wherever the others do? If they have none: a number, likewise?"""
    if len(row) != width or width == 1:
        return len(row) == width and is_number(row[0])
    if any(map(is_usual, row)) and not has_number(row):  # the usual case, and a quick one
        return False
    numeric = [j for j, cell in enumerate(row) if cell.strip() and _mostly_numbers(others, j)]
    filled = [j for j in numeric if row[j].strip().lower() not in NO_NUMBER]
    if fractions := [j for j in filled if _holds_pvalues(others, j)]:
        return all(_holds_pvalues([row], j) for j in fractions)
    return bool(numeric) and all(is_number(row[j]) for j in filled)


def _counts_columns(row: Row) -> bool:
    """Are the row's numbers consecutive, as years are, or the names that pandas gives columns?"""
    numbers = [cell for cell in row if is_number(cell) or (cell and cell.lower() in NO_NUMBER)]
    if not numbers or not all(map(str.isdecimal, numbers)):
        return False
    return all(int(b) - int(a) == 1 for a, b in pairwise(numbers))


def _start_of(row: Row) -> str:
    return repr(" ".join(row[:_QUOTED_CELLS]).strip()[:_QUOTED_LENGTH])


def _has_row_names(names: Row, body: Sequence[Row]) -> bool:
    """Rows have one cell more than the header: R's row name first, or an empty cell last?

    A wrong answer would shift every column, so a doubt is an error.
    """
    named = max((j + 1 for j, name in enumerate(names) if name), default=0)
    if not all(is_blank(row[named:]) for row in body):
        return True
    places = [names.index(name) for name in pvalue_candidates(names)]
    in_place = any(_holds_pvalues(body, j) for j in places)
    shifted = any(_holds_pvalues(body, j + 1) for j in places)
    if in_place == shifted:
        raise ValueError(
            "each row has one cell more than the header has names, and ends in an empty one: say "
            f"with {option('row_names', True)} or {option('row_names', False)} whether the first "
            "column is the one without a name"
        )
    return shifted


def _numbers_in(rows: Sequence[Row], j: int) -> list[str]:
    return [row[j] for row in rows if j < len(row) and is_number(row[j])]


def _mostly_numbers(rows: Sequence[Row], j: int) -> bool:
    filled = sum(j < len(row) and row[j].strip().lower() not in NO_NUMBER for row in rows)
    return 2 * len(_numbers_in(rows, j)) >= max(filled, 1)


def _holds_pvalues(rows: Sequence[Row], j: int) -> bool:
    values = [number(cell.strip("<>* ").replace(",", "."), ".") for cell in _numbers_in(rows, j)]
    return bool(values) and all(value is not None and 0 <= value <= 1 for value in values)
