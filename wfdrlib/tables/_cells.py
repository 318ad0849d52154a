"""Steps on Arrow arrays of text that make no Python object for each cell."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wfdrlib._checks import Bools, Floats, Ints

Cells = Any  # an Arrow array of strings without nulls, in chunks or not; pyarrow has no types
_SAME_AS_REPR = (1e-4, 1e10)  # where Arrow spells a fraction as Python does


def cells_of(texts: Iterable[str]) -> Cells:
    return pa.array(texts, pa.string())


def spelt(values: Floats) -> Cells:
    """Digits that read back exactly: rounding could move a value across alpha or a p-value."""
    coded = pa.array(values, pa.float64()).dictionary_encode()  # most values recur
    different = coded.dictionary.to_numpy()
    least, most = _SAME_AS_REPR
    odd = ~((least <= different) & (different < most) & (different != different.round()))
    reprs = ["" if value != value else repr(value) for value in different[odd].tolist()]
    texts = pc.replace_with_mask(coded.dictionary.cast(pa.string()), odd, cells_of(reprs))
    return texts.take(coded.indices)


def matches(cells: Cells, pattern: str) -> Bools:
    """Where a regular expression, in the syntax of RE2, is found."""
    return np.array(pc.match_substring_regex(cells, pattern), dtype=bool)


def among(cells: Cells, texts: Iterable[str]) -> Bools:
    return np.array(pc.is_in(cells, cells_of(list(texts))), dtype=bool)


def spelt_as(cells: Cells, spellings: Iterable[str]) -> Bools:
    """Like `among`, whatever the case and the spaces around. The spellings are in lower case."""
    return among(pc.utf8_lower(pc.utf8_trim_whitespace(cells)), spellings)


def distinct(cells: Cells) -> tuple[list[str], Ints]:
    """The different texts, and for each cell the position of its own among them."""
    texts = pc.unique(cells)
    return texts.to_pylist(), np.array(pc.index_in(cells, texts), dtype=np.intp)


def rewritten(cells: Cells, where: Bools, change: Callable[[str], str]) -> Cells:
    """The cells of one chunk, with `change` applied to some. It runs once for each text."""
    if not where.any():
        return cells
    texts, codes = distinct(cells.filter(where))
    return pc.replace_with_mask(cells, where, cells_of(list(map(change, texts))).take(codes))


def packed(cells: Cells) -> tuple[np.ndarray, Ints]:
    """The UTF-8 of one chunk's cells end to end, and where each begins and the last ends."""
    _, offsets, data = cells.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    return np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]


def is_blank(cells: Cells) -> Bools:
    return among(pc.utf8_trim_whitespace(cells), [""])
