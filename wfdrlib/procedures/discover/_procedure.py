"""`discover`: folds, learned weights, the share of nulls, and one weighted step-up."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wfdrlib._checks import Floats, Seed
from wfdrlib._family import Family
from wfdrlib._result import Result
from wfdrlib.procedures._pi0 import storey_pi0
from wfdrlib.procedures._stepup import linear, weighted_step_up
from wfdrlib.procedures.benjamini import harmonic
from wfdrlib.procedures.blanchard_roquain import bky
from wfdrlib.procedures.discover._adaptation import adaptive_step_up
from wfdrlib.procedures.discover._covariate import Covariate, Covariates, read_covariates
from wfdrlib.procedures.discover._diagnose import correlated_rows, findings
from wfdrlib.procedures.discover._grid import Goal
from wfdrlib.procedures.discover._learner import cross_weights
from wfdrlib.procedures.discover._options import TWO_STAGE, Options, read_options
from wfdrlib.procedures.discover._split import Split, gives_blocks, split

_FEWEST_TESTS, _FEWEST_PER_LABEL = 100, 5


def discover(
    pvalues: ArrayLike,
    covariate: ArrayLike | Mapping[str, ArrayLike] | None = None,
    *,
    alpha: float = 0.05,
    guarantee: str = "asymptotic",
    adaptive: bool | str = True,
    lam: float | None = None,
    folds: str | int | ArrayLike = "auto",
    rng: Seed = 0,
) -> Result:
    """Control the FDR with weights that are learned from one covariate or several.

    Each fold's weights come from the other folds alone, and stay near 1 unless those agree that
    a covariate matters. Whatever `diagnose` finds, and the folds do not deal with, is issued as a
    warning. The weights are learned for this alpha, so the adjusted p-values hold for this alpha
    only.

    Parameters
    ----------
    pvalues
        One per test, for all the tests that were run. A missing value is no test. Give correlated
        tests in their natural order, such as along the genome, or name their blocks in `folds`.
    covariate
        Numbers, an ordered categorical, or labels; or up to 20 such columns, as a data frame, a
        mapping or an m x k array. They must say nothing about the p-values of true nulls. Of
        numbers only the order is used, and missing values form a group. Without a covariate, or
        with fewer than 100 tests, all weights are 1.
    alpha
        The FDR level.
    guarantee
        ``"asymptotic"``: as the number of tests grows, under weak dependence.
        ``"finite"``: for any number of tests, with independent nulls. The learner does not see
        how small a p-value below alpha is, and with learned weights no p-value above alpha is
        rejected. With equal weights nothing is hidden, and a larger p-value may be.
        ``"dependent"``: for any dependence within independent `folds`, which you must give. It
        pays the factor of `by`, and never adapts.
    adaptive
        True estimates the share of true nulls by Storey's method. ``"two-stage"`` estimates it
        from a first weighted BH, as `bky` does, which stands up better to noise that all tests
        share; it has the asymptotic guarantee only. False takes every test for a possible null.
    lam
        Storey's lambda; None is alpha. 0.5 finds more, and needs independent tests.
    folds
        ``"auto"`` is ``"runs"`` if neighbouring rows are correlated, and else five random folds.
        ``"runs"`` deals 25 runs of consecutive rows to five folds. Or a number of random folds,
        or one label per test, such as its chromosome. More than 25 folds are merged into 25.
    rng
        The seed of random folds. Fix it before you see the result.

    References
    ----------
    Cross-weighting and censoring: Ignatiadis and Huber (2021), JRSS B 83:720. Optimal weights:
    Roquain and van de Wiel (2009), Electron. J. Stat. 3:678. docs/discover.md has the proofs.

    Examples
    --------
    >>> from wfdrlib import bh, datasets
    >>> genes = datasets.bottomly()
    >>> bh(genes["pvalue"], alpha=0.1).n_rejected
    1584
    >>> discover(genes["pvalue"], genes["log_mean_count"], alpha=0.1).n_rejected > 1900
    True
    """
    options = read_options(alpha, guarantee, adaptive, lam)
    family = Family(pvalues)
    covariates = read_covariates(family, covariate)
    if covariates and guarantee == "dependent" and not gives_blocks(folds):
        raise ValueError(
            "guarantee='dependent' needs folds: one label per test, such as its chromosome, with "
            "tests in different folds independent, or 'runs'. If there are no such folds, use by"
        )
    result, doubts = _analyse(family, covariates, options, folds, rng)
    for doubt in [*findings(family.p, covariates), *doubts]:
        warnings.warn(doubt, UserWarning, stacklevel=2)
    return result


def _analyse(
    family: Family, covariates: Covariates, options: Options, folds: Any, rng: Seed
) -> tuple[Result, list[str]]:
    """The result, and what to warn of."""
    if not covariates:
        return _unweighted(family, options), []
    # Under "finite" only the step-up sees the small p-values: not even the folds do.
    seen = family.p * (family.p > options.alpha * family.slack) if options.censored else family.p
    obstacles = {name: _obstacle(x) for name, x in covariates.items()}
    usable = {name: x for name, x in covariates.items() if not obstacles[name]}
    parts = split(family, seen, [*(usable or covariates).values()], folds, rng)
    if not usable:
        cause = next(iter(obstacles.values()))
        doubt = f"{cause} to learn weights from: falling back to equal weights"
        return _unweighted(family, options, f"fallback: {cause}"), [doubt] if family.m else []
    doubts = [
        f"{cause} to learn weights from {name!r}: it is left out"
        for name, cause in obstacles.items()
        if cause
    ]
    if parts.folds.random and not parts.from_data:
        doubts += correlated_rows(family.p)
    return _weighted(family, seen, covariates, usable, parts, options), doubts


def _obstacle(x: Covariate) -> str | None:
    if x.values.size < _FEWEST_TESTS:
        return "too few tests"
    if x.is_constant:
        return "too few covariate values"
    if not x.ordered and x.most_shared < _FEWEST_PER_LABEL:
        return "too few tests per label"  # identifiers, or numbers stored as text
    return None


def _weighted(
    family: Family,
    seen: Floats,
    covariates: Covariates,
    usable: Covariates,
    parts: Split,
    options: Options,
) -> Result:
    price = harmonic(family.m) if options.guarantee == "dependent" else 1.0
    # Two-stage adaptation counts few tests as false nulls, so its best weights are plain BH's.
    lam = None if options.two_stage else options.lam
    goal = Goal(family.m, options.alpha / price, lam, options.censored)
    learnt = cross_weights(seen, [*usable.values()], parts.folds, goal, terms=len(covariates) > 1)
    guarantee = [options.guarantee] if options.guarantee != "asymptotic" else []
    fields: dict[str, Any] = {
        "folds": parts.folds.fold,
        "contributions": _contributions(learnt.terms, covariates, usable, parts),
        "method": _method(*guarantee, *_adaptation_notes(options), *parts.notes),
        "guarantee": parts.guarantee(options.guarantee),
    }
    if options.lam is not None:
        return adaptive_step_up(family, learnt.weights, parts.folds, options, **fields)
    w, shape = parts.folds.mean_of_twins(learnt.weights), linear(family.m * price)
    return weighted_step_up(
        family, shape, alpha=options.alpha, weights=w, tau=options.tau, **fields
    )


def _contributions(
    terms: list[Floats] | None, covariates: Covariates, usable: Covariates, parts: Split
) -> dict[str, Floats] | None:
    """By name, with 0 for a covariate that was left out."""
    if terms is None:
        return None
    found = dict(zip(usable, map(parts.folds.mean_of_twins, terms), strict=True))
    return {str(name): found.get(name, np.zeros_like(terms[0])) for name in covariates}


def _unweighted(family: Family, options: Options, *notes: str) -> Result:
    """BY, BH, BKY, or Storey's procedure (Blanchard and Roquain, Cor. 3.3)."""
    pi0, price = 1.0, 1.0
    name, assumption = "adaptive BH", "the p-values are independent"
    if options.guarantee == "dependent":
        name, assumption = "BY", "each null p-value is valid, under any dependence"
        price = harmonic(family.m)
    elif options.lam is None:
        name, assumption = "BH", "the p-values are independent or positively dependent (PRDS)"
    elif options.two_stage:
        pi0 = bky(family, alpha=options.alpha).pi0
    else:
        pi0 = storey_pi0(family.p, options.lam)
    return weighted_step_up(
        family,
        linear(family.m * pi0 * price),
        alpha=options.alpha,
        pi0=pi0,
        method=_method(name, *_adaptation_notes(options), *notes),
        guarantee=f"FDR ≤ α for any finite number of tests if {assumption}.",
    )


def _adaptation_notes(options: Options) -> list[str]:
    if options.two_stage:
        return [TWO_STAGE]
    return [] if options.lam in (None, options.alpha) else [f"lam = {options.lam:g}"]


def _method(*notes: str) -> str:
    return f"discover ({', '.join(notes)})" if notes else "discover"
