"""Find the header among a table's first rows: it has words where the others have numbers."""

import re
from collections import Counter
from itertools import takewhile
from typing import NamedTuple

from wfdrlib.tables._names import is_related
from wfdrlib.tables._numbers import NO_NUMBER, is_number
from wfdrlib.tables._wording import option, some

Row = list[str]

SAMPLE_ROWS, _AT_EACH_END = 300, 30  # the columns at its ends speak for a very wide table
# Perseus's and QIIME 2's rows of types, and the rule that a printed header stands on.
_ANNOTATION = re.compile(r"#!\{|#q2:|[-=:+|]{3,}( [-=:+|]{3,})+$")


class Merit(NamedTuple):
    """A row's claim to be the header."""

    names_pvalues: bool = False
    names: int = -1  # of columns of numbers
    has_numbers: bool = False  # whether the table has such columns


def read_header(
    rows: list[Row], header: bool | None, row_names: bool | None, notes: list[str]
) -> tuple[Row, int]:
    """The names, and the position of the first row of data."""
    if not any(map(any, rows)):
        raise ValueError("the table is empty")
    merits, width = judge(rows)
    top = at = merits.index(max(merits))
    names, start = [name.strip() for name in rows[at]], at + 1
    if header is False or (header is None and _is_data(names, merits[at])):
        notes.append(f"The table is taken to have no header, unless {option('header', True)}.")
        names = ["pvalue"] if width == 1 else [f"column_{j + 1}" for j in range(width)]
        start = at
    for i in range(max(at, 1), min(at + 2, len(rows))):
        if merits[i].names > 1 and (joined := _joined(rows[i - 1], rows[i])):
            names, top, start = joined, i - 1, i + 1
    below = list(takewhile(_is_annotation, rows[start:]))
    if left_out := [" ".join(row).strip() for row in rows[:top] + below if any(row)]:
        notes.append(f"Titles, comments or rows of types are left out: {some(left_out, 1)}.")
    if len(names) == width - 1 and _has_row_names(names, rows[start:], row_names):
        names.insert(0, "")
    return names + [""] * (width - len(names)), start + len(below)


def judge(rows: list[Row]) -> tuple[list[Merit], int]:
    """Each row's merit, and the usual width of the rows."""
    data = [row for row in rows if any(map(is_number, row))] or rows
    widths = Counter(map(len, data))
    width = max(widths, key=lambda n: (widths[n], n), default=0)
    columns = zip(*(row for row in data if len(row) == width), strict=True)
    ends = [(j, cells) for j, cells in enumerate(columns) if min(j, width - j) < _AT_EACH_END]
    numeric = [j for j, cells in ends if _are_numbers(cells)]
    merits, is_below_data = [], False
    for row in rows:
        shift = int(len(row) == width - 1)  # R writes no name above its row names
        above = [cell for j in numeric for cell in row[max(j - shift, 0) : j + 1]]
        names = list(filter(_is_word, above))
        merit = Merit(any(map(is_related, names)), min(len(names), len(numeric)), bool(numeric))
        fits = (shift or len(row) in widths) and any(row) and not _is_annotation(row)
        merits.append(merit if fits and (merit.names_pvalues or not is_below_data) else Merit())
        is_below_data |= bool(above) and all(map(is_number, above))
    return merits or [Merit()], width


def _are_numbers(cells: tuple[str, ...]) -> bool:
    return sum(map(is_number, cells)) > sum(map(_is_word, cells[1:]))


def _is_word(cell: str) -> bool:
    return cell.strip().lower() not in NO_NUMBER and not is_number(cell)


def _is_annotation(row: Row) -> bool:
    return bool(_ANNOTATION.match(" ".join(row)))


def _is_data(row: Row, merit: Merit) -> bool:
    """Has the best row numbers for names? Whole ones may be years or doses, so that is asked."""
    if merit.names or not merit.has_numbers or not row[0] or any(map(is_related, row)):
        return False
    if len(row) > 1 and all(map(str.isdecimal, filter(is_number, row))):
        choices = f"{option('header', True)} or {option('header', False)}"
        raise ValueError(f"the row {some(row, 3)} may be names or data: give {choices}")
    return True


def _joined(upper: Row, lower: Row) -> Row | None:
    """Groups above names, as one row of names, if the groups bear on which are the p-values."""
    is_title = len(upper) != len(lower) or (upper[0] and lower[0] and not any(upper[2:]))
    if is_title or ("" not in upper + lower and len(set(upper)) == len(upper)):
        return None
    names, group = [], ""
    for above, name in zip(upper, lower, strict=True):
        group = above or (name and group)  # a merged cell has its text in its first column
        names.append(f"{group} {name}".strip())
    related = list(map(is_related, names))
    return names if sum(related) > 1 or related != list(map(is_related, lower)) else None


def _has_row_names(names: Row, body: list[Row], stated: bool | None) -> bool:
    """Rows have a cell more than the header. A wrong answer would shift every column."""
    if stated is not None:
        return stated
    if names[-1] and any(row[-1].strip() for row in body if len(row) > len(names)):
        return True
    if is_related(names[-1]):  # with row names, there would be no p-values
        return False
    choices = f"{option('row_names', True)} or {option('row_names', False)}"
    raise ValueError(f"rows have a cell more than the header, and end in none: give {choices}")
