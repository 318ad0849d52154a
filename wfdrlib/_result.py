"""What every procedure returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from html import escape
from typing import Any, Literal, NoReturn, TypeAlias

import numpy as np
import pandas as pd

from wfdrlib._account import Account, sentences
from wfdrlib._checks import Bools, Floats, Ints, read_only
from wfdrlib._console import printable, safe_to_print

_PREVIEW_ROWS = 5
PerFamily: TypeAlias = Any  # a number; or, along an axis, an array with one for each family


class FoldKind(StrEnum):
    """How the tests were split into folds."""

    RANDOM = "random"
    LABELS = "labels"  # given by the user
    RUNS = "runs"  # of consecutive rows
    SLICES = "slices"  # of one covariate, or tiles of several


class ReadOnlyDict(dict):
    """A dict that cannot be changed. Unlike a mapping proxy it pickles, and JSON takes it."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a Result cannot be changed: copy this mapping with dict(...) first")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict]]:
        return ReadOnlyDict, (dict(self),)


def _frozen(mapping: Mapping) -> ReadOnlyDict:
    for value in mapping.values():
        if isinstance(value, np.ndarray):
            read_only(value)
    return ReadOnlyDict(mapping)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of a procedure. It is read-only, and arrays are in the order of the input.

    A missing p-value keeps its place: it is not rejected, and its other entries are NaN. With an
    integer `axis`, the arrays keep the shape of the input, and `n_tests`, `n_rejected` and `pi0`
    are arrays without that axis.

    Attributes
    ----------
    pvalues
        The p-values, as floats.
    rejected
        The decisions; always ``pvalues <= thresholds``.
    thresholds, weights
        Each test's cut-off and weight.
    n_tests
        The number of tests m that the procedure corrected for.
    pi0
        The share of true nulls that was used: a number, or one per group label.
    alpha, method
        The level, and the name of what was run, with any fallback.
    guarantee
        What is proven about the error rate, and under which assumption.
    account
        The values from which `describe` makes its sentences.
    error
        The rate that alpha bounds: "fdr", or "fwer" for the chance of any false discovery.
    axis
        The axis along which the families of tests lie; None for one family.
    folds
        For cross-weighted procedures each test's fold, from 0 (-1: not tested); else None.
    fold_kind
        How those folds were made: "random", "labels", "runs" of rows or "slices" of the covariate.
    contributions
        For weights learnt from several covariates, each covariate's part in each test's log-odds
        of a small p-value, by the covariate's name; else None.
    """

    pvalues: Floats
    rejected: Bools
    thresholds: Floats
    weights: Floats
    n_tests: PerFamily
    pi0: PerFamily  # or a mapping from group labels
    alpha: float
    method: str
    guarantee: str
    account: Account
    error: Literal["fdr", "fwer"] = "fdr"
    axis: int | None = None
    folds: Ints | None = None
    fold_kind: FoldKind | None = None
    contributions: Mapping[str, Floats] | None = None
    _index: pd.Index | None = field(default=None)
    _other_labels: tuple[pd.Index | None, ...] = field(default=())  # of an array's later axes
    _adjust: Callable[[], Floats] | None = field(default=None)

    def __post_init__(self) -> None:
        fields = vars(self)
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            elif isinstance(value, dict):
                fields[name] = _frozen(value)
        fields["guarantee"] = safe_to_print(self.guarantee)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Freeze it again: pickling and copying make arrays writable."""
        vars(self).update(state)
        self.__post_init__()

    @cached_property
    def n_rejected(self) -> PerFamily:
        """The number of discoveries."""
        if self.axis is None:
            return int(np.count_nonzero(self.rejected))
        return read_only(np.count_nonzero(self.rejected, axis=self.axis))

    @cached_property
    def adjusted(self) -> Floats | None:
        """Adjusted p-values, with ``adjusted <= alpha`` equal to `rejected`; or None."""
        return None if self._adjust is None else read_only(self._adjust())

    @property
    def index(self) -> pd.Index | None:
        """The row labels of a pandas or xarray input; else None."""
        return self._index

    def describe(self) -> str:
        """A few sentences for a methods section, with the papers to cite.

        docs/references.bib has those papers for BibTeX.

        >>> from wfdrlib import bh
        >>> bh([0.001, 0.02, 0.04, 0.7]).describe().partition(",")[0]
        'We applied the Benjamini-Hochberg procedure (Benjamini and Hochberg 1995) to m = 4 tests'
        """
        return safe_to_print(sentences(self.account, self))

    def to_frame(self) -> pd.DataFrame:
        """One row per test, under the index of a pandas input. An array has a level per axis."""
        columns = {
            "pvalue": self.pvalues,
            "weight": self.weights,
            "threshold": self.thresholds,
            "adjusted": self.adjusted,
            "rejected": self.rejected,
        }
        flat = {name: values.ravel() for name, values in columns.items() if values is not None}
        if not self._other_labels:
            return pd.DataFrame(flat, index=self._index)
        axes = zip((self._index, *self._other_labels), self.pvalues.shape, strict=True)
        levels = [range(size) if each is None else each.to_flat_index() for each, size in axes]
        return pd.DataFrame(flat, index=pd.MultiIndex.from_product(levels))

    def _summary(self) -> str:
        families = "" if self.axis is None else f" in each of {self.n_tests.size:,} families"
        return (
            f"{self.method}: {np.sum(self.n_rejected):,} of {np.sum(self.n_tests):,} tests "
            f"rejected at alpha = {self.alpha:g}{families}"
        )

    def __repr__(self) -> str:
        return printable(f"<Result of {self._summary()}>")

    def _repr_html_(self) -> str:
        smallest = np.argsort(self.pvalues, axis=None, kind="stable")[:_PREVIEW_ROWS]
        table = self.to_frame().iloc[smallest].to_html(float_format="{:.3g}".format, border=0)
        return (
            f"<p><b>{escape(self._summary())}.</b><br>{escape(self.guarantee)}</p>"
            f"<p>The smallest p-values:</p>{table}"
        )
