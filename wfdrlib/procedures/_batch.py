"""Several procedures on many studies, for simulations."""

from collections.abc import Callable, Mapping
from functools import partial
from inspect import signature

from numpy.typing import ArrayLike

from wfdrlib._checks import Bools
from wfdrlib._family import pvalue_rows
from wfdrlib._result import Result


def reject_rows(
    pvalues: ArrayLike, procedures: Mapping[str, Callable[..., Result]], *, alpha: float = 0.05
) -> dict[str, Bools]:
    """Each procedure's ``rejected`` with ``axis=1``, on a matrix that is checked and sorted once.

    `procedures` maps names to procedures that take `axis`, with any options bound by
    `functools.partial`. A bound alpha takes precedence.

    >>> from wfdrlib import bh
    >>> rows = [[0.01, 0.07], [0.9, 0.02]]
    >>> reject_rows(rows, {"BH": bh, "oracle": partial(bh, pi0=0.5)})["oracle"].tolist()
    [[True, True], [False, True]]
    """
    families, decisions = pvalue_rows(pvalues), {}
    for name, procedure in procedures.items():
        bound = partial(procedure) if callable(procedure) else None  # flattens nested partials
        if bound is None or bound.args or "axis" not in signature(bound.func).parameters:
            raise ValueError(f"procedure {name!r} must take axis, and bind options by keyword only")
        level = bound.keywords.get("alpha", alpha)
        decisions[name] = bound(families, alpha=level, axis=1).rejected.copy()
    return decisions
