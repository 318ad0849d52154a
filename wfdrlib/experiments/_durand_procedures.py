"""The procedures of Durand's figures, run on one study with the work shared between them."""

import warnings
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

import wfdrlib as wf
from wfdrlib import _checks as check
from wfdrlib._checks import Bools, Ints
from wfdrlib._warnings import FallbackWarning
from wfdrlib.experiments._models import Draw
from wfdrlib.procedures import Ranking

ESTIMATES = NONE, TRUE, STOREY = ("π₀ = 1", "true π₀", "Storey's π₀")  # the paper's Groups 1 to 3

# The estimates with which Section 6.1 defines each procedure.
_DEFINED_FOR = {
    "ABH": ESTIMATES,
    "HZZ": (TRUE, STOREY),
    "Pro1": ESTIMATES,
    "Pro2": ESTIMATES,
    "ADDOW": ESTIMATES,
    "oracle ADDOW": (NONE, TRUE),
    "IHWc": (NONE, STOREY),
    "crADDOW": ESTIMATES,
    "ranked crADDOW": ESTIMATES,
}
_PUBLIC: dict[str, Callable[..., wf.Result]] = {
    "ABH": wf.abh,
    "HZZ": wf.hzz,
    "Pro1": wf.pro1,
    "Pro2": wf.pro2,
    "ADDOW": wf.addow,
    "IHWc": wf.ihw_censored,
    "crADDOW": wf.cross_addow,
    "ranked crADDOW": wf.cross_addow,
}
_PARTS = {f"{name} ({e})": (name, e) for name, each in _DEFINED_FOR.items() for e in each}


def compare(
    draw: Draw,
    procedures: Collection[str],
    *,
    alpha: float = 0.05,
    estimates: Collection[str] = ESTIMATES,
) -> dict[str, Bools]:
    """The rejections of "BH" and of each "procedure (estimate)" in a study of `scenarios`.

    It calls `wfdrlib.addow` and its relatives, with one `SortedGroups`.

    Parameters
    ----------
    draw
        It needs `groups`, `model` and, for the cross-weighted procedures, `folds`.
    procedures
        Any of "ABH", "HZZ", "Pro1", "Pro2", "ADDOW", "oracle ADDOW", "IHWc", "crADDOW" and
        "ranked crADDOW", which takes `ranked_folds`.
    alpha
        The FDR level.
    estimates
        Any of `ESTIMATES`. A procedure is left out where the paper does not define it.

    Examples
    --------
    >>> from wfdrlib.experiments.durand import scenarios
    >>> list(compare(scenarios(np.random.default_rng(0)), ["HZZ"]))
    ['BH', 'HZZ (true π₀)', "HZZ (Storey's π₀)"]
    """
    for estimate in estimates:
        check.choice(estimate, "each of estimates", ESTIMATES)
    groups = wf.SortedGroups(draw.pvalues, draw.groups)
    made = {"BH": wf.bh(draw.pvalues, alpha=alpha).rejected.copy()}
    # HZZ is BH in a study in which it sees no signal, and a simulation need not hear of each.
    with warnings.catch_warnings(action="ignore", category=FallbackWarning):
        for name in procedures:
            for estimate in _DEFINED_FOR[check.choice(name, "each of procedures", _DEFINED_FOR)]:
                if estimate in estimates:
                    made[f"{name} ({estimate})"] = _run(name, estimate, draw, groups, alpha)
    return made


def compare_talk(
    draw: Draw, *, alpha: float = 0.05, betas: Sequence[float] = (0.05, 0.01), rivals: bool = False
) -> dict[str, Bools]:
    """The rejections of BH, ADDOW (π₀ = 1), "stabilised, β = ..." and, given `folds`, crADDOW.

    `rivals` adds the oracle, Pro2, and "fixed w" for eleven weights w of the second of two groups.
    """
    p, groups = draw.pvalues, wf.SortedGroups(draw.pvalues, draw.groups)
    results = {
        "BH": wf.bh(p, alpha=alpha),
        f"ADDOW ({NONE})": wf.addow(p, groups, alpha=alpha, pi0=1),
    }
    for beta in betas:
        results[f"stabilised, β = {beta:g}"] = wf.stabilized_addow(
            p, groups, alpha=alpha, beta=beta
        )
    if hasattr(draw, "folds"):
        results["crADDOW"] = wf.cross_addow(p, groups, alpha=alpha, pi0=1, folds=draw.folds)
    made = {name: result.rejected.copy() for name, result in results.items()}
    if rivals:
        made["oracle"] = draw.model.oracle_addow(draw, alpha=alpha)
        made["Pro2"] = _run("Pro2", NONE, draw, groups, alpha)
        w = np.linspace(0, 2, 11)
        weights = np.column_stack([2 - w, w]).take(draw.groups, axis=1)
        fixed = wf.bh(np.broadcast_to(p, weights.shape), alpha=alpha, weights=weights, axis=1)
        made |= {
            f"fixed {each:.1f}": row.copy() for each, row in zip(w, fixed.rejected, strict=True)
        }
    return made


def by_estimate(table: pd.DataFrame) -> pd.DataFrame:
    """Split the names of `compare` into `procedure` and `estimate`, and keep them as `name`.

    Any other procedure is repeated under each of the estimates, for a figure with a panel for each.
    """
    parts = [
        [_PARTS[name]] if name in _PARTS else [(name, estimate) for estimate in ESTIMATES]
        for name in table["procedure"]
    ]
    rows = table.assign(name=table["procedure"], part=parts).explode("part", ignore_index=True)
    rows[["procedure", "estimate"]] = rows.pop("part").tolist()
    return rows


def ranked_folds(draw: Draw, count: int = 5) -> Ints:
    """Each group's tests dealt in the order of their p-values, which **breaks Assumption 7.1**."""
    folds = np.empty(draw.pvalues.size, dtype=np.intp)
    order = Ranking.of(draw.groups).then(draw.pvalues).order
    folds[order] = np.arange(order.size) % check.count(count, "count", least=2)
    return folds


def _run(name: str, estimate: str, draw: Draw, groups: wf.SortedGroups, alpha: float) -> Bools:
    """One procedure's rejections, with one of the estimates."""
    pi0: Any = {NONE: 1, TRUE: dict(enumerate(draw.model.pi0)), STOREY: "storey"}[estimate]
    options: dict[str, Any] = {"pi0": pi0}
    match name:
        case "oracle ADDOW":
            assumed = draw.model.pi0 if estimate == TRUE else 1.0
            return draw.model.oracle_addow(draw, alpha=alpha, assumed=assumed)
        case "IHWc":
            options = {"adaptive": estimate == STOREY, "folds": draw.folds}
        case "crADDOW":
            options["folds"] = draw.folds
        case "ranked crADDOW":
            options["folds"] = ranked_folds(draw, draw.folds.max() + 1)
    return _PUBLIC[name](draw.pvalues, groups, alpha=alpha, **options).rejected.copy()
